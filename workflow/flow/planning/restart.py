"""What makes a first run complete, and a killed one safe to start again."""

import fcntl
import os
from pathlib import Path

from snakemake.exceptions import WorkflowError


def first_run_stamp() -> str:
    """A file as old as Snakemake's own records.

    Without those records, Snakemake takes the committed tables for up to date, whatever the
    configuration says. Rules that have this file as an input run instead.
    """
    stamp = Path(".snakemake/first-run")
    if not stamp.exists():
        stamp.parent.mkdir(exist_ok=True)
        stamp.touch()
    return str(stamp)


def claim_folders(results: Path, figures: Path) -> None:
    """Keep other runs out until this process ends, and clear away what a killed one left."""
    (results / "work").mkdir(parents=True, exist_ok=True)
    lock = os.open(results / "work" / "lock", os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError(f"another run is writing to {results}; wait for it to end") from None
    except OSError:
        return  # a network file system without locks: the leftovers might be in use
    for folder in (results, figures):
        for leftover in folder.rglob(f".{'[0-9a-f]' * 12}.partial"):
            leftover.unlink()
