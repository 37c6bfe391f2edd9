"""One numbering of the shapes for all pieces of a record."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.skyline import Indices
from ihte._models.grouping import ALIKE, similarity
from ihte._result.result import Demodulation

_POINTS = 64
# Each of those is a mean of so many, which keeps a narrow peak from slipping between them.
_FINER = 4
# So many cycles give a shape's mean.
_MAX_CYCLES = 128


def mean_cycles(result: Demodulation) -> Floats:
    """For each shape, the mean of the half cycle around its starts, in the leading channel."""
    x = result.x[:, np.argmax(result.channel_weights)] if result.x.ndim > 1 else result.x
    x = np.nan_to_num(x / np.abs(x[np.isfinite(x)]).max(), posinf=0, neginf=0)
    means = np.zeros((result.cycle_shapes.max() + 1, _POINTS))
    offsets = np.linspace(-0.25, 0.25, _POINTS * _FINER) / result.typical_frequency
    for shape in np.unique(result.cycle_shapes):
        starts = result.cycle_times[:-1][result.cycle_shapes == shape]
        rows = np.interp(starts[:: 1 + starts.size // _MAX_CYCLES, None] + offsets, result.t, x)
        means[shape] = rows.reshape(-1, _POINTS, _FINER).mean(axis=(0, 2))
    return np.asarray(means - means.mean(axis=1, keepdims=True))


def common_numbers(templates: list[Floats], views: list[tuple[int, float]]) -> list[Indices]:
    """For each piece's `templates`, the numbers of the same shapes in the whole record.

    A shape is compared with its latest form, so one that drifts keeps its number. A piece's view
    is its leading channel and its zero. Where that changes, the commonest shape is taken to go on.
    """
    known, log_sizes, numbers = np.empty((0, _POINTS)), np.empty(0), list[Indices]()
    for n, own in enumerate(templates):
        sizes = np.log(own.std(axis=1) + 1e-150)
        sizes -= sizes[0]
        alike = similarity(own, sizes, known, log_sizes, _POINTS // 8)
        if n and views[n] != views[n - 1]:
            alike[0, numbers[-1][0]] = np.inf
        number = np.empty(len(own), np.int64)
        for k in range(len(own)):
            if alike[k].max(initial=0) > ALIKE:
                number[k] = np.argmax(alike[k])
                known[number[k]], log_sizes[number[k]] = own[k], sizes[k]
                alike[:, number[k]] = 0  # what a piece told apart stays apart
            else:
                number[k] = len(known)
                known, log_sizes = np.vstack([known, own[k]]), np.append(log_sizes, sizes[k])
        numbers.append(number)
    return numbers
