"""How a command tells of a fault. Nothing heavy is imported."""

import errno
import os
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TextIO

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


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line. If nobody reads it any more, the work goes on in silence."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        with open(os.devnull, "wb") as nowhere, suppress(OSError):
            os.dup2(nowhere.fileno(), stream.fileno())


def print_fault(place: Path | str | None, problem: str) -> None:
    """One line on standard error."""
    say(f"ihte: {one_line(f'{place}: {problem}' if place else problem)}", sys.stderr)
