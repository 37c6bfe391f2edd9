"""Clocks from dates: one column of them, or several that hold their parts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import ALL, MIN_SAMPLES, Clock, Column, Hints, held
from ihte._files.times.dates import (
    DAY,
    FULL_STAMP,
    STAMP,
    first_of_month,
    is_time_of_day,
    packed_dates,
    parse_dates,
    parse_times,
)
from ihte._files.times.names import (
    calendar_part,
    is_date_name,
    is_time_name,
    may_be_time,
    stated_unit,
)
from ihte._files.times.stamps import BLANK, MONTHS
from ihte._units import SECONDS

_FIRST = slice(0, 100)
_RANGES = {"year": (1000, 2200), "month": (1, 12), "day": (1, 31), "yearday": (1, 366)}
_RANGES |= {"week": (1, 53), "hour": (0, 24), "minute": (0, 59), "second": (0, 61)}
_LAST_SERIAL = 100_000
# The offset from UTC at the end of a time.
_OFFSET = re.compile(r":\d\d[.,\d]* ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)$")
# A date that is packed with its hour and a full year has ten digits.
_PACKED_HOUR = 1e9
_SERIAL_1970 = 25_569
_WITHIN_DAY = {"hour": 3600.0, "minute": 60.0, "second": 1.0}


@dataclass(frozen=True)
class Source:
    """The `columns` that together make a clock. `make` may raise a ValueError."""

    columns: list[Column]
    make: Callable[[], Clock]


def _first_cells(column: Column) -> list[str]:
    cells = (str(cell).strip(" '") for cell in column.read(_FIRST)) if column.is_text else ()
    return [cell for cell in cells if cell.lower() not in BLANK][:3]


def has_stamps(column: Column) -> bool:
    """Whether it holds dates or times of day as text."""
    return any(FULL_STAMP.search(cell) or STAMP.fullmatch(cell) for cell in _first_cells(column))


def _is_date_only(column: Column) -> bool:
    """A spreadsheet writes a date with a time of zero."""
    if not column.is_text:
        return bool(column.head.max() < _PACKED_HOUR)
    cells = np.asarray(column.read(_FIRST)).astype(str)
    return not any(re.search(r"[1-9]\d*:|:\d*[1-9]", cell) for cell in cells)


def _clock(columns: list[Column], seconds: Floats, origin: float, firm: bool) -> Clock:
    name = " + ".join(column.name or str(column.position) for column in columns)
    first = seconds[np.isfinite(seconds)][:1].sum()
    return Clock(name, held(seconds - first), "s", firm, origin=origin + first)


def _times(column: Column, after: Column | None, lead: str | None) -> tuple[Floats, str]:
    """`after` is the next column, where spaces may have set off AM and PM."""
    cells = column.read(ALL)
    if after is not None and {*_first_cells(after)} in ({"AM"}, {"PM"}, {"AM", "PM"}):
        cells = np.char.add(cells.astype(str), after.read(ALL).astype(str))
    return parse_times(f"{column.name} {column.unit or ''}".strip(), cells, lead)


def _from_times(column: Column, after: Column | None, hints: Hints) -> Clock:
    values, unit = _times(column, after, hints.time_unit)
    known, day = np.flatnonzero(np.isfinite(values)), DAY / SECONDS[unit]
    values[known[1:]] += day * np.cumsum(np.diff(values[known]) < -day / 2)
    return Clock(
        column.name, held(values - (first := values[known[0]])), unit, origin=first * SECONDS[unit]
    )


def _seconds_of_day(parts: list[Column], after: Column | None) -> Floats | float:
    total: Floats | float = 0.0
    for column in parts:
        if column.is_text:
            values, unit = _times(column, after, "h")
            total = total + values * SECONDS[unit]
        else:
            total = total + _within_day(column, column.read(ALL))
    return total


def _from_dates(date: Column, of_day: list[Column], after: Column | None) -> Clock:
    seconds, origin = parse_dates(date.name, date.read(ALL), _seconds_of_day(of_day, after))
    firm = date.is_text and (bool(of_day) or any(map(FULL_STAMP.search, _first_cells(date))))
    stamps = (cell for column in (date, *of_day) for cell in _first_cells(column)[:1])
    offsets = (found for cell in stamps if (found := _OFFSET.search(cell)))
    zone = next((f"{found[1] or '+00'}:{found[2] or '00'}" for found in offsets), date.zone)
    return replace(_clock([date, *of_day], seconds, origin, firm), zone=zone)


def _has_month_names(column: Column) -> bool:
    cells = _first_cells(column)
    return bool(cells) and all(cell.isalpha() and cell[:3].lower() in MONTHS for cell in cells)


def _numbers(column: Column) -> Floats:
    if not column.is_text:
        return column.read(ALL).astype(float)
    numbers = {month: k + 1 for k, month in enumerate(MONTHS)}
    return np.array([numbers.get(str(c).strip()[:3].lower(), np.nan) for c in column.read(ALL)])


def _days(values: dict[str, Floats]) -> Floats:
    """The count of days from 1970 that the parts of a date make."""
    if "serial" in values:
        return values["serial"] - _SERIAL_1970
    weekly = "week" in values and not values.keys() & {"day", "yearday"}
    monthly = "month" in values and not weekly and ("day" in values or "yearday" not in values)
    days = first_of_month(values["year"], values["month"] if monthly else 1)
    if weekly:  # week 1 holds the 4th of January, and day 0 was a Thursday
        return np.asarray(days + 3 - (days + 6) % 7 + 7 * (values["week"] - 1))
    return np.asarray(days + values.get("day" if monthly else "yearday", 1) - 1)


def _from_parts(parts: dict[str, Column], of_day: list[Column], after: Column | None) -> Clock:
    days = _days({part: _numbers(column) for part, column in parts.items()})
    seconds = DAY * days + _seconds_of_day(of_day, after)
    return _clock([*parts.values(), *of_day], seconds, 0.0, firm=False)


def _fits(column: Column, part: str) -> bool:
    low, high = _RANGES[part]
    values = column.head
    whole = part == "second" or not np.any(values % 1)
    return bool(values.size and whole and low <= values.min() and values.max() <= high)


def _unit_within_day(column: Column) -> float | None:
    """The seconds a unit, if the numbers are the time of day or a part of it."""
    part = "minute" if column.name == "mm" else calendar_part(column.name)
    if part in _WITHIN_DAY and _fits(column, part):
        return _WITHIN_DAY[part]
    if not (is_time_name(column.name) and np.any(np.diff(column.head) < 0)):
        return None
    stated = stated_unit(column.name, column.unit)
    units = [SECONDS[unit] for unit in ([stated] if stated else ("d", "h", "min", "s"))]
    found = (unit for unit in units if 0.7 * DAY <= column.head.max() * unit <= DAY)
    return next(found, None if stated else _packed_unit(column.head))


def _packed_unit(values: Floats) -> float | None:
    """The seconds in the last field of times of day such as 2330 or 233000."""
    if np.any(values % 1) or np.any(values % 100 > 59) or np.any(values // 100 % 100 > 59):
        return None
    return 60.0 if 1440 < values.max() <= 2400 else 1.0 if DAY < values.max() <= 240_000 else None


def _within_day(column: Column, values: Floats) -> Floats:
    """Such numbers in seconds."""
    if _packed_unit(column.head):
        values = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    return values * (_unit_within_day(column) or 0.0)


def _is_packed(column: Column, hints: Hints) -> bool:
    """Whether these numbers prove to be dates, by skipping what the calendar does not have."""
    values = column.head
    if not values.size or (hints.time_unit and values.max() > _PACKED_HOUR):
        return False
    full = packed_dates(values, 4) is not None
    named = may_be_time(column.name, None) or not column.name
    if not (full or (named and not hints.time_unit and packed_dates(values, 2) is not None)):
        return False
    many, skips = np.unique(values).size >= MIN_SAMPLES, np.ptp(values // 100) > 0
    if not full:
        return bool(many and skips)
    proved = skips or (is_date_name(column.name) and np.ptp(values) > 0)
    return bool(proved and (many or np.all(np.diff(values) >= 0)))


def _is_serial(column: Column) -> bool:
    """Whether it holds a spreadsheet's whole days, such as 45356."""
    values = column.head
    whole = values.size and not np.any(values % 1) and np.all(np.diff(values) >= 0)
    return bool(is_date_name(column.name) and whole and values.max() < _LAST_SERIAL)


