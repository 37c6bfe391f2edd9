"""Dates in the format that the user gives."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ihte._files.channel import Column, Hints
from ihte._files.times.dates import to_dates

_FIRST = slice(0, 3)


def _cells(column: Column, form: str, rows: slice) -> pd.Series:
    cells = pd.Series(column.read(rows))
    if column.is_text or not form.replace("%", "").isalpha():
        return cells.astype("string[python]")
    digits = len(datetime(2000, 10, 10).strftime(form))  # a number has lost its leading zero
    return cells.astype("Int64").astype("string[python]").str.zfill(digits)


def _dates(group: tuple[Column, ...], form: str, rows: slice) -> NDArray[Any]:
    first, *others = (_cells(column, form, rows) for column in group)
    cells = sum((" " + other for other in others), first)
    return to_dates(group[0].name, cells.to_numpy(object), form)


def with_dates(columns: list[Column], hints: Hints) -> list[Column]:
    """`columns`, with the first that has the format as dates. Spaces may have cut it in pieces."""
    if (form := hints.date_format) is None or hints.ignore_times:
        return columns
    sizes = range(1, form.count(" ") + 2)
    groups = [tuple(columns[k : k + size]) for k in range(len(columns)) for size in sizes]
    wanted = hints.time_column or ""
    groups.sort(
        key=lambda own: (own[0].name.casefold() != wanted.casefold(), own[0].name != wanted)
    )
    for group in groups:
        with suppress(ValueError, TypeError):
            if not np.isnat(_dates(group, form, _FIRST)).all():
                dates = replace(group[0], read=partial(_dates, group, form), is_text=True)
                return [dates if c is group[0] else c for c in columns if c not in group[1:]]
    raise ValueError(
        f"no column starts with dates like {form!r}; write --date-format with the codes of "
        "strftime, such as '%d/%m/%Y %H:%M:%S'"
    )
