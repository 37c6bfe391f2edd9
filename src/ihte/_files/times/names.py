"""What the name of a column says about time."""

import re

from ihte._units import UNITS

_PLAIN = {"t", "time", "times", "timer", "timestamp", "timestamps", "datetime", "date", "elapsed"}
_PLAIN |= {"zeit", "temps", "tiempo", "tempo"}
_PLAIN_UNITS = (
    "ns nsec nanos nanoseconds μs usec μsec micros microseconds ms msec millis millisecond "
    "milliseconds sec secs second seconds mins minute minutes hrs hour hours day days"
)
_LIKELY = re.compile(
    r"(up|run|unix|epoch|sys|abs|rel)?times?(tamp|stamp)?s?\d*|timecode|ts|tt|tout|t(ime)?(vec(tor)?|axis)|stamp|epoch|clock|ticks?"
    r"|utc|unix|date|datum|datenum|fecha|julian|onset|zeit\w*|uhrzeit|tijd|tid|czas|aika|время"
    r"|时间|時間|時刻|시간"
)
_AXIS = re.compile(r"x( (value|axis|values|data))?( \d+)?")
_SIGNAL_UNITS = re.compile(
    r"[(\[].*[)\]]|[munμk]?[vagsm]|a\.?u\.?|mmhg|hz|bpm|%|-|°.?|deg ?[cf]?|counts?|(milli)?volts?"
)
_INDEX = re.compile(r"|unnamed.*|#|index|idx|i|n|n[or]\.?|row|frame|sample(s| ?#| ?n\w*\.?)?")
# Units of time that are not converted, or that have no fixed length.
_OTHER_UNITS = r"[acdk]s|[kmg](?:yr?|a)|beats|cycles|tau|τ"
# Where a name has its unit: "time (ka)", "t/τ", "time in beats", "time_Myr".
_UNIT_PLACE = re.compile(
    rf"[(\[] *([^()\[\]]+?) *[)\]]|(?:/| in ) *(\S+)$|[_ ]({_OTHER_UNITS})$", re.I
)
# What stands in that place, and is no unit.
_NO_UNIT = re.compile(
    r"(utc|gmt|local|unix|epoch|posix|ts|rel|abs|elapsed)\w*\b.*|[-\d\W]*|[a-z]{3,} #?\d+", re.I
)
# A multiple of a unit, such as "10 ms" or "1e-3 s", is none that we know.
_MULTIPLE = re.compile(r"[x*]? ?(?!1 )\d[-\d.e^/*]* ?[^\W\d]+")
_CALENDAR = {
    "year": "year yr yy yyyy jahr année annee año",
    "month": "month mo mon mm monat mois mes",
    "day": "day dy dd tag jour día dia",
    "week": "week wk woche",
    "yearday": "doy yday dayofyear",
    "hour": "hour hr hh stunde heure hora",
    "minute": "minute min mn mi",
    "second": "second sec ss sekunde",
}


def _words(name: str) -> list[str]:
    apart = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()
    return re.findall(r"[^\W_]+", re.sub(r"(milli|micro|nano|\b[mμun])[ _]?(?=sec)", r"\1", apart))


def is_unit(cell: str) -> bool:
    """Whether a header cell looks like a unit."""
    cell = cell.casefold()
    return cell in UNITS or bool(_SIGNAL_UNITS.fullmatch(cell) or re.fullmatch(_OTHER_UNITS, cell))


def is_index_name(name: str) -> bool:
    """Whether a column of this name numbers the rows."""
    return bool(_INDEX.fullmatch(name.casefold()))


def is_time_name(name: str) -> bool:
    """Whether a column of this name plainly holds times.

    Such a column has no channel number, so a new name here would renumber users' channels. New
    names belong to `may_be_time`.
    """
    words = _words(name)
    if len(words) == 1 and words[0] in _PLAIN_UNITS.split():
        return True
    return bool(words) and (words[0] in _PLAIN or "time" in words)


def may_be_time(name: str, unit: str | None) -> bool:
    """Whether a column of this name and unit holds times, given that its values rise."""
    words = _words(name)
    return (
        is_time_name(name)
        or any(map(_LIKELY.fullmatch, words))
        or bool(_AXIS.fullmatch(" ".join(words)))
        or stated_unit(name, unit) is not None
    )


def is_date_name(name: str) -> bool:
    """Whether numbers in a column of this name stand for dates."""
    return bool({"date", "datetime", "datum", "datenum", "fecha", "yyyymmdd"} & set(_words(name)))


def calendar_part(name: str) -> str | None:
    """The part of a date, such as "month", that a column of this name holds."""
    word = "".join(_words(name))
    return next((part for part, words in _CALENDAR.items() if word in words.split()), None)


def stated_unit(*texts: str | None) -> str | None:
    """The time unit that a name such as "time (ms)", or a cell of a units row, states."""
    # "m/s" is a speed, but "t/s" is a time in seconds. "Day of year" counts days.
    kept = (re.sub(r"(?i)\b(of|since|per|seit)\b.*|\bfs *[=:]", "", text or "") for text in texts)
    words = [_words(text) for text in kept]
    rates = [w for w, text in zip(words, texts, strict=True) if re.search(r"\w/\w", text or "")]
    found = [
        UNITS[word]
        for group in words
        if group not in rates or is_time_name(" ".join(group))
        for word in group
        if word in UNITS
    ]
    return found[-1] if found else None


def unknown_unit(name: str, unit: str | None) -> str | None:
    """The unit that a time column states, if it is none that we know."""
    stated = [unit or "", *("".join(groups) for groups in _UNIT_PLACE.findall(name))]
    found = [bare for text in stated if not _NO_UNIT.fullmatch(bare := text.strip("()[] "))]
    return next(
        filter(_MULTIPLE.fullmatch, found) if stated_unit(name, unit) else iter(found), None
    )
