"""The rows of names and units above a table."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ihte._files.text.notation import (
    TRAILING,
    WHITESPACE,
    as_float,
    is_comment,
    is_data,
    kind_of,
    split,
)
from ihte._files.times.names import is_index_name, is_time_name, is_unit, may_be_time
from ihte._files.times.rates import stated_rate

_RULE = re.compile(r"\*\*|---|===|\*\w+\*|@")
_OPENING = re.compile(r"^[#%/ ]*+((labels|columns) *[:=]+)?", re.I)
_WITH_UNIT = re.compile(r"[^\s(\[]\S*+(?: [(\[][^()\[\]]*+[)\]]| #\d+)*|\S+")
# A column of this kind may have a name and nothing else.
_REMARKS = re.compile(r"comment|remark|note|event|mark|annot|label|trig|flag|status|^$", re.I)

#: Rows of cells, by the numbers of their lines.
Rows = dict[int, list[str]]


def _is_setting(cells: list[str], line: str) -> bool:
    """Whether a row gives a value for a key, such as "Gain=,1,2", instead of naming columns."""
    if (
        cells[0].endswith(("=", ":"))
        or _RULE.match(cells[0])
        or (stated_rate([line]) and is_data(cells))
    ):
        return True
    return len(cells) == 1 and bool(re.search(r"[=:]\s*+[-+]?\d|,(?! )(?![^(]{0,200}\))", cells[0]))


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _rises(data: list[list[str]], k: int) -> bool:
    """Whether a column starts as a clock or an index does."""
    cells = [row[k] for row in data[:20] if k < len(row)]
    values = [as_float(cell) for cell in cells]
    rising = all(a <= b for a, b in pairwise(values)) and len({*values}) > 1
    return bool(cells) and (kind_of(cells[0]) == "stamp" or rising)


def _names_time(row: list[str]) -> bool:
    return may_be_time(row[0], None) or any(map(is_time_name, row[1:-1]))


def _words(text: str) -> list[str]:
    """Each with its unit. Brackets around several are those of a vector."""
    words = _WITH_UNIT.findall(text)
    return [w if w.count("(") == w.count(")") else w.strip("()") for w in words]


def _splits(line: str, delimiter: str, clocked: bool) -> Iterator[list[str]]:
    """The ways to part a line into names. A comment need not have the delimiter of the table."""
    comment = is_comment(line)
    bare = _OPENING.sub("", line) if comment else line
    for text in dict.fromkeys([bare, line, re.sub(TRAILING, "", bare)]):
        if delimiter != WHITESPACE or '"' in text:
            yield split(text, delimiter)
        elif text != line or not comment or line.startswith("# "):
            yield _words(text)
        if delimiter == WHITESPACE or comment:
            spaced = re.split(r"\s{2,}|\t", text.strip())
            loose = [w.strip("()[],") for w in text.split() if not re.fullmatch(r"[(\[].*[)\]]", w)]
            for cells in (spaced, split(text, ","), _words(text), loose):
                # A sentence with as many words would take the clock for a signal.
                if cells and (not clocked or _names_time(cells)):
                    yield cells


def name_cells(line: str, delimiter: str, data: list[list[str]]) -> list[str] | None:
    """A name for each column of `data`, if the line has just so many."""
    filled, width = max(map(_filled, data)), max(map(len, data))
    for cells in _splits(line, delimiter, _rises(data, 0)):
        # A lone "#" before the names is the mark of a comment, or the name of an index.
        counted = len(cells) >= filled and _filled(cells) <= width
        if counted and (cells[0] != "#" or _rises(data, 0)):
            return cells
    return None


def _aligned(line: str, delimiter: str, data: list[list[str]]) -> list[str] | None:
    """Names that differ from the columns in number, if it is plain which are whose."""
    cells, filled = split(line, delimiter), max(map(_filled, data))
    if len(cells) > (width := max(map(len, data))):
        # Between quotes, no stray delimiter can have shifted the names.
        plain = line.count('"') == 2 * len(cells) or all(map(_REMARKS.search, cells[width:]))
        return cells if plain and width > 1 and delimiter != WHITESPACE else None
    # R leaves out the name of the index, and spaces part a date from its time and its "PM".
    lacking = filled - len(cells)
    if lacking != 1 + (data[0][2:3] in (["AM"], ["PM"])) or len(cells) < 2:
        return None
    indexed = _rises(data, 0) or kind_of(data[0][0]) == "text"
    shifted = _rises(data, 1) if may_be_time(cells[0], None) else not is_index_name(cells[0])
    return [""] * lacking + cells if indexed and shifted else None


def _from_comments(lines: list[str], after: int, delimiter: str, data: list[list[str]]) -> Rows:
    """NumPy writes the header as a comment, and a name may start with "#" or "%"."""
    numbers = [n for n in range(after, len(lines)) if is_comment(lines[n])][-2:]
    rows = {n: name_cells(lines[n], delimiter, data) for n in numbers}
    if numbers and lines[n := numbers[-1]].startswith('"#"'):
        rows[n] = rows[n] or _aligned(lines[n], delimiter, data)
    if not numbers or (last := rows[numbers[-1]]) is None or stated_rate(lines[numbers[-1] :]):
        return {}
    if max(map(len, data)) == 1:
        labelled = re.match(r"(?i)\W*(labels|columns) *[:=]", lines[numbers[-1]])
        return {numbers[-1]: last} if labelled or re.fullmatch(r"(?!End)\w+", last[0]) else {}
    # Units stand alone in their cells; a name such as "t" or "m" may look like one.
    kept = numbers if any(map(is_unit, last)) else numbers[-1:]
    return {n: cells for n in kept if (cells := rows[n])}


def _mismatch(number: int, cells: list[str], data: list[list[str]]) -> ValueError:
    return ValueError(
        f"line {number + 1} has {_filled(cells)} names for {max(map(_filled, data))} columns; pass "
        f"--names-row {number + 1} to name them from the left, or --names-row 0 to do without names"
    )


def header_rows(lines: list[str], above: Rows, data: list[list[str]], delimiter: str) -> Rows:
    """The rows of names and units among those `above` the `data`, which follow `lines`."""
    rows = {n: cells for n, cells in above.items() if not _is_setting(cells, lines[n])}
    width, spaced = max(map(len, data)), delimiter == WHITESPACE
    commented = _from_comments(lines, max(above, default=-1) + 1, delimiter, data)
    headers: Rows = {}
    for number, cells in reversed(rows.items()):
        # A title has fewer cells than the table, even when a spreadsheet has padded it.
        padded = width > 2 and not any(cells[1:]) and bool(headers)
        apart = bool(headers) and number + 1 not in above
        passed = [above[n][0] for n in above if n > number and n not in rows]
        ruled = bool(passed) and (width == 1 or (bool(headers) and any(map(_RULE.match, passed))))
        if padded or apart or ruled:
            break
        names = name_cells(lines[number], delimiter, data)
        # Further cells are settings, if they have values beneath; and units may stop short.
        beside = (
            len(cells) > width > 1 and not spaced and is_data(above.get(number + 1, cells)[width:])
        )
        under = (
            not headers and number - 1 in rows and name_cells(lines[number - 1], delimiter, data)
        )
        if names is None and (beside or (under and any(map(is_unit, cells)))):
            names = cells
        if names is None and not headers:
            names = _aligned(lines[number], delimiter, data)
            meant = _names_time(cells) or 2 * _filled(cells) > max(map(_filled, data))
            meant = meant and min(width, _filled(cells)) > 1 and not (spaced or is_data(cells))
            if meant and not (names or commented):
                raise _mismatch(number, cells, data)
        if names is None:
            break
        headers = {number: names} | headers
    most = [
        max(((sum(map(bool, row)), _names_time(row)) for row in found.values()), default=(0, False))
        for found in (headers, commented)
    ]
    return commented if most[1] > most[0] else dict(list(headers.items())[-4:])


def names_and_units(headers: Rows, width: int) -> tuple[int | None, list[tuple[str, str | None]]]:
    """The line of the names, and each with its unit.

    Of several rows of names, one that names a time is used; and then the tersest.
    """
    width = max([width, *map(_filled, headers.values())])
    rows = [(row + [""] * width)[:width] for row in headers.values()]
    numbers = dict(zip(map(id, rows), headers, strict=True))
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
    # Numbers name columns only where no other row names as many.
    fullest = max((sum(map(bool, row)) for row in rows), default=0)
    worded = [row for row in rows if not is_data(row)]
    rows = worded if any(sum(map(bool, row)) >= fullest - 1 for row in worded) else rows
    complete = [row for row in rows if len({*filter(None, row)}) == sum(map(bool, row))]
    most = max((sum(map(bool, row[1:])) for row in rows), default=0)
    names = min(
        (row for row in complete if sum(map(bool, row[1:])) == most),
        key=lambda row: (not _names_time(row), not is_time_name(row[0]), len("".join(row))),
        default=rows[-1] if rows else [""] * width,
    )
    if len(rows) > 1 and _names_time(rows[-1]) and not _names_time(names):
        names = rows[-1]
    return numbers.get(id(names)), [(n, unit or None) for n, unit in zip(names, units, strict=True)]


def given_names(
    lines: list[str], number: int, above: Rows, data: list[list[str]], delimiter: str
) -> list[tuple[str, str | None]]:
    """The names in the line that the user gives, with the units in one of the rows `above`."""
    line = lines[number]
    cells = name_cells(line, delimiter, data) or next(_splits(line, delimiter, False))
    cells = cells + [""] * (max(map(len, data)) - len(cells))
    units = next((row for row in above.values() if any(map(is_unit, row))), [])
    return [(name, (units[k : k + 1] or [""])[0] or None) for k, name in enumerate(cells)]
