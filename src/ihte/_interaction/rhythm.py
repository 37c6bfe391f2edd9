"""One of the two rhythms, from a result of `demodulate` or from the times of its events."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ihte._checks import Flags, Floats, as_times
from ihte._paper.protophase import TURN
from ihte._result.result import Demodulation

# A step of over this share of a cycle between two samples is a gap.
_GAP = 0.5
# An interval between events is compared with the median of so many around it.
_NEIGHBOURS = 15
# It hides a missed or a false event if it is off by at least this factor,
_ODD_FACTOR = 1.6
# and by so many times the median deviation, which spares irregular rhythms.
_ODD_DEVIATIONS = 7.0
# Beyond this share of intervals that are off by that factor, the events are no cycles. Atrial
# fibrillation has up to a tenth.
_MANY_ODD = 0.15
_MIN_EVENTS = 3


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The `phase` at the times `t`, and whether it is `known` from each of them to the next.

    `rate` is in cycles per unit of time. Event times have no `result`.
    """

    t: Floats
    phase: Floats
    known: Flags
    rate: float
    result: Demodulation | None = None

    def valid_at(self, t: Floats) -> Flags:
        """False also outside the record."""
        step = (np.searchsorted(self.t, t) - 1).clip(0, self.known.size - 1)
        return np.asarray(self.known[step] & (t >= self.t[0]) & (t <= self.t[-1]))

    def cycle_times(self) -> Floats:
        """One time a cycle."""
        return self.t if self.result is None else self.result.cycle_times

    def as_events(self) -> "Rhythm":
        """With nothing known but the start of each cycle."""
        if self.result is None:
            return self
        return events_of(self.t, self.phase, self.known, 0.0)

    def standard_error(self) -> float:
        """The typical one of the phase; 0 for events, which state none."""
        if self.result is None:
            return 0.0
        return float(np.median(self.result.standard_error[self.result.valid]))


def _off(times: Floats) -> Floats:
    """The size of the log of each interval over those around it."""
    lengths = np.log(np.diff(times))
    return np.abs(lengths - ndimage.median_filter(lengths, _NEIGHBOURS, mode="mirror"))


def not_cycles(rhythm: Rhythm, name: str) -> list[str]:
    """The warning for events that are not one for each cycle, as the spikes of most neurons are."""
    if rhythm.result or (share := np.mean(_off(rhythm.t) > np.log(_ODD_FACTOR))) < _MANY_ODD:
        return []
    return [
        f"the events of {name} are not one for each cycle: {share:.0%} of their intervals are far "
        "from their neighbours, so locking may be missed; take the other rhythm's "
        "phase_at(events), as the recipe for the phase of events in docs/recipes.md does"
    ]


def of_events(times: Floats, first_phase: float = 0.0) -> Rhythm:
    """The phase gains 2 pi from each event to the next, evenly."""
    lengths, off = np.log(np.diff(times)), _off(times)
    known = off <= max(np.log(_ODD_FACTOR), _ODD_DEVIATIONS * np.median(off))
    phase = first_phase + TURN * np.arange(times.size)
    return Rhythm(times, phase, known, float(np.exp(-np.median(lengths))))


def events_of(t: Floats, phase: Floats, known: Flags, mark: float) -> Rhythm:
    """The times at which the `phase` passes `mark`. A cycle is known if all its steps are."""
    first = np.ceil((phase[0] - mark) / TURN)
    marks = mark + TURN * np.arange(first, (phase[-1] - mark) / TURN)
    events = of_events(np.interp(marks, phase, t), marks[0])
    events.known[np.diff(np.interp(events.t, t, np.append(0, np.cumsum(~known)))) > 0] = False
    return events


def _event_times(given: ArrayLike, name: str, other: object) -> Floats:
    times, result = np.asarray(given), other if isinstance(other, Demodulation) else None
    expected = f"{name} must be a result of demodulate, or one time for each cycle"
    if times.dtype.kind in "mMO" and times.ndim == 1:
        times = as_times(given, name, result._origin if result else np.datetime64(0, "s"))
    if times.dtype.kind not in "iuf" or times.ndim != 1:
        raise ValueError(f"{expected}, got {type(given).__name__} of shape {times.shape}")
    if result and times.size == result.t.size:
        raise ValueError(f"{expected}, but it has a value for each of the other one's samples")
    if times.size < _MIN_EVENTS:
        raise ValueError(f"{name} has {times.size} event times, and {_MIN_EVENTS} are needed")
    times = times.astype(float)
    if (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise ValueError(f"the event times must be finite, but {name}[{bad[0]}] is {times[bad[0]]}")
    if (bad := np.flatnonzero(np.diff(times) <= 0)).size:
        raise ValueError(
            f"the event times must increase, but {name}[{bad[0] + 1}] is {times[bad[0] + 1]:g} "
            f"after {times[bad[0]]:g}"
        )
    return times


def as_rhythm(given: Demodulation | ArrayLike, name: str, other: object = None) -> Rhythm:
    """Check what a user gave as the rhythm `name`, beside the `other` one."""
    if not isinstance(given, Demodulation):
        return of_events(_event_times(given, name, other))
    if not given.valid.any():
        raise ValueError(f"{name} has no valid sample, so it has no phase to compare")
    rate = given.typical_frequency
    if np.isnan(rate):  # no whole cycle is valid
        rate = float(np.mean(given.frequency[given.valid]))
    known = given.valid[1:] & given.valid[:-1] & (np.diff(given._taken) * rate < _GAP)
    return Rhythm(given._taken, given.phase, known, rate, given)


def on_one_clock(given: Mapping[str, Demodulation | ArrayLike]) -> list[Rhythm]:
    """What a user gave, by name. Results with dates go on the clock of the first result."""
    first = next((own for own in given.values() if isinstance(own, Demodulation)), None)
    rhythms = []
    for name, own in given.items():
        if first and isinstance(own, Demodulation):
            lead = np.nan_to_num((own._origin - first._origin) / np.timedelta64(1, "s"))
            own = replace(own, t=own.t + lead, cycle_times=own.cycle_times + lead) if lead else own
        rhythms.append(as_rhythm(own, name, first))
    return rhythms


def both_rhythms(a: Demodulation | ArrayLike, b: Demodulation | ArrayLike) -> tuple[Rhythm, Rhythm]:
    """The same for two."""
    first, second = on_one_clock({"a": a, "b": b})
    return first, second
