"""How a table is laid out in text: its notation, its first row of data, and what stands above."""

import re
from collections import Counter
from dataclasses import dataclass

from ihte._files.channel import MIN_SAMPLES, Hints, Rate, too_many_columns
from ihte._files.text.bounds import NO_ROWS, after_start, first_row, is_numbered_header
from ihte._files.text.edits import given_delimiter
from ihte._files.text.header import given_names, header_rows, names_and_units
from ihte._files.text.notation import (
    MISSING,
    TRAILING,
    Kind,
    find_delimiter,
    find_marks,
    is_comment,
    is_data,
    is_one_column,
    kind_of,
    split,
)
from ihte._files.text.settings import settings_beside, settings_by_column
from ihte._files.times.rates import stated_rate

# The first row of data is looked for among so many. A quoted cell may span so many lines.
_MAX_PREAMBLE, _MAX_QUOTED = 1000, 50
# So many rows show the delimiter, and what each column holds.
_SAMPLE = 200
# As in a spreadsheet.
_MAX_COLUMNS = 2**14


@dataclass(frozen=True)
class Layout:
    """`first_row` and `names_row` count lines from 0. `names` come with their units.

    `settings` are all other lines of text, and `beside` the columns that hold some of them. If
    the layout is `exact`, the user has said where the samples start.
    """

    delimiter: str
    decimal: str
    thousands: str | None
    first_row: int
    width: int
    kinds: dict[int, Kind]
    names_row: int | None
    names: list[tuple[str, str | None]]
    settings: list[str]
    beside: set[int]
    rate: Rate | None
    notes: list[str]
    exact: bool
    lines_before: int = 0  # in the file, if this is a later block of it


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


def _delimiter(content: list[str], tail: list[str], decimal: str | None) -> str:
    delimiter = find_delimiter(tail[:: 1 + len(tail) // _SAMPLE])
    if delimiter != ",":
        return delimiter
    if all("." in line or line.count(",") > 1 for line in tail[-_SAMPLE:]):
        return ","
    texts = [
        line for line in content[: min(_SAMPLE, len(content) // 2)] if not is_data(split(line, ","))
    ]
    texts = [line for line in texts if line.strip().lower() not in MISSING]
    numbers = [line for line in tail if kind_of(line.strip()) != "missing"]
    return ";" if is_one_column(numbers, split(texts[-1], ",") if texts else None, decimal) else ","


def content_of(lines: list[str], hints: Hints) -> dict[int, str]:
    """The lines after any given row of names that are neither empty nor comments, by number."""
    if not isinstance(floor := hints.names_row or 0, int) or not 0 <= floor < len(lines):
        raise ValueError(
            f"--names-row must be the number of a line above the samples, got {floor!r}"
        )
    return {
        number: re.sub(TRAILING, "", line) if "#" in line else line
        for number, line in enumerate(lines[floor:], floor)
        if line.strip(" \t;,|") and not is_comment(line) and not line.lower().startswith("sep=")
    }


def tail_of(content: dict[int, str]) -> list[str]:
    """The later half of the lines, which shows what the rows of data are like."""
    tail = list(content.values())[-max(1, len(content) // 2) :]
    # Lines of text among the last ones are a damaged row, or the header of a further block.
    plain = [line for line in tail if not re.match(r'"?[^\W\d]', line)]
    tail = plain if 2 * len(plain) > len(tail) else tail
    if not any(re.search(r"\d", line) for line in tail):
        raise ValueError(NO_ROWS)
    return tail


def _width(rows: list[list[str]], first: int, usual: int) -> int:
    """Named columns that end early make the first rows longer than the `usual` ones."""
    cells, names = rows[first], rows[first - 1] if first else []
    early = len(names) == len(cells) > usual and all(names[usual:]) and is_data(cells[usual:])
    return len(cells) if early else usual


def find_layout(lines: list[str], hints: Hints, lines_before: int = 0) -> Layout:
    """Work out the layout from the first `lines` of a file."""
    lines, decimal = _whole_rows(lines), hints.decimal
    content = content_of(lines, hints)
    tail = tail_of(content)
    delimiter = given_delimiter(hints) or _delimiter(list(content.values()), tail, decimal)
    body = [split(line, delimiter) for line in tail]
    usual = Counter(map(len, body)).most_common(1)[0][0]
    if usual > _MAX_COLUMNS or (len(content) < MIN_SAMPLES and usual > _SAMPLE):
        raise too_many_columns(usual, ", or pass --transpose if each row is a channel")
    kinds = _kinds(body[:: 1 + len(body) // _SAMPLE])
    numbers = list(content)[:_MAX_PREAMBLE]
    rows = [split(content[number], delimiter) for number in numbers]
    exact = hints.names_row == 0 or None not in (hints.names_row, hints.skip_rows)
    first, bare_rate = first_row(rows, kinds, exact), None
    numbered = hints.names_row is None and is_numbered_header(rows[first:], kinds)
    found = first = first + numbered
    if not exact:
        first, bare_rate = after_start(rows, first, kinds)
    width = _width(rows, first, usual)

    above = dict(zip(numbers[:first], rows, strict=False))
    bare = [
        n for n, cells in above.items() if all(kind_of(c) in ("number", "missing") for c in cells)
    ]
    bare = [n for n in bare if is_data(above[n])]
    notes = [
        f"line {lines_before + n + 1} ({lines[n].strip()[:40]!r}) was taken for a header, "
        "not for samples"
        for n in bare[:3]
    ]
    beside, side_lines = settings_beside(rows[first:], kinds)
    settings = [*lines[: numbers[first]], *side_lines, *settings_by_column(rows[:first], width)]
    marks = find_marks(body, delimiter, decimal)
    shown = decimal or (marks[0] if any(marks[0] in cell for row in body for cell in row) else None)
    rate = stated_rate(settings, shown) or (Rate((bare_rate,), False) if bare_rate else None)

    named = {
        n: cells
        for n, cells in above.items()
        if n not in bare or (numbered and n == numbers[found - 1])
    }
    data = [row for row in [*rows[first : first + _SAMPLE], *body] if len(row) in (usual, width)]
    if hints.names_row:
        names_row: int | None = hints.names_row - 1
        names = given_names(lines, hints.names_row - 1, named, data, delimiter)
    else:
        headers = {} if exact else header_rows(lines[: numbers[first]], named, data, delimiter)
        names_row, names = names_and_units(headers, width)
    return Layout(
        delimiter,
        *marks,
        numbers[first],
        width,
        kinds,
        names_row,
        names,
        settings,
        beside,
        rate,
        notes,
        exact,
        lines_before,
    )
