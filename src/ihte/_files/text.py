"""CSV, TSV, plain text and spreadsheets."""

import csv
import io
import mmap
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ihte._checks import Floats
from ihte._files.channel import Contents, Hints, check_archive, import_extra
from ihte._files.clock import is_unit
from ihte._files.encoding import to_utf8
from ihte._files.layout import HASH, MISSING, Layout, find_layout, is_number, split
from ihte._files.rows import parse_rows
from ihte._files.table import Column, channels_of

Text = bytes | mmap.mmap
# The layout is read from this many bytes and lines at most.
_HEAD, _HEAD_LINES = 2**18, 3000
# A lone row with this many cells is a signal, not a table with one sample.
_MIN_ROW = 12


def _names(layout: Layout) -> list[tuple[str, str | None]]:
    """Each column's name and unit. Of several rows of names, the tersest without gaps is used."""
    rows, units = list(layout.headers), [""] * layout.width
    if len(rows) > 1 and any(map(is_unit, rows[-1])):
        units = rows.pop()
    if layout.width == 1:  # anything further up is a title
        rows = rows[-1:]
    complete = [row for row in rows if all(row[1:]) and len(set(row)) == len(row)]
    names = (
        min(complete, key=lambda row: len("".join(row)))
        if complete
        else rows[-1]
        if rows
        else [""] * layout.width
    )
    return [(name, unit or None) for name, unit in zip(names, units, strict=True)]


def _numbers(cells: pd.Series, layout: Layout, raw: Text, name: str) -> Floats:
    """Convert a column that pandas left as text, or name the first cell that is no number."""
    text = cells.map(
        lambda cell: (
            repr(cell).replace(".", layout.decimal) if isinstance(cell, float) else str(cell)
        )
    )
    text = text.str.strip(" \t\xa0'")
    plain = text.str.replace("−", "-").str.replace(
        "(?<=\\d)['\xa0\u202f ](?=\\d{3})", "", regex=True
    )
    if layout.thousands:
        plain = plain.str.replace(layout.thousands, "")
    values = pd.to_numeric(plain.str.replace(layout.decimal, "."), errors="coerce")
    wrong = values.isna() & ~text.str.lower().isin(MISSING)
    if wrong.any():
        cell = text[wrong].iloc[0]
        line = raw[: max(0, raw.rfind(cell.encode()))].count(b"\n") + 1
        raise ValueError(f"line {line}: {cell[:40]!r} in column {name!r} is not a number")
    return np.asarray(values, dtype=float)


def _check_last_row(raw: Text, layout: Layout) -> None:
    last = raw[-_HEAD:].rpartition(b"\n")[2].decode(errors="replace")
    if last.strip() and len(cells := split(last, layout.delimiter)) < layout.width:
        raise ValueError(
            f"truncated: the last line has {len(cells)} of {layout.width} cells; "
            "remove it if the rest is complete"
        )


def _tidy(raw: bytes, encoding: str | None = None) -> bytes:
    """UTF-8 with ordinary line ends; one long row of samples is turned into a column."""
    raw = to_utf8(raw, encoding)
    if b"\n" not in raw[:_HEAD] or b"\r\r" in raw[:_HEAD]:
        raw = re.sub(rb"\r+\n?", b"\n", raw)
    if raw.find(b"\n", 0, len(raw) - 4) >= 0:
        return raw
    row = raw.strip()
    delimiter = next((d for d in (b"\t", b";", b", ", b" ", b",") if d in row), b",")
    return row.replace(delimiter, b"\n") if row.count(delimiter) >= _MIN_ROW else raw


def _head_lines(raw: Text) -> list[bytes]:
    lines = raw[:_HEAD].split(b"\n", _HEAD_LINES)
    return lines[:-1] if len(raw) > _HEAD or len(lines) > _HEAD_LINES else lines


def _without_comments(rows: bytes) -> bytes:
    if b"#" not in rows and not re.search(rb'\n[ \t]*"?[%/]', rows):
        return rows
    comment = rf'(?m)^[ \t]*"?(?:{HASH}|%|//)[^\r\n]*(?:\r?\n|\Z)|[ \t]+{HASH}[^\r\n]*'
    return re.sub(comment.encode(), b"", rows)


