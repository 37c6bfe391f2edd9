"""Which reader a file needs: by its suffix, or else by its first bytes."""

import dis
import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ihte._files.channel import LAYOUT_OPTIONS, Contents, Hints

# Module, function, suffixes and first bytes. A reader is imported only for its own files.
_READERS = {
    "WAV": ("binary.audio", "read_wav", ".wav", rb"(RIFF|RIFX|RF64)....WAVE"),
    "audio": (
        "binary.audio",
        "read_audio",
        ".flac .ogg .mp3 .aif .aiff .au .caf .w64",
        rb"fLaC|OggS|FORM....AIF|\.snd\0|ID3[\x02-\x04]",
    ),
    "NPY": ("binary.arrays", "read_npy", ".npy", rb"\x93NUMPY"),
    "NPZ": ("binary.arrays", "read_npz", ".npz", None),
    "MAT": ("binary.matlab", "read_mat", ".mat", rb"MATLAB \d\.\d MAT-file"),
    "EDF": ("binary.clinical", "read_edf", ".edf .bdf", rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.?){6}"),
    "WFDB": ("binary.clinical", "read_wfdb", ".hea", None),
    "Parquet": ("binary.parquet", "read_parquet", ".parquet .pq", rb"PAR1[\0-\x1f]"),
    "XLSX": ("binary.workbook", "read_xlsx", ".xlsx .xlsm", None),
    "compressed text": ("text.read", "read_packed", "", rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ"),
    "text": ("text.read", "read_text", "", None),
}
_OTHERS = {
    "an HDF5 file (such as NWB or netCDF-4)": rb"\x89HDF",
    "a netCDF file": rb"CDF[\x01\x02\x05]",
    "an old Excel (xls) or other OLE file": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument (ods) file": rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis",
    "a zip archive": rb"PK\x03\x04",
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "an Axon (ABF) file": rb"ABF[ 2].{0,4}\0",
    "a TDMS file": rb"TDS[mh].{1,3}\0",
    "an XDF file": rb"XDF:[\x01\x04]",
    "a GDF file": rb"GDF \d\.\d",
    "a Spike2 (SMR) file": rb"..\(C\) CED",
    "a FITS file": rb"SIMPLE  = ",
    "a FIT file": rb"[\x0c\x0e].{7}\.FIT",
    "a DICOM file": rb".{128}DICM",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1\0",
    "an SQLite database": rb"SQLite format 3\0",
    "a Python pickle": rb"\x80[\x02-\x05][\x95c}\](]",
    "an R data file": rb"RD[XA][23]\n|X\n\0\0\0",
    "an MP4 or M4A file": rb"\0...ftyp",
    "an AVI video": rb"RIFF....AVI ",
    "a PDF document": rb"%PDF-",
    "a PNG picture": rb"\x89PNG",
    "a JPEG picture": rb"\xff\xd8\xff",
    "a TIFF picture": rb"II\*\0|MM\0\*",
    "a GIF picture": rb"GIF8[79]a",
}
FIRST_BYTES = 512
_DAMAGED = {
    "text": f"its layout was not understood; {LAYOUT_OPTIONS}",
    "readable": "its samples or times are truncated or damaged; for the times, pass --date-format, "
    "or --time-column none and --fs",
}


def kind_of(head: bytes) -> str:
    """The format that starts with these bytes, or "text". One that has no reader is refused."""
    for kind, (*_, start) in _READERS.items():
        if start and re.match(start, head, re.S):
            return kind
    for name, start in _OTHERS.items():
        if re.match(start, head, re.S):
            way = "unpack it" if "archive" in name else "export the signal as CSV, WAV, EDF or NPY"
            raise ValueError(f"this is {name}, a binary format that ihte does not read; {way}")
    return "text"


def _is_ours(error: Exception) -> bool:
    """Whether a `raise` of ours made it. A built-in such as `float` leaves no frame of its own."""
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    if trace is None:
        return False
    code = trace.tb_frame.f_code
    step = dis.opname[code.co_code[trace.tb_lasti]]
    here = Path(__file__).parents[1] in Path(code.co_filename).parents
    return type(error) is ValueError and here and step == "RAISE_VARARGS"


@contextmanager
def plain_errors(kind: str) -> Iterator[None]:
    """Libraries fail on damaged files in every way there is, and in words that help nobody."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOMEM:
            raise MemoryError from None
        if _is_ours(error):
            raise
        raise ValueError(_DAMAGED.get(kind, f"truncated, damaged or not a {kind} file")) from error


def _header_or(path: Path) -> Path:
    """The header, if `path` names a WFDB record or another of its files."""
    if not path.exists():
        headers = [Path(f"{path}.hea")]
    elif path.suffix.lower() in (".dat", ".atr"):
        headers = [path.with_suffix(".hea"), path.resolve().with_suffix(".hea")]
    else:
        return path
    return next((header for header in headers if header.is_file()), path)


def open_file(path: Path, hints: Hints) -> Contents:
    """List what a file holds. Any fault of the file is a ValueError or an OSError."""
    path = _header_or(path)
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path))
    if not path.is_file():
        raise ValueError("not a file")
    with path.open("rb") as stream:
        if not (head := stream.read(FIRST_BYTES)):
            raise ValueError("the file is empty")
    named = (kind for kind, row in _READERS.items() if path.suffix.lower() in row[2].split())
    kind = next(named, "text")
    # First bytes overrule the suffix, but a zip or HDF5 file may be what its suffix says.
    if kind == "text" or not re.match(rb"PK|\x89HDF", head):
        kind = found if (found := kind_of(head)) != "text" else kind
    module, function, *_ = _READERS[kind]
    reader = getattr(import_module(f"ihte._files.{module}"), function)
    try:
        with plain_errors(kind):
            contents: Contents = reader(path, hints)
    except MemoryError as error:
        error.add_note("this file is read whole; split it, or convert it to NPY, WAV or Parquet")
        raise
    return contents


def open_recording(path: Path, hints: Hints) -> Contents:
    """The same, for a file that must hold a signal."""
    contents = open_file(path, hints)
    if not any(channel.listed for channel in contents.channels):
        way = f"; {LAYOUT_OPTIONS}" * bool(contents.layout)
        raise ValueError(f"the file holds no channel of numbers{way}")
    return contents
