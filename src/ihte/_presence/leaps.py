"""Stretches that the phase reaches only by leaps of its rate, and that hold another rhythm."""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats

# A stretch so many octaves from the usual rate has another rhythm, such as hiss or hum,
_FAR = 2.2
# if the rate gets there in jumps of over so many octaves, and not by a sweep.
_LEAP = 0.8
# The rate on each side of such a jump is a median over so many cycles.
_JUMP_CYCLES = 5


def own_stretches(times: Floats, cycles: Floats, present: Flags, sizes: Floats) -> Flags:
    """`present`, without the stretches that the phase reaches only by leaps of its rate.

    The usual rate is that of the stretches with the largest `sizes`.
    """
    marks = np.searchsorted(np.maximum.accumulate(cycles), np.arange(cycles[0], cycles[-1]))
    starts, stops = (side[present[marks[:-1]]] for side in (marks[:-1], marks[1:]))
    if starts.size < 2 * _JUMP_CYCLES:
        return present
    lengths = times[stops] - times[starts] + 1e-9
    octaves = ndimage.median_filter(np.log2(lengths), _JUMP_CYCLES, mode="nearest")
    jumps = np.diff(octaves, prepend=octaves[0])
    places = np.array([octaves, np.cumsum(jumps * (np.abs(jumps) > _LEAP))])
    weights = lengths * sizes[starts] + 1e-300
    usual = np.quantile(places, 0.5, axis=1, weights=weights, method="inverted_cdf", keepdims=True)
    nearest = np.searchsorted((stops[:-1] + starts[1:]) / 2, np.arange(times.size))
    return np.asarray(present & np.any(np.abs(places - usual) < _FAR, axis=0)[nearest])
