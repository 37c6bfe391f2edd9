"""The command line: its arguments, and how it fails. The work is imported only when needed."""

import argparse
import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from ihte import __version__
from ihte._units import SECONDS, unit_named
from ihte._wording import one_line

_FEW_COLLECTIONS = 500_000  # new objects between two of them


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _time_unit(word: str) -> str:
    try:
        return unit_named(word)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _add_reading(parser: argparse.ArgumentParser, files: int | str) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs=files,
        metavar="FILE",
        help="CSV, text, gzip, WAV, FLAC, NPY, NPZ, MAT, EDF, WFDB, Parquet, xlsx",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add = parser.add_argument_group("where the file does not say").add_argument
    add("--fs", type=float, metavar="HZ", help="sampling rate")
    add(
        "--time-column",
        metavar="NAME",
        help="the column of times, by name or by number from 0; or 'none' to use --fs alone",
    )
    add("--time-unit", type=_time_unit, metavar="UNIT", help=f"its unit: {', '.join(SECONDS)}")
    add("--decimal", choices=[".", ","], metavar="MARK", help="decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="if it is not UTF-8, UTF-16 or cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_range(parser: argparse.ArgumentParser, flag: str, rhythm: str) -> None:
    parser.add_argument(
        flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=f"of {rhythm}, in Hz"
    )


def _add_stretch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--block", type=int, metavar="N", help="which recording, if the file has several in a row")
    add("--start", type=float, metavar="S", help="begin this many seconds after the first sample")
    add("--stop", type=float, metavar="S", help="end this many seconds after the first sample")


def build_parser() -> argparse.ArgumentParser:
    """The parser of `ihte` and its commands."""
    parser = _Parser(prog="ihte", description="Find the phase of a rhythm of unknown waveform.")
    parser.add_argument("--version", action="version", version=f"ihte {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    demodulate = commands.add_parser(
        "demodulate",
        help="find the phase of one channel, or of several together",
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
    _add_range(demodulate, "--frequency-range", "the rhythm")
    _add_stretch(demodulate)
    _add_reading(demodulate, 1)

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
    _add_range(coupling, "--range-a", "the rhythm in A")
    _add_range(coupling, "--range-b", "the rhythm in B")
    _add_stretch(coupling)
    _add_reading(coupling, "*")
    _add_reading(
        commands.add_parser("info", help="list the channels, rates and lengths in a file"), 1
    )
    return parser


def _what_helps(arguments: argparse.Namespace, error: MemoryError) -> str:
    if getattr(error, "__notes__", None):
        return str(error.__notes__[-1])
    if getattr(arguments, "stop", None) is None:
        return "take a stretch with --start and --stop"
    return "take a shorter stretch"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; return 0, or 1 after one line on standard error."""
    arguments = build_parser().parse_args(argv)
    # A fault is laid at this file. The commands move it on to the one that they are at.
    arguments.file = arguments.files[0] if arguments.files else None
    if argv is None:
        # The libraries make a million lasting objects. Searching them for garbage, while they
        # load and again at the exit, would take a quarter of a short run.
        gc.set_threshold(_FEW_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        import_module(f"ihte._commands.{arguments.command}").run(arguments)
    except KeyboardInterrupt:
        return 130
    except MemoryError as error:
        # Our own refusal is also a ValueError, and says how much is needed.
        cause = error if isinstance(error, ValueError) else "out of memory"
        place, problem = arguments.file, f"{cause}; {_what_helps(arguments, error)}"
    except OSError as error:
        place, problem = error.filename or arguments.file, error.strerror or str(error)
    except ValueError as error:
        place, problem = arguments.file, str(error)
    else:
        return 0
    print(f"ihte: {one_line(f'{place}: {problem}' if place else problem)}", file=sys.stderr)
    return 1
