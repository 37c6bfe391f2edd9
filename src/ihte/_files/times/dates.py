"""Dates and times of day that are written as text."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.api import guess_datetime_format

from ihte._checks import Floats

DAY = 86400.0
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]*\.?"
#: A date with a day, or a time; and then also months and quarters.
FULL_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")
STAMP = re.compile(
    r"\[?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d+:\d\d.*|\d{4}([-/M]\d\d?|[- ]?Q[1-4])|\d\d?/\d{4}"
    rf"|(\w{{3}},? )?(\d{{1,4}}[-/ ]?)?{_MONTH}[-/ ]?\d[-+/:.,\d APMTZ]*|\d{{4}}[-/ ]?{_MONTH})"
)
_TIME_OF_DAY = r"^(\d+):(\d\d)(?::(\d\d))?(\.\d*)? ?([AaPp])?(?:\.?[Mm]\.?)?$"
# Of two readings of day and month, one is wrong if its longest step is this many times as long
# for its usual step: it then leaps a month at each midnight, or a year at each twelfth row.
_LEAP = 10


def _tidy(cells: NDArray[Any]) -> pd.Series:
    text = pd.Series(cells, dtype=object).astype("string[python]").str.strip(" '[]")
    text = text.mask(text == "")
    # Some clocks set off the fraction of a second by a comma, or milliseconds by a colon.
    if re.search(r":\d\d,|:\d\d:\d\d:\d{3}", " ".join(text.iloc[:100].dropna())):
        return text.str.replace(r"(:\d\d)(?:,|:(?=\d{3}$))", r"\1.", regex=True)
    return text


def is_time_of_day(cells: NDArray[Any]) -> bool:
    """Whether the first of `cells` are like 10:00 or 10:00:00.5, without a date."""
    text = _tidy(cells[:100]).dropna()
    return cells.dtype.kind != "M" and bool(len(text) and text.str.match(_TIME_OF_DAY).all())


def _refuse(name: str, text: pd.Series, wrong: pd.Series) -> None:
    if wrong.any():
        raise ValueError(f"{text[wrong].iloc[0][:40]!r} in column {name!r} is not a date or a time")


def parse_times(name: str, cells: NDArray[Any], lead: str | None) -> tuple[Floats, str]:
    """Times without a date, and their unit. `lead` is that of the first of only two fields."""
    text = _tidy(cells)
    parts = text.str.extract(_TIME_OF_DAY)
    _refuse(name, text, parts[0].isna() & text.notna())
    first, second, third, fraction = (
        ("0" + parts[k]).to_numpy(float, na_value=np.nan) for k in range(4)
    )
    half = parts[4].str.lower().fillna("").to_numpy(str)
    first = np.where(half == "", first, first % 12 + 12 * (half == "p"))
    two = np.isnan(third) & (half == "")
    if two[np.isfinite(first)].all() and np.isnan(fraction).all():
        lead = "h" if re.search(r"(?i)h\w*:m", name) else "min" if "m:s" in name.lower() else lead
        if lead not in ("h", "min"):
            raise ValueError(
                f"{text.dropna().iloc[0]!r} in {name!r} may be h:min or min:s; "
                "pass --time-unit h or --time-unit min"
            )
        return first + second / 60, lead
    seconds = np.where(two, 60 * first + second, 3600 * first + 60 * second + np.nan_to_num(third))
    return seconds + np.nan_to_num(fraction), "s"


def _to_dates(text: pd.Series, formats: list[str | None], **options: Any) -> pd.Series:
    """By the first of `formats` that fits every cell."""
    for form in filter(None, formats):
        dates = pd.to_datetime(text, errors="coerce", utc=True, format=form, **options)
        if not (dates.isna() & text.notna()).any():
            break
    return dates


def _readings(text: pd.Series) -> list[pd.Series]:
    """One reading, or two if the day or the month may come first."""
    first = text.dropna().iloc[0]
    if re.fullmatch(r"\d{4}M\d+", first):
        return [_to_dates(text, ["%YM%m"])]
    if re.fullmatch(r"[A-Za-z]{3}[- ]\d\d", first):
        return [_to_dates(text.str.replace(" ", "-"), ["%b-%y"])]
    if re.match(r"\d{4}-\d", first):
        return [_to_dates(text, ["ISO8601", "mixed"])]
    orders = [False, True] if re.match(r"\d\d?[-/]\d\d?[-/]\d", first) else [False]
    orders = [True] if re.match(r"\d\d?\.", first) else orders
    # One format is many times faster than a guess for each cell.
    return [
        _to_dates(text, [guess_datetime_format(first, order), "mixed"], dayfirst=order)
        for order in orders
    ]


def _roughness(seconds: Floats) -> float:
    steps = np.diff(seconds[np.isfinite(seconds)])
    backward = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    if backward or not steps.any():
        return np.inf if backward else 1.0
    return float(np.abs(steps).max() / np.median(np.abs(steps[steps != 0])))


def _from_first(dates: NDArray[np.datetime64], of_day: Floats | float) -> tuple[Floats, float]:
    dates = dates.astype("M8[s]") if np.datetime_data(dates.dtype)[0] in "YM" else dates
    first, second = dates[~np.isnat(dates)][0], np.timedelta64(1, "s")
    return (dates - first) / second + of_day, float((first - np.datetime64(0, "s")) / second)


def parse_dates(
    name: str, cells: NDArray[Any], of_day: Floats | float = 0.0
) -> tuple[Floats, float]:
    """Seconds since the first date, and its Unix time. The seconds `of_day` are added."""
    if cells.dtype.kind == "M":
        return _from_first(cells, of_day)
    if re.match(r"\d{4}-\d\d-", str(cells[0])):
        with suppress(ValueError):  # most such columns need no tidying, which takes longest
            stamps = pd.to_datetime(cells, utc=True, format="ISO8601").tz_localize(None)
            return parse_dates(name, stamps.to_numpy(), of_day)
    text = _tidy(cells)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = _readings(text)
    dates = [d for d in dates if not (d.isna() & text.notna()).any()] or dates
    _refuse(name, text, dates[0].isna() & text.notna())
    readings = [_from_first(d.dt.tz_localize(None).to_numpy(), of_day) for d in dates]
    (best, origin), *others = sorted(readings, key=lambda reading: _roughness(reading[0]))
    for other, _ in others:
        if not np.array_equal(best, other, equal_nan=True) and not (
            _roughness(other) > _LEAP * _roughness(best)
        ):
            raise ValueError(
                f"{text.dropna().iloc[-1]!r} in column {name!r} may have the day or the month "
                "first; write dates as YYYY-MM-DD, or pass --time-column none and --fs"
            )
    return best, origin
