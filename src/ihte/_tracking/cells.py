"""Where one cycle's waveform gives way to the next one's, and which shape each cycle has."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.grouping import Windows

# Points a cycle at which cycles are compared.
_POINTS = 32
# A cell ends between these shares of a cycle after the peak that it holds.
_ENDS = (0.3, 0.8)


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell k lasts until the time edges[k], and has the shape labels[k]. The last has no end."""

    edges: Floats = field(default_factory=lambda: np.empty(0))
    labels: Indices = field(default_factory=lambda: np.zeros(1, np.int64))

    @classmethod
    def alike(cls, times: Floats, cycles: Floats) -> "Cells":
        """One cell for each cycle of the phase `cycles`, all of one shape."""
        edges = np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, times)
        return cls(edges, np.zeros(edges.size + 1, np.int64))

    def at(self, times: Floats) -> Indices:
        """The number of the cell at each of the sorted `times`."""
        counts = np.diff(np.searchsorted(times, self.edges), prepend=0, append=times.size)
        return np.arange(self.labels.size).repeat(counts)


def by_phase(cycles: Floats, values: Floats, start: float, count: int) -> Floats:
    """`values` at even steps of the phase: a row for each of `count` cycles from `start`."""
    at = start + np.arange(count * _POINTS) / _POINTS
    return np.interp(at, cycles, values).reshape(count, _POINTS)


def _quietest(rows: Floats, peak: int) -> float:
    """The phase after the point `peak` at which the cycles change least."""
    slopes = np.abs(np.gradient(rows.ravel())).reshape(rows.shape).mean(axis=0)
    slopes = ndimage.uniform_filter1d(slopes, _POINTS // 8 + 1, mode="wrap")
    allowed = peak + np.arange(round(_ENDS[0] * _POINTS), round(_ENDS[1] * _POINTS))
    return float(allowed[np.argmin(slopes[allowed % _POINTS])] % _POINTS / _POINTS)


def _numbered(labels: Indices, present: Flags) -> Indices:
    """The shapes by their abundance. A cycle without the rhythm counts with the commonest."""
    numbers = np.zeros(labels.size, np.int64)
    if present.any():
        # The last cell starts no whole cycle, so it must not break a tie.
        order = np.argsort(
            np.argsort(
                -np.bincount(labels, present * np.r_[np.ones(labels.size - 1), 0.5]), stable=True
            )
        )
        numbers[present] = order[labels[present]]
    return numbers


def cells_of(
    times: Floats, cycles: Floats, values: Floats, present: Flags, labels: Indices | None = None
) -> Cells:
    """The cells of a signal with these `values` along the phase `cycles`; NaN marks a gap.

    `labels` are the shapes at the phases 0, 1, 2 and so on. If they are not given, each cell holds
    a maximum of the mean waveform, and the cells are sorted by their own waveforms.
    """
    cycles, known = np.maximum.accumulate(cycles), np.isfinite(values)
    if not known.all():
        values = np.interp(times, times[known], values[known]) if known.any() else 0 * times
        present = present & (known | (labels is not None))
    first = np.floor(cycles[0]) - 1
    count = int(cycles[-1] - first) + 1
    rows = by_phase(cycles, values, first, count)
    start = first + _quietest(rows, int(np.argmax(rows.mean(axis=0))) if labels is None else 0)
    edges = np.interp(start + np.arange(1, count), cycles, times)
    middles = start + 0.5 + np.arange(count)
    seen = (
        (np.interp(middles, cycles, present) > 0.5) & (middles > cycles[0]) & (middles < cycles[-1])
    )
    if labels is not None:
        labels = labels.take(int(first) + 1 + np.arange(count), mode="clip")
        return Cells(edges, _numbered(labels, seen))
    labels = np.zeros(count, np.int64)
    whole = by_phase(cycles, present.astype(float), start, count).min(axis=1) > 0.5
    whole &= (middles - 0.5 >= cycles[0]) & (middles + 0.5 <= cycles[-1])
    if whole.any():
        rows = by_phase(cycles, values, start, count)
        rise = np.diff(rows[:, 0], append=rows[-1, -1])
        rows -= rise[:, None] * np.arange(_POINTS) / _POINTS
        rows -= rows.mean(axis=1, keepdims=True)
        windows = Windows(rows.ravel(), _POINTS, _POINTS // 16)
        labels[whole] = windows.group(_POINTS * np.flatnonzero(whole) + _POINTS // 2).labels
    return Cells(edges, _numbered(labels, whole))
