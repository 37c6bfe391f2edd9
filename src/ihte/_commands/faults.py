"""How a command tells of a fault. Nothing heavy is imported."""

import sys
from argparse import Namespace
from pathlib import Path

from ihte._wording import one_line

#: What bad input or a lack of room raises.
FAULTS = (MemoryError, OSError, ValueError)


def _what_helps(error: MemoryError, arguments: Namespace) -> str:
    if getattr(error, "__notes__", None):
        return str(error.__notes__[-1])
    if getattr(arguments, "stop", None) is None:
        return "take a stretch with --start and --stop"
    return "take a shorter stretch"


def in_words(error: Exception, arguments: Namespace) -> str:
    """The cause, for a fault in the work on `arguments.file`."""
    if isinstance(error, MemoryError):
        # Our own refusal is also a ValueError, and says how much is needed.
        cause = error if isinstance(error, ValueError) else "out of memory"
        return f"{cause}; {_what_helps(error, arguments)}"
    if isinstance(error, OSError):
        other = error.filename and str(error.filename) != str(arguments.file)
        return f"{error.filename}: " * bool(other) + str(error.strerror or error)
    if isinstance(error, ValueError):
        return str(error)
    return f"an internal error of ihte, which is worth a report: {error!r}"


def print_fault(place: Path | str | None, problem: str) -> None:
    """One line on standard error."""
    print(f"ihte: {one_line(f'{place}: {problem}' if place else problem)}", file=sys.stderr)
