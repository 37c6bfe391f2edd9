"""What instruments and their programs write: TDMS, FITS, AcqKnowledge and XDF."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import (
    Channel,
    Clock,
    Column,
    Contents,
    Hints,
    Rate,
    check_bytes,
    held,
    import_extra,
    of_groups,
)
from ihte._files.table import channels_of
from ihte._files.times.rates import distinct

# LabVIEW dates a waveform to the first day of 1904 if it has no date.
_LABVIEW_ZERO = np.datetime64("1904-01-02")


@contextmanager
def _complaints(library: str) -> Iterator[list[str]]:
    """These libraries log damage and go on. Within this, that becomes a note."""
    logger, notes = logging.getLogger(library), list[str]()

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and not notes:
            notes.append(f"the file may be damaged or cut short: {record.getMessage()[:120]}")
        return False

    names = [name for name in logging.root.manager.loggerDict if name.startswith(logger.name)]
    for name in names:
        logging.getLogger(name).addFilter(note)
    try:
        yield notes
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(note)


def read_tdms(path: Path, hints: Hints) -> Contents:
    """LabVIEW's waveforms state their step. Other channels may have a time in their group."""
    tdms = import_extra("nptdms", "tdms").TdmsFile

    def read(group: str, name: str, rows: slice) -> NDArray[Any]:
        with _complaints("nptdms"), tdms.open(path) as file:
            return np.asarray(file[group][name][rows])

    def column(k: int, own: Any) -> Column:
        step, unit = own.properties.get("wf_increment", 0), own.properties.get("unit_string")
        # LabVIEW writes a step of 1 where none was set.
        rate = distinct([1 / step], step != 1) if step else None
        rows = partial(read, own.group_name, own.name)
        return Column(own.name, len(own), rows, unit, own.dtype.kind == "M", rate, position=k)

    def origin(own: Any) -> float:
        start = own.properties.get("wf_start_time", _LABVIEW_ZERO)
        unix = (start - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return unix + own.properties.get("wf_start_offset", 0) if start > _LABVIEW_ZERO else np.nan

    groups = {}
    with _complaints("nptdms") as notes:
        found = tdms.read_metadata(path).groups()
    for group in found:
        kept = [own for own in group.channels() if len(own) and own.dtype.kind in "biufcM"]
        channels = channels_of([column(k, own) for k, own in enumerate(kept)], hints)
        groups[group.name] = [replace(c, origin=origin(group[c.name])) for c in channels]
    return Contents(of_groups(groups), notes)


def read_fits(path: Path, hints: Hints) -> Contents:
    """The columns of each table that hold one number a row."""
    fits, tables = (import_extra(f"astropy.{name}", "fits") for name in ("io.fits", "table"))
    check_bytes(path.stat().st_size)
    groups = {}
    with warnings.catch_warnings(action="ignore"), fits.open(path, memmap=False) as file:
        for k, part in enumerate(file):
            if not isinstance(part, fits.BinTableHDU | fits.TableHDU):
                continue
            columns = []
            for n, own in enumerate(tables.Table.read(part).itercols()):
                if own.ndim == 1 and own.dtype.kind in "biuf":
                    timed = part.header.get("TIMEUNIT") if own.name.upper() == "TIME" else None
                    values = held(np.ma.filled(np.ma.asarray(own, float), np.nan).view(np.ndarray))
                    unit = part.columns[n].unit or timed
                    columns.append(Column(own.name, len(own), values, unit, position=n))
            name = part.name if part.name and part.name not in groups else str(k)
            groups[name] = channels_of(columns, hints)
    if not groups:
        raise ValueError("this FITS file holds no table; an image is no signal")
    return Contents(of_groups(groups))


def read_acq(path: Path, hints: Hints) -> Contents:
    """Each channel has its own rate."""
    bioread = import_extra("bioread", "acq")

    @cache
    def samples(k: int) -> NDArray[Any]:
        with _complaints("bioread"):
            return np.asarray(bioread.read(str(path), [k]).channels[k].data)

    def read(k: int, rows: slice) -> NDArray[Any]:
        return samples(k)[rows]

    with _complaints("bioread") as notes:
        found = bioread.read_headers(str(path)).channels
    channels = [
        Channel(
            own.name or str(k), own.point_count, partial(read, k), Rate((own.samples_per_second,))
        )
        for k, own in enumerate(found)
    ]
    return Contents(channels, notes)


def _labels(info: Any, count: int) -> list[str]:
    """Those of the stream's description; else its name, or numbers."""
    try:
        labels = [own["label"][0] for own in info["desc"][0]["channels"][0]["channel"]]
    except (IndexError, KeyError, TypeError):
        labels = []
    unnamed = [info["name"][0] or "0"] if count == 1 else list(map(str, range(count)))
    return labels if len(labels) == count and all(labels) else unnamed


def read_xdf(path: Path, hints: Hints) -> Contents:
    """The streams of numbers, on the common clock of Lab Streaming Layer."""
    pyxdf, groups = import_extra("pyxdf", "xdf"), dict[str, list[Channel]]()
    check_bytes(path.stat().st_size)
    with _complaints("pyxdf") as notes:
        streams = pyxdf.load_xdf(str(path))[0]
    for k, stream in enumerate(streams):
        info, table = stream["info"], stream["time_series"]
        if isinstance(table, np.ndarray) and table.size:
            clock = None if hints.ignore_times else Clock("time", held(stream["time_stamps"]), "s")
            name = f"{info['name'][0]}{f' {k}' * (info['name'][0] in groups)}"
            groups[name] = [
                Channel(label, len(table), held(values), clock=clock)
                for label, values in zip(_labels(info, table.shape[1]), table.T, strict=True)
            ]
    return Contents(of_groups(groups), [note for note in notes if "rate" not in note])
