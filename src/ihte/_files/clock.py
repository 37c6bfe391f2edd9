"""Time columns: their names, their units, and dates."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._files.channel import Clock, Hints

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "ns": "ns nsec nanos nanoseconds",
    "us": "us μs usec μsec micros microseconds",
    "ms": "ms msec millis millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TIME_WORDS = {
    "t",
    "time",
    "times",
    "timer",
    "timestamp",
    "timestamps",
    "datetime",
    "date",
    "elapsed",
}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo"}
_SIGNAL_UNITS = re.compile(r"[(\[].*[)\]]|[munμk]?[vagsm]|a\.?u\.?|mmhg|hz|bpm|%|-|°.?|counts?")
# A stated rate and a time column agree if they are this close.
_AGREEMENT = 0.02


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def is_unit(cell: str) -> bool:
    """Whether a header cell looks like a unit."""
    return cell.casefold() in _UNITS or bool(_SIGNAL_UNITS.fullmatch(cell.casefold()))


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds times."""
    words = _words(name)
    if len(words) == 1 and len(words[0]) > 1 and words[0] in _UNITS.keys() - {"hr", "min", "us"}:
        return True
    return bool(words) and (words[0] in _TIME_WORDS or "time" in words)


def stated_unit(*texts: str | None) -> str | None:
    """The time unit that a name such as "time (ms)", or a cell of a units row, states."""
    found = [_UNITS[word] for text in texts for word in _words(text or "") if word in _UNITS]
    return found[-1] if found else None


def parse_stamps(name: str, cells: NDArray[Any]) -> Floats:
    """Seconds since the first of a column of dates, or of times of day."""
    text = (
        pd.Series(cells)
        .astype("string")
        .str.strip(" '[]")
        .str.replace(r"(?<=:\d\d),", ".", regex=True)
    )
    present = text.dropna()
    if present.str.fullmatch(r"\d+(:\d\d){1,2}(\.\d*)?").all():
        if ":" not in present.iloc[0].partition(":")[2] and not present.str.contains(r"\.").any():
            raise ValueError(
                f"{present.iloc[0]!r} in {name!r} may be h:min or min:s; write h:min:s"
            )
        full = text.where(text.str.count(":") == 2, "0:" + text)
        seconds = pd.to_timedelta(full).dt.total_seconds().to_numpy(float, na_value=np.nan)
        midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -43200)
        return np.asarray(seconds + 86400 * midnights - np.nanmin(seconds[:1], initial=np.inf))
    readings = []
    iso = re.match(r"\d{4}-", present.iloc[0])
    for options in (
        [{"format": "ISO8601"}]
        if iso
        else [{"format": "mixed", "dayfirst": d} for d in (False, True)]
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stamps = pd.to_datetime(text, errors="coerce", utc=True, **options)
        if (wrong := stamps.isna() & text.notna()).any():
            raise ValueError(
                f"{text[wrong].iloc[0][:40]!r} in column {name!r} is not a date or a time"
            )
        readings.append((stamps - stamps.dropna().iloc[0]).dt.total_seconds().to_numpy(float))
    readings = [r for r in readings if not np.any(np.diff(r) < 0)] or readings[:1]
    if not np.array_equal(readings[0], readings[-1], equal_nan=True):
        raise ValueError(
            f"{present.iloc[-1]!r} in column {name!r} may have the day or the month first; "
            "write dates as YYYY-MM-DD"
        )
    return np.asarray(readings[0])


def typical_steps(values: Floats) -> Floats:
    """The median and the mean step. Gaps spoil the second, and a coarse clock the first."""
    known = np.isfinite(values)
    finite = values if known.all() else values[known]
    if finite.size < 2 or finite[-1] <= finite[0]:
        raise ValueError("the time column does not increase; sort it, or pass --time-column none")
    steps = np.diff(finite[:100_000])
    mean = (finite[-1] - finite[0]) / (finite.size - 1)
    return np.array([np.median(steps) if np.mean(steps > 0) > 0.9 else mean, mean])


def seconds_per_unit(clock: Clock, hints: Hints, rate: float | None) -> float:
    """The length of the clock's unit, from what is stated, or from a `rate` that is."""
    if clock.unit == "samples":
        if rate is None:
            raise ValueError("the file states no sampling rate; pass --fs HZ")
        return 1 / rate
    if clock.unit and hints.time_unit and clock.unit != hints.time_unit:
        raise ValueError(
            f"column {clock.name!r} is in {clock.unit}, not {hints.time_unit}; drop --time-unit"
        )
    unit, steps = clock.unit or hints.time_unit, typical_steps(clock.values)
    if rate is not None:
        for length in [SECONDS[unit]] if unit else [*SECONDS.values(), 1 / rate]:
            if np.any(np.abs(steps * length * rate - 1) < _AGREEMENT):
                return length
        raise ValueError(
            f"a rate of {rate:g} Hz does not fit column {clock.name!r}, which steps by "
            f"{steps[0]:g} {unit or 'units'}; drop --fs, or pass --time-column none"
        )
    if unit:
        return SECONDS[unit]
    # Fractions of a unit are seconds by custom, and so are Unix times. Whole steps may be anything.
    first = np.nanmin(clock.values)
    spreadsheet_days = 30000 < first < 60000 and steps[0] < 1e-3
    if (steps[0] < 0.499 and not spreadsheet_days) or 1e9 < first < 4e9:
        return 1.0
    raise ValueError(
        f"column {clock.name!r} steps by {steps[0]:g}, in no stated unit; "
        f"pass --time-unit with one of {', '.join(SECONDS)}, or --fs"
    )
