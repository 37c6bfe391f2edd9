"""Dates and times of day, as text or packed into one number."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from ihte._checks import Floats
from ihte._files.times.stamps import DATE, MONTH, TIME, Fields, ShapeError, fields_of, seconds_of

DAY = 86400.0
#: A date with a day, or a time; and then also months and quarters.
FULL_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\d{8}[T_]\d\d")
STAMP = re.compile(
    r"\[?(\d{1,4}([-/.]|\. |年)\d{1,2}([-/.]|\. |月)\d{1,4}.*|(\d+( ?d[ays, ]*|[. ]))?\d+:\d\d.*"
    r"|\d{8}[T_]\d\d.*|\d{4}([-/M]\d\d?|[- ]?Q[1-4])|\d\d?/\d{4}"
    rf"|(\w{{3}},? )?(\d{{1,4}}[-/ ]?)?{MONTH}[-/ ]?\d[-+/:.,\d APMTZ]*|\d{{4}}[-/ ]?{MONTH})"
)
# Of two readings of a date, one is wrong if its longest step is this many times as long for its
# usual step: it then leaps a month at each midnight, or a year at each twelfth row.
_LEAP = 10
# Years of two digits end here, as in POSIX.
_LAST_YEAR = 2068

#: The seconds since the first date, and its Unix time.
Reading = tuple[Floats, float]


def _no_date(name: str, cell: object) -> ValueError:
    return ValueError(
        f"{str(cell)[:40]!r} in column {name!r} is not a date or a time; pass --date-format, or "
        "--missing with this cell, or --time-column none and --fs"
    )


def is_time_of_day(cells: list[str]) -> bool:
    """Whether `cells` are like 10:00 or 10:00:00.5, without a date."""
    with suppress(ShapeError):
        return bool(np.isfinite(fields_of(np.array(cells), TIME)["hour"]).any())
    return False


def parse_times(name: str, cells: NDArray[Any], lead: str | None) -> tuple[Floats, str]:
    """Times without a date, and their unit. `lead` is that of the first of only two fields."""
    try:
        fields = fields_of(cells, TIME)
    except ShapeError as error:
        raise _no_date(name, error) from None
    first, second, fraction = fields["hour"], fields["minute"], fields["of_minute"]
    two = np.isnan(fields["second"]) & np.isnan(fields["half"]) & np.isnan(fields["days"])
    if two.all() and np.isnan(fraction).all():
        lead = "h" if re.search(r"(?i)h\w*:m", name) else "min" if "m:s" in name.lower() else lead
        if lead not in ("h", "min"):
            raise ValueError(
                f"{str(cells[np.isfinite(first)][0])!r} in {name!r} may be h:min or min:s; "
                "pass --time-unit h or --time-unit min"
            )
        return first + second / 60, lead
    return np.where(two, 60 * first + second + np.nan_to_num(fraction), seconds_of(fields)), "s"


def first_of_month(year: Floats, month: Floats | int) -> Floats:
    """In days from 1970."""
    months = 12 * (year - 1970) + month - 1
    days = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[D]").astype(float)
    return np.where(np.isnan(months), np.nan, days)


def _full_years(short: Floats) -> Floats:
    years = np.unwrap(short, period=100)
    return np.asarray(years + (_LAST_YEAR - years.max()) // 100 * 100)


def _days(year: Floats, month: Floats, day: Floats) -> Floats | None:
    """From 1970; None unless all are dates. Years of two digits run on over a century's end."""
    if np.any((month < 1) | (month > 12) | (day < 1) | (day > 31)):
        return None
    if (short := year < 100).any():
        year = year.copy()
        year[short] = _full_years(year[short])
    days, late = first_of_month(year, month) + day - 1, day > 28
    return None if np.any(days[late] >= first_of_month(year[late], month[late] + 1)) else days


