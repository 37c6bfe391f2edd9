"""What every reader returns, and the limits that they share."""

import importlib
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A 24-hour ECG at 1 kHz has 86 million samples, and takes 2 GB as text.
MAX_BYTES = 8 * 2**30
MAX_SAMPLES = 500_000_000
#: An array with more columns than this, both ways, is a picture or a matrix.
MAX_CHANNELS = 1024
#: What is shorter cannot show a rhythm.
MIN_SAMPLES = 12
#: Long columns are judged by so many of their first rows.
HEAD = slice(0, 100_000)
ALL = slice(None)
LAYOUT_OPTIONS = "say how it is laid out with --delimiter, --skip-rows, --names-row or --missing"
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"

#: Loads these rows, and where the format can seek, only these.
Reader = Callable[[slice], NDArray[Any]]


def _is_number(mark: str | float) -> bool:
    return bool(re.fullmatch(_NUMBER, str(mark).replace(",", "."), re.I))


@dataclass(frozen=True)
class Hints:
    """What the user says about a file; None leaves a matter to the reader."""

    fs: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_rows: int | str | None = None
    names_row: int | None = None
    delimiter: str | None = None
    date_format: str | None = None
    missing: Sequence[str | float] = ()
    transpose: bool = False
    hold: bool = False
    event_times: bool = False

    @property
    def missing_numbers(self) -> list[float]:
        """The marks that are numbers."""
        return [float(str(mark).replace(",", ".")) for mark in self.missing if _is_number(mark)]

    @property
    def missing_words(self) -> list[str]:
        """The other marks."""
        words = (str(mark).strip() for mark in self.missing if not _is_number(mark))
        return [word for word in words if word]

    @property
    def ignore_times(self) -> bool:
        """Whether the user wants the rate alone."""
        return self.time_column is not None and self.time_column.casefold() == "none"


@dataclass(frozen=True)
class Rate:
    """A sampling rate that a file states, in Hz; several if it can be read in several ways.

    It is `firm` unless its label, such as "interval", might also mean something else.
    """

    values: tuple[float, ...]
    firm: bool = True


@dataclass(frozen=True, eq=False)
class Column:
    """A vector in a file, which may have no `name`. `label` is another name that it answers to."""

    name: str
    length: int
    read: Reader
    unit: str | None = None
    is_text: bool = False
    rate: Rate | None = None
    label: str = ""
    position: int | None = None  # among the columns of a table
    broken: bool = False  # `read` then says why
    zone: str = ""  # of dates that `read` gives in UTC

    @cached_property
    def head(self) -> NDArray[Any]:
        """The first filled cells of a column of numbers; none for text."""
        values = np.zeros(0) if self.is_text or self.broken else self.read(HEAD).real.astype(float)
        return values[np.isfinite(values)]


@dataclass(frozen=True, eq=False)
class Clock:
    """A column of times. `unit` is a key of `SECONDS`, "samples", or None if it is not stated.

    It is `firm` if it is plainly the time; otherwise it gives way to a rate that does not fit it.
    A clock of dates or times of day has an `origin`: the Unix time of its 0.
    """

    name: str
    read: Reader
    unit: str | None
    firm: bool = True
    notes: tuple[str, ...] = ()
    origin: float = np.nan
    unknown_unit: str | None = None  # stated, but none of ours
    per_frame: int = 1  # samples, if it counts frames and sub-frames
    zone: str = ""  # of the dates, if they state one


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal in one `block` of a file.

    A column that is no signal, such as a month, is not `listed`. It still takes up a number, so
    that the numbers of the others do not depend on what the reader recognises. Without a clock,
    `origin` is the Unix time of the first sample, if the file states it. A channel is `alone`
    if no column beside it could be named as its clock, and `edges` if it has a row for each change.
    """

    name: str
    length: int
    read: Reader
    rate: Rate | None = None
    clock: Clock | None = None
    label: str = ""
    listed: bool = True
    block: int = 0
    origin: float = np.nan
    alone: bool = True
    edges: bool = False


@dataclass(frozen=True)
class Contents:
    """The channels of a file, what was assumed in reading it, and other files that belong to it.

    A table of text also has its `columns`, clocks included, and the `layout` that was found.
    """

    channels: list[Channel]
    notes: list[str] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)


def held(values: NDArray[Any]) -> Reader:
    """The reader of values that are in memory."""
    return values.__getitem__


def part(read: Reader, start: int, stop: int) -> Reader:
    """The reader of the rows from `start` up to `stop`."""

    def read_part(rows: slice) -> NDArray[Any]:
        first, last, _ = rows.indices(stop - start)
        return read(slice(start + first, start + last))

    return read_part


def check_bytes(size: int) -> None:
    """Refuse data of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{math.ceil(10 * size / 2**30) / 10} GiB is past the size limit of "
            f"{MAX_BYTES // 2**30} GiB; split the recording"
        )


def check_samples(count: int) -> None:
    """Refuse a stretch of more than `MAX_SAMPLES`."""
    if count > MAX_SAMPLES:
        raise ValueError(
            f"{count:,} samples are past the size limit of {MAX_SAMPLES:,}; "
            "take a stretch with --start and --stop"
        )


def too_many_columns(count: int, way: str = "") -> ValueError:
    """The refusal of a table that is too wide, with any further `way` out."""
    return ValueError(f"too many columns ({count:,}); keep those that you need{way}")


def of_groups(groups: Mapping[str, list[Channel]]) -> list[Channel]:
    """The channels of all. If several groups have signals, each name starts with its group's."""
    groups = {name: own for name, own in groups.items() if any(c.listed for c in own)}
    return [
        replace(c, name=f"{group}/{c.name}".lstrip("/"), label=c.label or c.name)
        if len(groups) > 1
        else c
        for group, own in groups.items()
        for c in own
    ]


def check_archive(path: Path) -> None:
    """Refuse a zip file that would unpack to too much."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional reader, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"this format needs the extra '{extra}': pip install \".[{extra}]\" in a clone of "
            f"ihte (ihte[{extra}]), or pip install {module.partition('.')[0]}"
        ) from None
