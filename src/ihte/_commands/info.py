"""`ihte info`."""

import json
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ihte._commands.shared import hints_of
from ihte._files.channel import Channel, Hints
from ihte._files.formats import plain_errors
from ihte._files.reading import in_block, open_recording, without_marks
from ihte._files.times.timing import Timing, timing
from ihte._units import SECONDS, unit_for
from ihte._wording import one_line

# `info` knows no rhythm, so it speaks in the unit that suits a cycle of so many samples.
_CYCLE = 30
_FINDINGS = "rate duration clock time_unit first_time last_time first_date last_date"
_FINDINGS += " first_value last_value"
_DELIMITERS = {"\t": "tabs", " ": "spaces"}

Row = dict[str, Any]


def _date(unix: float, of_day: bool) -> str:
    text = str(np.datetime64(round(1000 * unix), "ms")).removesuffix(".000")
    days, time = int(unix // SECONDS["d"]), text.partition("T")[2]
    return f"{days} d " * (days > 0) + time if of_day else text.replace("T", " ")


def _times(channel: Channel, times: Timing) -> Row:
    rate, clock = times.mean_rate(), None if times.t is None else channel.clock
    ends = [0.0, (times.count - 1) / rate] if times.t is None else times.t[[0, -1]].tolist()
    row: Row = {"rate": rate, "samples": times.count, "duration": times.count / rate}
    row |= {"first_time": ends[0], "last_time": ends[1]}
    if clock is not None:
        named = (unit for unit, seconds in SECONDS.items() if seconds == times.unit)
        unit = clock.unit or next(named, "samples")
        row |= {"clock": clock.name, "time_unit": unit}
    if np.isfinite(origin := clock.origin if clock else channel.origin):
        dates = [_date(origin + t, 0 <= origin < SECONDS["d"]) for t in ends]
        row |= {"first_date": dates[0], "last_date": dates[1]}
    return row


def _values(channel: Channel, times: Timing | None, hints: Hints) -> Row:
    """The earliest and the latest sample; None if it is missing."""
    ends = [0, channel.length - 1]
    if times is not None and times.t is not None:
        ends = np.arange(channel.length)[times.order][[0, -1]].tolist()
    values = (without_marks(channel.read(slice(k, k + 1)), hints)[0].real for k in ends)
    first, last = (float(value) if np.isfinite(value) else None for value in values)
    return {"first_value": first, "last_value": last}


def _describe(channel: Channel, number: int, hints: Hints, notes: list[str]) -> Row:
    """A row of `ihte info`. What keeps a channel from being timed or read becomes a note."""
    row: Row = {"number": number, "name": channel.name, "samples": channel.length}
    row |= {"block": channel.block, "label": channel.label}
    row |= dict.fromkeys(_FINDINGS.split())
    times = None
    try:
        with plain_errors("times"):
            times = timing(channel, replace(hints, fs=None) if hints.hold else hints)
            row |= _times(channel, times)
        notes += times.notes
    except ValueError as error:
        notes.append(str(error))
    try:
        with plain_errors("times"):
            row |= _values(channel, times, hints)
    except ValueError as error:
        notes.append(str(error))
    return row


def _cells(row: Row, unit: str, rate_unit: str) -> dict[str, str]:
    """A row as it is printed, by the heads of its columns."""

    def shown(key: str, size: float = 1.0, digits: int = 6) -> str:
        return "?" if row[key] is None else f"{row[key] / size:.{digits}g}"

    def time(end: str) -> str:
        number = shown(f"{end}_time", SECONDS[unit], 12 if (row["first_time"] or 0) > 1e5 else 6)
        return row[f"{end}_date"] or f"{number} {unit}" * bool(row["rate"]) or "?"

    clock = f"{row['clock']!r} " + ("(dates)" if row["first_date"] else f"in {row['time_unit']}")
    return {
        "#": str(row["number"]),
        "channel": one_line(row["name"] + (f" ({row['label']})" if row["label"] else "")),
        "rate (Hz)" if rate_unit == "s" else f"rate (1/{unit})": shown(
            "rate", 1 / SECONDS[rate_unit]
        ),
        "samples": str(row["samples"]),
        f"duration ({unit})": shown("duration", SECONDS[unit]),
        "block": str(row["block"]),
        "clock": one_line(clock) if row["clock"] else "the rate" if row["rate"] else "?",
        "first time": time("first"),
        "last time": time("last"),
        "first value": shown("first_value", digits=7),
        "last value": shown("last_value", digits=7),
    }


def _print_channels(rows: list[Row]) -> None:
    unit = unit_for(max((1 / row["rate"] for row in rows if row["rate"]), default=1.0) * _CYCLE)
    table = [_cells(row, unit, unit if SECONDS[unit] > 1 else "s") for row in rows]
    heads = [head for head in table[0] if head != "block" or any(row["block"] for row in rows)]
    lines = [heads, *([cells[head] for head in heads] for cells in table)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for cells in lines:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def _in_words(layout: Row) -> str:
    names = f"names in line {layout['names_row']}" if layout["names_row"] else "no row of names"
    mark = layout["delimiter"]
    parted = f", parted by {_DELIMITERS.get(mark, repr(mark))}" if mark else ""
    return f"layout: {names}; samples from line {layout['first_row']}{parted}"


def run(arguments: Namespace) -> None:
    """Show how a file is read."""
    hints = hints_of(arguments)
    contents = open_recording(arguments.file, hints)
    notes = list(contents.notes)
    rows = [
        _describe(channel, number, hints, notes)
        for block in sorted({channel.block for channel in contents.channels})
        for number, channel in enumerate(in_block(contents.channels, block))
        if channel.listed
    ]
    notes = list(dict.fromkeys(notes))
    if arguments.json:
        found = {"file": str(arguments.file), "channels": rows, "notes": notes}
        print(json.dumps(found | {"layout": contents.layout or None}, indent=2))
        return
    _print_channels(rows)
    if contents.layout:
        print(_in_words(contents.layout))
    for note in notes:
        print(f"note: {one_line(note)}")
