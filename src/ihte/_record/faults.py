"""Samples that the instrument spoilt: outliers, fill values, clipping and dropouts."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Flags, Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import turning_points
from ihte._runs import from_runs, runs

# A sample is wild if it leaves the median of these neighbours by this many times their own scatter,
# and by more than the range of the signal.
_NEIGHBOURS, _ISOLATED = 7, 5.0
# That range leaves out this share of the samples at each side.
_TAIL = 0.05
# A repeated extreme value is a fill value if it lies this many ranges of the others away from them.
_FILL_DISTANCE = 5.0
# Events are spikes of a rhythm if the quartiles of their intervals are within this ratio. Random
# events have ln 4 / ln(4 / 3) = 4.8. Among such spikes, only those this many times higher are wild.
_REGULAR, _HIGHER = 2.2, 4.0
# A quantised round peak holds its top level at most 2.4 times as long as the next one.
_RAIL_EXCESS = 3
# Levels that hold this share of the samples are part of the waveform, as in logic pulses.
_MAX_CLIPPED = 0.5
# One value that is held for this many cycles is no part of the waveform.
_HELD_CYCLES = 1.2
# Two such stretches are alike within this ratio.
_ALIKE = 1.25
# A jump is this many times the step that this share of all steps stay under.
_JUMP, _STEEP = 1.5, 0.99
_PROBES = 2**16


def _regular(events: Flags) -> bool:
    intervals = np.diff(runs(events)[:, 0])
    if intervals.size < 3:
        return False
    low, high = np.quantile(intervals, [0.25, 0.75])
    return bool(high < _REGULAR * low)


def _fill_values(x: Floats) -> Flags:
    found = np.zeros(x.size, bool)
    for extreme in (x.min(), x.max()):
        held = x == extreme
        if np.count_nonzero(held) > 1:
            low, high = x.min(where=~held, initial=np.inf), x.max(where=~held, initial=-np.inf)
            far = max(low - extreme, extreme - high) > _FILL_DISTANCE * (high - low) > 0
            found |= held & (far and not _regular(held))
    return found


def _outliers(x: Floats) -> Flags:
    found = np.zeros(x.size, bool)
    spread = np.ptp(np.quantile(x[:: 1 + x.size // _PROBES], [_TAIL, 1 - _TAIL]))
    jumps = np.abs(np.diff(x)) > spread
    suspects = np.flatnonzero(np.append(jumps, False) | np.append(False, jumps))
    if spread == 0 or not suspects.size:
        return found
    near = np.pad(x, _NEIGHBOURS // 2, mode="reflect")[suspects[:, None] + np.arange(_NEIGHBOURS)]
    distances = np.abs(near - np.median(near, axis=1, keepdims=True))
    own, scatter = distances[:, _NEIGHBOURS // 2], np.sort(distances)[:, -3]
    # The spikes of a rhythm may be isolated in some cycles only, so all high samples vouch for it.
    found[suspects[own > spread]] = True
    least = _HIGHER * np.median(own[own > spread]) if _regular(found) else spread
    found[suspects] = (own > least) & (own > _ISOLATED * scatter)
    return found


def wild_samples(x: Floats) -> Flags:
    """Fill values such as -9999, and isolated outliers, among finite samples. Spike trains stay."""
    wild = _fill_values(x)
    wild[~wild] = _outliers(x[~wild])
    return wild if np.ptp(x[~wild]) > 0 else np.zeros(x.size, bool)


def clipped_samples(x: Floats, usable: Flags) -> Flags:
    """Samples on a rail: the extreme value, held for far longer than its neighbours are visited."""
    values = x[usable]
    low, high = values.min(), values.max()
    clipped = np.zeros(x.size, bool)
    for rail in (low, high):
        held = (x == rail) & usable
        if low == high or not np.any(held[:-2] & held[1:-1] & held[2:]):
            continue
        distance = np.abs(values[values != rail] - rail)
        nearby = np.count_nonzero(distance <= max(0.01 * (high - low), 1.5 * distance.min()))
        if np.count_nonzero(held) > _RAIL_EXCESS * nearby:
            clipped |= held
    return clipped & (np.count_nonzero(clipped) < _MAX_CLIPPED * values.size)


def _held_spans(x: Floats, clock: Floats, period: float) -> NDArray[np.int64]:
    """The first and last sample of each stretch in which x holds one value for over a cycle.

    Like stretches that follow each other at once are the slow cycles of a logic signal instead.
    """
    spans, longest = runs(x[1:] == x[:-1]), max(_HELD_CYCLES * period, 3)
    spans = spans[np.diff(clock[spans]).ravel() >= longest]
    (start, stop), cycles = clock[spans].T, np.zeros(len(spans), bool)
    chain, length = np.cumsum(start - np.roll(stop, 1) >= longest), np.log(stop - start)
    for k in (1, 2):  # the high level may be held that long too
        alike = (chain[k:] == chain[:-k]) & (np.abs(length[k:] - length[:-k]) < np.log(_ALIKE))
        cycles[k:] |= alike
        cycles[:-k] |= alike
    return np.asarray(spans[~cycles])


def held_samples(x: Floats, clock: Floats, period: float) -> Flags:
    """A dropout or a standstill."""
    return from_runs(_held_spans(x, clock, period) + np.array([0, 1]), x.size)


def dropouts(x: Floats, y: Floats, clock: Floats) -> Flags:
    """Held stretches with a jump in `y` at one end: there the rhythm went on unseen.

    The rhythm is not known yet, so a cycle is taken to be one large swing up and down.
    """
    if not np.any((x[2:] == x[1:-1]) & (x[2:] == x[:-2])):
        return np.zeros(x.size, bool)
    swing = np.ptp(np.quantile(y[:: 1 + y.size // _PROBES], [_TAIL, 1 - _TAIL])) / 2
    turns = turning_points(frozen(y), swing, np.empty(y.size, np.int64))
    spans = _held_spans(x, clock, 2 * clock[-1] / max(turns, 1))
    if len(spans):
        steps = np.pad(np.abs(np.diff(y)), 1)
        jumps = np.maximum(steps[spans[:, 0]], steps[spans[:, 1] + 1])
        spans = spans[jumps > _JUMP * np.quantile(steps, _STEEP)]
    return from_runs(spans + np.array([0, 1]), x.size)
