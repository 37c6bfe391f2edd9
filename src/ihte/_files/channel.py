"""What every reader returns, and the limits that they share."""

import importlib
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

from ihte._checks import Floats

# A 24-hour ECG at 1 kHz has 86 million samples, and takes 2 GB as text.
MAX_BYTES = 8 * 2**30
MAX_SAMPLES = 500_000_000


@dataclass(frozen=True)
class Hints:
    """What the user says about a file; None leaves a matter to the reader."""

    fs: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Clock:
    """A column of times. `unit` is a key of `SECONDS`, "samples", or None if it is not stated."""

    name: str
    values: Floats
    unit: str | None


@dataclass(frozen=True)
class Channel:
    """One signal in a file. `read` loads its samples."""

    name: str
    length: int
    read: Callable[[], NDArray[Any]]
    rate: float | None = None
    clock: Clock | None = None


@dataclass(frozen=True)
class Contents:
    """The channels of a file, what was assumed in reading it, and other files that belong to it."""

    channels: list[Channel]
    notes: list[str] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)


def check_bytes(size: int) -> None:
    """Refuse data of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{size / 2**30:.1f} GiB is past the size limit of {MAX_BYTES // 2**30} GiB; "
            "split the recording"
        )


def check_samples(count: int) -> None:
    """Refuse a channel of more than `MAX_SAMPLES`."""
    if count > MAX_SAMPLES:
        raise ValueError(
            f"{count:,} samples are past the size limit of {MAX_SAMPLES:,}; split the recording"
        )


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
            f"ihte (ihte[{extra}]), or pip install {module}"
        ) from None
