"""Units of time: how they are spelt, and which one suits a rhythm. Nothing heavy is imported."""

import re

_YEAR = 365.25 * 86400
SECONDS = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
    "wk": 7 * 86400.0,
    "mo": _YEAR / 12,
    "yr": _YEAR,
    "kyr": 1000 * _YEAR,
    "ps": 1e-12,
    "fs": 1e-15,
}
TIME_UNITS = tuple(SECONDS)
_SPELLINGS = {
    "ns": "nsec nsecs nanos nanosec nanosecond nanoseconds",
    "us": "μs usec usecs μsec micros microsec microsecond microseconds",
    "ms": "msec msecs millis millisec millisecond milliseconds",
    "s": "sec secs second seconds sek sekunde sekunden secondes segundos",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours stunden",
    "d": "day days tage jd mjd hjd bjd btjd bkjd",
    "wk": "week weeks",
    "mo": "month months",
    "yr": "yrs year years jahre",
    "kyr": "kyrs kiloyear kiloyears",
    "ps": "psec picosec picosecond picoseconds",
    "fs": "fsec femtosec femtosecond femtoseconds",
}
#: The key of `SECONDS` for each word, in case-folded form.
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

# A period is told in the longest of these that it holds this many times; shorter ones as a rate.
_LONG_UNITS = {"kyr": 10, "yr": 1.5, "d": 3, "h": 2, "min": 1}
# Times are told in the first of these whose shortest period, in seconds, is reached.
_SHORT_UNITS = {"s": 1e-4, "us": 1e-7, "ns": 1e-10, "ps": 1e-13}
_HERTZ = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_HERTZ |= dict.fromkeys(("bpm", "rpm", "cpm"), 1 / 60)
_PREFIXES = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3}


def unit_named(word: str) -> str:
    """The key of `SECONDS` that a user means by `word`."""
    folded = str(word).casefold()
    # In a header, these might be amperes or an axis.
    unit = {"y": "yr", "a": "yr", "ka": "kyr", "ky": "kyr"}.get(folded) or UNITS.get(folded)
    if unit is None:
        raise ValueError(f"the time unit must be one of {', '.join(SECONDS)}, got {word!r}")
    return unit


def unit_for(period: float) -> str:
    """The unit in which to tell times, for a rhythm with this period in seconds."""
    fitting = (unit for unit, least in _LONG_UNITS.items() if period >= least * SECONDS[unit])
    short = (unit for unit, least in _SHORT_UNITS.items() if period >= least)
    return next(fitting, None) or next(short, "fs")


def span_in_words(seconds: float, period: float, digits: int = 6) -> str:
    """A length of time, in the unit that suits a rhythm of this period."""
    unit = unit_for(period)
    return f"{seconds / SECONDS[unit]:.{digits}g} {unit}"


def rhythm_in_words(frequency: float) -> str:
    """A frequency in Hz as a reader wants it: "frequency 1.2 Hz", or "period 24.3 h"."""
    if frequency > 0 and (unit := unit_for(1 / frequency)) in _LONG_UNITS:
        return f"period {1 / frequency / SECONDS[unit]:.3g} {unit}"
    prefix = next((prefix for prefix, size in _PREFIXES.items() if frequency >= 10 * size), "")
    return f"frequency {frequency / _PREFIXES.get(prefix, 1):.4g} {prefix}Hz"


def _measure(text: str) -> tuple[float, str]:
    """The number at the start of a text such as "12h", and the unit after it."""
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf)\s*(.*?)\s*", text)
    if found is None:
        raise ValueError(f"{text!r} is not a number, with or without a unit")
    return float(found[1]), found[2]


def seconds_in(text: str) -> float:
    """A time such as "90", "12h" or "1.5 min". A bare number is seconds."""
    number, unit = _measure(text)
    return number * SECONDS[unit_named(unit or "s")]


def hertz_in(text: str) -> float:
    """A rate such as "2", "8kHz", "40bpm" or "1/d". A bare number is hertz."""
    number, unit = _measure(text)
    if unit.startswith("/"):
        return number / SECONDS[unit_named(unit[1:].strip())]
    # Lower case throughout might be milli or mega.
    spelt = {name.casefold(): name for name in _HERTZ if name.casefold() != "mhz"}
    if (size := _HERTZ.get(spelt.get(unit.casefold(), unit or "Hz"))) is None:
        raise ValueError(
            f"the unit of a rate must be one of {', '.join(_HERTZ)}, or like /h; got {unit!r}"
        )
    return number * size
