"""Which reader a file needs: by its suffix, or else by its first bytes."""

import dis
import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ihte._files.channel import LAYOUT_OPTIONS, Contents, Hints
from ihte._files.text.sidecar import side_files
from ihte._files.writing import real


class _Format(NamedTuple):
    """The `reader` as module.function, which is imported only for its own files.

    `start` matches the first bytes. A format that is `split` keeps its samples in other files.
    """

    reader: str
    suffixes: str
    start: bytes
    split: bool = False


_HDF5, _MAT, _GZIP = rb"\x89HDF", rb"MATLAB \d\.\d MAT-file", rb"\x1f\x8b"
_NEVER = rb"(?!)"
# Of formats that start alike, the suffix decides, or else the first in this table.
_READERS = {
    "text": _Format("text.read.read_text", "", _NEVER),
    "compressed text": _Format("text.read.read_packed", "", _GZIP + rb"|BZh\d1AY|\xfd7zXZ"),
    "WAV": _Format("binary.audio.read_wav", ".wav", rb"(RIFF|RIFX|RF64)....WAVE"),
    "audio": _Format(
        "binary.audio.read_audio",
        ".flac .ogg .mp3 .aif .aiff .au .caf .w64",
        rb"fLaC|OggS|FORM....AIF|\.snd\0|ID3[\x02-\x04]",
    ),
    "NPY": _Format("binary.arrays.read_npy", ".npy", rb"\x93NUMPY"),
    "NPZ": _Format("binary.arrays.read_npz", ".npz", rb"PK"),
    "XLSX": _Format("binary.workbook.read_xlsx", ".xlsx .xlsm", rb"PK"),
    "Parquet": _Format("binary.parquet.read_parquet", ".parquet .pq", rb"PAR1[\0-\x1f]"),
    "HDF5": _Format("binary.hdf5.read_hdf5", ".h5 .hdf5 .nwb", _HDF5),
    "NetCDF": _Format("binary.hdf5.read_netcdf", ".nc .nc4", _HDF5 + rb"|CDF[\x01\x02]"),
    "MAT": _Format("binary.matlab.read_mat", ".mat", _MAT + b"|" + _HDF5),
    "EDF": _Format(
        "binary.clinical.read_edf", ".edf .bdf", rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.?){6}"
    ),
    "WFDB": _Format("binary.clinical.read_wfdb", ".hea", _NEVER, True),
    "BrainVision": _Format(
        "binary.eeg.read_brainvision", ".vhdr", rb".{0,3}Brain ?Vision[ \w-]* Header File", True
    ),
    "FIF": _Format("binary.eeg.read_fif", ".fif .fif.gz", rb"\0\0\0d\0\0\0\x1f|" + _GZIP, True),
    "EEGLAB": _Format("binary.eeg.read_eeglab", ".set", _MAT + b"|" + _HDF5, True),
    "TDMS": _Format("binary.instruments.read_tdms", ".tdms", rb"TDSm.{1,3}\0"),
    "FITS": _Format("binary.instruments.read_fits", ".fits .fits.gz", rb"SIMPLE  = |" + _GZIP),
    "AcqKnowledge": _Format("binary.instruments.read_acq", ".acq", _NEVER),
    "XDF": _Format(
        "binary.instruments.read_xdf", ".xdf .xdfz .xdf.gz", rb"XDF:[\x01\x04]|" + _GZIP
    ),
}
# A file with one of these suffixes holds the samples or the marks of a header beside it.
_HEADERS = {".dat": ".hea .vhdr", ".atr": ".hea", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_OTHERS = {
    "a NetCDF file with 64-bit data": rb"CDF\x05",
    "an old Excel (xls) or other OLE file": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument (ods) file": rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis",
    "a zip archive": rb"PK\x03\x04",
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "an Axon (ABF) file": rb"ABF[ 2].{0,4}\0",
    "a GDF file": rb"GDF \d\.\d",
    "a Spike2 (SMR) file": rb"..\(C\) CED",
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
    "samples": "its samples are truncated or damaged",
    "times": "its samples or times are truncated or damaged; for the times, pass --date-format, "
    "or --time-column none and --fs",
}


def kind_of(head: bytes) -> str:
    """The format that starts with these bytes, or "text". One that has no reader is refused."""
    for name, start in _OTHERS.items():
        if re.match(start, head, re.S):
            way = "unpack it" if "archive" in name else "export the signal as CSV, WAV, EDF or NPY"
            raise ValueError(f"this is {name}, a binary format that ihte does not read; {way}")
    found = (kind for kind, own in _READERS.items() if re.match(own.start, head, re.S))
    return next((kind for kind in found if _READERS[kind].start != b"PK"), "text")


def named_kind(path: Path) -> str:
    """The format that the suffix promises, or "text"."""
    name = path.name.lower()
    named = (k for k, own in _READERS.items() if name.endswith(tuple(own.suffixes.split())))
    return next(named, "text")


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
    """The header, if `path` names a WFDB record, or a file that belongs to a header."""
    places, suffixes = (path, real(path)), _HEADERS.get(path.suffix.lower(), "")
    headers = [place.with_suffix(suffix) for suffix in suffixes.split() for place in places]
    return next(filter(Path.is_file, headers if path.exists() else [Path(f"{path}.hea")]), path)


def open_file(path: Path, hints: Hints) -> Contents:
    """List what a file holds. Any fault of the file is a ValueError or an OSError."""
    path = _header_or(path)
    try:
        path.stat()
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path)) from None
    if not path.is_file():
        raise ValueError("not a file")
    with path.open("rb") as stream:
        if not (head := stream.read(FIRST_BYTES)):
            raise ValueError("the file is empty")
    if not re.match(_READERS[kind := named_kind(path)].start, head, re.S):
        kind = found if (found := kind_of(head)) != "text" else kind
    module, _, function = _READERS[kind].reader.rpartition(".")
    reader = getattr(import_module(f"ihte._files.{module}"), function)
    try:
        with plain_errors(kind):
            contents: Contents = reader(path, hints)
    except MemoryError as error:
        error.add_note("this file is read whole; split it, or convert it to NPY, WAV or Parquet")
        raise
    return contents


def companions(path: Path) -> list[Path]:
    """The other files that reading this one would use, as far as its header can be read."""
    header, found = path, []
    with suppress(OSError, ValueError):
        found = [header := _header_or(path), *side_files(header)]
        if _READERS[named_kind(header)].split:
            found += open_file(header, Hints()).companions
    return found