def _count_lines(raw: Text, start: int) -> int:
    """The lines from `start` to the last one that holds anything."""
    tail = raw[-_HEAD:]
    codes = np.frombuffer(raw, np.uint8)[start : len(raw) - len(tail) + len(tail.rstrip())]
    pieces = range(0, codes.size, _HEAD)
    return 1 + sum(int(np.count_nonzero(codes[k : k + _HEAD] == ord("\n"))) for k in pieces)


def _read_table(raw: Text, hints: Hints, path: Path | None = None) -> Contents:
    """`path` is a file that holds just `raw`; pandas reads that much faster than memory."""
    lines = _head_lines(raw)
    layout = find_layout([line.decode().rstrip("\r") for line in lines], hints.decimal)
    start = sum(len(line) + 1 for line in lines[: layout.first_row])
    source = raw[start:] if path is None or b'"' in raw[:start] else path
    frame = None
    with suppress(ValueError):
        frame = parse_rows(source, layout)
    # Comments among the rows show as a fault or as text, so only then are they searched for.
    if frame is None or any(kind.kind not in "iuf" for kind in frame.dtypes):
        rows = _without_comments(raw[start:])
        if frame is None or len(rows) < len(raw) - start:
            raw, source, frame = raw[:start] + rows, rows, parse_rows(rows, layout)
    _check_last_row(raw, layout)
    skipped = layout.width == 1 and _count_lines(raw, start) > len(frame)
    if layout.width > 1 and frame[0].hasnans and frame.isna().all(axis=1).any():
        # A row of "nan" is a missing sample; a row of nothing is no sample.
        empty = (
            (parse_rows(source, layout, dtype=str, keep_default_na=False).fillna("") == "")
            .all(axis=1)
            .to_numpy()
        )
        skipped = bool(np.any(empty[:-1] & ~empty[1:]))
        frame = frame[~empty]
    columns = []
    for k, (name, unit) in enumerate(_names(layout)):
        cells, sample = frame[k], frame[k].iloc[:1000].dropna().astype(str).str.strip(" '\xa0")
        sample = sample[~sample.str.lower().isin(MISSING)]
        if cells.dtype.kind in "iuf":
            if cells.notna().any():
                columns.append(Column(name, len(cells), cells.to_numpy, unit))
        elif sample.map(is_number).mean() > 0.5:
            columns.append(
                Column(
                    name, len(cells), partial(_numbers, cells, layout, raw, name or str(k)), unit
                )
            )
        else:
            columns.append(Column(name, len(cells), cells.to_numpy, unit, is_text=True))
    channels = channels_of(columns, hints, layout.rate)
    untimed = skipped and channels and channels[0].clock is None
    return Contents(
        channels, ["empty rows were skipped; write nan for a missing sample"] * bool(untimed)
    )


def read_text(path: Path, hints: Hints) -> Contents:
    """Delimited text."""
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    head = mapped[:_HEAD]
    plain = len(mapped) > _HEAD and not hints.encoding and head.isascii() and mapped.find(b"\0") < 0
    if plain and _tidy(head) == head:
        with suppress(UnicodeDecodeError):  # not ASCII further down, after all
            return _read_table(mapped, hints, path)
    return _read_table(_tidy(mapped[:], hints.encoding), hints)


def _has_samples(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return sum(any(is_number(str(cell).strip()) for cell in row) for row in rows) >= _MIN_ROW


def read_xlsx(path: Path, hints: Hints) -> Contents:
    """One sheet of a workbook, treated like the same table in text."""
    openpyxl = import_extra("openpyxl", "xlsx")
    check_archive(path)
    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        filled = [s for s in book.worksheets if _has_samples(s)]
        chosen = [
            s for s in filled if hints.sheet is None or s.title.casefold() == hints.sheet.casefold()
        ]
        if len(chosen) != 1:
            choices = ", ".join(repr(sheet.title) for sheet in filled) or "none"
            raise ValueError(f"choose a sheet with --sheet; those with samples are {choices}")
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(chosen[0].values)
    return _read_table(text.getvalue().encode(), hints)
