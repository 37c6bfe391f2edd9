"""A sampling rate or interval that a file states in words, with its unit."""

import re
from collections.abc import Iterable, Iterator

from ihte._files.channel import Rate
from ihte._units import SECONDS, UNITS

# Labels that can only mean the sampling, and those that might also mean something else.
_FIRM = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|fs|sfreq|srate|samples[ _]per[ _]sec(?:ond)?"
    r"|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo"
    r"|(?P<interval>sampl(?:e|ing)[ _-]?(?:interval|period)|abtastintervall)"
)
_LOOSE = (
    r"(?:acquisition|scan|data|frame|measurement|record(?:ing)?|log(?:ging)?)[ _]?"
    r"(?:rate|freq[a-z]*)|messrate|fps|(?:sampled|recorded|acquired) at|^\W*(?:rate|sr)"
    r"|(?P<interval>^\W*(?:interval|increment)"
    r"|(?:log(?:ging)?|time|scan|data)[ _]?(?:interval|step)"
    r"|delta[ _]?[xt]|dt|x[ _]?incr[a-z]*|epoch[ _](?:length|period)|sampl(?:e|ing)[ _]time)"
)
# Every repeat is bounded, so that the time to search a line grows only with its length.
_NUMBER = (
    r"(?P<number>\d{1,9}:\d\d:\d\d(?:\.\d+)?|\d{1,3}(?:[ '\xa0\u202f]\d{3}){1,9}(?= ?[^\W\d])"
    r"|(?:\d{1,40}(?:[.,]\d{1,40}){0,9}|\.\d{1,40})(?!\d)(?:e[-+]?\d{1,3})?)"
)
_WORD = r"[^\W\d_]{1,20}"
_UNIT = rf"(?:{_WORD}|1(?=/))?(?: ?/ ?{_WORD}| per {_WORD})?"
# Between label and number there may be a unit, and the name of a channel, as in "CH1:".
_VALUE = (
    rf"(?![^\W\d_])[ _]*+(?:[(\[]? ?(?:in )?(?P<before>{_UNIT})|\(hh:mm:ss)"
    rf"(?P<gap>[^\w.+-]{{0,200}}(?:{_WORD}\d{{0,3}}: ?)?\+?){_NUMBER}"
    rf"(?P<space>[ \"',;\t(\[]*)(?P<after>{_UNIT})"
)
_LABELLED = {
    firm: re.compile(rf"(?<![^\W_])(?:{labels}){_VALUE}", re.I)
    for firm, labels in ((True, _FIRM), (False, _LOOSE))
}
_BARE = re.compile(
    rf"(?<![\w.,]){_NUMBER} ?(?P<after>\w{{1,20}} ?(?:/|per) ?sample"
    r"|[kmg]?(?:sa?|samples?) ?/ ?\w+|k?sps)\b",
    re.I,
)
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "g": 1e9, "m": 1e-3, "u": 1e-6}
_PREFIXES |= {"µ": 1e-6, "μ": 1e-6, "kilo": 1e3, "mega": 1e6}
_PER_TIME = re.compile(
    r"(?P<prefix>kilo|mega|[kmguµμ])??"
    r"(?:(?P<hertz>hz|hertz|[sf]ps)|(?:1|sa?|samples?|pts|points|frames)?(?:/|per)(?P<time>\w+))",
    re.I,
)
# Two statements are one if they agree to this share.
_SAME = 0.01


def _readings(number: str, decimal: str | None) -> list[float]:
    """The values that a number may have. `decimal` is the mark of the data, if they show one."""
    if ":" in number:
        return [sum(float(part) * 60**k for k, part in enumerate(number.split(":")[::-1]))]
    number = re.sub(r"[ '\xa0\u202f]", "", number)
    marks = re.findall(r"[.,]", number)
    whole = float(re.sub(r"[.,]", "", number))
    if len(marks) > 1 and len(set(marks)) == 1:
        return [whole]
    fraction = float(re.sub(r"[.,](?=.*[.,])", "", number).replace(",", "."))
    if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number):
        return [fraction]
    if marks == ["."]:
        return [fraction, whole] if decimal == "," else [fraction]
    if decimal == ".":
        return [whole]
    return [fraction] if decimal and not number.endswith("00") else [whole, fraction]


def in_hertz(value: float, unit: str) -> list[float] | None:
    """The rates that a value in this unit may mean, also as an interval; None if it is unknown."""
    unit = unit.replace(" ", "")
    interval = UNITS.get(re.sub(r"(/|per)(sample|pt|point)$", "", unit.casefold()))
    if interval is not None:
        return [1 / (value * SECONDS[interval])] if value else []
    found = _PER_TIME.fullmatch(unit)
    if found is None or (time := UNITS.get((found["time"] or "s").casefold())) is None:
        return None
    prefix = found["prefix"] or ""
    prefixes = [prefix.lower() if len(prefix) > 1 else prefix]
    if prefix == "m" and found["hertz"] != "Hz":  # lower case throughout: milli or mega?
        prefixes.append("M")
    return [value * _PREFIXES[p] / SECONDS[time] for p in prefixes if p in _PREFIXES]


def _rates(found: re.Match[str], decimal: str | None) -> Iterator[float]:
    parts = found.groupdict(default="")
    number, after = parts["number"], parts["after"]
    units = [unit for unit in (after, parts.get("before")) if unit and in_hertz(1, unit)]
    if not parts.get("interval", True):  # beside a rate, "fs" is its symbol
        units = [unit for unit in units if unit.casefold() != "fs"]
    if parts.get("gap", "").endswith(",") and after not in units:
        number = re.split(r",(?!0\d\d)", number)[0]  # further commas part further cells
    for value in _readings(number, decimal):
        if ":" in number:
            yield from in_hertz(value, "s") or ()
        elif units:
            yield from in_hertz(value, units[0]) or ()
        elif (
            after and not parts["space"].strip() and found.string[found.end() :].strip(' ."') == ""
        ):
            continue  # a unit that we do not know
        elif not parts["interval"]:
            yield value
        elif 0 < value < 1:  # fractions of a unit are seconds by custom; whole ones may be anything
            yield 1 / value


def distinct(rates: Iterable[float], firm: bool = True) -> Rate | None:
    """The positive ones of `rates`, each once."""
    values: list[float] = []
    for rate in rates:
        if 0 < rate < float("inf") and all(abs(rate / other - 1) > _SAME for other in values):
            values.append(rate)
    return Rate(tuple(values), firm) if values else None


def stated_rate(lines: Iterable[str], decimal: str | None = None) -> Rate | None:
    """What the firm labels in `lines` say, or else the loose ones, or else a unit alone."""
    lines = list(lines)
    for firm, pattern in (*_LABELLED.items(), (False, _BARE)):
        matches = [found for line in lines for found in pattern.finditer(line)]
        # A "sampling period" may also be the length of the record, so the user can overrule it.
        certain = firm and any(not found["interval"] for found in matches)
        if rate := distinct((r for found in matches for r in _rates(found, decimal)), certain):
            return rate
    return None