def _unnamed_parts(columns: list[Column]) -> dict[str, Column]:
    """Year, month and perhaps day come first, and prove themselves by counting up together."""
    for count in (3, 2):
        parts = dict(zip(("year", "month", "day")[:count], columns[:-1], strict=False))
        if len(parts) == count and all(not c.name and _fits(c, p) for p, c in parts.items()):
            size = min(column.head.size for column in parts.values())
            key = sum(c.head[:size] * 100.0**-k for k, c in enumerate(parts.values()))
            if np.all(np.diff(key) >= 0) and np.ptp(columns[count - 1].head) > 0:
                return parts
    return {}


def _date_parts(columns: list[Column]) -> dict[str, Column]:
    """The columns of numbers that make up a date, by the part that each holds."""
    numbers = [column for column in columns if not column.is_text]
    parts: dict[str, Column] = {}
    for column in reversed(columns):
        part = "month" if _has_month_names(column) else calendar_part(column.name)
        if part and part not in _WITHIN_DAY and (_has_month_names(column) or _fits(column, part)):
            parts[part] = column
    if "year" in parts and parts.keys() & {"month", "yearday", "week"}:
        return parts
    for column in numbers[:3] if len(numbers) > 1 else ():
        if _is_serial(column):
            return {"serial": column}
    return _unnamed_parts(numbers)


