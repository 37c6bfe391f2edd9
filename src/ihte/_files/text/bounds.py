"""Where the samples of a table start and end."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise
from operator import eq

import numpy as np

from ihte._files.channel import LAYOUT_OPTIONS, MIN_SAMPLES
from ihte._files.text.notation import MARKED, Kind, as_float, is_data, kind_of

NO_ROWS = f"no rows of numbers found; if this is a table of samples, {LAYOUT_OPTIONS}"
# A Unix time, in seconds or milliseconds, is at least this; a sample beneath it is far smaller.
_UNIX = 1e9
# A number stands out from the samples after it by this many times their longest step.
_STANDS_OUT = 3
# So many rows show those steps.
_SAMPLE = 200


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
    if fits([unicodedata.normalize("NFKC", cell) for cell in cells], kinds):  # also wide digits
        return not {*"".join(cells)} <= {"-"}  # a row of units or a rule, if it has no other marks
    if {kind_of(cell) for cell in cells} <= {"number", "stamp", "missing"}:
        return False  # numbers where there should be times, or the other way round
    fitting = [kind_of(cells[n]) == kind for n, kind in kinds.items() if n < width]
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    numbering = len(numbers) == sum(fitting) and all(a < b for a, b in pairwise(numbers))
    most = 2 * sum(fitting) > len(fitting) and not numbering
    if fitting[:1] == [True] and (most or _leads_up(rows[k : k + 3])):
        return True  # text in a column that may never be used
    clocked = width > 1 and (kinds.get(0) == "stamp" or _leads_up(rows[k + 1 : k + 4]))
    if len(above) != width or not all(above[1:]) or is_data(above):
        return False
    if clocked and not re.search(r"\d", cells[0]):
        return False  # a setting for each channel
    return is_data(cells) or (width == 1 and bool(re.fullmatch(r"\S*\d[.,\uff0e]\d\S*", cells[0])))


def _is_preamble(rows: list[list[str]], k: int, kinds: dict[int, Kind]) -> bool:
    """Whether the few rows of numbers from `k` on have names after them."""
    # In one column a name looks like a damaged sample, so a preamble must have begun.
    if not kinds or len(rows) <= k + MIN_SAMPLES or (max(kinds) == 0 and k < 3):
        return False
    whole = 0
    for row in rows[k : k + _SAMPLE]:
        found = [kind_of(row[n]) if n < len(row) else "missing" for n in kinds]
        if {*found} == {"text"} and (max(kinds) or row[0][0].isalpha()):
            return True
        # A setting such as "Date,2024-03-05,," fits, but does not fill the columns.
        whole += 2 * sum(map(eq, found, kinds.values())) > len(kinds)
        if whole >= MIN_SAMPLES // 2:
            break
    return False


def first_row(rows: list[list[str]], kinds: dict[int, Kind], exact: bool) -> int:
    """The row from which all are like the body. If `exact`, no numbers are taken for a preamble."""
    for k, cells in enumerate(rows):
        if not (is_data(cells) and fits(cells, kinds)):
            continue
        # Of the rows that fit, a lone one may be part of a preamble.
        lone = not all(fits(row, kinds) for row in rows[k + 1 : k + 2])
        if not exact and (lone or _is_preamble(rows, k, kinds)):
            continue
        while k and _belongs(rows, k - 1, kinds):
            k -= 1
        return k
    raise ValueError(NO_ROWS)


def is_numbered_header(rows: list[list[str]], kinds: dict[int, Kind]) -> bool:
    """Whether the first of `rows` names the columns by rising numbers, such as 1, 2, 3."""
    names, width = rows[0], len(rows[0])
    if width > 1 and names == ["", *map(str, range(width - 1))]:  # beside an index
        return True
    values = np.array([as_float(name) for name in names if name])
    if values.size < 2 or len(rows) < 3 or not np.all(np.diff(values[names[0] != "" :]) > 0):
        return False
    if np.isnan(values).any():
        return False
    apart, rounded = [], []
    for k in (k for k, kind in kinds.items() if kind == "number" and k < width and names[k]):
        cells = [
            row[k] for row in rows[1:_SAMPLE] if k < len(row) and np.isfinite(as_float(row[k]))
        ]
        samples = np.array([as_float(cell) for cell in cells])
        longest = np.abs(np.diff(samples)).max(initial=0)
        apart.append(
            bool(cells) and abs(as_float(names[k]) - samples[0]) > _STANDS_OUT * longest > 0
        )
        rounded.append(
            not _decimals(names[k]) and 2 * sum(map(bool, map(_decimals, cells))) > len(cells)
        )
    if _leads_up(rows[:3]):
        return len(apart) > 2 and all(apart[1:])
    if all(map(str.isdecimal, filter(None, names))) and np.all(np.diff(values) == 1):
        clocked = _leads_up(rows[1:4])
        return values[0] == 0 or clocked or any(apart) or any(rounded)
    return len(apart) > 1 and all(apart[1:]) and (apart[0] or _leads_up(rows[1:4]))


def _same_in_all(cells: list[str]) -> str:
    filled = {cell for cell in cells if cell}
    return filled.pop() if len(filled) == 1 else ""


def _decimals(cell: str) -> int:
    return len(re.sub(r"^[^.,]*", "", cell))


def after_start(
    rows: list[list[str]], first: int, kinds: dict[int, Kind]
) -> tuple[int, float | None]:
    """The first row of data after any bare start time; and the bare rate between the two."""
    for k in range(max(0, first - 2), min(first + 1, len(rows) - MIN_SAMPLES)):
        start, rate = _same_in_all(rows[k]), _same_in_all(rows[k + 1])
        samples = [row[0] for row in rows[k + 2 : k + MIN_SAMPLES]]
        values = [as_float(cell) for cell in samples]
        unix = _UNIX < as_float(start) < np.inf and all(abs(value) < _UNIX / 10 for value in values)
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


def footer_length(rows: Iterable[list[str]], kinds: dict[int, Kind]) -> int:
    """How many of `rows`, which run from the last one back, are text after the table.

    Samples within a footer belong to it only if they are few, and an empty line sets it off.
    """
    length = samples = 0
    text = False
    for count, cells in enumerate(rows, 1):
        if not any(cells):
            length = count if text else length
            continue
        first = cells[min(kinds)] if min(kinds) < len(cells) else ""
        text = kind_of(first) == "text" or not (first or is_data(cells) or fits(cells, kinds))
        text = text and not MARKED.fullmatch(first)
        samples += not text
        if samples >= MIN_SAMPLES:
            break
        length = count if text and not samples else length
    return length
