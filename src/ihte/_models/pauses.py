"""Short pauses: where the signal falls still, the phase must stop and not count on."""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.alignment import first_alignment, realign, template_of
from ihte._models.frames import Frames
from ihte._models.priors import LONGEST_REST, MAX_DRIFT, NEIGHBOURS
from ihte._runs import from_runs, runs

# The signal is still if its variance over a cycle is under this share of the usual one.
_STILL = 0.02
# A phase that gains this share of a cycle while the signal is still has made a cycle up.
_MADE_UP = 1 - MAX_DRIFT
# The count is then taken afresh from this many cycles before the pause to as many after it.
_MARGIN = 3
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


def stopped(frames: Frames, cycles: Floats, present: Flags) -> Floats | None:
    """The phase with the loosest alignment around each pause that it ran through; None if none."""
    spans, margin = _still(frames, frames.per_cycle), _MARGIN * frames.per_cycle
    spans = spans[cycles[spans[:, 1] - 1] - cycles[spans[:, 0]] > _MADE_UP]
    spans = np.clip(spans + np.array([-margin, margin]), 0, cycles.size - 1)
    spans = spans[present[spans].all(axis=1)]
    if not len(spans):
        return None
    lead = realign(frames, first_alignment(frames, 1, template_of(frames, cycles)), 1) - cycles
    steps = np.zeros(cycles.size)
    for start, stop in runs(from_runs(spans, cycles.size)):
        change = np.diff(lead[start : stop + 1])
        # Only whole cycles may be gained or lost, so the rest of the record stays as it is.
        steps[start + 1 : stop + 1] = change + (np.rint(change.sum()) - change.sum()) / change.size
    return np.maximum.accumulate(cycles + np.cumsum(steps))
