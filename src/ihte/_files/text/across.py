"""Tables whose samples run along the rows. They are turned, and then read as any other."""

import re
from itertools import islice, zip_longest

import numpy as np

from ihte._files.channel import MIN_SAMPLES, Hints
from ihte._files.text.columns import Text
from ihte._files.text.edits import given_delimiter
from ihte._files.text.notation import as_float, is_comment, kind_of, split

# A table is turned unasked if its long rows hold this share of the text, and are too few to be
# samples; or if they start with names, and have so many times as many cells as there are rows.
_MOST, _WIDER = 0.9, 10
# A file with more lines than this is not.
_MANY_LINES = 1000
# So many bytes of a line show what it holds.
_START = 4000
# Up to so many numbers at each end of a lone row may be codes. They stand out from the samples by
# so many times the usual long step.
_CODES, _STANDS_OUT = 8, 10


def _delimiter(row: bytes, hints: Hints) -> str:
    start = row[len(row) // 2 :][:_START].decode(errors="replace").strip()
    found = (mark for mark in ("\t", ";", "|", ", ", " ") if start.count(mark) > 2)
    return given_delimiter(hints) or next(found, ",")[0]


def _is_long(row: bytes, delimiter: str) -> bool:
    start = row[:_START].decode(errors="replace")
    kinds = [kind_of(cell) for cell in split(start, delimiter) if cell]
    return len(kinds) - 2 * kinds.count("text") >= MIN_SAMPLES - 2 and not is_comment(start)


def _cells(row: bytes, delimiter: str) -> list[bytes]:
    if b'"' in row:
        return [cell.encode() for cell in split(row.decode(), delimiter)]
    return row.split() if delimiter == " " else row.rstrip(b"\r").split(delimiter.encode())


def _without_codes(cells: list[bytes]) -> tuple[list[bytes], list[str]]:
    """A lone row without the numbers at its ends that are far from its samples, and a note."""
    ends = []
    for own in (cells[:_START], cells[: -_START - 1 : -1]):
        values = np.array([as_float(cell.decode()) for cell in own])
        if values.size < _CODES**2 or not np.isfinite(values).all():
            return cells, []
        steps, (low, high) = np.abs(np.diff(values)), np.quantile(values[_CODES:], [0.01, 0.99])
        leaps = steps[:_CODES] > _STANDS_OUT * np.quantile(steps, 0.9) + (high - low) / 4
        outside = np.minimum.accumulate(((values < low) | (values > high))[:_CODES])
        ends.append(np.flatnonzero(leaps & outside).max(initial=-1) + 1)
    note = "the first {} and the last {} numbers of the row were taken for codes, not for samples"
    return cells[ends[0] : len(cells) - ends[1]], [note.format(*ends)] * any(ends)


def turned(raw: Text, hints: Hints) -> tuple[bytes, list[str]] | None:
    """The long rows as columns between tabs, under the other lines as comments; and notes.

    None if the samples run down the columns.
    """
    if not hints.transpose and next(islice(re.finditer(b"\n", raw), _MANY_LINES, None), None):
        return None
    lines = [line for line in raw[:].split(b"\n") if line.strip()]
    delimiter = _delimiter(max(lines, key=len, default=b""), hints)
    # A spreadsheet pads a title, and an empty row, to the width of the table.
    lines = list(filter(None, (line.rstrip(b"\r " + delimiter.encode()) for line in lines)))
    long = [_is_long(line, delimiter) for line in lines]
    rows = [line for line, own in zip(lines, long, strict=True) if own]
    if not hints.transpose:
        firsts = (split(row[:_START].decode(errors="replace"), delimiter)[0] for row in rows)
        wide = bool(rows) and rows[0].count(delimiter.encode()) > _WIDER * len(rows)
        few = len(lines) == 1 or (wide and len(rows) < MIN_SAMPLES)
        named = wide and all(kind_of(cell) == "text" for cell in firsts)
        own = sum(map(len, rows)) > _MOST * sum(len(line) for line in lines if line[:1] != b"#")
        if not (own and (few or named)):
            return None
    if not rows:
        raise ValueError(f"no row has {MIN_SAMPLES} samples; leave out --transpose")
    others = [b"# " + line + b"\n" for line, own in zip(lines, long, strict=True) if not own]
    columns, notes = [_cells(row, delimiter) for row in rows], list[str]()
    if others and not rows[1:]:
        columns[0], notes = _without_codes(columns[0])
    cells = map(b"\t".join, zip_longest(*columns, fillvalue=b"")) if rows[1:] else columns[0]
    said = ["each row was read as a channel"] * (len(rows) > 1 and not hints.transpose)
    return b"".join(others) + b"#\n" * bool(others) + b"\n".join(cells), said + notes
