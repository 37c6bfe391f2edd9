"""The command line: its arguments, and how it fails. The work is imported only when needed."""

import argparse
import atexit
import gc
import glob
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from ihte import __version__
from ihte._commands.faults import FAULTS, in_words, print_fault
from ihte._units import SECONDS, hertz_in, seconds_in, unit_named

_FEW_COLLECTIONS = 500_000  # new objects between two of them


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parsed_by(parse: Callable[[str], object]) -> Callable[[str], object]:
    """argparse would replace the message of a ValueError by its own."""

    def parsed(word: str) -> object:
        try:
            return parse(word)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


_TIME, _RATE = _parsed_by(seconds_in), _parsed_by(hertz_in)


def _add_reading(parser: argparse.ArgumentParser, files: int | str, json: bool = True) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs=files,
        metavar="FILE",
        help="CSV, text, xlsx, Parquet, WAV, FLAC, NPY, MAT, HDF5, EDF, WFDB, and more",
    )
    if json:
        parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add = parser.add_argument_group("where the file does not say").add_argument
    add("--fs", type=_RATE, metavar="HZ", help="sampling rate, such as 250 or 8kHz")
    add(
        "--time-column",
        metavar="NAME",
        help="the column of times, by name or by number from 0; or 'none' to use --fs alone",
    )
    add(
        "--time-unit",
        type=_parsed_by(unit_named),
        metavar="UNIT",
        help=f"its unit: {', '.join(SECONDS)}",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="if it is not UTF-8, UTF-16 or cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add = parser.add_argument_group("where a table is not read as it should be").add_argument
    add(
        "--skip-rows",
        metavar="N",
        help="leave out the first N lines; or later ones, or all that do not fit: 3,40-42,900-,bad",
    )
    add("--names-row", type=int, metavar="N", help="the line with the names, from 1; 0 for none")
    add("--delimiter", metavar="MARK", help="what stands between cells, or 'tab' or 'space'")
    add("--date-format", metavar="FORMAT", help="as for strftime: '%%d/%%m/%%y %%H:%%M'")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="MARK",
        help="a word or number that stands for a missing sample; may be repeated",
    )
    add("--transpose", action="store_true", help="each row is a channel")
    choice = parser.add_argument_group(
        "where the rows are no samples"
    ).add_mutually_exclusive_group()
    choice.add_argument("--hold", action="store_true", help="each value holds until the next row")
    choice.add_argument("--event-times", action="store_true", help="the file is a list of times")


def _add_range(add: Callable[..., object], flag: str, rhythm: str) -> None:
    words = f"of {rhythm}, in Hz or with a unit: 40bpm 180bpm"
    add(flag, type=_RATE, nargs=2, metavar=("LOW", "HIGH"), help=words)


def _add_stretch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--block", type=int, metavar="N", help="which recording, if the file has several in a row")
    after = "so long after the first sample, in seconds or with a unit: 12h"
    add("--start", type=_TIME, metavar="TIME", help=f"begin {after}")
    add("--stop", type=_TIME, metavar="TIME", help=f"end {after}")


def _add_demodulate(commands: Any) -> None:
    demodulate = commands.add_parser(
        "demodulate",
        help="find the phase of one channel, or of several together",
        description="For several files or channels, name the outputs by a pattern such as "
        "{file}_{channel}.png.",
        epilog="example: ihte demodulate pulse.csv --fs 100 -o phase.csv --plot phase.png",
    )
    add = demodulate.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="OUT.csv",
        help="one row a sample; or OUT.npz, as --save",
    )
    add("--plot", type=Path, metavar="OUT.png", help="the diagnostic figure (PNG, PDF or SVG)")
    add("--cycles", type=Path, metavar="OUT.csv", help="one row a cycle")
    add("--save", type=Path, metavar="OUT.npz", help="the whole result, for ihte.load")
    add("--summary", type=Path, metavar="OUT.csv", help="one row for each file and channel")
    add(
        "--cycle-start",
        choices=["peak", "trough", "rise", "fall"],
        help="where in the waveform the phase is 0; rise and fall are its steepest points",
    )
    add("--each", action="store_true", help="every channel by itself, or each of --channels")
    choice = demodulate.add_mutually_exclusive_group().add_argument
    choice(
        "--channel", metavar="NAME", help="a name, or a number from 0, as 'ihte info' lists them"
    )
    choice("--channels", nargs="+", metavar="NAME", help="several, or 'all', for one joint phase")
    add(
        "--interference",
        nargs="+",
        default=[],
        metavar="NAME",
        help="channels that disturb the signal, such as an accelerometer's; they are taken out",
    )
    choice = demodulate.add_mutually_exclusive_group().add_argument
    _add_range(choice, "--frequency-range", "the rhythm")
    choice(
        "--period-range", type=_TIME, nargs=2, metavar=("SHORT", "LONG"), help="the same: 20h 28h"
    )
    choice(
        "--marks", type=Path, metavar="FILE", help="one time a cycle, such as a corrected --cycles"
    )
    _add_stretch(demodulate)
    _add_reading(demodulate, "+")


