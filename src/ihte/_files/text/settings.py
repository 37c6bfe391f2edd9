"""What the text above or beside a table says: lists of names, rates, and the unit of time."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ihte._files.text.notation import WHITESPACE, Kind, is_data, is_number, split

# Settings beside a table end within so many rows.
_SIDE_ROWS = 100
_NAMES_KEY = re.compile(
    r"\W*+(?:(?:channel|column|signal|ch)[ _]?)?(?:titles?|names?|labels?|columns?|channels|source)"
    r" *[:=,;\t]+(.*)",
    re.I,
)
_NUMBERED_NAME = re.compile(r"\W*+(?:column|col|channel|ch)\.? ?\d+ *[:=-] *(.+)", re.I)
_NUMBERED_LABEL = re.compile(
    r'\W*+(?:name|field|var\w*|s) ?\d+ *(?:[:=]|legend) *"?([^"]+)"?', re.I
)
_JSON_NAMES = re.compile(
    r'"\w{0,30}(?:column|name|label|channel)\w{0,30}"\s*:\s*\[([^\[\]]*)\]', re.I
)
# "Start time (s)" and "Time (s): 20" are settings, and say nothing of the clock.
_TIME_UNIT = re.compile(
    r"(?:(?:^|[^\w\s]|\t|\d) {0,9}time|x[ _-]?(?:axis)? {0,9}(?:label|title)[^(\[]{1,40}) ?"
    r"[(\[]([^()\[\]]{1,20})[)\]](?!\W*+\d[\d.,:]*+\W*+$)"
    r"|\b(?:time|x|horizontal)[ _-]?(?:axis[ _]?)?units?\W{1,20}([^\W\d]\w*)",
    re.I,
)


def listed_names(settings: list[str], delimiter: str) -> Iterator[list[str]]:
    """Lists in the settings that may name the columns: in one line, in JSON, or one a line."""
    single, numbered = [], []
    for line in settings:
        for listed in _JSON_NAMES.findall(line):
            yield re.findall(r'"([^"]*)"', listed)
        if found := _NAMES_KEY.fullmatch(line):
            for mark in (delimiter, ",", WHITESPACE):
                yield [name for name in split(found[1].strip(), mark) if name]
            single.append(found[1].strip(' ,;\t"'))
        elif found := _NUMBERED_NAME.fullmatch(line):
            numbered.append(found[1].strip())
    yield from (single, numbered)


def listed_labels(settings: list[str]) -> list[str]:
    """Descriptions of the columns, one a line. As labels, they leave the channels' numbers."""
    return [found[1].strip() for line in settings if (found := _NUMBERED_LABEL.fullmatch(line))]


def time_unit_in(settings: list[str]) -> str | None:
    """The unit that the settings give the time axis, known or not."""
    units = ("".join(groups) for line in settings for groups in _TIME_UNIT.findall(line))
    return next(units, None)


def settings_beside(rows: list[list[str]], kinds: dict[int, Kind]) -> tuple[set[int], list[str]]:
    """The columns that hold keys and values in the first `rows` only, and those as lines."""
    top, rest = rows[:_SIDE_ROWS], rows[_SIDE_ROWS:]
    short = {k for row in top for k, cell in enumerate(row) if cell} - kinds.keys()
    short -= {k for row in rest for k in short if k < len(row) and row[k]}
    columns, lines = set(), []
    for k in sorted(short):
        keys = [row for row in top if k < len(row) and row[k] and not is_data([row[k]])]
        if k not in columns and keys and k + 1 in short:
            group = [n for n in range(k, k + 3) if n in short]
            columns.update(group)
            lines += ["\t".join(row[k : group[-1] + 1]).strip() for row in keys]
    return columns, lines


def settings_by_column(rows: list[list[str]], width: int) -> list[str]:
    """Settings whose value stands beneath the key, or that have one for each column, as lines."""
    several = [
        f"{key}\t{value}"
        for key, *values in filter(None, rows)
        if len(values) in (width - 1, width)
        and all(re.match(r"[1-9]|0\.|$", value) for value in values)
        for value in values[1:]
    ]
    return several + [
        f"{key}\t{value}"
        for keys, values in pairwise(rows)
        for key, value in zip(keys, values, strict=False)
        if is_number(value) and not re.search(r"\d", key) and not is_data(keys)
    ]
