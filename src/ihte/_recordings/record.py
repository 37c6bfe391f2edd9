"""A user's samples, checked and brought to a common form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ihte._checks import Flags, Floats, as_grid, as_positive, as_series, check_varies

# Three cycles of four samples are the least that can show a rhythm.
_MIN_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Record:
    """`x` and `t` as given, and a copy to work on.

    `clock` is the time in typical sample steps from the first sample. `y` is x, centred and of
    unit size, with 0 where it is not `usable`.
    """

    x: Floats
    t: Floats
    clock: Floats
    y: Floats
    usable: Flags
    clipped: Flags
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
    # The phase is unknown across a long gap anyway; shortening it bounds the working grids.
    if clock[-1] > 4 * t.size:
        steps = np.diff(clock)
        longest = max(4.0, 2 * t.size / np.count_nonzero(steps > 4))
        clock = np.concatenate([[0.0], np.cumsum(np.minimum(steps, longest))])
    return clock, step


def _clipped(x: Floats, finite: Flags) -> Flags:
    """Samples on a rail: the extreme value, held for far longer than its neighbours are visited."""
    values = x[finite]
    low, high = values.min(), values.max()
    clipped = np.zeros(x.size, bool)
    for rail in (low, high):
        held = x == rail
        if not np.any(held[:-2] & held[1:-1] & held[2:]):
            continue
        distance = np.abs(values[values != rail] - rail)
        nearby = np.count_nonzero(distance <= max(0.01 * (high - low), 1.5 * distance.min()))
        # A quantised round peak holds its top level at most 2.4 times as long as the next one.
        if np.count_nonzero(held) > 3 * nearby:
            clipped |= held
    return clipped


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
    offset = float(values.mean())
    scale = float(np.abs(values - offset).mean())
    y = np.where(finite, (x - offset) / scale, 0.0)
    return Record(x, times, clock, y, finite, _clipped(x, finite), step, offset, scale)
