"""Which columns of a table are signals, and which are an index or a clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import Channel, Clock, Hints
from ihte._files.clock import is_time_name, parse_stamps, stated_unit

_INDEX_NAME = re.compile(r"|unnamed.*|#|index|idx|i|n|n[or]\.?|row|frame|sample(s| ?#| ?n\w*\.?)?")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, which may have no `name`."""

    name: str
    length: int
    read: Callable[[], NDArray[Any]]
    unit: str | None = None
    is_text: bool = False

    @cached_property
    def steps(self) -> NDArray[Any]:
        """The first differences of the filled cells; none for text."""
        if self.is_text:
            return np.zeros(0)
        values = self.read()[:100_000].real.astype(float)
        return np.diff(values[np.isfinite(values)])

    def rises(self) -> bool:
        """Whether it only ever goes up, as no rhythm does."""
        return self.steps.size > 2 and bool(
            self.steps.min() >= 0 and np.mean(self.steps > 0) > 0.01
        )

    def has_stamps(self) -> bool:
        """Whether it holds dates or times of day."""
        return self.is_text and bool(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", str(self.read()[:3])))


def _is_index(column: Column) -> bool:
    if not _INDEX_NAME.fullmatch(column.name.casefold()) or not column.rises():
        return False
    return bool(
        np.all(column.steps % 1 == 0) and column.steps.min() == 1 == np.median(column.steps)
    )


def _time_columns(columns: list[Column], hints: Hints) -> tuple[Column | None, list[Column]]:
    """The clock to use, and all columns that are clocks."""
    # "T" may be a temperature, so a short name is not enough.
    named = [
        c
        for c in columns
        if is_time_name(c.name) and not c.is_text and (c.rises() or len(c.name) > 3)
    ]
    found = [c for c in columns if c.has_stamps()] + named
    if hints.time_column is not None:
        wanted = hints.time_column.casefold()
        chosen = [c for c in columns if c.name.casefold() == wanted]
        if not chosen and wanted != "none":
            choices = ", ".join(repr(c.name) for c in columns if c.name)
            raise ValueError(
                f"no time column {hints.time_column!r}; choose from {choices}, or none"
            )
        return (chosen[0] if chosen else None), found + chosen
    first = next((c for c in columns if not _is_index(c)), None)
    if not found and first and not first.name and first.rises() and first is not columns[-1]:
        found = [first]
    # A date beside a time of day adds nothing, as midnight is recognised.
    usable = [c for c in found if not c.is_text or ":" in str(c.read()[0])] or found
    if len(usable) > 1:
        choices = ", ".join(repr(c.name) for c in usable)
        raise ValueError(f"several columns hold times; choose with --time-column from {choices}")
    return (usable[0] if usable else None), found


def channels_of(columns: list[Column], hints: Hints, rate: float | None) -> list[Channel]:
    """The signals among `columns`, each with the clock that belongs to it."""
    time, clocks = _time_columns(columns, hints)
    indices = [c for c in columns[:-1] if c not in clocks and _is_index(c)]
    clock = None
    if time is not None and time.is_text:
        clock = Clock(time.name, parse_stamps(time.name, time.read()), "s")
    elif time is not None:
        clock = Clock(
            time.name, time.read().astype(float, copy=False), stated_unit(time.name, time.unit)
        )
    elif indices and hints.time_column is None:
        numbers = indices[0].read().astype(float)
        if not np.all(np.diff(numbers) == 1):  # rows were dropped, and the index still shows where
            clock = Clock(indices[0].name, numbers - numbers[0], "samples")
    signals = [c for c in columns if not c.is_text and c not in clocks and c not in indices]
    return [
        Channel(
            c.name or str(k),
            c.length,
            c.read,
            rate,
            clock if clock and clock.values.size == c.length else None,
        )
        for k, c in enumerate(signals)
    ]
