"""Many jobs, on all cores. A job that fails becomes a row that says why.

Each worker has one job at a time and a pipe of its own, so one that is killed harms no other.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from ihte._commands.faults import in_words
from ihte._commands.job import Job
from ihte._kernels.threads import thread_count
from ihte._pipeline.long.source import PIECE
from ihte._result.summary import blank_summary

Row = dict[str, Any]
# Windows can wait for no more pipes than this at once.
_MOST_ON_WINDOWS = 61
# A worker that is told to stop may take so many seconds to finish the files of its job.
_GRACE = 20.0
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Stopped(KeyboardInterrupt):
    """The signal with this `number` has ended the batch."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def stoppable() -> Iterator[None]:
    """Within this, a signal to end raises `Stopped`, and further ones wait for the cleaning up."""

    def stop(number: int, _: object) -> NoReturn:
        for own in before:
            signal.signal(own, signal.SIG_IGN)
        raise Stopped(number)

    main = threading.current_thread() is threading.main_thread()
    heeded = [own for own in _STOPS if main and signal.getsignal(own) != signal.SIG_IGN]
    before = {own: signal.signal(own, stop) for own in heeded}
    try:
        yield
    finally:
        for own, handler in before.items():
            signal.signal(own, handler)


def failed(arguments: Namespace, channel: str | None, error: Exception) -> Row:
    """The row for a fault in `arguments.file`."""
    names = {"file": str(arguments.file), "channel": channel}
    return names | blank_summary() | {"problem": in_words(error, arguments)}


def _row(job: Job) -> Row:
    def progress(stage: str, share: float) -> None:
        if stage == "writing":  # from here on, the job is finished with its row, come what may
            signal.signal(signal.SIGTERM, signal.SIG_IGN)

    try:
        return job.run(progress, strict=False) | {"problem": ""}
    except Exception as error:
        return failed(job.arguments, job.channel, error)


def _work(pipe: Connection, job: Job, threads: int, inherited: list[Connection]) -> None:
    """The life of a worker. It ends when the pipe is closed, also by the death of its parent."""
    for other in inherited:
        other.close()
    for own in _STOPS:
        signal.signal(own, signal.SIG_IGN)
    for name in ("OMP", "NUMBA", "OPENBLAS", "MKL"):
        os.environ[f"{name}_NUM_THREADS"] = str(threads)
    import_module("ihte._demodulate")  # only a BLAS that is loaded can be limited
    with threadpool_limits(threads), suppress(EOFError, OSError):
        while True:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            pipe.send(_row(job))
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            job = pipe.recv()


class Workers:
    """Processes that start when they are needed. `rows` has those that are done, by number."""

    def __init__(self) -> None:
        import_module("ihte._demodulate")  # a fork inherits it
        self.rows: dict[int, Row] = {}
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, tuple[int, Job, bool]] = {}
        self._most = min(thread_count(), _MOST_ON_WINDOWS if sys.platform == "win32" else 2**16)
        self._warm = False

    def _start(self, number: int, job: Job, threads: int, again: bool) -> None:
        forks = sys.platform == "linux"
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        ours, theirs = context.Pipe()
        inherited = [ours, *self._processes] * forks
        process = context.Process(target=_work, args=(theirs, job, threads, inherited))
        self._processes[ours], self._busy[ours] = process, (number, job, again)
        with warnings.catch_warnings():  # our threads are idle, and hold no lock
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            process.start()
        theirs.close()

    def _end(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        if process.pid:
            process.kill()
            process.join()
        pipe.close()

    def collect(self, most: int) -> Iterator[None]:
        """Wait until at `most` so many jobs are running, and pause after each that ends.

        A job whose process was killed gets a second one, since the fault may not be its own.
        """
        while ready := wait(list(self._busy), None if len(self._busy) > most else 0):
            pipe: Any = ready[0]
            number, job, again = self._busy[pipe]
            try:
                self.rows[number] = pipe.recv()
                self._warm |= bool(self.rows[number]["cycles"])
            except (EOFError, OSError):
                self._end(pipe)
                job.clean_up()
                if again:
                    killed = OSError("its process was killed, perhaps for lack of memory")
                    self.rows[number] = failed(job.arguments, job.channel, killed)
                else:
                    self._start(number, job, 1, again=True)
            del self._busy[pipe]
            yield

    def submit(self, number: int, job: Job, only: bool) -> Iterator[None]:
        """Start it as soon as there is room, and pause after each other one that ends meanwhile."""
        # The first job compiles the kernels for all. A long or a lone one takes every core.
        alone = sum(own.x.size for own in job.signals) > PIECE or only
        yield from self.collect(0 if alone or not self._warm else self._most - 1)
        idle = [pipe for pipe in self._processes if pipe not in self._busy]
        if alone or not idle:
            for pipe in idle:
                self._end(pipe)
            self._start(number, job, thread_count() if alone else 1, again=False)
        else:
            self._busy[idle[0]] = number, job, False
            with suppress(OSError):  # if it was killed, `collect` will see that
                idle[0].send(job)
        if alone:
            yield from self.collect(0)
            for pipe in list(self._processes):
                self._end(pipe)

    def close(self) -> None:
        """End all processes. A job that is writing its files may finish, and gets its row."""
        for process in self._processes.values():
            if process.pid:
                process.terminate()
        for pipe, (number, job, _) in self._busy.items():
            with suppress(EOFError, OSError):
                if pipe in self._processes and pipe.poll(_GRACE):
                    self.rows[number] = pipe.recv()
            job.clean_up()
        for pipe in list(self._processes):
            self._end(pipe)
