"""`ihte info`."""

import json
from argparse import Namespace
from typing import Any

from ihte._commands.shared import hints_of
from ihte._files.channel import Channel, Hints
from ihte._files.formats import open_recording, plain_errors
from ihte._files.reading import in_block
from ihte._files.times.timing import timing
from ihte._units import SECONDS, unit_for
from ihte._wording import one_line

# `info` knows no rhythm, so it speaks in the unit that suits a cycle of so many samples.
_CYCLE = 30


def _describe(channel: Channel, number: int, hints: Hints, notes: list[str]) -> dict[str, Any]:
    """A row of `ihte info`. What keeps a channel from being timed becomes a note."""
    rate, samples = None, channel.length
    try:
        with plain_errors("readable"):
            times = timing(channel, hints)
        rate, samples = times.mean_rate(), times.count
        notes += times.notes
    except ValueError as error:
        notes.append(str(error))
    return {
        "number": number,
        "name": channel.name,
        "rate": rate,
        "samples": samples,
        "duration": samples / rate if rate else None,
        "block": channel.block,
        "label": channel.label,
    }


def _print_channels(rows: list[dict[str, Any]]) -> None:
    blocks = any(row["block"] for row in rows)
    unit = unit_for(max((1 / row["rate"] for row in rows if row["rate"]), default=1.0) * _CYCLE)
    unit = unit if SECONDS[unit] > 1 else "s"
    table = [
        [
            "#",
            "channel",
            "rate (Hz)" if unit == "s" else f"rate (1/{unit})",
            "samples",
            f"duration ({unit})",
        ]
    ]
    table[0] += ["block"] * blocks
    for row in rows:
        name = one_line(row["name"] + (f" ({row['label']})" if row["label"] else ""))
        rate, duration = ("?", "?")
        if row["rate"]:
            rate, duration = (
                f"{row['rate'] * SECONDS[unit]:g}",
                f"{row['duration'] / SECONDS[unit]:g}",
            )
        table.append([str(row["number"]), name, rate, str(row["samples"]), duration])
        table[-1] += [str(row["block"])] * blocks
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def run(arguments: Namespace) -> None:
    """List the channels of a file."""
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
        print(json.dumps({"file": str(arguments.file), "channels": rows, "notes": notes}, indent=2))
        return
    _print_channels(rows)
    for note in notes:
        print(f"note: {one_line(note)}")
