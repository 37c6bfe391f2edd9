"""Biosignal formats: EDF and WFDB."""

import re
import shutil
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import Channel, Contents, Hints, Rate, held, import_extra
from ihte._files.writing import real

_PIECE = 2**25


class _Records:
    """The data records of an EDF or BDF file. edfio would map or load them all."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as stream:
            fixed = stream.read(256).replace(b"\0", b" ")  # some programs pad with NUL
            signals = int(fixed[252:256])
            self._header = fixed + stream.read(256 * signals).replace(b"\0", b" ")
        self._path, self._bdf = path, fixed.startswith(b"\xff")
        counts = self._header[256 + 216 * signals :][: 8 * signals]
        samples = sum(int(counts[k : k + 8]) for k in range(0, 8 * signals, 8))
        self._size = (3 if self._bdf else 2) * samples
        #: How many the header promises (-1 if the recorder did not know), and how many are whole.
        self.promised = int(fixed[236:244])
        self.count, self.rest = divmod(path.stat().st_size - len(self._header), self._size)
        self.at_once = max(2, _PIECE // self._size)

    def load(self, first: int, stop: int) -> Any:
        """These records, as edfio reads a file that holds no others."""
        edfio, stop = import_extra("edfio", "edf"), min(stop, self.count)
        with self._path.open("rb") as stream:
            stream.seek(len(self._header) + first * self._size)
            records = stream.read((stop - first) * self._size)
        header = self._header[:236] + f"{stop - first:<8}".encode() + self._header[244:]
        read = edfio.read_bdf if self._bdf else edfio.read_edf
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(header + records, header_encoding="latin-1")

    def read(self, k: int, each: int, rows: slice) -> Floats:
        """Rows of signal `k`, which has `each` samples a record."""
        start, stop, _ = rows.indices(self.count * each)
        first, last = start // each, -(-stop // each)
        pieces = [
            self.load(at, min(at + self.at_once, last)).signals[k].data
            for at in range(first, last, self.at_once)
        ]
        return np.concatenate(pieces)[start - first * each : stop - first * each]


def _origin(day: date | None, start: time | None) -> float:
    """The Unix time of the first sample. Without a day, midnight stands for an unknown time."""
    if day is None and start in (None, time()):
        return np.nan
    return datetime.combine(day or date(1970, 1, 1), start or time(), UTC).timestamp()


def _edf_origin(edf: Any) -> float:
    """An anonymous file has no day, and an old one may have anything in these fields."""
    day = start = None
    with warnings.catch_warnings(action="ignore"):
        with suppress(ValueError, IndexError):
            day = edf.startdate
        with suppress(ValueError, IndexError):
            start = edf.starttime
    return _origin(day, start)


def read_edf(path: Path, hints: Hints) -> Contents:
    """EDF, EDF+ and BDF; each signal has its own rate."""
    records, notes = _Records(path), []
    if records.count < max(1, records.promised - 1):
        raise ValueError(
            f"truncated: there are {max(0, records.count)} whole data records, and the header "
            f"promises {records.promised}"
        )
    if records.rest or records.count < records.promised:
        notes.append(f"the last data record is truncated; the {records.count} whole ones were read")
    elif records.promised not in (-1, records.count):
        notes.append(
            f"the header counts {records.promised} data records; all {records.count} were read"
        )
    edf = records.load(0, 1)
    starts = range(0, records.count, records.at_once) if edf.reserved.endswith("+D") else ()
    if not all(records.load(at, at + records.at_once + 1).is_continuous for at in starts):
        raise ValueError("the recording has interruptions (EDF+D); export one continuous part")
    origin = _edf_origin(edf)
    channels = [
        Channel(
            signal.label or str(k),
            records.count * signal.samples_per_data_record,
            partial(records.read, k, signal.samples_per_data_record),
            Rate((signal.sampling_frequency,)),
            origin=origin,
        )
        for k, signal in enumerate(edf.signals)
    ]
    return Contents(channels, notes)


def _parts(wfdb: Any, path: Path) -> tuple[Any, list[Any], set[Path]]:
    """The header, those of its segments, and the signal files."""
    header = wfdb.rdheader(str(path.with_suffix("")), rd_segments=True)
    parts = [part for part in getattr(header, "segments", [header]) if part is not None]
    names = {name for part in parts for name in part.file_name or () if name != "~"}
    return header, parts, {path.parent / name for name in names}


def read_wfdb(path: Path, hints: Hints) -> Contents:
    """A WFDB record, named by any of its files.

    Each file may be a link into a store with other names, or the header alone may be a link.
    """
    wfdb, path = import_extra("wfdb", "wfdb"), path.absolute()
    try:
        header, parts, files = _parts(wfdb, path)
        complete = all(file.exists() for file in files)
    except FileNotFoundError:  # the header of a segment
        if not path.is_symlink():
            raise
        complete = False
    if not complete and path.is_symlink() and real(path).suffix == ".hea":
        path = real(path)
        header, parts, files = _parts(wfdb, path)
    if missing := sorted(file.name for file in files if not file.exists()):
        raise ValueError(f"the record's signal file {missing[0]} is missing")

    def signals(record: Path, **options: Any) -> list[Floats]:
        try:
            name = str(record.with_suffix(""))
            return list(wfdb.rdrecord(name, smooth_frames=False, **options).e_p_signal)
        except (ValueError, IndexError):
            raise ValueError("the signal file is truncated or does not fit its header") from None

    def read(k: int, each: int, rows: slice) -> Floats:
        start, stop, _ = rows.indices(header.sig_len * each)
        # Format 8 stores differences, so it can only be read from its start.
        first = 0 if any("8" in (part.fmt or ()) for part in parts) else start // each
        (own,) = signals(path, channels=[k], sampfrom=first, sampto=-(-stop // each))
        return own[start - first * each : stop - first * each]

    whole = []
    if header.sig_len is None:  # only the samples themselves tell the length
        whole = signals(path)
    elif header.sig_len == 0:  # the same, but wfdb would take it for an empty record
        with TemporaryDirectory() as folder:
            for file in files:
                shutil.copy(file, folder)
            text = re.sub(
                rb"(?m)^([ \t]*[^#\s]\S*([ \t]+\S+){2}).*", rb"\1", path.read_bytes(), count=1
            )
            (copy := Path(folder, path.name)).write_bytes(text)
            whole = signals(copy)
    channels, origin = [], _origin(header.base_date, header.base_time)
    for k, (name, each) in enumerate(zip(parts[0].sig_name, parts[0].samps_per_frame, strict=True)):
        length = whole[k].size if whole else header.sig_len * each
        reader = held(whole[k]) if whole else partial(read, k, each)
        rate = Rate((header.fs * each,))
        channels.append(Channel(name or str(k), length, reader, rate, origin=origin))
    return Contents(channels, companions=[*files, path, path.with_suffix(".atr")])
