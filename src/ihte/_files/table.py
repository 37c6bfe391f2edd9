"""From the columns of a table to its channels, each with its clock, block by block."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ihte._files.channel import MIN_SAMPLES, Channel, Clock, Column, Hints, part
from ihte._files.times.calendar import Source
from ihte._files.times.choice import choose_clock, is_index, own_clocks, plain_times, sources_of
from ihte._files.times.counters import counted_clock, is_counter, mended, sub_frames
from ihte._files.times.date_format import with_dates
from ihte._files.times.names import stated_unit

# A table lists edges if over this share of so many first rows differ from the row before.
_CHANGING, _EDGE_ROWS = 0.9, 1000


def _shortened(columns: list[Column], length: int) -> list[Column]:
    return [replace(c, length=length, read=part(c.read, 0, length)) for c in columns]


def _clocks(
    columns: list[Column], plain: list[Column], hints: Hints
) -> tuple[Mapping[Column, Clock | None], list[Column]]:
    """The clock of each of these columns of one length, and those of them that are no signal."""
    numbers = [column for column in columns if not column.is_text]
    counters = [c for c in numbers[:-1] if c not in plain and (is_index(c) or is_counter(c))]
    sources = sources_of(columns, plain, hints)
    # A count of rows that is called "X" is no time in an unknown unit.
    sources = [s for s in sources if s.columns[0] not in counters or s.make().unit]
    framed, by_frames = _frames([c for c in numbers[:-1] if c not in plain or not c.name], sources)
    sources = [source for source in sources if source.columns[0] not in framed]
    others = [*counters, *framed, *(column for source in sources for column in source.columns)]
    if hints.time_column is None and (own := own_clocks(columns, sources)):
        return own, others
    clock = choose_clock(columns, sources, hints)
    if clock is None and hints.time_column is None:
        if framed:
            clock = by_frames
        elif counters and hints.time_unit and hints.fs is None and counters[0].rate is None:
            clock = Clock(counters[0].name, lambda rows: 1.0 * counters[0].read(rows), None)
        elif counters:
            clock = counted_clock(counters[0])
    return dict.fromkeys(columns, clock), others


def _frames(
    numbers: list[Column], sources: list[Source]
) -> tuple[tuple[Column, ...], Clock | None]:
    """Any columns of frames and sub-frames that state no unit of time, and their clock."""
    timed = [c for s in sources for c in s.columns if len(s.columns) > 1 or stated_unit(c.name)]
    for pair in pairwise(column for column in numbers[:4] if column not in timed):
        if clock := sub_frames(*pair):
            return pair, clock
    return (), None


def _are_edges(signals: list[Column]) -> bool:
    """Whether all have two levels, and nearly every row changes one: a logic analyser's list."""
    changed = np.zeros(_EDGE_ROWS, bool)
    for column in signals:
        values = np.zeros(0) if column.broken else column.read(slice(0, _EDGE_ROWS + 1))
        if values.size < MIN_SAMPLES or np.unique(values).size > 2:
            return False
        changed = changed[: values.size - 1] | (values[1:] != values[:-1])
    return bool(changed.mean() > _CHANGING)


def channels_of(columns: list[Column], hints: Hints, seams: Sequence[int] = ()) -> list[Channel]:
    """The channels among `columns`. At the rows `seams`, the file repeats its header.

    A new block starts where the clock starts again, or at each seam if there is no clock.
    """
    columns = with_dates(columns, hints)
    first = _shortened(columns, seams[0]) if seams else columns
    found = plain_times(first, hints)
    plain = [column for column, short in zip(columns, first, strict=True) if short in found]
    unnumbered = plain + [column for column in columns[:-1] if is_index(column)]
    lengths = {column.length for column in columns}
    channels: dict[Column, list[Channel]] = {}
    for length in lengths:
        group = [column for column in columns if column.length == length]
        own = hints
        if hints.time_column and not hints.ignore_times and plain[-1] not in group:
            own = replace(hints, time_column="none")
        elif hints.time_column and len(lengths) > 1 and not hints.ignore_times:
            own = replace(hints, time_column=plain[-1].name)
        clocks, others = _clocks(group, plain, own) if len(group) > 1 else ({}, [])
        timed: dict[Clock | None, tuple[Clock | None, list[int]]] = {
            clock: mended(clock, length)
            for clock in set(clocks.values())
            if clock is not None and clock.unit != "samples"
        }
        listed = length >= MIN_SAMPLES or max(lengths) < MIN_SAMPLES
        edges = _are_edges([c for c in group if not c.is_text and c not in others])
        for c in group:
            clock, starts = clocks.get(c), list(() if hints.ignore_times else seams)
            clock, starts = timed.get(clock, (clock, starts))
            whole = Channel(
                c.name, length, c.read, c.rate, clock, c.label, listed and c not in others
            )
            whole = replace(whole, alone=len(group) == 1, edges=edges and clock is not None)
            channels[c] = _blocks(whole, starts)
    signals = [c for c in columns if not c.is_text and c not in unnumbered]
    return [
        replace(channel, name=channel.name or str(k))
        for k, column in enumerate(signals)
        for channel in channels[column]
    ]


def _blocks(channel: Channel, starts: list[int]) -> list[Channel]:
    clock = channel.clock
    return [
        replace(
            channel,
            length=stop - start,
            read=part(channel.read, start, stop),
            clock=clock and replace(clock, read=part(clock.read, start, stop)),
            block=k,
        )
        for k, (start, stop) in enumerate(pairwise([0, *starts, channel.length]))
    ]
