"""MATLAB's files: variables, also within structs and cell arrays."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from ihte._files.binary.variables import Stored, from_variables
from ihte._files.channel import Contents, Hints, check_bytes, import_extra

_NO_SAMPLES = ("sparse", "function", "opaque")
_CLASSES = "double single logical int8 int16 int32 int64 uint8 uint16 uint32 uint64"
# Longer text is neither a unit nor a list of labels.
_MAX_TEXT = 2**16


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Cells are named as in MATLAB, but count from 0 as channels do."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flatten(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        items = list(value.flat) if isinstance(value, np.ndarray) else value
        if all(isinstance(item, str) for item in items):
            yield name, np.array(items, str)
        else:
            for k, item in enumerate(items):
                yield from _flatten(f"{name}{{{k}}}", item)
    elif isinstance(value, io.matlab.mat_struct):
        yield from _flatten(name, {key: getattr(value, key) for key in value._fieldnames})
    elif isinstance(value, Stored):
        yield name, value
    elif type(value) is np.ndarray or isinstance(value, np.number | int | float | str):
        yield name, np.asarray(value)


def _load(path: Path) -> dict[str, Any]:
    check_bytes(path.stat().st_size)
    try:
        listed = [
            (name, shape)
            for name, shape, kind in io.whosmat(path, appendmat=False)
            if kind not in _NO_SAMPLES and not name.startswith("__")
        ]
        # A logical matrix is listed as such even if it is sparse, and neither kind is a signal.
        listed = [
            (name, shape) for name, shape in listed if min(shape, default=0) <= _MAX_TEXT // 8
        ]
    except TypeError:  # scipy cannot list a file with objects, such as strings, but can load it
        names = None
    else:
        check_bytes(sum(8 * math.prod(shape) for _, shape in listed))
        names = [name for name, _ in listed]
    loaded = io.loadmat(path, appendmat=False, simplify_cells=True, variable_names=names)
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _fetch(path: Path, key: str, index: tuple[Any, ...]) -> Any:
    """HDF5 holds MATLAB's axes in reverse."""
    with import_extra("h5py", "mat73").File(path) as file:
        return np.asarray(file[key][index[::-1]]).T


def _from_hdf5(path: Path, node: Any) -> Any:
    """A group or data set as dictionaries, lists, text and `Stored` arrays; None for the rest."""
    kind = np.asarray(node.attrs.get("MATLAB_class", "double")).astype(str).item()
    if {"MATLAB_sparse", "MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs):
        return None
    if isinstance(node, Mapping):
        return {key: _from_hdf5(path, node[key]) for key in node if not key.startswith("#")}
    if node.dtype == object and node.size <= _MAX_TEXT:
        references = import_extra("h5py", "mat73").Reference
        cells = (cell for cell in np.ravel(node[()]) if isinstance(cell, references))
        return [_from_hdf5(path, node.file[cell]) for cell in cells]
    if kind == "char" and node.size <= _MAX_TEXT:
        rows = ["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)]
        return rows[0] if len(rows) == 1 else rows
    if kind in _CLASSES.split() and node.dtype.kind in "iuf":
        return Stored(node.shape[::-1], node.dtype, partial(_fetch, path, node.name))
    return None


def read_mat(path: Path, hints: Hints) -> Contents:
    """Any version of the format; 7.3 is HDF5, and can seek."""
    with path.open("rb") as stream:
        hdf5 = stream.read(4) == b"\x89HDF" or io.matlab.matfile_version(stream)[0] == 2
    if hdf5:
        with import_extra("h5py", "mat73").File(path) as file:
            tree = _from_hdf5(path, file)
    else:
        tree = _load(path)
    # Cells come last, so that plain variables have the same numbers with and without them.
    variables = sorted(_flatten("", tree), key=lambda pair: "{" in pair[0])
    return from_variables(dict(variables), hints)
