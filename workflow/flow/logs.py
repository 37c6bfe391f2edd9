"""A job's log."""

import os
import sys


def log_to(path: str) -> None:
    """Send all that this process writes to standard error, tracebacks included, to `path`."""
    with open(path, "w") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
