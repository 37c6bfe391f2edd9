"""Input checks that every public function shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def as_series(
    values: ArrayLike, name: str, *, min_length: int = 2, allow_missing: bool = False
) -> Floats:
    """Return `values` as a contiguous one-dimensional float64 array, or say why not."""
    array: NDArray[Any] = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex ({array.dtype}); pass {name}.real")
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or durations ({array.dtype}); convert it to numbers")
    try:
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, got shape {array.shape}; go channel by channel, "
            f"passing {name}[:, k] for column k or {name}[k] for row k"
        )
    if array.size < min_length:
        found = f"has {array.size} samples" if array.size else "is empty"
        raise ValueError(f"{name} {found}; at least {min_length} samples are needed")
    if not allow_missing and not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise ValueError(f"{name}[{index}] is {array[index]}; remove or fill such samples first")
    return np.ascontiguousarray(array)


def as_grid(values: ArrayLike, name: str, length: int, *, allow_repeats: bool = False) -> Floats:
    """Return `values` as an increasing grid of `length` points, or say why not."""
    grid = as_series(values, name, min_length=0)
    if grid.size != length:
        raise ValueError(f"{name} has {grid.size} values but x has {length}; give one a sample")
    wrong = grid[1:] < grid[:-1] if allow_repeats else grid[1:] <= grid[:-1]
    if wrong.any():
        k = int(np.argmax(wrong))
        raise ValueError(
            f"{name} must increase, but {name}[{k + 1}] = {grid[k + 1]} follows "
            f"{name}[{k}] = {grid[k]}; sort the samples"
            + ("" if allow_repeats else " and merge repeated ones")
        )
    return grid


def as_positive(value: Any, name: str) -> float:
    """Return `value` as a positive finite number, or say why not."""
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "iuf" or not 0 < array < np.inf:
        shown = f"an array of shape {array.shape}" if array.ndim else repr(value)
        raise ValueError(f"{name} must be one positive finite number, got {shown}")
    return float(array)


def check_choice(value: str, name: str, choices: Sequence[str]) -> None:
    """Refuse a `value` that is none of `choices`."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def check_varies(x: Floats) -> None:
    """Refuse a signal without any variation."""
    if x.min() == x.max():
        raise ValueError(f"x is constant ({x[0]}), so it has no phase; check the channel")
