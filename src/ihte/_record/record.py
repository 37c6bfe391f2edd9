"""A user's samples, checked and brought to a common form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Flags, Floats, as_series, check_varies, magnitude
from ihte._record.clock.times import checked_times, shorten_gaps, unused_index, working_clock
from ihte._record.faults import wild_samples
from ihte._record.pyramid import Pyramid

#: The shortest and the longest period, in steps of the clock.
Periods = tuple[float, float]

#: Three cycles of four samples are the least that can show a rhythm.
MIN_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Record:
    """The samples as `given` with their stamps `t`, and a copy to work on.

    `x` is the samples in a `unit` that keeps sums finite, and `taken` is when each was taken.
    `clock` is that time in sample steps from the first sample. `y` is x, centred and of
    unit size, with 0 where it is not `usable`: missing, or one of so many `wild` ones. Long gaps
    are shortened in `clock`, but not in `elapsed`. `remarks` are warnings about the input.
    The user may have given the `periods` to search, or `marks` on the clock.
    """

    given: Floats
    t: Floats
    x: Floats
    unit: float
    taken: Floats
    clock: Floats
    y: Floats
    usable: Flags
    wild: int
    elapsed: Floats
    step: float
    offset: float
    scale: float
    remarks: tuple[str, ...]
    level: Floats | float = 0.0  # a trend or jumps, which were taken out of y
    band: float = 0.0  # if y is the envelope of a band, the period of its middle
    tones: tuple[float, ...] = ()  # the periods of those that were taken out of y
    periods: Periods | None = None
    marks: Floats | None = None

    @cached_property
    def pyramid(self) -> Pyramid:
        """`y` at every resolution. A copy of the record does not keep it."""
        return Pyramid(*self.usable_samples(), of_envelope=self.band > 0)

    def allows(self, period: float) -> bool:
        """Whether a period lies within the range, if the user gave one."""
        return self.periods is None or self.periods[0] <= period <= self.periods[1]

    def in_steps_of(self, step: float) -> "Record":
        """The same record on a clock with this unit, which bridges steps of that length."""
        elapsed = self.elapsed * (self.step / step)
        return replace(self, clock=shorten_gaps(elapsed), elapsed=elapsed, step=step)

    def on_clock_of(self, other: "Record") -> "Record":
        """The same samples at the times of another record."""
        names = ("t", "taken", "clock", "elapsed", "step", "remarks")
        return replace(self, **{name: getattr(other, name) for name in names})

    def restore(self, y: Floats) -> Floats:
        """`y` in the unit of the given samples."""
        most = np.finfo(float).max / self.unit
        return np.asarray(np.clip(self.offset + self.scale * y, -most, most) * self.unit)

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


def condition(x: ArrayLike, fs: float | None, t: ArrayLike | None) -> Record:
    """Check the input of `demodulate` and prepare it."""
    unused = unused_index(x)
    x = as_series(x, "x", min_length=MIN_SAMPLES, allow_missing=True)
    times, taken, remarks = checked_times(fs, t, x)
    if t is None:
        clock, step, remarks = np.arange(x.size, dtype=float), 1 / float(fs or 1), unused
    else:
        own = times.copy()
        times, taken = own, own if taken is times else taken
        clock, step = working_clock(taken - taken[0], 4 * np.spacing(np.abs(times[[0, -1]]).max()))
    finite = np.isfinite(x)
    if (count := np.count_nonzero(finite)) < MIN_SAMPLES:
        raise ValueError(f"x has {count} finite samples out of {x.size}; {MIN_SAMPLES} are needed")
    check_varies(x[finite])
    unit = magnitude(x)
    given = x.copy()
    x = given if unit == 1 else given / unit
    wild = np.zeros(x.size, bool)
    wild[finite] = wild_samples(x[finite])
    usable = finite & ~wild
    values = x[usable]
    offset = float(values.mean())
    scale = float(np.abs(values - offset).mean())
    return Record(
        given=given,
        t=times,
        x=x,
        unit=unit,
        taken=taken,
        clock=shorten_gaps(clock),
        y=np.where(usable, (x - offset) / scale, 0.0),
        usable=usable,
        wild=int(wild.sum()),
        elapsed=clock,
        step=step,
        offset=offset,
        scale=scale,
        remarks=remarks,
    )


def channel_names(x: ArrayLike, count: int) -> tuple[str, ...]:
    """A data frame's columns, or numbers."""
    return tuple(map(str, getattr(x, "columns", range(count))))


def as_channels(x: ArrayLike) -> list[Floats]:
    """The columns of x, or x itself if it is one."""
    table = x if isinstance(x, np.ma.MaskedArray) else np.asarray(x)
    if table.ndim > 2 or (table.ndim == 2 and table.shape[1] > table.shape[0]):
        raise ValueError(
            f"x must be one-dimensional or (samples, channels), got shape {table.shape}. For "
            "epochs or trials, demodulate the continuous recording and call "
            "phase_at(events[:, None] + lags), as the recipe for inter-trial coherence in "
            "docs/recipes.md does"
            + ". Only if the rows are channels, pass them as x.T"
            * (table.ndim == 2)
        )
    columns = table.T if table.ndim == 2 else [table]
    return [as_series(c, "x", min_length=MIN_SAMPLES, allow_missing=True) for c in columns]


def condition_channels(
    x: ArrayLike, fs: float | None, t: ArrayLike | None
) -> tuple[list[Record | None], Floats, tuple[str, ...]]:
    """A record for each column of x, all on one clock; the columns as given; and their names.

    A column that is constant or empty has no record.
    """
    columns = as_channels(x)
    varying = [
        np.count_nonzero(finite := np.isfinite(c)) >= MIN_SAMPLES
        and c[finite].min() < c[finite].max()
        for c in columns
    ]
    if not any(varying):
        raise ValueError("every channel of x is constant or missing; check the recording")
    records = {k: condition(c, fs, t) for k, c in enumerate(columns) if varying[k]}
    # One channel that shows the stamps to be those of arrival settles it for all.
    timed = max(records.values(), key=lambda record: record.taken is not record.t)
    timed = replace(timed, remarks=timed.remarks + (unused_index(x) if t is None else ()))
    shared = [records[k].on_clock_of(timed) if k in records else None for k in range(len(columns))]
    return shared, np.column_stack(columns), channel_names(x, len(columns))
