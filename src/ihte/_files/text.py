"""CSV, TSV, plain text and spreadsheets."""

import csv
import io
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ihte._checks import Floats
from ihte._files.channel import Contents, Hints, check_archive, import_extra
from ihte._files.clock import is_unit
from ihte._files.encoding import to_utf8
from ihte._files.layout import HASH, MISSING, WHITESPACE, Layout, find_layout, is_number, split
from ihte._files.table import Column, channels_of

# The layout is read from this many bytes.
_HEAD = 2**18
# A lone row with this many cells is a signal, not a table with one sample.
_MIN_ROW = 12
_MISSING_SPELLINGS = {form for word in MISSING for form in (word, word.upper(), word.title())} | {
    "NaN"
}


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


def _parse(raw: bytes, start: int, layout: Layout, **options: Any) -> pd.DataFrame:
    stream = io.BytesIO(raw)
    stream.seek(start)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            return pd.read_csv(
                stream,
                sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
                header=None,
                names=range(layout.width),
                index_col=False,
                decimal=layout.decimal,
                thousands=layout.thousands,
                skipinitialspace=True,
                keep_default_na=False,
                **options,
            )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            found = re.search(r"line (\d+), saw (\d+)", str(error))
            if found is None:
                raise ValueError(f"the rows do not form a table: {error}") from None
            line = layout.first_row + int(found[1])
            raise ValueError(f"line {line} has {found[2]} cells, not {layout.width}") from None


def _numbers(cells: pd.Series, layout: Layout, raw: bytes, name: str) -> Floats:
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
        line = raw.count(b"\n", 0, max(0, raw.rfind(cell.encode()))) + 1
        raise ValueError(f"line {line}: {cell[:40]!r} in column {name!r} is not a number")
    return np.asarray(values, dtype=float)


def _check_last_row(raw: bytes, layout: Layout) -> None:
    last = raw[-_HEAD:].rpartition(b"\n")[2].decode(errors="replace")
    if last.strip() and len(cells := split(last, layout.delimiter)) < layout.width:
        raise ValueError(
            f"truncated: the last line has {len(cells)} of {layout.width} cells; "
            "remove it if the rest is complete"
        )


def _stand_up(raw: bytes) -> bytes:
    """Turn a file that is one long row of samples into a column."""
    if raw.find(b"\n", 0, len(raw) - 4) >= 0:
        return raw
    row = raw.strip()
    delimiter = next((d for d in (b"\t", b";", b", ", b" ", b",") if d in row), b",")
    return row.replace(delimiter, b"\n") if row.count(delimiter) >= _MIN_ROW else raw


def _read_table(raw: bytes, hints: Hints) -> Contents:
    if b"\n" not in raw[:_HEAD] or b"\r\r" in raw[:_HEAD]:
        raw = re.sub(rb"\r+\n?", b"\n", raw)
    raw = _stand_up(raw)
    lines = raw[:_HEAD].split(b"\n")
    lines = lines[:-1] if len(raw) > _HEAD else lines
    layout = find_layout([line.decode().rstrip("\r") for line in lines], hints.decimal)
    start = sum(len(line) + 1 for line in lines[: layout.first_row])
    if any(raw.find(mark, start) >= 0 for mark in (b"#", b"%")) or raw.find(b"\n//", start) >= 0:
        comment = rf'(?m)^[ \t]*"?(?:{HASH}|%|//)[^\r\n]*(?:\r?\n|\Z)|[ \t]+{HASH}[^\r\n]*'.encode()
        raw = raw[:start] + re.sub(comment, b"", raw[start:])
    _check_last_row(raw, layout)
    frame = _parse(raw, start, layout, na_values=_MISSING_SPELLINGS)
    skipped = layout.width == 1 and re.compile(rb"\n\r?\n\s*\S").search(raw, start) is not None
    if layout.width > 1 and frame[0].hasnans and frame.isna().all(axis=1).any():
        # A row of "nan" is a missing sample; a row of nothing is no sample.
        empty = (_parse(raw, start, layout, dtype=str).fillna("") == "").all(axis=1).to_numpy()
        skipped = bool(np.any(empty[:-1] & ~empty[1:]))
        frame = frame[~empty]
    columns = []
    for k, (name, unit) in enumerate(_names(layout)):
        cells, sample = frame[k], frame[k].iloc[:1000].dropna().astype(str).str.strip(" '\xa0")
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
    return _read_table(to_utf8(path.read_bytes(), hints.encoding), hints)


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
