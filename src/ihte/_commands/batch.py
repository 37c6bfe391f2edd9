"""Many jobs, on all cores. A job that fails becomes a row that says why."""

import multiprocessing
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any

from ihte._commands.faults import in_words
from ihte._commands.job import Job
from ihte._kernels.threads import thread_count
from ihte._pipeline.long.source import PIECE
from ihte._result.summary import blank_summary

Row = dict[str, Any]
# So many jobs wait for each worker. More would only hold memory.
_WAITING = 4


def failed(arguments: Namespace, channel: str | None, error: Exception) -> Row:
    """The row for a fault in `arguments.file`."""
    names = {"file": str(arguments.file), "channel": channel}
    return names | blank_summary() | {"problem": in_words(error, arguments)}


def _row(job: Job) -> Row:
    try:
        return job.run(lambda stage, share: None, strict=False) | {"problem": ""}
    except Exception as error:
        return failed(job.arguments, job.channel, error)


def _as_worker() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class _Workers:
    """Processes that start when they are first needed, and again if one was killed."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, job: Job) -> "Future[Row]":
        # A fork inherits the loaded libraries and kernels, which take seconds to load.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = self._pool or ProcessPoolExecutor(thread_count(), context, _as_worker)
        try:
            with warnings.catch_warnings():  # our threads are idle, and hold no lock
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                return self._pool.submit(_row, job)
        except BrokenExecutor:
            self._pool = None
            return self.submit(job)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def _collected(job: Job | Row, future: "Future[Row] | None") -> Row:
    if isinstance(job, dict):
        return job
    try:
        return future.result() if future else _row(job)
    except BrokenExecutor:
        killed = OSError("its process was killed, perhaps for lack of memory")
        return failed(job.arguments, job.channel, killed)


def rows_of(jobs: Iterable[Job | Row]) -> Iterator[Row]:
    """A row for each job, in order. What is already a row passes through."""
    waiting: deque[tuple[Job | Row, Future[Row] | None]] = deque()
    workers, warm = _Workers(), False
    try:
        for job in jobs:
            # The first job compiles the kernels for all. A long one takes every core itself.
            alone = isinstance(job, Job) and (
                not warm or thread_count() == 1 or sum(s.x.size for s in job.signals) > PIECE
            )
            waiting.append((job, None if alone or isinstance(job, dict) else workers.submit(job)))
            warm |= alone
            del job
            while len(waiting) > (0 if alone else _WAITING * thread_count()):
                yield _collected(*waiting.popleft())
        while waiting:
            yield _collected(*waiting.popleft())
    finally:
        workers.close()
