"""A user's samples, checked and brought to a common form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Flags, Floats, as_grid, as_positive, as_series, check_varies
from ihte._recordings.faults import wild_samples

# Three cycles of four samples are the least that can show a rhythm.
_MIN_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Record:
    """`x` and `t` as given, and a copy to work on.

    `clock` is the time in typical sample steps from the first sample. `y` is x, centred and of
    unit size, with 0 where it is not `usable`: missing, or one of so many `wild` ones. Long gaps
    are shortened in `clock`, but not in `elapsed`.
    """

    x: Floats
    t: Floats
    clock: Floats
    y: Floats
    usable: Flags
    wild: int
    elapsed: Floats
    step: float
    offset: float
    scale: float

    def usable_samples(self) -> tuple[Floats, Floats]:
        """The usable `clock` and `y`, with samples at one time averaged."""
        clock, y = self.clock, self.y
        if not self.usable.all():
            clock, y = clock[self.usable], y[self.usable]
        new = np.concatenate([[True], clock[1:] > clock[:-1]])
        if new.all():
            return clock, y
        first = np.flatnonzero(new)
        return clock[first], np.add.reduceat(y, first) / np.diff(first, append=y.size)


def _spread_repeats(t: Floats, x: Floats) -> Floats:
    """Spread equal stamps over their tick, if they come from a clock slower than the sampling."""
    repeated = t[1:] == t[:-1]
    if np.mean(repeated & (x[1:] != x[:-1])) < 0.1:
        return t
    stamps, first, count = np.unique(t, return_index=True, return_counts=True)
    gaps = np.diff(stamps)
    tick = np.minimum(np.append(gaps, np.inf), 2 * np.median(gaps))
    tick[-1] /= 2
    return np.asarray(t + (np.arange(t.size) - first.repeat(count)) * (tick / count).repeat(count))


def _clock(t: Floats, x: Floats) -> tuple[Floats, float]:
    """The working clock and its unit."""
    if t[0] == t[-1]:
        raise ValueError(f"t is constant ({t[0]}); pass the sampling rate as fs instead")
    rounding = 4 * np.spacing(max(abs(t[0]), abs(t[-1])))
    t = _spread_repeats(t - t[0], x)
    steps = np.diff(t)
    step = float(np.median(steps[steps > 0]))
    # Even stamps that carry only rounding, as those near 1.7e9 do, are put back on their grid.
    ticks = np.concatenate([[0.0], np.cumsum(np.rint(steps / step))])
    if np.abs(t - ticks * (t[-1] / ticks[-1])).max() <= max(rounding, 1e-6 * step):
        clock, step = ticks, float(t[-1] / ticks[-1])
    else:
        clock = t / step
    return clock, step


def _shorten_gaps(clock: Floats) -> Floats:
    """A wandering phase is unknown across a long gap anyway; shortening it bounds the grids."""
    if clock[-1] <= 4 * clock.size:
        return clock
    steps = np.diff(clock)
    longest = max(4.0, 2 * clock.size / np.count_nonzero(steps > 4))
    return np.concatenate([[0.0], np.cumsum(np.minimum(steps, longest))])


def condition(x: ArrayLike, fs: float | None, t: ArrayLike | None) -> Record:
    """Check the input of `demodulate` and prepare it."""
    x = as_series(x, "x", min_length=_MIN_SAMPLES, allow_missing=True).copy()
    if fs is not None and t is not None:
        raise ValueError("both fs and t were given; pass one of them")
    if t is None:
        rate = 1.0 if fs is None else as_positive(fs, "fs")
        clock, step = np.arange(x.size, dtype=float), 1 / rate
        times = clock / rate
    else:
        times = as_grid(t, "t", x.size, allow_repeats=True).copy()
        clock, step = _clock(times, x)
    finite = np.isfinite(x)
    values = x[finite]
    if values.size < _MIN_SAMPLES:
        raise ValueError(
            f"x has {values.size} finite samples out of {x.size}; {_MIN_SAMPLES} are needed"
        )
    check_varies(values)
    wild = np.zeros(x.size, bool)
    wild[finite] = wild_samples(values)
    usable = finite & ~wild
    values = x[usable]
    offset = float(values.mean())
    scale = float(np.abs(values - offset).mean())
    y = np.where(usable, (x - offset) / scale, 0.0)
    return Record(
        x, times, _shorten_gaps(clock), y, usable, int(wild.sum()), clock, step, offset, scale
    )
