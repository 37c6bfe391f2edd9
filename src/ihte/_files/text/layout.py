"""How a table is laid out in text: its notation, its first row of data, and what stands above."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ihte._files.channel import MIN_SAMPLES, Rate
from ihte._files.text.header import header_rows, settings_beside, settings_by_column
from ihte._files.text.notation import (
    HASH,
    MISSING,
    Kind,
    as_float,
    find_delimiter,
    find_marks,
    is_comment,
    is_data,
    is_one_column,
    kind_of,
    split,
)
from ihte._files.times.rates import stated_rate

_NO_ROWS = "no rows of numbers found; is this a table of samples?"
# The first row of data is looked for among so many. A quoted cell may span so many lines.
_MAX_PREAMBLE, _MAX_QUOTED = 1000, 50
# So many rows show the delimiter, and what each column holds.
_SAMPLE = 200
# A Unix time, in seconds or milliseconds, is at least this; a sample beneath it is far smaller.
_UNIX = 1e9
# A rate stands out from the samples after it by this many times their longest step.
_STANDS_OUT = 3


@dataclass(frozen=True)
class Layout:
    """`first_row` counts lines from 0. `headers` are the rows of names and units just above it.

    `settings` are all other lines of text, and `beside` the columns that hold some of them.
    """

    delimiter: str
    decimal: str
    thousands: str | None
    first_row: int
    width: int
    kinds: dict[int, Kind]
    headers: list[list[str]]
    settings: list[str]
    beside: set[int]
    rate: Rate | None
    notes: list[str]


def _whole_rows(lines: list[str]) -> list[str]:
    """A row with a line break in a quoted cell, as one line followed by empty ones."""
    lines = list(lines)
    for k, line in enumerate(lines):
        opens = line.count('"') % 2 and re.search(r'(^|[,;\t| ])"[^"]*$', line.replace('""', ""))
        if opens and not is_comment(line):
            later = range(k + 1, min(k + _MAX_QUOTED, len(lines)))
            last = next((n for n in later if lines[n].count('"') % 2), k)
            lines[k : last + 1] = [" ".join(lines[k : last + 1]), *[""] * (last - k)]
    return lines


def _kinds(body: list[list[str]]) -> dict[int, Kind]:
    """The columns that hold numbers or times in most rows."""
    kinds: dict[int, Kind] = {}
    for k in range(max(map(len, body))):
        count = Counter(kind_of(row[k]) for row in body if k < len(row))
        if count["number"] + count["stamp"] > len(body) / 2:
            kinds[k] = "number" if count["number"] >= count["stamp"] else "stamp"
    return kinds


def fits(cells: list[str], kinds: dict[int, Kind]) -> bool:
    """Whether a row has what the data have in these columns, or nothing."""
    return all(
        k < len(cells) and kind_of(cells[k]) in (kind, "missing") for k, kind in kinds.items()
    )


def _leads_up(rows: list[list[str]]) -> bool:
    """Whether the first of three rows takes its place in the steps of the first column."""
    first, second, third = (*(as_float(row[0]) for row in rows), *[0.0] * (3 - len(rows)))
    return abs(first - 2 * second + third) < 0.01 * (third - second)


def _belongs(rows: list[list[str]], k: int, kinds: dict[int, Kind]) -> bool:
    """Whether the row just above the data is one of them, though short, missing or damaged."""
    cells, above, width = rows[k], rows[k - 1] if k else [], len(rows[k + 1])
    if len(cells) != width:
        return len(cells) < width and _leads_up(rows[k : k + 3])
    if fits(cells, kinds):
        return not {*"".join(cells)} <= {"-"}  # a row of units or a rule, if it has no other marks
    if {kind_of(cell) for cell in cells} <= {"number", "stamp", "missing"}:
        return False  # numbers where there should be times, or the other way round
    clocked = width > 1 and (kinds.get(0) == "stamp" or _leads_up(rows[k + 1 : k + 4]))
    if len(above) != width or not all(above[1:]) or is_data(above):
        return False
    if clocked and not re.search(r"\d", cells[0]):
        return False  # a setting for each channel
    return is_data(cells) or (width == 1 and bool(re.fullmatch(r"\S*\d[.,\uff0e]\d\S*", cells[0])))


def _first_row(rows: list[list[str]], kinds: dict[int, Kind]) -> int:
    """The row from which all are like the body."""
    for k, cells in enumerate(rows):
        # Of the rows that fit, a lone one may be part of a preamble; so may a few above names.
        if not (is_data(cells) and all(fits(row, kinds) for row in rows[k : k + 2])):
            continue
        named = (
            len(row) > max(kinds) > 0 and all(kind_of(row[n]) == "text" for n in kinds)
            for row in rows[k : k + MIN_SAMPLES // 2]
        )
        if kinds and any(named) and len(rows) > k + MIN_SAMPLES:
            continue
        while k and _belongs(rows, k - 1, kinds):
            k -= 1
        return k
    raise ValueError(_NO_ROWS)


def _same_in_all(cells: list[str]) -> str:
    filled = {cell for cell in cells if cell}
    return filled.pop() if len(filled) == 1 else ""


def _decimals(cell: str) -> int:
    return len(re.sub(r"^[^.,]*", "", cell))


def _after_start(
    rows: list[list[str]], first: int, kinds: dict[int, Kind]
) -> tuple[int, float | None]:
    """The first row of data after any bare start time; and the bare rate between the two."""
    for k in range(max(0, first - 2), min(first + 1, len(rows) - MIN_SAMPLES)):
        start, rate = _same_in_all(rows[k]), _same_in_all(rows[k + 1])
        samples = [row[0] for row in rows[k + 2 : k + MIN_SAMPLES]]
        values = [as_float(cell) for cell in samples]
        unix = as_float(start) > _UNIX and all(abs(value) < _UNIX / 10 for value in values)
        if kinds.get(0) != "number" or not (unix or kind_of(start) == "stamp"):
            continue
        longest = max(abs(b - a) for a, b in pairwise(values))
        apart = (
            sum(map(bool, rows[k + 1])) != 1
            or k + 1 < first
            or abs(as_float(rate) - values[0]) > _STANDS_OUT * longest
        )
        finer = _decimals(rate) > max(map(_decimals, samples))
        if as_float(rate) > 0 and (finer or (apart and as_float(rate).is_integer())):
            return max(first, k + 2), as_float(rate)
        return max(first, k + 1), None
    return first, None


def _delimiter(content: list[str], tail: list[str], decimal: str | None) -> str:
    delimiter = find_delimiter(tail[:: 1 + len(tail) // _SAMPLE])
    if delimiter != ",":
        return delimiter
    if all("." in line or line.count(",") > 1 for line in tail[-_SAMPLE:]):
        return ","
    texts = [line for line in content[:200] if not is_data(split(line, ","))]
    texts = [line for line in texts if line.strip().lower() not in MISSING]
    numbers = [line for line in tail if kind_of(line.strip()) != "missing"]
    return ";" if is_one_column(numbers, split(texts[-1], ",") if texts else None, decimal) else ","


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """Work out the layout from the first `lines` of a file."""
    lines = _whole_rows(lines)
    content = {
        number: re.sub(rf"\s+{HASH}.*", "", line) if "#" in line else line
        for number, line in enumerate(lines)
        if line.strip(" \t;,|") and not is_comment(line) and not line.lower().startswith("sep=")
    }
    tail = list(content.values())[-max(1, len(content) // 2) :]
    # Lines of text among the last ones are a damaged row, or the header of a further block.
    plain = [line for line in tail if not re.match(r'"?[^\W\d]', line)]
    tail = plain if 2 * len(plain) > len(tail) else tail
    if not any(re.search(r"\d", line) for line in tail):
        raise ValueError(_NO_ROWS)
    delimiter = _delimiter(list(content.values()), tail, decimal)
    body = [split(line, delimiter) for line in tail]
    width, kinds = (
        Counter(map(len, body)).most_common(1)[0][0],
        _kinds(body[:: 1 + len(body) // _SAMPLE]),
    )
    numbers = list(content)[:_MAX_PREAMBLE]
    rows = [split(content[number], delimiter) for number in numbers]
    first = _first_row(rows, kinds)
    unnamed = ([str(k) for k in range(width)], ["", *map(str, range(width - 1))])
    data_frame = width > 1 and rows[first] in unnamed
    found = first = first + data_frame
    first, bare_rate = _after_start(rows, first, kinds)

    above = dict(zip(numbers[:first], rows, strict=False))
    bare = [
        n for n, cells in above.items() if all(kind_of(c) in ("number", "missing") for c in cells)
    ]
    bare = [n for n in bare if is_data(above[n]) and not (data_frame and n == numbers[found - 1])]
    notes = [
        f"line {n + 1} ({lines[n].strip()[:40]!r}) was taken for a header, not for samples"
        for n in bare[:3]
    ]
    beside, side_lines = settings_beside(rows[first:], kinds)
    settings = [*lines[: numbers[first]], *side_lines, *settings_by_column(rows[:first])]
    marks = find_marks(body, delimiter, decimal)
    shown = decimal or (marks[0] if any(marks[0] in cell for row in body for cell in row) else None)
    rate = stated_rate(settings, shown) or (Rate((bare_rate,), False) if bare_rate else None)
    named = {number: cells for number, cells in above.items() if number not in bare}
    headers = header_rows(lines[: numbers[first]], named, body, delimiter, width)
    return Layout(
        delimiter, *marks, numbers[first], width, kinds, headers, settings, beside, rate, notes
    )
