"""Which columns of a table hold times, and which of them is the clock."""

from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from ihte._checks import Floats, restarts
from ihte._files.channel import HEAD, Clock, Column, Hints, Reader
from ihte._files.times.calendar import Source, dated_sources, has_stamps
from ihte._files.times.names import (
    is_index_name,
    is_time_name,
    may_be_time,
    stated_unit,
    unknown_unit,
)
from ihte._files.times.units import AGREEMENT
from ihte._units import SECONDS

# A clock is within this share of the nominal rate.
_NEAR = 0.2
# Only a date starts so many times its span away from zero.
_FAR = 1000


def rises(values: Floats) -> bool:
    """Whether values only ever go up, as no rhythm does."""
    steps = np.diff(values)
    return bool(steps.size > 2 and steps.min() >= 0 and np.mean(steps > 0) > 0.01)


def is_index(column: Column) -> bool:
    """Whether it plainly numbers the rows."""
    named = is_index_name(column.name) or (column.unit or "").casefold() == "sequence"
    if not named or (not column.name and stated_unit(column.unit)) or not rises(column.head):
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
    return [first] * (rises(first.head) and _suits_rate(first, first is columns[0]))


def _suits_rate(column: Column, leads: bool) -> bool:
    """Whether a rising column without a name may be the time, given what the file says."""
    if column.label:
        return may_be_time(column.label, None)
    if column.rate is None:
        return True
    steps = np.diff(column.head)
    units = np.array([1e-9, 1e-6, 1e-3, 1, 60, 3600, 86400])
    ratios = np.outer(units, column.rate.values) * np.median(steps[steps > 0])
    even = np.quantile(np.abs(steps / steps.mean() - 1), 0.75) < AGREEMENT
    dated = column.head[0] > column.length * steps.mean() * _FAR
    return bool(np.any(np.abs(np.log(ratios)) < _NEAR) or dated or (leads and even))


def _wanted(columns: list[Column], wanted: str) -> Column:
    numbers = {str(k if c.position is None else c.position): c for k, c in enumerate(columns)}
    exact_first = sorted(columns, key=lambda column: column.name != wanted)
    named = (column for column in exact_first if column.name.casefold() == wanted.casefold())
    if (column := next(named, numbers.get(wanted))) is None:
        choices = ", ".join(f"{k} ({c.name!r})" if c.name else k for k, c in numbers.items())
        raise ValueError(f"no time column {wanted!r}; choose --time-column from {choices}, or none")
    return column


def _as_floats(read: Reader, rows: slice) -> Floats:
    return np.asarray(read(rows), dtype=float)


def _numbers(column: Column, firm: bool) -> Clock:
    if column.is_text:
        raise ValueError(
            f"column {column.name!r} holds neither numbers nor dates that we know; "
            "pass --date-format, or another --time-column"
        )
    name = column.name or str(column.position or 0)
    texts = (column.name or column.label, column.unit)
    read, unknown = partial(_as_floats, column.read), unknown_unit(*texts)
    return Clock(name, read, None if unknown else stated_unit(*texts), firm, unknown_unit=unknown)


def _is_likely(column: Column) -> bool:
    """A named clock may wrap or count down; without a name, that could be a sawtooth."""
    if not column.name and column.label and not may_be_time(column.label, None):
        return False
    if not column.name or (column.name.isdecimal() and not column.position):
        tail = column.read(slice(max(0, column.length - 1000), column.length)).real
        return not column.is_text and rises(column.head) and rises(tail[np.isfinite(tail)])
    if column.is_text or not may_be_time(column.name, column.unit):
        return False
    return rises(column.head) or rises(-column.head) or restarts(column.head).size > 0


