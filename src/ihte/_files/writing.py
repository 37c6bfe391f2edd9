"""Atomic writes, and the tables of a result."""

import errno
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ihte._result.fitted import Fitted
from ihte._result.tables import cycle_table, phase_table

_ROWS_AT_ONCE = 65536


def _is_device(path: Path) -> bool:
    """A pipe or a device cannot be replaced."""
    return path.exists() and not path.is_file()


def _partial(path: Path) -> Path:
    return path.resolve().with_name(f".{uuid.uuid4().hex[:12]}.partial")


@contextmanager
def _named(path: str | os.PathLike[str]) -> Iterator[None]:
    """Lay any failure at `path`: the system names the temporary file, or none."""
    try:
        yield
    except OSError as error:
        reason = f"cannot write it: {error.strerror or error}"
        raise OSError(error.errno, reason, os.fspath(path)) from None


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` whole, or not at all."""
    with _named(path):
        if _is_device(Path(path)):
            with open(path, "wb") as stream:
                yield stream
            return
        partial = _partial(Path(path))
        stream = partial.open("xb")
        try:
            with stream:
                yield stream
            partial.replace(Path(path).resolve())
        finally:
            partial.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Try what `atomic` will do, since permissions do not tell the whole story."""
    with _named(path):
        if path.is_dir():
            raise OSError(errno.EISDIR, "it is a folder")
        if not path.resolve().parent.is_dir():
            raise OSError(errno.ENOENT, "no such folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, "permission denied")
        if not _is_device(path):
            (probe := _partial(path)).touch(exist_ok=False)
            probe.unlink()


def _cells(values: Any) -> Iterator[str]:
    """Floats have the fewest digits that read back exactly, flags are 1 and 0, and dates ISO."""
    if values.dtype.kind == "M":
        return (date.isoformat(timespec="microseconds") for date in values)
    return map(repr, (values.view(np.uint8) if values.dtype == bool else values).tolist())


def _write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    arrays = list(columns.values())
    with atomic(path) as stream:
        stream.write(f"{','.join(columns)}\n".encode())
        for start in range(0, arrays[0].size, _ROWS_AT_ONCE):
            cells = (_cells(a[start : start + _ROWS_AT_ONCE]) for a in arrays)
            stream.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode())


def write_phase(result: Fitted, path: Path) -> None:
    """One row a sample."""
    _write_columns(path, phase_table(result))


def write_cycles(result: Fitted, path: Path) -> None:
    """One row a whole cycle."""
    _write_columns(path, cycle_table(result))
