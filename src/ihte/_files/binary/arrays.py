"""NumPy's files. Only the rows that are asked for are read."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import Contents, Hints, check_archive, check_bytes

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
# Rows are read in pieces of this size, since only one of their columns is kept.
_PIECE = 2**26


def _header(stream: IO[bytes], available: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is in Fortran's order, and the type; unless cut short or pickled."""
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    header = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
    shape, _, dtype = header
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save plain arrays")
    if (size := math.prod(shape) * dtype.itemsize) > available - stream.tell():
        check_bytes(size)
        raise ValueError(f"truncated: there is too little data for an array of shape {shape}")
    return header


class _Array:
    """An array in a stream, to be indexed by `...`, or by whole numbers and one slice.

    A map of the whole file would be simpler, but it counts against a limit on memory.
    """

    def __init__(self, opener: Opener, available: int) -> None:
        with opener() as stream:
            self.shape, fortran, self.dtype = _header(stream, available)
            self._opener, self._offset = opener, stream.tell()
        self._order: Any = "F" if fortran else "C"

    def __getitem__(self, index: tuple[Any, ...]) -> NDArray[Any]:
        if index == (...,):
            return self._read(0, 1, math.prod(self.shape)).reshape(self.shape, order=self._order)
        (axis,) = (k for k, item in enumerate(index) if isinstance(item, slice))
        start, stop, _ = index[axis].indices(self.shape[axis])
        if stop <= start:
            return np.zeros(0, self.dtype)
        corner = (*index[:axis], start, *index[axis + 1 :])
        stride = math.prod(self.shape[:axis] if self._order == "F" else self.shape[axis + 1 :])
        first = int(np.ravel_multi_index(corner, self.shape, order=self._order))
        return self._read(first, stride, stop - start)

    def _read(self, first: int, stride: int, count: int) -> NDArray[Any]:
        size = self.dtype.itemsize
        check_bytes(count * size)
        values, each = np.empty(count, self.dtype), max(1, _PIECE // (stride * size))
        with self._opener() as stream:
            stream.seek(self._offset + first * size)
            for k in range(0, count, each):
                raw = stream.read(min(each, count - k) * stride * size)
                values[k : k + each] = np.frombuffer(raw, self.dtype)[::stride]
        return values


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as stream:
        yield stream


def _members(path: Path) -> dict[str, _Array]:
    with zipfile.ZipFile(path) as archive:
        return {
            entry.filename.removesuffix(".npy"): _Array(
                partial(_member, path, entry.filename), entry.file_size
            )
            for entry in archive.infolist()
        }


def load_npz(path: Path) -> dict[str, NDArray[Any]]:
    """All arrays in a NumPy archive, after checking their sizes."""
    check_archive(path)
    return {name: array[(...,)] for name, array in _members(path).items()}


def read_npy(path: Path, hints: Hints) -> Contents:
    """One NumPy array."""
    from ihte._files.binary.variables import from_variables  # loads pandas; `load` does without

    return from_variables({"": _Array(lambda: path.open("rb"), path.stat().st_size)}, hints)


def read_npz(path: Path, hints: Hints) -> Contents:
    """Named NumPy arrays."""
    from ihte._files.binary.variables import from_variables

    return from_variables(_members(path), hints)
