"""One sheet of a workbook, treated like the same table in text."""

import csv
import datetime
import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ihte._files.channel import MIN_SAMPLES, Contents, Hints, check_archive, import_extra
from ihte._files.text.edits import edited
from ihte._files.text.notation import is_number
from ihte._files.text.read import read_table

# The calendar of a workbook starts in 1900 or in 1904.
_FIRST_YEARS = 1905


def _has_samples(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return sum(any(is_number(str(cell).strip()) for cell in row) for row in rows) >= MIN_SAMPLES


def _as_text(cell: Any) -> Any:
    """A duration is written in hours, where Python would write days."""
    if not isinstance(cell, datetime.timedelta):
        return cell
    minutes, seconds = divmod(cell.total_seconds(), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"


def _mend_durations(rows: list[list[Any]], in_days: Callable[[datetime.datetime], float]) -> None:
    """From 24 hours on, a column of times comes back as the first dates of the calendar."""
    timed = set()
    for row in rows:
        for k, cell in enumerate(row):
            if isinstance(cell, datetime.time):
                timed.add(k)
            elif k in timed and isinstance(cell, datetime.datetime) and cell.year <= _FIRST_YEARS:
                row[k] = datetime.timedelta(days=in_days(cell))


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
        rows = [list(row) for row in chosen[0].values]
    _mend_durations(rows, partial(openpyxl.utils.datetime.to_excel, epoch=book.epoch))
    hints = replace(hints, delimiter=None)
    text, width = io.StringIO(), max(map(len, rows))
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([*map(_as_text, row), *[None] * (width - len(row))] for row in rows)
    contents = read_table(edited(text.getvalue().encode(), hints), hints)
    return replace(contents, layout=contents.layout | {"delimiter": None})
