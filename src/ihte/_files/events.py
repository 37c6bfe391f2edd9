"""A file with one time for each cycle: beats, spikes, or a table of cycles that we wrote."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import ALL, Clock, Column, Hints
from ihte._files.formats import open_file, plain_errors
from ihte._files.times.calendar import dated_sources
from ihte._files.times.choice import is_index
from ihte._files.times.date_format import with_dates
from ihte._files.times.names import is_index_name, may_be_time, stated_unit, unknown_unit
from ihte._runs import runs
from ihte._units import SECONDS

# The first columns of a table of cycles. It is in seconds, whatever the signal's file is in.
_OF_CYCLES = {"cycle", "start", "duration"}


@dataclass(frozen=True, eq=False)
class Events:
    """The sorted times `t` in seconds, and the `clock` that they were read from.

    `gaps` has a row of (start, stop) for each stretch whose cycles were left out as invalid.
    """

    t: Floats
    clock: Clock
    gaps: Floats
    notes: tuple[str, ...]

    def bridged(self) -> Floats:
        """The times, and in each gap as many more as the usual interval suggests."""
        usual = np.median(np.diff(self.t))
        guesses = (np.linspace(a, b, max(1, round((b - a) / usual)), False) for a, b in self.gaps)
        return np.unique(np.concatenate([self.t, *guesses]))


def _columns(path: Path, hints: Hints) -> list[Column]:
    def of(own: Hints) -> list[Column]:
        contents = open_file(path, own)
        return contents.columns or [Column(c.name, c.length, c.read) for c in contents.channels]

    if hints != Hints():
        with suppress(ValueError):
            columns = of(Hints())
            if {column.name for column in columns} >= _OF_CYCLES:
                return columns
    return of(replace(hints, fs=None, time_column="none"))


def _from_numbers(columns: list[Column], unit: str | None) -> Clock:
    numbers = [column for column in columns if not column.is_text]
    for choice in (
        [c for c in numbers if c.name.casefold() == "start"],
        [c for c in numbers if may_be_time(c.name, c.unit)],
        [c for c in numbers if not is_index(c)],
    ):
        if len(choice) == 1:
            name, said = choice[0].name, choice[0].unit
            counted = name if name and is_index_name(name) else None
            if (other := unknown_unit(name, said) or counted) and not unit:
                raise ValueError(
                    f"column {name!r} is in {other!r}, which is no known unit of time; "
                    "convert it, or pass --time-unit if it is one"
                )
            return Clock(name, choice[0].read, (not other and stated_unit(name, said)) or unit)
    raise ValueError("several columns may hold the times of the events; name the right one 'start'")


def read_events(path: Path, hints: Hints) -> Events:
    """Numbers are in the unit of the column's name, or else of the `hints`, or else in seconds.

    The rows may be unsorted. Those with `valid` = 0 are left out.
    """
    columns = _columns(path, hints)
    named = {column.name.casefold(): column for column in columns}
    own = named.keys() >= _OF_CYCLES
    with plain_errors("times"):
        numbered = "start" in named and not named["start"].is_text
        dated = () if numbered else dated_sources(with_dates(columns, hints), hints)
        source = next((source for source in dated if source.columns[0].is_text), None)
        clock = (
            source.make() if source else _from_numbers(columns, None if own else hints.time_unit)
        )
        t = clock.read(ALL).astype(float) * SECONDS[clock.unit or "s"]
        ends = t + named["duration"].read(ALL) if own else np.full(t.size, np.nan)
        said = named["valid"].read(ALL) if "valid" in named else np.ones(t.size)
    order = np.argsort(t)[: np.isfinite(t).sum()]
    t, ends = t[order], ends[order]
    valid = ~np.isin(np.char.lower(said[order].astype(str)), ["0", "0.0", "false"])
    # In a table of cycles, the end of the last one is a mark too.
    times = np.append(t[valid], ends[valid][-1:])
    if (times := np.unique(times[np.isfinite(times)])).size < 3:
        raise ValueError(f"it holds {times.size} event times, and 3 are needed")
    spans = runs(~valid)
    gaps = t[spans[(spans[:, 0] > 0) & (spans[:, 1] < t.size)]]
    note = f"{np.sum(~valid)} rows of {path.name} have valid = 0, and were left out"
    return Events(times, clock, gaps, () if valid.all() else (note,))
