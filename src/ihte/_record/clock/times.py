"""The times of the samples: checked, and counted in sampling steps."""

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_positive
from ihte._record.clock.batches import sampling_times


def working_clock(t: Floats, rounding: float) -> tuple[Floats, float]:
    """The working clock and its unit, for times from 0 that carry this much `rounding`."""
    steps = np.diff(t)
    step = float(np.median(steps[steps > 0]))
    # Even stamps that carry only rounding, as those near 1.7e9 do, are put back on their grid.
    ticks = np.concatenate([[0.0], np.cumsum(np.rint(steps / step))])
    if np.abs(t - ticks * (t[-1] / ticks[-1])).max() <= max(rounding, 1e-6 * step):
        return ticks, float(t[-1] / ticks[-1])
    return t / step, step


def shorten_gaps(clock: Floats) -> Floats:
    """A wandering phase is unknown across a long gap anyway; shortening it bounds the grids."""
    if clock[-1] <= 4 * clock.size:
        return clock
    steps = np.diff(clock)
    longest = max(4.0, 2 * clock.size / np.count_nonzero(steps > 4))
    return np.concatenate([[0.0], np.cumsum(np.minimum(steps, longest))])


def unused_index(x: ArrayLike) -> tuple[str, ...]:
    """The warning for a pandas object that brings its own times."""
    dtype = getattr(getattr(x, "index", None), "dtype", None)
    if dtype is None or not (dtype.kind in "mMf" or str(dtype).startswith("period")):
        return ()
    return ("the index of x was not used; if it holds the times, pass t=x.index",)


def checked_times(
    fs: float | None, t: ArrayLike | None, x: Floats
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """The stamp of each sample, when it was taken, and what was assumed. None is a copy."""
    if fs is not None and t is not None:
        raise ValueError("both fs and t were given; pass one of them")
    if t is None:
        times = np.arange(x.size, dtype=float)
        times /= 1.0 if fs is None else as_positive(fs, "fs")
        return times, times, ()
    times = as_grid(t, "t", x.size, allow_repeats=True)
    if times[0] == times[-1]:
        raise ValueError(f"t is constant ({times[0]}); pass the sampling rate as fs instead")
    return times, *sampling_times(times, x)
