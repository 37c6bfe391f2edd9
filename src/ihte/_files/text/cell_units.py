"""Tables that write a unit into every cell, as in "0.5 s, 950 mV"."""

import re
from collections import Counter

from ihte._files.channel import Hints
from ihte._files.text.columns import Text
from ihte._files.text.edits import given_delimiter
from ihte._files.text.notation import WHITESPACE, as_float, find_delimiter, split
from ihte._files.times.names import is_unit
from ihte._units import SECONDS, UNITS

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"°?[^\W\d_]{1,12}(?:/[^\W\d_]{1,4}[²2]?)?|[%°]"
_CELL = re.compile(rf"({_NUMBER})\s?({_UNIT})")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
# So many rows show the units. A column has one if this share of them do.
_SAMPLE, _MOST = 50, 0.8


def _factor(unit: str, wanted: str) -> float | None:
    """What turns a number in one unit into the other; None if they measure different things."""
    if unit == wanted:
        return 1.0
    if unit in UNITS and wanted in UNITS:
        return SECONDS[UNITS[unit]] / SECONDS[UNITS[wanted]]
    own, theirs = ({u: 1.0, u[1:]: _PREFIXES.get(u[0])} for u in (unit, wanted))
    return next((a / b for u in own if u and (a := own[u]) and (b := theirs.get(u))), None)


def _cells(line: str, delimiter: str) -> list[str]:
    """Between spaces, a unit stands apart from its number. It is joined if every number has one."""
    cells = split(line, delimiter)
    if delimiter == WHITESPACE and len(cells) % 2 == 0 and all(map(is_unit, cells[1::2])):
        joined = [a + b for a, b in zip(cells[::2], cells[1::2], strict=True)]
        return joined if all(map(_CELL.fullmatch, joined)) else cells
    return cells


def without_units(raw: Text, rows: list[str], hints: Hints) -> tuple[Text, dict[int, str]]:
    """The text with plain numbers, and the unit of each column; `rows` show what the data are like.

    A cell with another prefix is converted to the commonest unit of its column.
    """
    rows = rows[-_SAMPLE:]
    delimiter = given_delimiter(hints) or find_delimiter(rows)
    if delimiter == "," and all(_CELL.fullmatch(row.strip()) for row in rows):
        delimiter = ";" if hints.decimal != "." else delimiter  # a comma there is a decimal one
    seen: dict[int, Counter[str]] = {}
    for k, cell in (pair for row in rows for pair in enumerate(_cells(row, delimiter))):
        if found := _CELL.fullmatch(cell):
            seen.setdefault(k, Counter())[found[2]] += 1
    units = {
        k: own.most_common(1)[0][0] for k, own in seen.items() if own.total() > _MOST * len(rows)
    }
    units = {k: unit for k, unit in units.items() if all(_factor(u, unit) for u in seen[k])}
    if not units:
        return raw, {}

    def plain(k: int, cell: str) -> str:
        found = _CELL.fullmatch(cell) if k in units else None
        if found and (factor := _factor(found[2], units[k])):
            number = f"{as_float(found[1]) * factor:.15g}"
            comma = "," in found[1] or hints.decimal == ","
            return found[1] if factor == 1 else number.replace(".", ",") if comma else number
        return cell

    def row(line: str) -> str:
        cells = _cells(line, delimiter)
        if (bare := [plain(k, cell) for k, cell in enumerate(cells)]) == cells:
            return line
        return delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in bare)

    return "\n".join(map(row, raw[:].decode().split("\n"))).encode(), units
