"""Files of bare arrays: WAV, NumPy and MATLAB."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import io

from ihte._files.channel import (
    Channel,
    Contents,
    Hints,
    check_archive,
    check_bytes,
    check_samples,
    import_extra,
)
from ihte._files.table import Column, channels_of

_RATE_NAME = re.compile(r"fs|sr|s?rate|sfreq|sampl(e|ing)_?(rate|freq(uency)?)", re.I)
# An array with more columns than this, both ways, is a picture or a matrix.
_MAX_CHANNELS = 1024


def _columns(name: str, array: NDArray[Any]) -> Iterator[Column]:
    """The vectors in an array; samples run along its longer side."""
    for field in array.dtype.names or ():
        yield from _columns(field, array[field])
    array = array.squeeze()
    if array.dtype.kind == "M" and array.ndim == 1:
        yield Column(name, array.size, partial(array.astype, str), is_text=True)
    if array.dtype.kind not in "biufc" or array.size < 2:
        return
    if array.ndim == 1:
        yield Column(name, array.size, partial(np.asarray, array))
    elif array.ndim == 2 and min(array.shape) <= _MAX_CHANNELS:
        for k, row in enumerate(array.T if array.shape[0] >= array.shape[1] else array):
            yield Column(name and f"{name}[{k}]", row.size, partial(np.asarray, row))


def _from_variables(variables: Mapping[str, Any], hints: Hints) -> Contents:
    arrays = {name: np.asanyarray(value) for name, value in variables.items()}
    rates = {
        name: float(array.item())
        for name, array in arrays.items()
        if _RATE_NAME.fullmatch(name.rpartition(".")[2])
        and array.size == 1
        and array.dtype.kind in "iuf"
    }
    if len(set(rates.values())) > 1 and hints.fs is None:
        raise ValueError(f"the file states several rates, {rates}; pass the right one as --fs")
    rate = next(iter(rates.values())) if len(set(rates.values())) == 1 else None
    columns = [column for name, array in arrays.items() for column in _columns(name, array)]
    for column in columns:
        check_samples(column.length)
    return Contents(channels_of(columns, hints, rate))


def read_wav(path: Path, hints: Hints) -> Contents:
    """Uncompressed audio."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, data = io.wavfile.read(path)
    if any("EOF" in str(warning.message) for warning in caught):
        raise ValueError("truncated: the WAV header promises more samples than there are")
    rows = np.atleast_2d(data.T)
    return Contents(
        [Channel(str(k), r.size, partial(np.asarray, r), float(rate)) for k, r in enumerate(rows)]
    )


def _check_npy(stream: Any, available: int) -> None:
    """Read the header of an array, and refuse one that is too large, cut short or pickled."""
    formats = np.lib.format
    read = (
        formats.read_array_header_1_0
        if formats.read_magic(stream) == (1, 0)
        else formats.read_array_header_2_0
    )
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; save plain arrays")
    check_bytes(math.prod(shape) * dtype.itemsize)
    check_samples(max(shape, default=0))
    if math.prod(shape) * dtype.itemsize > available - stream.tell():
        raise ValueError(f"truncated: there is too little data for an array of shape {shape}")


def read_npy(path: Path, hints: Hints) -> Contents:
    """One NumPy array."""
    with path.open("rb") as stream:
        _check_npy(stream, path.stat().st_size)
    return _from_variables({"": np.load(path, mmap_mode="r", allow_pickle=False)}, hints)


def load_npz(path: Path) -> dict[str, NDArray[Any]]:
    """All arrays in a NumPy archive, after checking their sizes."""
    check_archive(path)
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        for member in archive.zip.infolist():
            with archive.zip.open(member) as stream:
                _check_npy(stream, member.file_size)
        return dict(archive)


def read_npz(path: Path, hints: Hints) -> Contents:
    """Named NumPy arrays."""
    return _from_variables(load_npz(path), hints)


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.number | int | float):
            yield prefix + name, value


def _load_hdf5(path: Path) -> dict[str, Any]:
    h5py = import_extra("h5py", "mat73")
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        sets = {
            name.replace("/", "."): file[name]
            for name in names
            if isinstance(file[name], h5py.Dataset)
            and not name.startswith("#")
            and file[name].dtype.kind in "iuf"
            and file[name].attrs.get("MATLAB_class") not in (b"char", "char")
        }
        check_bytes(sum(dataset.nbytes for dataset in sets.values()))
        return {name: dataset[()] for name, dataset in sets.items()}


def read_mat(path: Path, hints: Hints) -> Contents:
    """MATLAB variables, also within structs."""
    with path.open("rb") as stream:
        if io.matlab.matfile_version(stream)[0] == 2:
            return _from_variables(_load_hdf5(path), hints)
    check_bytes(sum(8 * math.prod(shape) for _, shape, _ in io.whosmat(path, appendmat=False)))
    return _from_variables(
        dict(_flatten(io.loadmat(path, appendmat=False, simplify_cells=True))), hints
    )
