"""What `ihte info` and `ihte demodulate` do."""

import json
import os
import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from tqdm import tqdm

import ihte
from ihte._cli import one_line
from ihte._files.channel import Hints
from ihte._files.reading import choose_channel, load_signal, open_recording, sampling_rate
from ihte._files.writing import write_cycles, write_phase

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def _hints(arguments: Namespace) -> Hints:
    return Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})


def info(arguments: Namespace) -> None:
    """List the channels of a file."""
    hints, rows, problems = _hints(arguments), [], []
    contents = open_recording(arguments.file, hints)
    for number, channel in enumerate(contents.channels):
        try:
            rate = sampling_rate(channel, hints)
        except ValueError as error:
            rate = None
            problems.append(str(error))
        duration = channel.length / rate if rate else None
        rows.append(
            {
                "number": number,
                "name": channel.name,
                "rate": rate,
                "samples": channel.length,
                "duration": duration,
            }
        )
    notes = [*contents.notes, *dict.fromkeys(problems)]
    if arguments.json:
        print(json.dumps({"file": str(arguments.file), "channels": rows, "notes": notes}, indent=2))
        return
    table = [["#", "channel", "rate (Hz)", "samples", "duration (s)"]]
    for row in rows:
        table.append(
            [
                "?" if v is None else f"{v:g}" if isinstance(v, float) else one_line(v)
                for v in row.values()
            ]
        )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())
    for note in notes:
        print(f"note: {one_line(note)}")


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Refuse, before any work, what could not be written or would destroy something."""
    for k, path in enumerate(outputs):
        if any(path.exists() and other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"the output {path} would replace the input; choose another name")
        if path.resolve() in [other.resolve() for other in outputs[:k]]:
            raise ValueError(f"{path} is named for two outputs")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(
                f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "no such folder")
            )
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"cannot write {path}: permission denied")


def _print_summary(summary: dict[str, Any]) -> None:
    print(one_line(f"{summary['file']}, channel {summary['channel']}"))
    print(
        f"  {summary['cycles']} cycles in {summary['duration']:g} s, "
        f"{summary['valid_share']:.1%} valid"
    )
    if summary["invalid_cycles"]:
        print(
            f"  {summary['invalid_cycles']} of the cycles lie in invalid stretches, and are a guess"
        )
    if summary["median_frequency"] is not None:
        print(f"  median frequency {summary['median_frequency']:.4g} Hz")
        print(
            f"  phase known to {summary['median_standard_error']:.2g} rad (median standard error)"
        )
    if summary["alternatives"]:
        print(f"  other rhythms at {', '.join(f'{f:.4g}' for f in summary['alternatives'])} Hz")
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
    contents = open_recording(arguments.file, hints)
    channel = choose_channel(contents.channels, arguments.channel)
    title = one_line(f"{arguments.file.name}, channel {channel.name}")
    writers: list[tuple[Path | None, Any]] = [
        (output, ihte.save if output and output.suffix.lower() == ".npz" else write_phase),
        (arguments.cycles, write_cycles),
        (arguments.save, ihte.save),
        (arguments.plot, lambda result, path: ihte.plot(result, path, title=title)),
    ]
    _check_outputs([path for path, _ in writers if path], [arguments.file, *contents.companions])
    signal = load_signal(channel, hints, arguments.start, arguments.stop)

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
    summary = {"file": str(arguments.file), "channel": channel.name, **summarise(result)}
    summary["notes"] = contents.notes + signal.notes
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        _print_summary(summary)
