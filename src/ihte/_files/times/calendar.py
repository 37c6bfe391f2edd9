"""Clocks from dates: one column of them, or several that hold their parts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import ALL, Clock, Column, Hints, held
from ihte._files.times.dates import (
    DAY,
    FULL_STAMP,
    MONTHS,
    STAMP,
    is_time_of_day,
    parse_dates,
    parse_times,
)
from ihte._files.times.names import calendar_part, is_time_name, stated_unit
from ihte._units import SECONDS

_FIRST = slice(0, 100)
_RANGES = {"year": (1000, 2200), "month": (1, 12), "day": (1, 31), "yearday": (1, 366)}
_RANGES |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 61)}
_WITHIN_DAY = {"hour": 3600.0, "minute": 60.0, "second": 1.0}


@dataclass(frozen=True)
class Source:
    """The `columns` that together make a clock. `make` may raise a ValueError."""

    columns: list[Column]
    make: Callable[[], Clock]


def _first_cells(column: Column) -> list[str]:
    cells = (str(cell).strip(" '") for cell in column.read(_FIRST)) if column.is_text else ()
    return [cell for cell in cells if cell.lower() not in ("", "nan", "nat", "none", "<na>")][:3]


def has_stamps(column: Column) -> bool:
    """Whether it holds dates or times of day as text."""
    return any(FULL_STAMP.search(cell) or STAMP.fullmatch(cell) for cell in _first_cells(column))


def _is_date_only(column: Column) -> bool:
    """A spreadsheet writes a date with a time of zero."""
    cells = np.asarray(column.read(_FIRST)).astype(str)
    return not any(re.search(r"[1-9]\d*:|:\d*[1-9]", cell) for cell in cells)


def _clock(columns: list[Column], seconds: Floats, firm: bool) -> Clock:
    name = " + ".join(column.name or str(column.position) for column in columns)
    return Clock(name, held(seconds - seconds[np.isfinite(seconds)][:1].sum()), "s", firm)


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
    return Clock(column.name, held(values - values[known[0]]), unit)


def _seconds_of_day(parts: list[Column], after: Column | None) -> Floats | float:
    total: Floats | float = 0.0
    for column in parts:
        if column.is_text:
            values, unit = _times(column, after, "h")
            total = total + values * SECONDS[unit]
        else:
            total = total + column.read(ALL) * (_unit_within_day(column) or 0.0)
    return total


def _from_dates(date: Column, of_day: list[Column], after: Column | None) -> Clock:
    seconds = parse_dates(date.name, date.read(ALL), _seconds_of_day(of_day, after))
    firm = bool(of_day) or any(map(FULL_STAMP.search, _first_cells(date)))
    return _clock([date, *of_day], seconds, firm)


def _has_month_names(column: Column) -> bool:
    cells = _first_cells(column)
    return bool(cells) and all(cell.isalpha() and cell[:3].lower() in MONTHS for cell in cells)


def _numbers(column: Column) -> Floats:
    if not column.is_text:
        return column.read(ALL).astype(float)
    numbers = {month: k + 1 for k, month in enumerate(MONTHS)}
    return np.array([numbers.get(str(c).strip()[:3].lower(), np.nan) for c in column.read(ALL)])


def _from_parts(parts: dict[str, Column], of_day: list[Column], after: Column | None) -> Clock:
    values = {part: _numbers(column) for part, column in parts.items()}
    if packed := [values.pop(part) for part in ("yyyymmdd", "yyyymm") if part in values]:
        digits = packed[0] if "yyyymmdd" in parts else 100 * packed[0] + 1
        values = {"year": digits // 10000, "month": digits // 100 % 100, "day": digits % 100}
    months = 12 * (values["year"] - 1970) + values.get("month", 1) - 1
    days = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[D]").astype(float)
    days += 0 * months + values.get("day", values.get("yearday", 1))
    seconds = DAY * days + _seconds_of_day(of_day, after)
    return _clock([*parts.values(), *of_day], seconds, firm=False)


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
    return next((unit for unit in units if 0.7 * DAY <= column.head.max() * unit <= DAY), None)


def _packed(column: Column) -> str | None:
    """Dates written as one number, such as 20240305 or 202403."""
    values = column.head
    if not values.size or np.any(values % 1) or np.any(np.diff(values) < 0):
        return None
    for part, digits in (("yyyymmdd", values), ("yyyymm", 100 * values + 1)):
        year, month, day = digits // 10000, digits // 100 % 100, digits % 100
        dates = (year > 1500) & (year < 2200) & (month > 0) & (month < 13) & (day > 0) & (day < 32)
        if dates.all() and np.ptp(digits // (100 if part == "yyyymmdd" else 10000)) > 0:
            return part
    return None


def _date_parts(columns: list[Column]) -> dict[str, Column]:
    """The columns of year, month and day: by their names, or else as the first three."""
    parts: dict[str, Column] = {}
    numbers = [column for column in columns if not column.is_text or _has_month_names(column)]
    for k, column in enumerate(numbers[:-1] if len(numbers) > 1 else []):
        if k < 3 and not parts and (packed := _packed(column)):
            return {packed: column}
        part = calendar_part(column.name)
        if column.is_text:
            parts["month"] = column
            continue
        if not column.name and k == len(parts) < 3:
            part = ("year", "month", "day")[k]
        if part in _RANGES.keys() - _WITHIN_DAY.keys() - parts.keys() and _fits(column, part):
            parts[part] = column
    if "year" not in parts or not {"month", "yearday"} & parts.keys():
        return {}
    # Unnamed columns have to prove themselves: they must count upwards together.
    while not parts["year"].name and len(parts) > 1 and not any(c.is_text for c in parts.values()):
        size = min(column.head.size for column in parts.values())
        key = sum(c.head[:size] * 100.0**-k for k, c in enumerate(parts.values()))
        if np.all(np.diff(key) >= 0) and np.ptp([*parts.values()][-1].head) > 0:
            break
        parts.popitem()
    return parts if len(parts) > 1 else {}


def dated_sources(columns: list[Column], hints: Hints) -> Iterator[Source]:
    """The clocks that dates and times of day make. A date takes in the time of day beside it."""
    stamps = [column for column in columns if has_stamps(column)]
    times = [column for column in stamps if is_time_of_day(column.read(_FIRST))]
    following = dict(pairwise(columns))
    parts = _date_parts(columns)
    days = [column for column in stamps if column not in times and _is_date_only(column)]
    of_day: list[Column] = []
    if days or parts.keys() & {"day", "yearday", "yyyymmdd"}:
        numbers = [c for c in columns[:-1] if c not in parts.values() and _unit_within_day(c)]
        # A name is not enough: "min" may also be a minimum, and "hr" a heart rate.
        of_day = times[:1] or (numbers if numbers and _is_within_day(numbers) else [])
    after = following.get(of_day[0]) if of_day else None
    for column in stamps:
        if column in days[:1]:
            yield Source([column, *of_day], partial(_from_dates, column, of_day, after))
        elif column not in times:
            yield Source([column], partial(_from_dates, column, [], None))
        elif column not in of_day:
            yield Source([column], partial(_from_times, column, following.get(column), hints))
    if parts:
        yield Source([*parts.values(), *of_day], partial(_from_parts, parts, of_day, after))


def _is_within_day(columns: list[Column]) -> bool:
    """Whether these numbers together mostly rise, as a time of day does."""
    size = min(column.head.size for column in columns)
    steps = np.diff(sum(c.head[:size] * (_unit_within_day(c) or 0.0) for c in columns))
    return bool(steps.any() and np.mean(steps < 0) <= 0.34 and np.mean(steps > 0) > 0.6)
