"""How a table is laid out in text: its delimiter, decimal mark, header and first data row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

WHITESPACE = " "
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?")
MISSING = ("", "na", "n/a", "nan", "-nan", "null", "none", "-", "--", "?", *_SHEET_ERRORS)
#: A "#" that starts a comment, and not a spreadsheet's error value.
HASH = r"#(?!N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)"
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'\xa0\u202f ]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I)
_STAMP = re.compile(r"\[?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d+:\d\d.*)")
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs)\b\W*(k?hz)?"
    r"\W*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(k?hz)?",
    re.I,
)


@dataclass(frozen=True)
class Layout:
    """`first_row` counts lines from 0. `headers` are the rows of text just above it."""

    delimiter: str
    decimal: str
    thousands: str | None
    first_row: int
    width: int
    headers: list[list[str]]
    rate: float | None


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, in any common notation."""
    return bool(_NUMBER.fullmatch(cell)) and not _STAMP.fullmatch(cell)


def is_comment(line: str) -> bool:
    """Whether a line is a comment."""
    return bool(re.match(rf'\s*"?({HASH}|%|//)', line))


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line."""
    if delimiter == WHITESPACE:
        line = re.sub(r"\s+", " ", line.strip())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _is_data(cells: list[str]) -> bool:
    return any(is_number(cell) or _STAMP.fullmatch(cell) for cell in cells)


def _without_remark(line: str) -> str:
    return re.sub(rf"\s+{HASH}.*", "", line)


def _delimiter(rows: list[str]) -> str:
    """The first delimiter that most data rows have."""
    for delimiter in "\t;|":
        if sum(len(split(row, delimiter)) > 1 for row in rows) > len(rows) / 2:
            return delimiter
    spaced = [split(row, WHITESPACE) for row in rows]
    plain = all((is_number(c) and c[-1] != ",") or c.lower() in MISSING for r in spaced for c in r)
    stamped = not any("," in row for row in rows) and len(spaced[-1]) > 1
    # "1,5 2,5" has decimal commas; "1, 5" and "1.5,2.5" do not.
    return WHITESPACE if (plain and len(spaced[-1]) > 1) or stamped else ","


def _is_one_column(rows: list[str], header: list[str] | None, decimal: str | None) -> bool:
    """Whether rows like `1,5` are one number each, not two."""
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", row) for row in rows):
        return False
    pairs = [row.strip().split(",") for row in rows]
    if decimal or all(len(pair) == 1 for pair in pairs):
        return decimal != "."
    if header is not None:
        return len(header) == 1
    if any(pair[0] == "-0" or re.match(r"0\d", pair[-1]) for pair in pairs):
        return True
    if all(len(pair) == 2 for pair in pairs):
        firsts = [int(pair[0]) for pair in pairs]
        if firsts == sorted(set(firsts)):  # an index or a clock
            return False
    raise ValueError(
        f"{rows[0].strip()!r} may be one number or two columns; "
        "pass --decimal ',' for one, or --decimal '.' for two"
    )


def _marks(rows: list[list[str]], delimiter: str, decimal: str | None) -> tuple[str, str | None]:
    """The decimal mark and the thousands separator."""
    cells = [cell for row in rows for cell in row if is_number(cell)]
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    both = [cell for cell in commas if "." in cell]
    if decimal is None and both:
        decimal = "," if both[0].rfind(",") > both[0].rfind(".") else "."
    grouped = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")
    if decimal is None and commas:
        if not all(map(grouped.fullmatch, commas)):
            decimal = ","
        elif not points:
            raise ValueError(
                f"the comma in {commas[0]!r} may mark decimals or thousands; "
                "pass --decimal ',' or --decimal '.'"
            )
    # With semicolons, a point among whole numbers is as likely to group thousands.
    suspect = decimal is None and delimiter == ";" and len(rows[0]) > 1
    if suspect and 0 < len(points) < len(cells) and all(map(grouped.fullmatch, points)):
        raise ValueError(
            f"the point in {points[0]!r} may mark decimals or thousands; "
            "pass --decimal '.' or --decimal ','"
        )
    decimal = decimal or "."
    other, marked = (".", points) if decimal == "," else (",", commas)
    # A stray mark that does not group thousands is left in, to be refused with its line.
    whole = [cell.split(decimal)[0] for cell in marked]
    return decimal, other if marked and all(map(grouped.fullmatch, whole)) else None


def _stated_rate(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line):
            kilo = "k" in f"{found[1]}{found[3]}".lower()
            return float(found[2].replace(",", ".")) * (1000 if kilo else 1) or None
    return None


def _is_damaged_data(cells: list[str], above: list[str], width: int) -> bool:
    """Whether a row just above the data belongs to them, given the row `above` it."""
    if len(cells) != width:
        return False
    if all(cell.lower() in MISSING or _is_data([cell]) for cell in cells):
        return not set(cells) <= {"-", ""}  # a row of units, for columns that have none
    named = len(above) == width and all(above[1:]) and not _is_data(above)
    return named and (
        _is_data(cells) or (width == 1 and bool(re.search(r"\d[.,\uff0e]\d", cells[0])))
    )


def _first_row(rows: dict[int, list[str]], body: list[list[str]]) -> int:
    """The line from which every row is like those of the `body`."""
    width = max(map(len, body))
    numeric = [
        k
        for k in range(width)
        if sum(k < len(r) and _is_data([r[k]]) for r in body) > len(body) / 2
    ]

    def fits(cells: list[str]) -> bool:
        own = [cells[k] for k in numeric if k < len(cells)]
        return len(own) == len(numeric) and all(_is_data([c]) or c.lower() in MISSING for c in own)

    numbers = list(rows)
    # Of the rows that fit, a lone one may be part of a preamble.
    for k, number in enumerate(numbers):
        if all(fits(rows[n]) for n in numbers[k : k + 2]) and _is_data(rows[number]):
            # Missing or damaged first samples are samples too: they must not pass for a header.
            while k and _is_damaged_data(
                rows[numbers[k - 1]], rows[numbers[k - 2]] if k > 1 else [], width
            ):
                k -= 1
            return numbers[k]
    raise ValueError("no rows of numbers found; is this a table of samples?")


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """Work out the layout from the first `lines` of a file."""
    content = {
        number: _without_remark(line)
        for number, line in enumerate(lines)
        if line.strip(" \t;,|") and not is_comment(line) and not line.lower().startswith("sep=")
    }
    tail = list(content.values())[-max(1, len(content) // 2) :]
    tail = tail[:: 1 + len(tail) // 2000]
    if not any(re.search(r"\d", line) for line in tail):
        raise ValueError("no rows of numbers found; is this a table of samples?")
    delimiter = _delimiter(tail)
    if delimiter == ",":
        texts = [line for line in list(content.values())[:200] if not _is_data(split(line, ","))]
        texts = [line for line in texts if line.strip().lower() not in MISSING]
        numbers = [line for line in tail if line.strip().lower() not in MISSING]
        if _is_one_column(numbers, split(texts[-1], ",") if texts else None, decimal):
            delimiter = ";"
    body = [split(line, delimiter) for line in tail]
    width = Counter(map(len, body)).most_common(1)[0][0]
    rows = {number: split(line, delimiter) for number, line in list(content.items())[:1000]}
    first = _first_row(rows, body)
    above = [rows[number] for number in rows if number < first]
    if width > 1 and rows[first] in (
        [str(k) for k in range(width)],
        ["", *map(str, range(width - 1))],
    ):
        above.append(rows[first])  # the header of an unnamed data frame
        first = min(number for number in content if number > first)
    comments = [line for line in lines[:first] if is_comment(line)]
    if not above and comments:  # numpy writes the header as a comment
        last, labelled = re.subn(r"(?i)^(labels|columns) *[:=]+", "", comments[-1].lstrip("#%/ "))
        named = labelled or width > 1 or re.fullmatch(r"\w+", last.strip())
        above = [split(last, delimiter)] if named else []
    filled = max(max(k for k, cell in enumerate(row) if cell) for row in body if any(row)) + 1
    # A title has fewer cells than the table, even when a spreadsheet has padded it.
    headers: list[list[str]] = []
    for cells in reversed(above):
        padded = width > 2 and not any(cells[1:]) and bool(headers)
        if (
            len(cells) < filled - (not headers)
            or (len(cells) == 1 < filled)
            or any(cells[width:])
            or padded
        ):
            break
        # R leaves out the name of the index column.
        headers.insert(0, ([""] * (filled - len(cells)) + cells + [""] * width)[:width])
    rate = _stated_rate(lines[:first])
    return Layout(delimiter, *_marks(body, delimiter, decimal), first, width, headers[-3:], rate)
