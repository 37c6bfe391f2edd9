"""The extrema of a signal. Phase modulation moves them in time but keeps their values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import turning_points
from ihte._kernels.stencils import interpolate

# Wiggles smaller than this share of the range are ignored. One of just that size would come and
# go with the sampling, so there is a second and a third choice.
_SWINGS = (0.02, 0.05, 0.11)
_MAX_A_CYCLE = 128
# Waves that differ by this share of the range are similar, and a cycle may hold this many of them.
_SIMILAR, _MAX_WAVES = 0.1, 6
_FAR_BETTER = 50


class Extrema(NamedTuple):
    """Alternating maxima and minima whose values repeat after `per_cycle` of them."""

    sample: NDArray[np.int64]  # the nearest one
    position: Floats
    value: Floats
    per_cycle: int
    mismatch: float  # RMS difference between cycles, as a share of the range


def _refine(t: Floats, x: Floats, index: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Positions and values between the samples, by parabolas through ever closer points."""
    position = t[index]
    reach = (t[index + 1] - t[index - 1]) / 4
    for _ in range(3):
        order = np.argsort(position, kind="stable")
        before, value, after = (np.empty(index.size) for _ in range(3))
        for out, shift in ((before, -reach), (value, 0.0), (after, reach)):
            out[order] = interpolate(np.maximum.accumulate((position + shift)[order]), t, x)
        curvature = 2 * value - before - after
        move = np.divide(after - before, 2 * curvature, np.zeros(index.size), where=curvature != 0)
        position = np.clip(position + reach * np.clip(move, -2, 2), t[index - 1], t[index + 1])
        reach = reach / 4
    position = np.maximum.accumulate(position)
    return position, interpolate(position, t, x)


def _cycle_among(mismatch: Floats, tolerance: float) -> int:
    """Which lag is one cycle.

    Some long lag always matches well: it spans a whole number of samples, or of periods of a slight
    amplitude modulation. So the first lag with similar waves stands, unless one of its first few
    multiples matches far better.
    """
    best = first = int(np.argmax(mismatch < _SIMILAR))
    for lag in range(first, min(mismatch.size, _MAX_WAVES * (first + 1))):
        if mismatch[best] > max(_FAR_BETTER * mismatch[lag], tolerance / 10):
            best = lag
    return best


def repeating_extrema(t: Floats, x: Floats, tolerance: float) -> Extrema | None:
    """The extrema of x(t), if their values repeat to within `tolerance` times the range."""
    span = float(np.ptp(x))
    found = np.empty(x.size, np.int64)
    for swing in _SWINGS:
        index = found[: turning_points(frozen(x), swing * span, found)].copy()
        lags = range(2, min(_MAX_A_CYCLE, index.size // 2) + 1, 2)
        if not lags:
            continue
        # Samples can miss a peak by a little, but not by this much: spare noise the refinement.
        rough = x[index[: 8 * _MAX_A_CYCLE]]
        if all(np.std(rough[m:] - rough[:-m]) > (tolerance + 0.1) * span for m in lags):
            continue
        position, value = _refine(t, x, index)
        squares = [np.add.reduce((value[m:] - value[:-m]) ** 2) for m in lags]
        mismatch = np.sqrt(squares / (value.size - np.array(lags))) / span
        best = _cycle_among(mismatch, tolerance)
        if mismatch[best] <= tolerance:
            return Extrema(index, position, value, lags[best], float(mismatch[best]))
    return None
