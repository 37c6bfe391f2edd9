"""Which columns of a table hold times, and which of them is the clock."""

from dataclasses import replace
from functools import partial

import numpy as np

from ihte._checks import Floats, restarts
from ihte._files.channel import HEAD, Clock, Column, Hints, Reader
from ihte._files.times.calendar import Source, dated_sources, has_stamps
from ihte._files.times.names import is_index_name, is_time_name, may_be_time, stated_unit
from ihte._files.times.units import AGREEMENT
from ihte._units import SECONDS


def rises(values: Floats) -> bool:
    """Whether values only ever go up, as no rhythm does."""
    steps = np.diff(values)
    return bool(steps.size > 2 and steps.min() >= 0 and np.mean(steps > 0) > 0.01)


def is_index(column: Column) -> bool:
    """Whether it plainly numbers the rows."""
    named = is_index_name(column.name) or (column.unit or "").casefold() == "sequence"
    if not named or not rises(column.head):
        return False
    steps = np.diff(column.head)
    return bool(np.all(steps % 1 == 0) and steps.min() == 1 == np.median(steps))


def plain_times(columns: list[Column], hints: Hints) -> list[Column]:
    """The columns of numbers that are plainly times, and so have no channel number."""
    # "T" may be a temperature, so a short name is not enough.
    named = [
        c
        for c in columns
        if is_time_name(c.name) and not c.is_text and (len(c.name) > 3 or rises(c.head))
    ]
    if hints.time_column is not None:
        return named + ([] if hints.ignore_times else [_wanted(columns, hints.time_column)])
    first = next((c for c in columns[:-1] if not is_index(c)), None)
    if named or first is None or first.name or any(map(has_stamps, columns)):
        return named
    return [first] * rises(first.head)


def _wanted(columns: list[Column], wanted: str) -> Column:
    numbers = {str(k if c.position is None else c.position): c for k, c in enumerate(columns)}
    named = (column for column in columns if column.name.casefold() == wanted.casefold())
    if (column := next(named, numbers.get(wanted))) is None:
        choices = ", ".join(f"{k} ({c.name!r})" if c.name else k for k, c in numbers.items())
        raise ValueError(f"no time column {wanted!r}; choose --time-column from {choices}, or none")
    return column


def _as_floats(read: Reader, rows: slice) -> Floats:
    return np.asarray(read(rows), dtype=float)


def _numbers(column: Column, firm: bool) -> Clock:
    if column.is_text:
        raise ValueError(f"column {column.name!r} holds neither dates nor numbers")
    name = column.name or str(column.position or 0)
    return Clock(name, partial(_as_floats, column.read), stated_unit(name, column.unit), firm)


def _is_likely(column: Column) -> bool:
    """A named clock may wrap or count down; without a name, that could be a sawtooth."""
    if not column.name:
        tail = column.read(slice(max(0, column.length - 1000), column.length)).real
        return not column.is_text and rises(column.head) and rises(tail[np.isfinite(tail)])
    if column.is_text or not may_be_time(column.name, column.unit):
        return False
    return rises(column.head) or rises(-column.head) or restarts(column.head).size > 0


def sources_of(columns: list[Column], plain: list[Column], hints: Hints) -> list[Source]:
    """All that could be the clock. One column of numbers is always left for the signal."""
    sources = list(dated_sources(columns, hints))
    used = [column for source in sources for column in source.columns]
    rest = [c for c in columns if c not in used and not c.is_text and not is_index(c)]
    # After the first column, "x" or "s" is rather a signal, even if it is a ramp or a sawtooth.
    likely = [c for c in rest if c not in plain and (c is rest[0] or len(c.name) != 1)]
    likely = list(filter(_is_likely, likely))
    likely = likely[:-1] if len(likely) == len(set(rest) - set(plain)) else likely
    return sources + [
        Source([c], partial(_numbers, c, c in plain)) for c in rest if c in plain or c in likely
    ]


def _steps(clock: Clock) -> Floats:
    values = clock.read(HEAD)
    return np.diff(values[np.isfinite(values)])


def _moves(clock: Clock) -> bool:
    """Whether it has a new value in most rows, and keeps one direction."""
    steps = _steps(clock)
    return bool(steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.8)


def _jitter(clock: Clock) -> float:
    """In hundredths of a step, so that rounding does not decide."""
    steps = _steps(clock)
    return round(float(np.std(steps) / (np.mean(np.abs(steps)) + 1e-300)), 2)


def _evenest(clocks: list[Clock]) -> Clock:
    """Of clocks that tell the same time, the one with the least jitter."""
    spans = [np.sum(_steps(c).clip(0)) * SECONDS.get(c.unit or "", 1.0) for c in clocks]
    if not np.ptp(spans) <= AGREEMENT * max(spans):
        choices = ", ".join(repr(clock.name.partition(" + ")[0]) for clock in clocks)
        raise ValueError(f"several columns hold times; choose with --time-column from {choices}")
    best = min(clocks, key=_jitter)
    return replace(best, notes=(f"several columns hold the same times; {best.name!r} was used",))


def choose_clock(columns: list[Column], sources: list[Source], hints: Hints) -> Clock | None:
    """The clock that the user names, or the best that `sources` make."""
    if hints.ignore_times:
        return None
    if hints.time_column is not None:
        wanted = _wanted(columns, hints.time_column)
        dated = (
            s for s in sources if wanted in s.columns and (wanted.is_text or not hints.time_unit)
        )
        source = next(dated, None)
        return replace(source.make() if source else _numbers(wanted, True), firm=True)
    for column in columns:
        if column.broken and may_be_time(column.name, column.unit) and not hints.fs:
            column.read(HEAD)  # says what is wrong with it
    clocks, failure = [], None
    for source in sources:
        try:
            clocks.append(source.make())
        except ValueError as error:
            failure = failure or error
    if failure and not any(map(_moves, clocks)):
        raise failure
    if len(clocks) < 2:
        return clocks[0] if clocks else None
    for better in (_moves, lambda c: _steps(c).any(), lambda c: c.unit, lambda c: c.firm):
        clocks = [clock for clock in clocks if better(clock)] or clocks
    return _evenest(clocks) if len(clocks) > 1 else clocks[0]