def _add_coupling(commands: Any) -> None:
    coupling = commands.add_parser(
        "coupling",
        help="find how two rhythms act on each other, in one file or in two on one clock",
        epilog="example: ihte coupling rest.csv --channels ECG RSP -o pair.json --plot pair.png",
    )
    add = coupling.add_argument
    add(
        "--channels",
        nargs="+",
        default=[],
        metavar="NAME",
        help="those of A and of B, by name or by number from 0; none for event times",
    )
    add("--events-a", type=Path, metavar="FILE", help="one time a cycle, in place of a signal A")
    add("--events-b", type=Path, metavar="FILE", help="the same for B")
    add("-o", "--output", type=Path, metavar="OUT.json", help="the summary")
    add("--plot", type=Path, metavar="OUT.png", help="the synchrogram and the coupling functions")
    add("--summary", type=Path, metavar="OUT.csv", help="its main numbers as one row")
    _add_range(add, "--range-a", "the rhythm in A")
    _add_range(add, "--range-b", "the rhythm in B")
    _add_stretch(coupling)
    _add_reading(coupling, "*")


def _add_others(commands: Any) -> None:
    response = commands.add_parser(
        "response",
        help="find the phase response curve to a measured stimulus",
        epilog="example: ihte response cell.csv --stimulus current --plot curve.png",
    )
    add = response.add_argument
    add("--stimulus", nargs=1, required=True, metavar="NAME", help="its channel")
    add("-o", "--output", type=Path, metavar="OUT.csv", help="the curve and its error")
    add("--plot", type=Path, metavar="OUT.png", help="the same as a figure")
    network = commands.add_parser(
        "network",
        help="find which of several rhythms acts on which",
        epilog="example: ihte network three.csv -o links.csv --plot links.png",
    )
    add = network.add_argument
    add("--channels", nargs="+", default=[], metavar="NAME", help="of each file; all by default")
    add("-o", "--output", type=Path, metavar="OUT.csv", help="one row a link")
    add("--plot", type=Path, metavar="OUT.png", help="the same as a figure")
    track = commands.add_parser(
        "track",
        help="follow the phase in real time, from standard input",
        description="FILE is a recording or a saved result to learn from. Each line of the input "
        "is a sample, and gets a line of phase,standard_error,valid,frequency.",
        epilog="example: device | ihte track calibration.npz --target 0 --delay 20ms",
    )
    add = track.add_argument
    add("--target", type=float, metavar="RAD", help="add the seconds to wait for this phase")
    add("--delay", type=_TIME, default=0.0, metavar="TIME", help="of a device that is to hit it")
    for parser in (response, track):
        parser.add_argument("--channel", metavar="NAME", help="the rhythm's, if there are several")
    for parser in (response, network, track):
        _add_range(parser.add_argument, "--frequency-range", "the rhythm")
        _add_stretch(parser)
        _add_reading(parser, "+" if parser is network else 1, json=parser is not track)


def build_parser() -> argparse.ArgumentParser:
    """The parser of `ihte` and its commands."""
    parser = _Parser(prog="ihte", description="Find the phase of a rhythm of unknown waveform.")
    parser.add_argument("--version", action="version", version=f"ihte {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for add in (_add_demodulate, _add_coupling, _add_others):
        add(commands)
    _add_reading(
        commands.add_parser("info", help="show how a file is read: its channels, clock and ends"), 1
    )
    return parser


def _expanded(path: Path) -> list[Path]:
    """The files of a pattern that no shell has expanded, as none does on Windows."""
    found = [] if os.path.lexists(path) else sorted(glob.glob(str(path), recursive=True))
    return list(map(Path, found)) or [path]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; return 0, or 1 after a line on standard error for each fault."""
    arguments = build_parser().parse_args(argv)
    arguments.files = [path for word in arguments.files for path in _expanded(word)]
    for stream in (sys.stdout, sys.stderr):  # a terminal may lack the letters of a name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments.command in ("info", "response", "track") and arguments.files[1:]:
        print_fault(None, f"{arguments.command} takes one file, not {len(arguments.files)}")
        return 2
    # A fault is laid at this file. The commands move it on to the one that they are at.
    arguments.file = arguments.files[0] if arguments.files else None
    if argv is None:
        # The libraries make a million lasting objects. Searching them for garbage, while they
        # load and again at the exit, would take a quarter of a short run.
        gc.set_threshold(_FEW_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        return int(import_module(f"ihte._commands.{arguments.command}").run(arguments) or 0)
    except KeyboardInterrupt as stop:
        return 128 + int(getattr(stop, "number", 2))
    except FAULTS as error:
        place = getattr(error, "filename", None) or arguments.file
        print_fault(place, in_words(error, arguments).removeprefix(f"{place}: "))
        return 1