def sources_of(columns: list[Column], plain: list[Column], hints: Hints) -> list[Source]:
    """All that could be the clock. One column of numbers is always left for the signal."""
    sources = list(dated_sources(columns, hints))
    used = [column for source in sources for column in source.columns]
    rest = [c for c in columns if c not in used and not (c.is_text or c.broken or is_index(c))]
    # After the first column, "x" or "s" is rather a signal, even if it is a ramp or a sawtooth.
    likely = [c for c in rest if c not in plain and (c is rest[0] or len(c.name) != 1)]
    likely = list(filter(_is_likely, likely))
    if len(likely) == len(set(rest) - set(plain)) and not any(c.broken for c in columns):
        likely = likely[:-1]
    return sources + [
        Source([c], partial(_numbers, c, c in plain)) for c in rest if c in plain or c in likely
    ]


def _filled(clock: Clock) -> Floats:
    values = clock.read(HEAD)
    return values[np.isfinite(values)]


def _steps(clock: Clock) -> Floats:
    return np.diff(_filled(clock))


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


def _refined(coarse: Clock, fine: Clock) -> Clock | None:
    """Their sum, if `fine` counts the time within each step of `coarse`, as ms do in seconds."""
    if not (coarse.unit and fine.unit) or np.mean(_steps(coarse) == 0) < 0.3:
        return None
    scale = SECONDS[fine.unit] / SECONDS[coarse.unit]
    big, small = np.diff(coarse.read(HEAD)), scale * np.diff(fine.read(HEAD))
    if not np.any(small < 0) or np.any(small[big == 0] < 0) or np.any((big + small)[big > 0] < 0):
        return None
    return replace(
        coarse,
        name=f"{coarse.name} + {fine.name}",
        read=lambda rows: coarse.read(rows) + scale * fine.read(rows),
    )


def _combined(clocks: list[Clock]) -> list[Clock]:
    for coarse, fine in pairwise(clocks):
        if both := _refined(coarse, fine):
            return _combined([both if c is coarse else c for c in clocks if c is not fine])
    return clocks


def _made(sources: list[Source]) -> tuple[list[Clock], ValueError | None]:
    """The clocks that can be made, and why the first of the others cannot."""
    clocks, failure = [], None
    for source in sources:
        try:
            clocks.append(source.make())
        except ValueError as error:
            failure = failure or error
    return clocks, failure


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
        if source is None:
            return _numbers(wanted, True)
        later = _made(sources[sources.index(source) + 1 :])[0]
        return replace(_combined([source.make(), *later])[0], firm=True)
    clocks, failure = _made(sources)
    clocks = _combined(clocks)
    if not any(map(_moves, clocks)):
        for column in columns:
            if column.broken and may_be_time(column.name, column.unit) and not hints.fs:
                column.read(HEAD)  # says what is wrong with it
        # A remark may start like a time.
        named = (not c.name or may_be_time(c.name, c.unit) for s in sources for c in s.columns)
        if failure and (any(named) or not (hints.fs or columns[0].rate)):
            raise failure
    if len(clocks) < 2:
        return clocks[0] if clocks else None
    for better in (_moves, lambda c: _steps(c).any(), lambda c: c.unit, lambda c: c.firm):
        clocks = [clock for clock in clocks if better(clock)] or clocks
    return _evenest(clocks) if len(clocks) > 1 else clocks[0]


def own_clocks(columns: list[Column], sources: list[Source]) -> dict[Column, Clock]:
    """The clock of each column, if clocks and signals take turns; else nothing."""
    timed = {column: source for source in sources for column in source.columns}
    order = [c for c in columns if c in timed or not (c.is_text or is_index(c))]
    runs = [list(run) for _, run in groupby(order, timed.__contains__)]
    if len(runs) < 4 or len(runs) % 2:
        return {}
    runs = runs if runs[0][0] in timed else runs[::-1]  # each clock follows its signals
    own = [timed[run[0]] for run in runs[::2]]
    if not len(own) == len(set(map(id, own))) == len(sources):
        return {}
    clocks = _made(own)[0]
    # A time since the last event, say, is no clock of the columns after it.
    if len(clocks) < len(own) or len({rises(_filled(clock)) for clock in clocks}) > 1:
        return {}
    pairs = zip(clocks, runs[1::2], strict=True)
    return {c: clock for clock, run in pairs for c in run} if all(map(_moves, clocks)) else {}