def packed_dates(values: Floats, year_digits: int) -> Floats | None:
    """The Unix times of numbers such as 202403, 20240305 or 2024030523, if all are such dates."""
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 1e4 or np.any(known % 1):
        return None
    rest = len(f"{known.max():.0f}") - year_digits
    rest += rest % 2 * (year_digits == 2)  # the leading zero of a year is lost
    if rest not in (2, 4, 6, 8, 10) or (rest == year_digits == 2):
        return None
    full = values * 10.0 ** (10 - rest) + 1e6 * (rest == 2)
    second, minute, hour, day, month = (full // 100.0**k % 100 for k in range(5))
    year = full // 1e10
    wrong = (second > 60) | (minute > 59) | (hour > 24) | (year >= 2200)
    if np.any(wrong | ((year <= 1500) & (year_digits == 4))):
        return None
    days = _days(year, month, day)
    return None if days is None else DAY * days + 3600 * hour + 60 * minute + second


def _orders(fields: Fields, dotted: bool) -> list[str]:
    """Which of the fields may be the year, the month and the day; the customary way first."""
    if np.any(fields["a_is_month"] == 1):
        return ["cab"]
    if np.any(fields["a_digits"] == 4):
        return ["abc"]
    orders = ["cba"] if dotted or np.any(fields["b_is_month"] == 1) else ["cab", "cba"]
    return orders + ["abc"] * (not np.any((fields["c_digits"] == 4) | (fields["a_digits"] == 1)))


def _from_fields(name: str, cells: NDArray[Any]) -> Iterator[Reading]:
    """Each reading in which all cells are dates."""
    fields = fields_of(cells, DATE)
    if np.any(wrong := (fields["hour"] > 24) | (fields["minute"] > 59) | (fields["second"] > 60)):
        raise _no_date(name, cells[wrong][0])
    east = fields["sign"] * (3600 * fields["east"] + 60 * np.nan_to_num(fields["east_minute"]))
    zones = fields["zone"][np.isnan(east) & np.isfinite(fields["zone"])]
    if np.any(zones != zones[:1]):
        raise ValueError(
            f"column {name!r} names several time zones without their offsets; "
            "write the dates in UTC, or pass --time-column none and --fs"
        )
    if np.isfinite(packed := fields["packed"]).any():
        readings, orders = [_days(packed // 1e4, packed // 100 % 100, packed % 100)], []
    else:
        first = str(cells[np.isfinite(fields["a"]).argmax()])
        readings, orders = [], _orders(fields, bool(re.match(r"\W*\d\d?\.", first)))
    seconds = seconds_of(fields) - np.nan_to_num(east)
    for days in readings + [_days(*(fields[key] for key in order)) for order in orders]:
        if days is not None:
            start = days[np.isfinite(days).argmax()]
            yield DAY * (days - start) + seconds, DAY * start


def _from_dates(dates: NDArray[np.datetime64]) -> Reading:
    dates = dates.astype("M8[s]") if np.datetime_data(dates.dtype)[0] in "YM" else dates
    first, second = dates[~np.isnat(dates)][0], np.timedelta64(1, "s")
    return (dates - first) / second, float((first - np.datetime64(0, "s")) / second)


def _one_date(cell: str, form: str) -> datetime | None:
    """For the years that pandas 2 cannot hold, such as 1659."""
    with suppress(ValueError):
        if form == "mixed":
            day = pd.Period(cell).asfreq("D", "start")
            return None if ":" in cell else datetime(day.year, day.month, day.day)
        date = datetime.strptime(cell, form)
        return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    return None


def _in_one_run(dates: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """With years of two digits running on over the wrap at 1969."""
    months, known = dates.astype("M8[M]"), ~np.isnat(dates)
    years = months[known].astype(np.int64) // 12 + 1970
    shift = np.zeros(dates.size, "m8[Y]")
    shift[known] = (_full_years((years % 100).astype(float)) - years).astype(np.int64)
    return np.asarray(months + shift + (dates - months))


def to_dates(name: str, cells: NDArray[Any], *forms: str | None) -> NDArray[np.datetime64]:
    """By the first of `forms` that fits every cell."""
    text = pd.Series(cells, dtype=object).astype("string[python]").str.strip(" '[]")
    text = text.mask(text == "")
    for form in filter(None, forms):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stamps = pd.to_datetime(text, errors="coerce", utc=True, format=form)
        dates = stamps.dt.tz_localize(None).to_numpy("M8[us]", copy=True)
        for k in np.flatnonzero(stamps.isna() & text.notna()):
            if (date := _one_date(wrong := text.iloc[k], form)) is None:
                break
            dates[k] = date
        else:
            return _in_one_run(dates) if "%y" in form and not np.isnat(dates).all() else dates
    raise _no_date(name, wrong)


def _from_pandas(name: str, cells: NDArray[Any], unmatched: str) -> Reading:
    """Months, quarters and rare spellings; never those whose order pandas would have to guess."""
    first = str(next(cell for cell in cells if pd.notna(cell))).strip(" '[]")
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d|\d+:", first):
        raise _no_date(name, unmatched)
    if re.fullmatch(r"\d{4}M\d+", first):
        return _from_dates(to_dates(name, cells, "%YM%m"))
    if re.fullmatch(r"[A-Za-z]{3}[- ]\d\d", first):
        return _from_dates(to_dates(name, cells, f"%b{first[3]}%y"))
    return _from_dates(to_dates(name, cells, guess_datetime_format(first), "mixed"))


def _readings(name: str, cells: NDArray[Any]) -> list[Reading]:
    if cells.dtype.kind == "M":
        return [_from_dates(cells)]
    if cells.dtype.kind in "iuf":
        packed = (packed_dates(cells.astype(float), digits) for digits in (4, 2))
        return [(seconds, 0.0) for seconds in packed if seconds is not None]
    if re.match(r"\d{4}-\d\d-\d\d", str(cells[0])):
        with suppress(ValueError):  # the commonest kind, and pandas is quickest at it
            stamps = pd.to_datetime(cells, utc=True, format="ISO8601").tz_localize(None)
            return [_from_dates(stamps.to_numpy())]
    try:
        return list(_from_fields(name, cells))
    except ShapeError as error:
        return [_from_pandas(name, cells, str(error))]


def _roughness(seconds: Floats) -> tuple[int, float]:
    """The number of steps against the direction, and the longest step over the usual one."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    backward = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    steps = np.abs(steps[steps != 0])
    return int(backward), float(steps.max() / np.median(steps)) if steps.size else 1.0


def parse_dates(name: str, cells: NDArray[Any], of_day: Floats | float = 0.0) -> Reading:
    """The one reading whose steps are plausible, once the seconds `of_day` are added."""
    readings = [(seconds + of_day, origin) for seconds, origin in _readings(name, cells)]
    if not readings:
        raise ValueError(
            f"column {name!r} holds a day or a month that does not exist; pass --date-format to "
            "find it, or --time-column none and --fs"
        )
    if len(readings) == 1:
        return readings[0]
    ranks = [_roughness(seconds) for seconds, _ in readings]
    backward, leap = min(ranks)
    best, *others = (
        reading
        for reading, rank in zip(readings, ranks, strict=True)
        if rank <= (backward, _LEAP * leap)
    )
    if any(np.nanmax(np.abs(np.diff(other[0] - best[0])), initial=0) > 1 for other in others):
        raise ValueError(
            f"{str(cells[pd.notna(cells)][-1])!r} in column {name!r} may have the year, the day "
            "or the month first; pass --date-format, such as '%d/%m/%Y %H:%M' or '%y.%m.%d'"
        )
    return best
