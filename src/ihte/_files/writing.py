"""Atomic writes, and the tables of a result."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ihte._recordings.result import Demodulation

_ROWS_AT_ONCE = 65536


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` whole, or not at all."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _write_columns(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """Floats are written with the fewest digits that read back exactly; flags as 1 and 0."""
    arrays = [a.view(np.uint8) if a.dtype == bool else a for a in columns.values()]
    with atomic(path) as stream:
        stream.write(f"{','.join(columns)}\n".encode())
        for start in range(0, arrays[0].size, _ROWS_AT_ONCE):
            cells = (map(repr, a[start : start + _ROWS_AT_ONCE].tolist()) for a in arrays)
            stream.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode())


def write_phase(result: "Demodulation", path: Path) -> None:
    """One row a sample."""
    names = ("phase", "protophase", "frequency", "valid")
    _write_columns(path, {"time": result.t} | {name: getattr(result, name) for name in names})


def write_cycles(result: "Demodulation", path: Path) -> None:
    """One row a whole cycle. It is valid if all of its samples are."""
    times = result.cycle_times
    edges = np.searchsorted(result.t, times)
    spoilt = np.concatenate([[0], np.cumsum(~result.valid)])[edges]
    columns = {
        "cycle": np.arange(times.size - 1),
        "start": times[:-1],
        "duration": np.diff(times),
        "score": result.cycle_scores,
        "valid": (np.diff(spoilt) == 0) & (np.diff(edges) > 0),
    }
    _write_columns(path, columns)
