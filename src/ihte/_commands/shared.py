"""What the commands share: reading, the check of their outputs, and the progress bar."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ihte._files.channel import Hints
from ihte._files.formats import open_recording
from ihte._files.reading import Signal, choose_channel, in_block, load_signal
from ihte._files.writing import check_writable
from ihte._wording import one_line

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def hints_of(arguments: Namespace) -> Hints:
    """What the options say about the file."""
    return Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    """Refuse what could not be written or would destroy something."""
    for k, path in enumerate(outputs):
        if any(path.exists() and other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"the output {path} would replace the input; choose another name")
        if path.resolve() in [other.resolve() for other in outputs[:k]]:
            raise ValueError(f"{path} is named for two outputs")
        check_writable(path)


def read_signals(
    arguments: Namespace, wanted: Sequence[str | None], outputs: Sequence[Path | None]
) -> list[Signal]:
    """The `wanted` channels, and then those of any interference. The `outputs` are checked first.

    "all" stands for every other channel, and None for the only other one.
    """
    if arguments.plot and arguments.plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise ValueError(f"--plot {arguments.plot} must end in one of {', '.join(_PLOT_SUFFIXES)}")
    hints, paths = hints_of(arguments), [path for path in outputs if path]
    _check_outputs(paths, [arguments.file])
    contents = open_recording(arguments.file, hints)
    _check_outputs(paths, contents.companions)
    channels = in_block(contents.channels, arguments.block)
    disturbing = [choose_channel(channels, name) for name in getattr(arguments, "interference", ())]
    others = [channel for channel in channels if channel not in disturbing]
    if not any(channel.listed for channel in others) and disturbing:
        raise ValueError("--interference names every channel; leave out the one with the rhythm")
    if list(wanted) == ["all"] and all(channel.name.casefold() != "all" for channel in channels):
        chosen = [channel for channel in others if channel.listed]
    else:
        chosen = [choose_channel(others if name is None else channels, name) for name in wanted]
    if len(set(chosen)) < len(chosen):
        raise ValueError("--channels names one channel twice")
    if both := [channel.name for channel in chosen if channel in disturbing]:
        raise ValueError(f"{both[0]!r} is named both as a channel and as --interference")
    chosen += disturbing
    signals = (load_signal(channel, hints, arguments.start, arguments.stop) for channel in chosen)
    return [replace(signal, notes=(*contents.notes, *signal.notes)) for signal in signals]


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
            print(f"{kind}: {one_line(text)}")
