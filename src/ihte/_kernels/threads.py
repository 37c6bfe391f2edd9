"""The one thread pool. Plain threads survive `fork`, which OpenMP's do not."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Below this many samples a thread, waking it costs more than it saves.
_MIN_SAMPLES = 8192


_here = threading.local()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """Threads to use: NUMBA_NUM_THREADS, else OMP_NUM_THREADS, else every usable core."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        value = os.environ.get(name, "")
        if value.isdigit() and int(value) > 0:
            return int(value)
    return _cores()


@cache
def _pool() -> Executor:
    from concurrent.futures import ThreadPoolExecutor  # fails once the main thread has ended

    return ThreadPoolExecutor(max(_cores(), thread_count()), thread_name_prefix="ihte")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(function: Callable[[T], R], items: Sequence[T], most: int | None = None) -> list[R]:
    """`function` of each item, in order, on at `most` so many threads."""
    results: dict[int, R] = {}
    queue = iter(range(len(items)))  # shared, so that a free thread takes the next item

    def work(*_: int) -> None:
        try:
            results.update((k, function(items[k])) for k in queue)
        finally:  # after an error or an interrupt, the others stop too
            deque(queue, maxlen=0)

    in_parts(work, min(len(items), most or len(items)), _MIN_SAMPLES)
    return [results[k] for k in range(len(items))]


def in_parts(work: Callable[[int, int], object], items: int, samples_each: int = 1) -> None:
    """Call `work(start, stop)` on ranges that together cover `items`, one range a thread.

    `work` must give each item the same value however the range is cut. If it calls this function
    in turn, that runs on its own thread alone: the pool is taken.
    """
    parts = max(1, min(thread_count(), items, items * samples_each // _MIN_SAMPLES))
    if parts == 1 or getattr(_here, "busy", False):
        work(0, items)
        return

    def alone(start: int, stop: int) -> None:
        _here.busy = True
        try:
            work(start, stop)
        finally:
            _here.busy = False

    edges = [items * k // parts for k in range(parts + 1)]
    others = []
    # After the main thread has ended, Python's pools take no work; the caller then does the rest.
    with suppress(RuntimeError):
        for k in range(parts - 1, 0, -1):
            others.append(_pool().submit(alone, edges[k], edges[k + 1]))
    try:
        alone(0, edges[parts - len(others)])
    finally:
        for other in others:
            other.result()
