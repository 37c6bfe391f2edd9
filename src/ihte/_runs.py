"""Flags as runs of consecutive samples, and back."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Flags


def runs(flags: Flags) -> NDArray[np.int64]:
    """The (start, stop) of each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def from_runs(spans: NDArray[np.int64], size: int) -> Flags:
    """True within any of the (start, stop) `spans`."""
    if not len(spans):
        return np.zeros(size, bool)
    edges = np.zeros(size + 1, np.int32)
    np.add.at(edges, spans[:, 0], 1)
    np.add.at(edges, spans[:, 1], -1)
    return np.asarray(np.cumsum(edges[:-1], dtype=np.int32) > 0)
