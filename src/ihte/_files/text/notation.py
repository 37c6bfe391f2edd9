"""How cells are written: delimiters, decimal marks, missing values and comments."""

import csv
import re
from contextlib import suppress
from typing import Literal

from ihte._files.times.dates import STAMP
from ihte._files.times.names import is_unit

WHITESPACE = " "
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?")
MISSING = ("", "na", "n/a", "nan", "-nan", "null", "none", "-", "--", "?", *_SHEET_ERRORS)
#: What instruments write for a value beyond their range.
OVER_RANGE = re.compile(
    r"[-+−]? ?(?:∞|inf(?:inity)?|1\.#inf\d*|o\.?l|ovl[d.]?|ovf|ovr|\++over"
    r"|(?:over|under)(?:[ _-]?(?:range|load|flow))?"
    r"|out of range)|[<>]+ ?[-+]?[\d.,]*|\*{3,}|\+{3,}|-{3,}",
    re.I,
)
#: A "#" that starts a comment, and not a spreadsheet's error value.
HASH = r"#(?!N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)"
#: A comment after the cells of a row. Within a cell such as "Trial #1", a delimiter may follow.
TRAILING = rf'(?<=\d)[ \t]++#[ *][^\r\n]*|(?<![ \t])[ \t]++{HASH}[^,;\t|"\r\n#]*+(?=\r?$)'
#: A sample with the mark of an event, such as "196 M".
MARKED = re.compile(r"([-+]?[\d.,]+) +[A-Z*]")
# All rows but a footer or a few damaged ones.
_MOST = 0.8
_GROUPED = re.compile(r"[-+]?\d{1,3}( \d{3})+(\.\d*)?")
_COMMENT = re.compile(rf'\s*"?({HASH}|%|//)')
_NUMBER = re.compile(
    r"[-+−]?(\d[\d.,'\xa0\u202f ]*+|[.,]\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I
)

Kind = Literal["number", "stamp", "missing", "text"]


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, in any common notation."""
    return bool(_NUMBER.fullmatch(cell)) and not STAMP.fullmatch(cell)


def kind_of(cell: str) -> Kind:
    """What a cell holds. A mark for a value beyond the range counts as missing."""
    if is_number(cell):
        return "number"
    if cell.lower() in MISSING or OVER_RANGE.fullmatch(cell):
        return "missing"
    return "stamp" if STAMP.fullmatch(cell) else "text"


def is_data(cells: list[str]) -> bool:
    """Whether any cell is a number or a time."""
    return any(kind_of(cell) in ("number", "stamp") for cell in cells)


def as_float(cell: str) -> float:
    """The value of a plain number with either decimal mark; else NaN."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


def is_comment(line: str) -> bool:
    """Whether a line is a comment."""
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line."""
    if delimiter == WHITESPACE:
        line = re.sub(r"\s+", " ", line.strip())
    cells = line.split(delimiter) if line else []
    if '"' in line:
        with suppress(csv.Error):  # a cell that is too long for it, or a stray carriage return
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def find_delimiter(rows: list[str]) -> str:
    """The first delimiter that most data rows have."""
    typical = sorted(rows, key=len)[len(rows) // 2]  # the last may be a footer
    # Tabs may part groups of numbers that spaces part in turn. "1 234" is one number.
    inner = [c for c in split(typical, "\t") if " " in c and not _GROUPED.fullmatch(c)]
    mixed = inner and all(re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", w) for w in typical.split())
    for delimiter in ";|" if mixed else "\t;|":
        if sum(len(split(row, delimiter)) > 1 for row in rows) > len(rows) / 2:
            return delimiter
    plain = sum(
        all((is_number(c) and c[-1] != ",") or kind_of(c) == "missing" for c in split(row, " "))
        for row in rows
    )
    most = max(plain, sum("," not in row for row in rows)) > _MOST * len(rows)
    # "1,5 2,5" has decimal commas; "1, 5" and "1.5,2.5" do not.
    return WHITESPACE if most and len(split(typical, WHITESPACE)) > 1 else ","


def is_one_column(rows: list[str], header: list[str] | None, decimal: str | None) -> bool:
    """Whether rows like `1,5` are one number each, not two."""
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", row) for row in rows):
        return False
    pairs = [row.strip().split(",") for row in rows]
    if decimal or all(len(pair) == 1 for pair in pairs):
        return decimal != "."
    two_names = header is not None and len(header) == 2 and not is_unit(header[1])
    firsts = [int(pair[0]) for pair in pairs]
    counted = all(len(pair) == 2 for pair in pairs) and firsts == sorted(set(firsts))
    padded = any(re.match(r"0\d", pair[0]) for pair in pairs)
    # No whole number is written as "066" beside others that have no leading zero. One that was
    # rounded may be "-0", so two names outweigh that.
    signed = any(pair[0] == "-0" for pair in pairs) and not two_names
    if not (counted or padded) and (signed or any(re.match(r"0\d", p[-1]) for p in pairs)):
        return True
    if header is not None:
        return len(header) == 1
    if counted:  # an index or a clock
        return False
    raise ValueError(
        f"{rows[0].strip()!r} may be one number or two columns; "
        "pass --decimal ',' for one, or --decimal '.' for two"
    )


def find_marks(
    rows: list[list[str]], delimiter: str, decimal: str | None
) -> tuple[str, str | None]:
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
