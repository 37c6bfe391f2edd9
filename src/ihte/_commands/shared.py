"""What the commands share: reading, and the progress bar."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ihte._commands.faults import say
from ihte._commands.outputs import Outputs
from ihte._files.channel import Channel, Hints
from ihte._files.events import Events, read_events
from ihte._files.reading import choose_channel, in_block, load_signal, open_recording
from ihte._files.signal import Signal
from ihte._units import SECONDS
from ihte._wording import one_line

# At least this share of the events lies within the signal that they go with.
_INSIDE = 0.2


def hints_of(arguments: Namespace) -> Hints:
    """What the options say about the file."""
    return Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})


def chosen_channels(
    arguments: Namespace,
    wanted: Sequence[str | None],
    outputs: Outputs,
    apart: str = "interference",
) -> tuple[list[Channel], list[Channel], list[str]]:
    """The `wanted` channels of `arguments.file`, those that an option sets `apart`, and its notes.

    "all" or no name stands for every other channel, and None for the only other one.
    """
    contents = open_recording(arguments.file, hints_of(arguments))
    outputs.protect(contents.companions)
    channels = in_block(contents.channels, arguments.block)
    disturbing = [choose_channel(channels, name) for name in getattr(arguments, apart, ())]
    others = [channel for channel in channels if channel not in disturbing]
    if not any(channel.listed for channel in others) and disturbing:
        raise ValueError(f"--{apart} names every channel; leave out the one with the rhythm")
    named = any(channel.name.casefold() == "all" for channel in channels)
    if not wanted or (list(wanted) == ["all"] and not named):
        chosen = [channel for channel in others if channel.listed]
    else:
        chosen = [choose_channel(others if name is None else channels, name) for name in wanted]
    if len(set(chosen)) < len(chosen):
        raise ValueError("--channels names one channel twice")
    if both := [channel.name for channel in chosen if channel in disturbing]:
        raise ValueError(f"{both[0]!r} is named both as a channel and as --{apart}")
    return chosen, disturbing, contents.notes


def loaded(arguments: Namespace, channels: Sequence[Channel], notes: list[str]) -> list[Signal]:
    """The stretch that the options ask for, with the `notes` of the file."""
    hints = hints_of(arguments)
    signals = (load_signal(channel, hints, arguments.start, arguments.stop) for channel in channels)
    return [replace(signal, notes=(*notes, *signal.notes)) for signal in signals]


def events_in(path: Path, arguments: Namespace) -> Events:
    """Of the options for the signal's file, only those that say how numbers are written apply."""
    return read_events(path, Hints(time_unit=arguments.time_unit, decimal=arguments.decimal))


def lead_of(origin: float, start: float, beside: Signal) -> float:
    """What puts times from `start` on, whose 0 has the date `origin`, on the clock of a signal.

    A time of day without a date is taken on the day that brings it nearest to the signal.
    """
    lead, day = origin - beside.origin, SECONDS["d"]
    if np.isnan(lead):
        return 0.0
    if any(0 <= date < 2 * day for date in (origin + start, beside.origin + beside.t[0])):
        middle = beside.t[0] + min(np.ptp(beside.t), day) / 2
        lead -= day * round((lead + start - middle) / day)
    return float(lead)


def events_beside(signal: Signal | None, events: Events, whole: bool) -> Events:
    """The `events` on the clock of a `signal`, which is `whole` or a stretch."""
    if signal is None:
        return events
    if np.isfinite(events.clock.origin) and np.isnan(signal.origin):
        raise ValueError(
            "the events are dates or times of day, but the signal has none; give seconds"
        )
    lead = lead_of(events.clock.origin, events.t[0], signal)
    t = events.t + lead
    inside = (t >= signal.t[0]) & (t <= signal.t[-1])
    # Sample numbers or milliseconds mostly lie beyond the record, and far apart within it.
    if inside.sum() < 3 or (whole and inside.mean() < _INSIDE):
        raise ValueError(
            f"the events run from {t[0]:g} to {t[-1]:g} s, but the signal from {signal.t[0]:g} to "
            f"{signal.t[-1]:g} s; give seconds on its clock, or a header such as 'time (ms)'"
        )
    return replace(events, t=t[inside], gaps=events.gaps + lead)


def notes_of(signals: Sequence[Signal]) -> list[str]:
    """Each note once."""
    return list(dict.fromkeys(note for signal in signals for note in signal.notes))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """It appears only on a terminal, and only once the work has proved to be long."""
    look = "{desc:<15} {bar:30} {elapsed}"
    with tqdm(
        total=1.0,
        file=sys.stderr,
        disable=None,
        delay=0.5,
        leave=False,
        miniters=0,
        bar_format=look,
    ) as bar:

        def progress(stage: str, share: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(0.9 * share - bar.n)

        yield progress


def print_remarks(summary: Mapping[str, Any]) -> None:
    """The notes and the warnings of a summary."""
    for kind in ("note", "warning"):
        for text in summary[f"{kind}s"]:
            say(f"{kind}: {one_line(text)}")
