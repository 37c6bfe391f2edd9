"""`ihte demodulate`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import ihte
from ihte._checks import Floats
from ihte._commands.shared import check_plot, notes_of, print_remarks, progress_bar, read_signals
from ihte._files.reading import Signal
from ihte._files.summary import summarise
from ihte._files.writing import write_cycles, write_phase
from ihte._units import rhythm_in_words, span_in_words
from ihte._wording import one_line


def _print_summary(summary: dict[str, Any]) -> None:
    print(one_line(f"{summary['file']}, channel {summary['channel']}"))
    frequency = summary["median_frequency"]
    period = 1 / frequency if frequency else summary["duration"] / max(1, summary["cycles"])
    print(
        f"  {summary['cycles']} cycles in {span_in_words(summary['duration'], period)}, "
        f"{summary['valid_share']:.1%} valid"
    )
    if summary["invalid_cycles"]:
        print(
            f"  {summary['invalid_cycles']} of the cycles lie in invalid stretches, and are a guess"
        )
    if frequency is not None:
        print(f"  median {rhythm_in_words(frequency)}, confidence {summary['confidence']:.2f}")
        print(
            f"  phase known to {summary['median_standard_error']:.2g} rad (median standard error)"
        )
    if summary["alternatives"]:
        others = (rhythm_in_words(f).removeprefix("frequency ") for f in summary["alternatives"])
        print(f"  other rhythms at {', '.join(others)}")
    print(f"  the waveform explains {summary['explained_variance']:.1%} of the variance")
    if weights := summary["channel_weights"]:
        print(f"  weights of the channels: {', '.join(f'{weight:.0%}' for weight in weights)}")
    print_remarks(summary)


def _samples(signals: list[Signal]) -> Any:
    """One channel, or a table with the channels' names."""
    first, *others = signals
    if not others:
        return first.x
    import pandas as pd

    for other in others:
        if other.t.shape != first.t.shape or not np.allclose(other.t, first.t, rtol=1e-12, atol=0):
            raise ValueError(
                f"{first.name!r} and {other.name!r} are sampled at different times; a joint phase "
                "needs --channels of one rate"
            )
    return pd.DataFrame(np.column_stack([s.x for s in signals]), columns=[s.name for s in signals])


def _at_times_of(signal: Signal, others: list[Signal]) -> Floats | None:
    """A column for each of the `others`, which may have rates of their own."""
    columns = [
        other.x if np.array_equal(other.t, signal.t) else np.interp(signal.t, other.t, other.x)
        for other in others
    ]
    return np.column_stack(columns) if columns else None


def run(arguments: Namespace) -> None:
    """Find the phase of one channel or of several, write what was asked for, and summarise."""
    output = arguments.output
    paths = [output, arguments.cycles, arguments.save, arguments.plot]
    check_plot(arguments.plot)
    signals = read_signals(arguments, arguments.channels or [arguments.channel], paths)
    notes, count = notes_of(signals), len(signals) - len(arguments.interference)
    signals, disturbing = signals[:count], signals[count:]
    name = " + ".join(signal.name for signal in signals)

    def plot(result: ihte.Demodulation, path: Path) -> None:
        ihte.plot(result, path, title=one_line(f"{arguments.file.name}, channel {name}"))

    first = ihte.save if output and output.suffix.lower() == ".npz" else write_phase
    # A long result then shares these arrays instead of copying them.
    signals[0].x.flags.writeable = signals[0].t.flags.writeable = False
    with progress_bar() as progress:
        result = ihte.demodulate(
            _samples(signals),
            t=signals[0].t,
            frequency_range=arguments.frequency_range,
            interference=_at_times_of(signals[0], disturbing),
            progress=progress,
        )
        progress("writing", 1.0)
        for path, write in zip(paths, (first, write_cycles, ihte.save, plot), strict=True):
            if path:
                write(result, path)
    summary = {"file": str(arguments.file), "channel": name, **summarise(result)}
    summary["warnings"] = [warning for warning in result.warnings if warning not in notes]
    summary["notes"] = list(dict.fromkeys([*notes, *result.notes]))
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        _print_summary(summary)
