"""One sheet of a workbook, treated like the same table in text."""

import csv
import datetime
import io
from pathlib import Path
from typing import Any

from ihte._files.channel import MIN_SAMPLES, Contents, Hints, check_archive, import_extra
from ihte._files.text.notation import is_number
from ihte._files.text.read import read_table


def _has_samples(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return sum(any(is_number(str(cell).strip()) for cell in row) for row in rows) >= MIN_SAMPLES


def _as_text(cell: Any) -> Any:
    """A duration is written in hours, where Python would write days."""
    if not isinstance(cell, datetime.timedelta):
        return cell
    minutes, seconds = divmod(cell.total_seconds(), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"


def read_xlsx(path: Path, hints: Hints) -> Contents:
    """The sheet that `hints` names, or the only one with samples."""
    openpyxl = import_extra("openpyxl", "xlsx")
    check_archive(path)
    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet states may be stale
        filled = [s for s in book.worksheets if _has_samples(s)]
        chosen = [
            s for s in filled if hints.sheet is None or s.title.casefold() == hints.sheet.casefold()
        ]
        if len(chosen) != 1:
            choices = ", ".join(repr(sheet.title) for sheet in filled) or "none"
            raise ValueError(f"choose a sheet with --sheet; those with samples are {choices}")
        rows = [list(map(_as_text, row)) for row in chosen[0].values]
    text, width = io.StringIO(), max(map(len, rows))
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [None] * (width - len(row)) for row in rows)
    return read_table(text.getvalue().encode(), hints)
