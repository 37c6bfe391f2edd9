"""A file with one time for each cycle: beats, spikes, or a table of cycles that we wrote."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import ALL, Column, Hints
from ihte._files.formats import open_file, plain_errors
from ihte._files.times.calendar import dated_sources
from ihte._files.times.choice import is_index
from ihte._files.times.names import may_be_time, stated_unit
from ihte._units import SECONDS


@dataclass(frozen=True, eq=False)
class Events:
    """The sorted times `t` in seconds. If they were dates, `origin` is the Unix time of 0."""

    t: Floats
    origin: float = np.nan


def _last_end(starts: Floats, columns: list[Column]) -> Floats:
    """In a table of cycles, the end of the last one is a mark too."""
    named = {column.name: column for column in columns}
    if not {"cycle", "start", "duration"} <= named.keys() or not np.isfinite(starts).any():
        return starts[:0]
    return np.asarray((starts + named["duration"].read(ALL))[[np.nanargmax(starts)]])


def _from_numbers(columns: list[Column]) -> Floats:
    numbers = [column for column in columns if not column.is_text]
    for choice in (
        [c for c in numbers if c.name.casefold() == "start"],
        [c for c in numbers if may_be_time(c.name, c.unit)],
        [c for c in numbers if not is_index(c)],
    ):
        if len(choice) == 1:
            unit = stated_unit(choice[0].name, choice[0].unit) or "s"
            times = choice[0].read(ALL).astype(float)
            return np.append(times, _last_end(times, numbers)) * SECONDS[unit]
    raise ValueError("several columns may hold the times of the events; name the right one 'start'")


def read_events(path: Path) -> Events:
    """Numbers are seconds, unless the column's name has another unit. The rows may be unsorted."""
    contents = open_file(path, Hints())
    columns = contents.columns or [Column(c.name, c.length, c.read) for c in contents.channels]
    with plain_errors("readable"):
        starts = any(c.name.casefold() == "start" and not c.is_text for c in columns)
        if not starts and (
            dated := next(
                (s for s in dated_sources(columns, Hints()) if s.columns[0].is_text), None
            )
        ):
            clock = dated.make()
            t, origin = clock.read(ALL) * SECONDS[clock.unit or "s"], clock.origin
        else:
            t, origin = _from_numbers(columns), np.nan
    if (t := np.unique(t[np.isfinite(t)])).size < 3:
        raise ValueError(f"it holds {t.size} event times, and 3 are needed")
    return Events(t, origin)