def dated_sources(columns: list[Column], hints: Hints) -> Iterator[Source]:
    """The clocks that dates and times of day make. A date takes in the time of day beside it."""
    stamps = [column for column in columns if has_stamps(column)]
    times = [column for column in stamps if is_time_of_day(_first_cells(column))]
    following = dict(pairwise(columns))
    parts = _date_parts(columns)
    if "year" not in parts and len(numbers := [c for c in columns if not c.is_text]) > 1:
        likely = (c for k, c in enumerate(numbers) if k < 3 or may_be_time(c.name, None))
        stamps += [column for column in likely if _is_packed(column, hints)][:1]
    days = [column for column in stamps if column not in times and _is_date_only(column)]
    of_day: list[Column] = []
    if days or parts.keys() & {"day", "yearday", "serial"}:
        numbers = [c for c in columns if c not in parts.values() and _unit_within_day(c)]
        # A name is not enough: "min" may also be a minimum, and "hr" a heart rate.
        numbers = numbers if numbers and _is_within_day(numbers) else numbers[:1]
        of_day = times[:1] or (numbers if numbers and _is_within_day(numbers) else [])
    after = following.get(of_day[0]) if of_day else None
    for column in stamps:
        if column in days[:1]:
            yield Source([column, *of_day], partial(_from_dates, column, of_day, after))
        elif column not in times:
            yield Source([column], partial(_from_dates, column, [], None))
        elif column not in of_day:
            yield Source([column], partial(_from_times, column, following.get(column), hints))
    if parts and (of_day or "serial" not in parts):
        yield Source([*parts.values(), *of_day], partial(_from_parts, parts, of_day, after))


def _is_within_day(columns: list[Column]) -> bool:
    """Whether these numbers together mostly rise, as a time of day does."""
    size = min(column.head.size for column in columns)
    steps = np.diff(sum(_within_day(c, c.head[:size]) for c in columns))
    return bool(steps.any() and np.mean(steps < 0) <= 0.34 and np.mean(steps > 0) > 0.6)
