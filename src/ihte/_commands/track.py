"""`ihte track`."""

import os
import sys
import zipfile
from argparse import Namespace
from pathlib import Path

import numpy as np

import ihte
from ihte._commands.faults import say
from ihte._commands.outputs import Outputs
from ihte._commands.rhythms import result_of
from ihte._commands.shared import chosen_channels, loaded
from ihte._wording import one_line


def _is_saved_result(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "format_version.npy" in archive.namelist()


def _calibration(arguments: Namespace) -> ihte.Demodulation:
    if _is_saved_result(arguments.file):
        return ihte.load(arguments.file)
    channels, _, notes = chosen_channels(arguments, [arguments.channel], Outputs(None, ()))
    (signal,) = loaded(arguments, channels[:1], notes)
    return result_of(signal, arguments.frequency_range, lambda stage, share: None)


def _sample(line: str, number: int, count: int) -> list[float]:
    """A value for each of `count` channels. An empty line is a missing sample."""
    try:
        values = (
            list(map(float, line.lstrip("\ufeff").replace(",", " ").split())) or [np.nan] * count
        )
    except ValueError:
        values = []
    if len(values) != count:
        raise ValueError(
            f"line {number} of the standard input is {line.strip()[:40]!r}; each must hold "
            f"{count} number{'s' * (count > 1)} with a decimal point, or nan"
        )
    return values


def run(arguments: Namespace) -> None:
    """Learn from a file, and then answer each line of the standard input with one line."""
    result = _calibration(arguments)
    tracker, count = ihte.Tracker(result), len(result.channel_names) or 1
    if arguments.target is not None:
        tracker.time_until(arguments.target, arguments.delay)  # refuses a wrong one at once
    for text in result.warnings:
        say(f"warning: {one_line(text)}", sys.stderr)
    say("ready", sys.stderr)
    arguments.file = None
    for number, line in enumerate(sys.stdin, 1):
        now = tracker.update(_sample(line, number, count))
        cells = f"{now.phase[0]:.5f},{now.standard_error[0]:.5f},{int(now.valid[0])}"
        cells += f",{now.frequency[0]:.6g}"
        if arguments.target is not None:
            cells += (
                f",{tracker.time_until(arguments.target, arguments.delay) - arguments.delay:.6g}"
            )
        try:
            print(cells, flush=True)
        except BrokenPipeError:  # nobody listens any more, and the exit must not flush again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return
