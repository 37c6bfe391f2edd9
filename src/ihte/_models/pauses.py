"""Short pauses: where the signal falls still, a phase that counts on says nothing."""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.frames import Frames
from ihte._models.priors import LONGEST_REST, NEIGHBOURS
from ihte._runs import from_runs, runs

# The signal is still if its variance over a cycle is under this share of the usual one.
_STILL = 0.02
# The still part of one cycle may be most of it, so only beyond this is the phase there invalid.
_PASSED = 1.4
# A phase that gains under this share of a cycle in an expected period stands still.
_STANDSTILL = 0.12


def _period(frames: Frames, cycles: Floats) -> int:
    """The frames in a typical cycle, but no fewer than were expected."""
    marks = np.searchsorted(np.maximum.accumulate(cycles), np.arange(cycles[0], cycles[-1] + 1))
    return max(frames.per_cycle, int(np.median(np.diff(marks))) if marks.size > 1 else 0)


def _still(frames: Frames, size: int) -> Indices:
    """The (start, stop) of each stretch of `size` frames or more in which the signal is still."""
    value = frames.raw[0]
    mean = ndimage.uniform_filter1d(value, size)
    variance = ndimage.uniform_filter1d(value**2, size) - mean**2
    usual = ndimage.median_filter(variance[::size], NEIGHBOURS, mode="mirror").repeat(size)
    still = (variance < _STILL * usual[: value.size]) & (frames.cover > 0.5)
    return np.clip(runs(still) + np.array([-size // 2, size // 2]), 0, value.size)


def paused(frames: Frames, cycles: Floats) -> Flags:
    """Where the rhythm pauses, so that the phase `cycles` says nothing."""
    size = _period(frames, cycles)
    spans = _still(frames, size)
    long = np.diff(spans).ravel() > LONGEST_REST * size
    made_up = cycles[spans[:, 1] - 1] - cycles[spans[:, 0]] > _PASSED
    stands = ndimage.uniform_filter1d(np.gradient(cycles), size) * size < _STANDSTILL
    return from_runs(spans[long | made_up], cycles.size) | ndimage.maximum_filter1d(stands, size)
