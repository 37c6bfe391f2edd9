"""The text around a table: the names of its columns, and settings above or beside it."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ihte._files.text.notation import WHITESPACE, Kind, is_comment, is_data, is_number, split
from ihte._files.times.names import is_time_name, is_unit, may_be_time
from ihte._files.times.rates import stated_rate

# Settings beside a table end within so many rows.
_SIDE_ROWS = 100
_RULE = re.compile(r"\*\*|---|===")
_NAMES_KEY = re.compile(
    r"\W*(?:(?:channel|column|signal|ch)[ _]?)?(?:titles?|names?|labels?|columns?|channels|source)"
    r" *[:=,;\t]+(.*)",
    re.I,
)
_NUMBERED_NAME = re.compile(r"\W*(?:column|col|channel|ch)\.? ?\d+ *[:=-] *(.+)", re.I)
_JSON_NAMES = re.compile(r'"\w*(?:column|name|label|channel)\w*"\s*:\s*\[([^\]]*)\]', re.I)


def _is_setting(cells: list[str], line: str) -> bool:
    """Whether a row gives a value for a key, such as "Gain=,1,2", instead of naming columns."""
    if (
        cells[0].endswith(("=", ":"))
        or _RULE.match(cells[0])
        or (stated_rate([line]) and is_data(cells))
    ):
        return True
    return len(cells) == 1 and bool(re.search(r"[=:]\s*[-+]?\d|,(?! )(?![^(]*\))", cells[0]))


def _from_comment(lines: list[str], delimiter: str, width: int) -> list[list[str]]:
    """NumPy writes the header as a comment."""
    comments = [line for line in lines if is_comment(line)]
    if not comments:
        return []
    last, labelled = re.subn(r"(?i)^(labels|columns) *[:=]+", "", comments[-1].lstrip("#%/ "))
    named = labelled or width > 1 or re.fullmatch(r"(?!End)\w+", last.strip())
    rows = [split(line.lstrip("#%/ "), delimiter) for line in (*comments[-2:-1], last)]
    if not (width > 1 and len(rows[0]) == width and any(map(is_unit, rows[-1]))):
        rows = rows[-1:]
    return rows if named and not stated_rate([last]) else []


def header_rows(
    lines: list[str], above: dict[int, list[str]], body: list[list[str]], delimiter: str, width: int
) -> list[list[str]]:
    """The rows of names and units among those `above` the data, by their numbers in `lines`."""
    rows = {n: cells for n, cells in above.items() if not _is_setting(cells, lines[n])}
    if not above:
        rows = dict(enumerate(_from_comment(lines, delimiter, width)))
    filled = max(max(k for k, cell in enumerate(row) if cell) for row in body if any(row)) + 1
    headers: list[list[str]] = []
    for number, cells in reversed(rows.items()):
        # A title has fewer cells than the table, even when a spreadsheet has padded it.
        padded = width > 2 and not any(cells[1:]) and bool(headers)
        short = len(cells) < filled - (not headers) or len(cells) == 1 < filled
        # More names than columns are those of empty ones, unless the row may be a sentence.
        sentence = any(cells[width:]) and (width == 1 or delimiter == WHITESPACE or not above)
        apart = bool(headers) and bool(above) and number + 1 not in above
        passed = [above[n][0] for n in above if n > number and n not in rows]
        ruled = bool(passed) and (width == 1 or (bool(headers) and any(map(_RULE.match, passed))))
        if padded or short or sentence or apart or ruled:
            break
        # R leaves out the name of the index column.
        headers.insert(0, [""] * (filled - len(cells)) + cells + [""] * (width - len(cells)))
    return headers[-4:]


def _names_time(row: list[str]) -> bool:
    return may_be_time(row[0], None) or any(map(is_time_name, row[1:-1]))


def names_and_units(headers: list[list[str]], width: int) -> list[tuple[str, str | None]]:
    """Of several rows of names, one that names a time is used; and then the tersest."""
    rows = [(row + [""] * width)[:width] for row in headers]
    units = [""] * width
    for k in range(len(rows) - 1, 0, -1):
        # "year" and "day" are units too, but units stand under a full row of names.
        named = all(
            name or not unit for name, unit in zip(rows[k - 1][1:], rows[k][1:], strict=True)
        )
        if any(map(is_unit, rows[k])) and named:
            units, rows = rows[k], rows[:k]
            break
    if width == 1:  # anything further up is a title
        rows = rows[-1:]
    rows = [row for row in rows if not is_data(row)] or rows
    complete = [row for row in rows if len({*filter(None, row)}) == sum(map(bool, row))]
    most = max((sum(map(bool, row[1:])) for row in rows), default=0)
    names = min(
        (row for row in complete if sum(map(bool, row[1:])) == most),
        key=lambda row: (not _names_time(row), len("".join(row))),
        default=rows[-1] if rows else [""] * width,
    )
    if len(rows) > 1 and _names_time(rows[-1]) and not _names_time(names):
        names = rows[-1]
    return [(name, unit or None) for name, unit in zip(names, units, strict=True)]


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


def settings_by_column(rows: list[list[str]]) -> list[str]:
    """Settings whose value stands beneath the key, as lines."""
    return [
        f"{key}\t{value}"
        for keys, values in pairwise(rows)
        for key, value in zip(keys, values, strict=False)
        if is_number(value) and not re.search(r"\d", key) and not is_data(keys)
    ]
