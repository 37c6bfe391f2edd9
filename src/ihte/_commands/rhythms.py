"""The rhythms that a command compares, from their files onto one clock."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

import ihte
from ihte._checks import Floats
from ihte._commands.outputs import Outputs
from ihte._commands.shared import chosen_channels, events_beside, events_in, lead_of, loaded
from ihte._files.signal import Signal
from ihte._fit.outcome import Report


def _signals(arguments: Namespace, count: int, outputs: Outputs) -> list[Signal]:
    if count and not arguments.files and len(arguments.channels) > count:
        # The list of channels has taken in the files after it.
        arguments.files = list(map(Path, arguments.channels[count:]))
        arguments.channels = arguments.channels[:count]
    files, names = arguments.files, arguments.channels or [None] * count
    if not min(1, count) <= len(files) <= count or len(names) != count:
        raise ValueError(
            "name two rhythms: FILE --channels A B; two files; FILE with --events-a or --events-b; "
            "or both of those"
        )
    if len(files) < count and not arguments.channels:
        raise ValueError("name the two channels with --channels A B")
    signals = []
    for k, arguments.file in enumerate(files):
        outputs.protect([arguments.file])
        wanted = names[k : k + 1] if files[1:] else names
        channels, _, notes = chosen_channels(arguments, wanted, outputs)
        signals += loaded(arguments, channels[: len(wanted)], notes)
    if not files[1:]:
        return signals
    a, b = signals
    if a.name == b.name or a.name.isdecimal() or b.name.isdecimal():
        stems = [path.stem if files[0].stem != files[1].stem else str(path) for path in files]
        a, b = (replace(s, name=f"{stem} {s.name}") for s, stem in zip(signals, stems, strict=True))
    if np.isnan(a.origin) != np.isnan(b.origin):
        b = replace(b, notes=(*b.notes, "only one file has dates; the other's 0 is its first date"))
    if lead := lead_of(b.origin, b.t[0], a):
        later = (
            f"by their clocks, the second file starts {b.t[0] + lead - a.t[0]:g} s after the first"
        )
        b = replace(b, t=b.t + lead, notes=(*b.notes, later))
    return [a, replace(b, origin=a.origin)]


def read_rhythms(arguments: Namespace, outputs: Outputs) -> list[Signal]:
    """A and B. Event times are a signal without samples."""
    paths = [arguments.events_a, arguments.events_b]
    signals = _signals(arguments, paths.count(None), outputs)
    beside, rhythms = signals[0] if signals else None, list[Signal]()
    for path in paths:
        if path is None:
            rhythms.append(signals.pop(0))
            continue
        arguments.file, whole = path, arguments.start is None and arguments.stop is None
        events = events_beside(beside, events_in(path, arguments), whole)
        t, origin = events.t, events.clock.origin
        t = t + lead_of(origin, t[0], rhythms[0]) if rhythms and beside is None else t
        rhythms.append(Signal(t[:0], t, path.name, events.notes, origin))
    if beside is None:
        start, stop = rhythms[0].t[0] + np.array([arguments.start or 0, arguments.stop or np.inf])
        rhythms = [replace(r, t=r.t[(r.t >= start) & (r.t < stop)]) for r in rhythms]
    arguments.file = (arguments.files or paths)[0]
    return rhythms


def rhythm_of(
    signal: Signal, bounds: tuple[float, float] | None, progress: Report
) -> ihte.Demodulation | Floats:
    """Its result, or the times of its events."""
    return result_of(signal, bounds, progress) if signal.x.size else signal.t


def result_of(
    signal: Signal, bounds: tuple[float, float] | None, progress: Report
) -> ihte.Demodulation:
    """For a signal that must have a rhythm."""
    try:
        result = ihte.demodulate(signal.x, t=signal.t, frequency_range=bounds, progress=progress)
        if np.isnan(result.typical_frequency):
            raise ValueError("no rhythm was found in it")
    except ValueError as error:
        raise ValueError(f"channel {signal.name!r}: {error}") from None
    return result
