"""The time of each sample in seconds, from a file's rate and clock and what the user says."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats, as_positive
from ihte._files.channel import HEAD, Channel, Clock, Hints, Rate, check_samples
from ihte._files.times.units import fits, guess_unit, typical_steps
from ihte._record.clock.batches import SPREAD_NOTE, batch_starts, sampling_times, spread
from ihte._units import SECONDS

# A clock of up to so many rows is read whole; of a longer one, only the stretch.
_WHOLE = 2**24
# A stated rate and `--fs` are the same if they are this close.
_SAME = 1e-3
# Stamps that step back by at most so many samples have only arrived out of turn.
_OUT_OF_TURN = 64


@dataclass(frozen=True, eq=False)
class Timing:
    """The samples `channel.read(rows)[order]` were taken at `t`, or else evenly at `rate`."""

    rows: slice
    notes: list[str]
    order: slice | NDArray[np.int64]
    t: Floats | None = None
    rate: float = np.nan
    unit: float = np.nan  # the seconds in a unit of the clock, if `t` comes from one

    @property
    def count(self) -> int:
        """The number of samples."""
        return int(self.rows.stop - self.rows.start if self.t is None else self.t.size)

    def mean_rate(self) -> float:
        """In Hz, over gaps too."""
        if self.t is None:
            return self.rate
        return float((self.t.size - 1) / (self.t[-1] - self.t[0]))

    def times(self) -> Floats:
        """In seconds."""
        if self.t is not None:
            return self.t
        t = np.arange(self.rows.start, self.rows.stop, dtype=float)
        t /= self.rate
        return t


def _listed(rate: Rate) -> str:
    return " or ".join(f"{value:g}" for value in rate.values)


def _rate(stated: Rate | None, hints: Hints, notes: list[str]) -> Rate | None:
    """What the file states, as far as the user agrees."""
    if hints.fs is None:
        return stated
    fs = as_positive(hints.fs, "--fs")
    if stated is None:
        return Rate((fs,))
    if same := [value for value in stated.values if abs(fs / value - 1) < _SAME]:
        return Rate((same[0],))
    if stated.firm and len(stated.values) == 1 and not hints.ignore_times:
        raise ValueError(
            f"the file states {_listed(stated)} Hz, but --fs is {fs:g}; drop --fs, or overrule "
            "the file with --time-column none"
        )
    notes.append(f"the file states {_listed(stated)} Hz, but the given {fs:g} Hz was used")
    return Rate((fs,))


def _only(rate: Rate | None, alone: bool = False) -> float:
    if rate is None:
        other = ", or name a --time-column" * (not alone)
        raise ValueError(f"the file states no sampling rate; pass --fs HZ{other}")
    if len(rate.values) > 1:
        raise ValueError(f"the file states {_listed(rate)} Hz; pass the right one as --fs")
    return as_positive(rate.values[0], "the file's sampling rate")


def _unit(
    clock: Clock, values: Floats, rate: Rate | None, hints: Hints, notes: list[str]
) -> tuple[float, float | None] | None:
    """The seconds in a unit of the clock, and the rate if one fits it. None: the rate wins."""
    if clock.unit == "samples":
        return 1 / _only(rate), None
    if clock.unit and hints.time_unit and clock.unit != hints.time_unit:
        raise ValueError(
            f"column {clock.name!r} is in {clock.unit}, not {hints.time_unit}; drop --time-unit"
        )
    unit, steps = clock.unit or hints.time_unit, typical_steps(values)
    if (first := batch_starts(values[HEAD])) is not None:
        steps = np.append(steps, np.median(np.diff(spread(values[HEAD], first))))
    if rate is not None:
        for value in rate.values:
            for length in [SECONDS[unit]] if unit else [*SECONDS.values(), 1 / value]:
                if fits(steps, length, value):
                    return length, value
        misfit = (
            f"a rate of {_listed(rate)} Hz does not fit column {clock.name!r}, which steps by "
            f"{steps[0]:g} {unit or 'units'}"
        )
        if not clock.firm and (hints.fs or not unit):
            notes.append(f"{misfit}; the rate was used")
            return None
        if hints.fs or (not unit and (rate.firm or clock.name.isdecimal())):
            choice = "drop --fs" if hints.fs else "pass --time-unit to use the column"
            raise ValueError(f"{misfit}; {choice}, or pass --time-column none")
        notes.append(f"{misfit}; the column was used")
    if unit is None:
        unit, meaning = guess_unit(clock, values[0], values[-1], steps[0])
        notes.append(f"the time column {clock.name!r} states no unit and was read as {meaning}")
    return SECONDS[unit], None


def _no_stretch(start: float, stop: float, duration: float) -> ValueError:
    return ValueError(
        f"--start {start:g} and --stop {stop:g} select no stretch of the {duration:g} s; "
        "both count seconds from the first sample"
    )


def _evenly(length: int, rate: float, start: float, stop: float, notes: list[str]) -> Timing:
    low, high = (bisect_left(range(length), t, key=lambda k: k / rate) for t in (start, stop))
    if not (start >= 0 and low < high):
        raise _no_stretch(start, stop, (length - 1) / rate)
    return Timing(slice(low, high), notes, slice(None), rate=rate)


def _in_order(values: Floats, notes: list[str]) -> tuple[Floats, Any]:
    """The rows that have a time, from the earliest on."""
    order: Any = slice(None)
    if not (timed := np.isfinite(values)).all():
        notes.append(f"{np.count_nonzero(~timed)} rows without a time were skipped")
        order = np.flatnonzero(timed)
        values = values[order]
    if values.size and values[-1] < values[0] and np.all(values[1:] <= values[:-1]):
        notes.append("the rows run backwards in time, and were reversed")
        return values[::-1], np.flatnonzero(timed)[::-1]
    return values, order


def _going_back(clock: Clock, values: Floats) -> ValueError:
    k = int(np.argmax(values[1:] < values[:-1]))
    return ValueError(
        f"the time column {clock.name!r} goes back by {values[k] - values[k + 1]:g} "
        f"{clock.unit or 'units'} after {k + 1} rows, as when rows are out of order or a clock is "
        "set back; mend it, or pass --time-column none and --fs"
    )


def _unbatched(t: Floats, rate: float, out_of_turn: bool, notes: list[str]) -> Floats:
    """Stamps of arrival give way to the rate that fits them, unless they show a gap."""
    first = batch_starts(t)
    if first is None and not out_of_turn:
        return t
    taken = t if first is None else spread(t, first)
    if first is not None and not fits(typical_steps(taken)[:1], 1, rate):
        return t  # true bursts at that rate
    steps = np.diff(taken)
    if steps.max() > (_OUT_OF_TURN if first is None else 2) * steps.mean():
        notes.append(SPREAD_NOTE)
        return taken
    notes.append(f"the time stamps show when samples arrived, so the rate of {rate:g} Hz was used")
    return t[0] + np.arange(t.size) / rate


def _rows_around(clock: Clock, length: int, low: float, high: float) -> slice:
    """The rows of a rising clock between two of its values, and some more."""

    def value(k: int) -> float:
        return float(np.fmax.reduce(clock.read(slice(max(0, k - 1000), k + 1)), initial=-np.inf))

    first, last = (bisect_left(range(length), t, key=value) for t in (low, high))
    return slice(max(0, first - HEAD.stop), min(length, last + HEAD.stop))


def timing(
    channel: Channel, hints: Hints, start: float | None = None, stop: float | None = None
) -> Timing:
    """The timing of a channel, from `start` up to `stop` seconds after its first sample."""
    notes: list[str] = []
    clock, stated = channel.clock, channel.rate
    if clock and clock.per_frame > 1 and stated and not stated.firm:  # it may be that of the frames
        stated = Rate((*stated.values, *(clock.per_frame * v for v in stated.values)), firm=False)
    rate = _rate(stated, hints, notes)
    seek = (start is not None or stop is not None) and channel.length > _WHOLE
    start, stop = start or 0.0, np.inf if stop is None else stop
    if clock is None:
        return _evenly(channel.length, _only(rate, channel.alone), start, stop, notes)
    rows = slice(0, _WHOLE if seek else channel.length)
    check_samples(rows.stop)
    own = list(clock.notes)
    values, order = _in_order(clock.read(rows), own)
    if values.size < 2 or values.min() == values.max():
        if rate is None:
            raise ValueError(f"the time column {clock.name!r} does not increase; pass --fs HZ")
        notes.append(f"the time column {clock.name!r} does not increase, so the rate was used")
        return _evenly(channel.length, _only(rate), start, stop, notes)
    forward = values
    if out_of_turn := bool(np.any(values[1:] < values[:-1])):
        forward = np.maximum.accumulate(values)
        late = np.max(forward - values) * values.size > _OUT_OF_TURN * np.ptp(values)
        if rate is None or (late and clock.firm):
            raise _going_back(clock, values)
    if (found := _unit(clock, forward, rate, hints, notes)) is None:
        return _evenly(channel.length, _only(rate), start, stop, notes)
    unit, fitting = found
    if out_of_turn and (fitting is None or late):
        raise _going_back(clock, values)
    origin = forward[0]
    if seek and isinstance(order, slice):
        rows = _rows_around(clock, channel.length, origin + start / unit, origin + stop / unit)
        check_samples(rows.stop - rows.start)
        forward, order = _in_order(clock.read(rows), own)
    elif seek:
        rows = slice(0, channel.length)
        forward, order = _in_order(clock.read(rows), own := list(clock.notes))
        origin = forward[0]
    notes += own
    # Dividing by 1000 gives the same times as a file in seconds; multiplying by 0.001 does not.
    t, origin = (forward, origin) if unit == 1 else (forward / (1 / unit), origin / (1 / unit))
    stamps = t
    if fitting is not None:
        t = _unbatched(t, fitting, out_of_turn, notes)
    if t is stamps and batch_starts(t) is not None:
        t, remarks = sampling_times(t, channel.read(rows)[order].real.astype(float))
        notes += remarks
    if start == 0 and stop == np.inf:
        return Timing(rows, notes, order, t, unit=unit)
    low, high = np.searchsorted(t - origin, [start, stop])
    if not (start >= 0 and low < high):
        raise _no_stretch(start, stop, t[-1] - origin)
    order = np.arange(rows.stop - rows.start)[order][low:high]
    return Timing(rows, notes, order, t[low:high].copy(), unit=unit)
