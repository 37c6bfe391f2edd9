"""Clocks and counters that wrap, start again, or run backwards."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats, restarts
from ihte._files.channel import ALL, Clock, Column, held

# A register wraps at a power of two, which a program may have divided into seconds.
_BINARY = [2.0**bits for bits in range(8, 41)]
_BINARY += [2.0**bits * scale for bits in (16, 24, 31, 32) for scale in (1e-3, 1e-6)]
# Trials end at such round numbers too, so these count only if the record starts in mid-turn.
_ROUND = [24, 60, 1440, 3600, 86400, 6e4, 3.6e6, 8.64e7, *(10.0**k for k in range(10))]
# The step across a wrap is at most this many times the longest of the others.
_PLAY = 1.5
# A counter goes up by one in this share of its rows.
_COUNTS = 0.9
_CHUNK = 2**22


def _ever_falls(clock: Clock, length: int) -> bool:
    """In pieces, so that a stretch of a long file needs little memory."""
    for start in range(0, length, _CHUNK):
        values = clock.read(slice(start, start + _CHUNK + 1))
        if not np.all(values[1:] >= values[:-1]):
            values = values[np.isfinite(values)]
            if np.any(values[1:] < values[:-1]):
                return True
    return False


def _modulus(values: Floats, after: NDArray[np.int64]) -> float | None:
    steps = np.diff(values)
    longest = _PLAY * np.quantile(steps[steps > 0], 0.999)
    mid_turn = values[0] > values[after].max() + longest
    for modulus in _BINARY + _ROUND * bool(mid_turn):
        across = steps[after - 1] + modulus
        if np.ptp(values) < modulus and np.median(across) <= longest:
            return modulus
    return None


def mended(clock: Clock, length: int) -> tuple[Clock, list[int]]:
    """The clock without its wraps, and the rows at which it starts again for another reason."""
    if not _ever_falls(clock, length):
        return clock, []
    values = clock.read(ALL).copy()
    rows = np.flatnonzero(np.isfinite(values))
    after = restarts(values[rows])
    if not after.size or not np.any(np.diff(values[rows]) > 0):
        return clock, []
    if (modulus := _modulus(values[rows], after)) is None:
        return clock, rows[after].tolist()
    values += modulus * np.searchsorted(rows[after], np.arange(length), "right")
    note = f"the time column {clock.name!r} wraps at {modulus:.12g}, and was unwrapped"
    return replace(clock, read=held(values), notes=(*clock.notes, note)), []


def is_counter(column: Column) -> bool:
    """Whether it numbers the samples, perhaps with gaps, and perhaps again and again."""
    steps = np.diff(column.head)
    return bool(steps.size > 2 and not np.any(steps % 1) and np.mean(steps == 1) >= _COUNTS)


def counted_clock(column: Column) -> Clock | None:
    """The clock of a counter that shows where rows were dropped; None if none were."""

    def complete(start: int) -> bool:
        return bool(np.all(np.diff(column.read(slice(start, start + _CHUNK + 1))) == 1))

    if all(map(complete, range(0, column.length, _CHUNK))):
        return None
    values = column.read(ALL).astype(float)
    steps = np.diff(values)
    if not np.any(steps < 0):
        return Clock(column.name, held(values - values[0]), "samples", firm=False)
    steps %= np.ptp(values) + 1
    if not np.all(steps > 0):
        return None
    note = f"the counter {column.name or column.position!r} wraps, and was unwrapped"
    return Clock(column.name, held(np.append(0, np.cumsum(steps))), "samples", False, (note,))


def sub_frames(frame: Column, within: Column) -> Clock | None:
    """The count of samples, if `within` numbers those of each `frame`, again and again."""
    if not 2 < frame.head.size == within.head.size or np.any(within.head % 1):
        return None
    frames, steps, each = np.diff(frame.head), np.diff(within.head), np.ptp(within.head) + 1
    counts = each > 1 and within.head.min() in (0, 1) and frames.any() and not np.any(frames % 1)
    if not counts or np.mean(each * frames + steps == 1) < _COUNTS or np.any(frames < 0):
        return None
    values = each * frame.read(ALL) + within.read(ALL)
    name = f"{frame.name or frame.position} + {within.name or within.position}"
    return Clock(name, held(values - values[0]), "samples", firm=False, per_frame=int(each))
