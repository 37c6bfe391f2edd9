"""From the parsed cells of a table to named columns of numbers or text."""

import mmap
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ihte._checks import Floats
from ihte._files.channel import MIN_SAMPLES, Column, held, part
from ihte._files.text.layout import Layout
from ihte._files.text.notation import MARKED, MISSING, OVER_RANGE, kind_of
from ihte._files.text.settings import listed_labels, listed_names, time_unit_in
from ihte._files.times.choice import is_index, rises
from ihte._files.times.names import is_time_name, stated_unit

Text = bytes | mmap.mmap
# What instruments that follow SCPI write for a value beyond their range, or for none.
_SCPI = (9.9e37, 9.91e37)


def _numbers(cells: pd.Series, layout: Layout, raw: Text, name: str, notes: list[str]) -> Floats:
    """Convert a column that pandas left as text, or name the first cell that is no number."""
    values = np.full(len(cells), np.nan)
    if layout.decimal == "." and not layout.thousands:
        values[:] = pd.to_numeric(cells, errors="coerce")
    left = np.isnan(values) & cells.notna().to_numpy()
    text = pd.Series(
        [
            repr(c).replace(".", layout.decimal) if isinstance(c, float) else str(c)
            for c in cells[left]
        ],
        dtype="string[python]",
    ).str.strip(" \t\xa0'")
    if cells.name == layout.width - 1 and (marked := text.str.fullmatch(MARKED).sum()):
        notes.append(
            f"{marked} values of column {name!r} have a mark after them, which was left out"
        )
        text = text.str.replace(MARKED, r"\1", regex=True)
    plain = text.str.replace("−", "-").str.replace(
        "(?<=\\d)['\xa0\u202f ](?=\\d{3})", "", regex=True
    )
    if layout.thousands:
        plain = plain.str.replace(layout.thousands, "")
    plain = plain.str.replace(layout.decimal, ".").astype(object)
    rest = pd.to_numeric(plain, errors="coerce").to_numpy(float, copy=True)
    for k in np.flatnonzero(np.isnan(rest) & ~text.str.lower().isin(MISSING).to_numpy(bool)):
        if not OVER_RANGE.fullmatch(cell := text.iloc[k]):
            line = raw[: max(0, raw.rfind(cell.encode()))].count(b"\n") + 1 + layout.lines_before
            raise ValueError(
                f"line {line}: {cell[:40]!r} in column {name!r} is not a number; "
                f"pass --missing with this cell, or --skip-rows bad"
            )
        rest[k] = np.inf
    values[left] = rest
    return values


def _own(cells: pd.Series) -> Any:
    """pandas hands out read-only views; nothing else uses this frame, and a copy would be slow."""
    values = cells.to_numpy()
    with suppress(ValueError):
        values.flags.writeable = True
    return values


def _fail(error: ValueError, rows: slice) -> Any:
    raise error


def _are_numbers(cells: pd.Series) -> bool:
    kinds = [kind_of(str(cell).strip(" '\xa0")) for cell in cells.dropna().iloc[:1000]]
    return kinds.count("number") > (len(kinds) - kinds.count("missing")) / 2


def _without_marks(values: Any, name: str, notes: list[str]) -> Any:
    """Values beyond the instrument's range are missing."""
    if values.dtype.kind != "f" or max(-values.min(), values.max()) < _SCPI[0] / 2:
        return values
    marked = np.isinf(values) | np.isin(
        np.abs(values).clip(0, 1e38).astype("f4"), np.array(_SCPI, "f4")
    )
    if marked.any():
        notes.append(
            f"{marked.sum()} values of column {name!r} are over range, and count as missing"
        )
    return np.where(marked, np.nan, values)


def _named(columns: list[Column], lists: list[list[str]], width: int, field: str) -> list[Column]:
    """With the first list that has a name for each column, or for each that is no clock."""
    signals = [c.position for c in columns if not c.is_text and not rises(c.head)]
    for places in (range(width), [column.position for column in columns], signals):
        for names in lists:
            if len(names) == len(places):
                given: dict[int | None, Any] = dict(zip(places, names, strict=True))
                return [replace(c, **{field: given.get(c.position, "")}) for c in columns]
    return columns


def _with_time_unit(columns: list[Column], unit: str) -> list[Column]:
    """The first column that may be the clock gets the unit, unless it has its own."""
    timed = [c for c in columns[:-1][:2] if rises(c.head)]
    timed = [c for c in timed if not (c.name or c.label) or is_time_name(c.name or c.label)]
    clock = min(timed, key=is_index, default=None)
    if clock is None or clock.unit or stated_unit(clock.name, clock.label):
        return columns
    return [replace(c, unit=unit) if c is clock else c for c in columns]


def _is_header_row(columns: list[Column], rates: list[float]) -> bool:
    """Whether the first row holds the number of rows after it, or the sampling rate."""
    cells = [(c.read(slice(0, 1))[0], c) for c in columns if not c.is_text]
    filled = [(value, column) for value, column in cells if np.isfinite(value)]
    if not filled or columns[0].length <= MIN_SAMPLES:
        return False
    for value, column in filled:
        if value not in (column.length - 1, *rates) and not (
            value % 1 == 0
            and len(filled) < len(cells)
            and value == np.isfinite(column.read(slice(1, None))).sum()
        ):
            return False
        rest = column.head[1:]
        amid = rest.size and abs(value - rest[0]) <= np.abs(np.diff(rest)).max(initial=0)
        if amid and len(cells) == len(filled):
            return False
    return True


def columns_of(
    frame: pd.DataFrame, layout: Layout, raw: Text, names: list[str], fs: float | None
) -> tuple[list[Column], list[str]]:
    """The columns that hold anything, and notes. `names` and `fs` come from outside the file."""
    columns, notes = [], list(layout.notes)
    for k, (name, unit) in enumerate(layout.names[: layout.width]):
        cells = frame[k]
        if k in layout.beside or (cells.iloc[:1].hasnans and cells.isna().all()):
            continue
        column = partial(Column, name, len(cells), unit=unit, rate=layout.rate, position=k)
        if cells.dtype.kind not in "iuf" and not _are_numbers(cells):
            columns.append(column(held(cells.to_numpy(object, na_value=None)), is_text=True))
            continue
        try:
            plain = cells.dtype.kind in "iuf"
            values = _own(cells) if plain else _numbers(cells, layout, raw, name or str(k), notes)
        except ValueError as error:  # the fault matters only to those who read this column
            columns.append(column(partial(_fail, error), broken=True))
        else:
            columns.append(column(held(_without_marks(values, name or str(k), notes))))
    if not any(column.name for column in columns):
        lists = [names, *listed_names(layout.settings, layout.delimiter)]
        columns = _named(columns, lists, layout.width, "name")
        if labels := listed_labels(layout.settings):
            columns = _named(columns, [labels], layout.width, "label")
    if unit := time_unit_in(layout.settings):
        columns = _with_time_unit(columns, unit)
    rates = [*(layout.rate.values if layout.rate else ()), *([fs] if fs else [])]
    if not layout.exact and _is_header_row(
        [column for column in columns if not column.broken], rates
    ):
        notes.append("the first row of numbers holds their count or rate, and is no sample")
        columns = [replace(c, length=c.length - 1, read=part(c.read, 1, c.length)) for c in columns]
    return columns, notes
