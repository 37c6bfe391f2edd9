"""What `ihte info` and `ihte demodulate` do."""

import json
import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from tqdm import tqdm

import ihte
from ihte._files.channel import Channel, Hints
from ihte._files.formats import open_recording, plain_errors
from ihte._files.reading import choose_channel, in_block, load_signal
from ihte._files.times.timing import timing
from ihte._files.writing import check_writable, write_cycles, write_phase
from ihte._units import SECONDS, rhythm_in_words, span_in_words, unit_for
from ihte._wording import one_line

# `info` knows no rhythm, so it speaks in the unit that suits a cycle of so many samples.
_CYCLE = 30
_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def _hints(arguments: Namespace) -> Hints:
    return Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})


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


def info(arguments: Namespace) -> None:
    """List the channels of a file."""
    hints = _hints(arguments)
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


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Refuse what could not be written or would destroy something."""
    for k, path in enumerate(outputs):
        if any(path.exists() and other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"the output {path} would replace the input; choose another name")
        if path.resolve() in [other.resolve() for other in outputs[:k]]:
            raise ValueError(f"{path} is named for two outputs")
        check_writable(path)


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
        print(f"  median {rhythm_in_words(frequency)}")
        print(
            f"  phase known to {summary['median_standard_error']:.2g} rad (median standard error)"
        )
    if summary["alternatives"]:
        others = (rhythm_in_words(f).removeprefix("frequency ") for f in summary["alternatives"])
        print(f"  other rhythms at {', '.join(others)}")
    print(f"  the waveform explains {summary['explained_variance']:.1%} of the variance")
    for kind in ("note", "warning"):
        for text in summary[f"{kind}s"]:
            print(f"{kind}: {one_line(text)}")


def demodulate(arguments: Namespace) -> None:
    """Demodulate one channel, write what was asked for, and summarise."""
    from ihte._files.summary import summarise  # loads numba, which `info` can do without

    hints, output = _hints(arguments), arguments.output
    if arguments.plot and arguments.plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise ValueError(f"--plot {arguments.plot} must end in one of {', '.join(_PLOT_SUFFIXES)}")

    def title() -> str:
        return one_line(f"{arguments.file.name}, channel {signal.name}")

    writers: list[tuple[Path | None, Any]] = [
        (output, ihte.save if output and output.suffix.lower() == ".npz" else write_phase),
        (arguments.cycles, write_cycles),
        (arguments.save, ihte.save),
        (arguments.plot, lambda result, path: ihte.plot(result, path, title=title())),
    ]
    outputs = [path for path, _ in writers if path]
    _check_outputs(outputs, [arguments.file])
    contents = open_recording(arguments.file, hints)
    _check_outputs(outputs, contents.companions)
    channel = choose_channel(in_block(contents.channels, arguments.block), arguments.channel)
    signal = load_signal(channel, hints, arguments.start, arguments.stop)
    notes = [*contents.notes, *signal.notes]
    del contents, channel  # they hold all columns of a table

    # The bar appears only on a terminal, and only once the work has proved to be long.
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

        result = ihte.demodulate(
            signal.x, t=signal.t, frequency_range=arguments.frequency_range, progress=progress
        )
        progress("writing", 1.0)
        for path, write in writers:
            if path:
                write(result, path)
    summary = {"file": str(arguments.file), "channel": signal.name, **summarise(result)}
    summary["warnings"] = [warning for warning in result.warnings if warning not in notes]
    summary["notes"] = notes
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        _print_summary(summary)
