"""Cycles that are far larger or longer than their neighbours, such as sighs.

The warping takes level and gain from the neighbours, so it loses such a cycle. But where a waveform
rises and falls just once, its troughs and crests give the phase whatever the size.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ihte._checks import Flags, Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import turning_points
from ihte._kernels.skyline import Indices
from ihte._models.grouping import running_median
from ihte._models.priors import NEIGHBOURS
from ihte._record.pyramid import Pyramid
from ihte._runs import runs

# A turn of the signal counts from this share of the usual swing.
_SWING = 0.3
# A crest is in its place within this share of a cycle of the usual phase.
_PLAY = 0.1
# The waveform has one crest if this share of them are in their places.
_MOST = 0.6
# A cycle has the rhythm's waveform from this correlation on.
_ALIKE = 0.9
# It may be this many times as long as usual, or as short.
_STRETCH = 3.0
# A cycle with this many times the usual swing misleads the warping.
_LARGE = 2.0
# In a plain wave, this share of the time lies in waves of a likely length.
_PLAIN = 0.9
# Its level varies by under this share of its variance; else it rides on another rhythm.
_MAX_LEVEL = 0.25
# At most this share of its turns are in doubt.
_DOUBTFUL = 0.02
# Points from one turn to the next.
_POINTS = 16


def _turning_points(values: Floats, swing: float) -> Indices:
    found = np.empty(values.size, np.int64)
    return found[: turning_points(frozen(values), swing, found)]


def _turns(cycles: Floats, values: Floats, swing: float = _SWING) -> Indices:
    """The troughs and the crests in turn, with a trough at each end."""
    starts = np.unique(np.searchsorted(cycles, np.arange(cycles[0], cycles[-1])))
    swings = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    usual = np.interp(np.arange(values.size - 1), starts, running_median(swings, NEIGHBOURS))
    turns = _turning_points(np.append(0, np.cumsum(np.diff(values) / (usual + 1e-30))), swing)
    turns = turns[int(turns.size > 1 and values[turns[0]] > values[turns[1]]) :]
    return turns[: turns.size - 1 + turns.size % 2]


def _mean_phase(cycles: Floats) -> float:
    return float(np.angle(np.mean(np.exp(2j * np.pi * cycles))) / (2 * np.pi))


def _alike(turns: Indices, values: Floats, usual: Flags) -> Flags:
    """Whether each cycle, stretched between its turns, has the waveform of the `usual` ones."""
    at = np.interp(np.arange((turns.size - 1) * _POINTS) / _POINTS, np.arange(turns.size), turns)
    rows = np.interp(at, np.arange(values.size), values).reshape(-1, 2 * _POINTS)
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    mean = rows[usual].mean(axis=0)
    return np.asarray(np.sum(rows * mean, axis=1) > _ALIKE * np.sqrt(np.sum(mean**2)))


def plain_wave(pyramid: Pyramid, longest: float) -> tuple[Floats, Floats] | None:
    """The time and the phase of each turn, if the record is clear waves of whatever size."""
    values = pyramid.levels[0][0]
    probes = values[:: 1 + values.size // 2**14]
    flanks = np.diff(_turning_points(values, _SWING * np.ptp(np.quantile(probes, [0.1, 0.6]))))
    if flanks.size < 2 * NEIGHBOURS or not _POINTS < (period := 2 * np.median(flanks)) < longest:
        return None
    times = np.arange(0, pyramid.span, period / (2 * _POINTS))
    values = pyramid.read(times, np.gradient(times))[0]
    turns = _turns(times / period, values)
    if turns.size < 2 * NEIGHBOURS:
        return None
    lengths, ends = np.diff(times[turns[::2]]), values[turns]
    usual = np.abs(np.log(lengths / period)) < np.log(_STRETCH)
    covered = np.sum(lengths, where=usual)
    level = min(np.var(ends[::2]), np.var(ends[1::2]), np.var(ends[1:] + ends[:-1]) / 4)
    # A turn that only just counts may be missed in other cycles.
    doubtful = _turns(times / period, values, _SWING / 2).size - turns.size
    if doubtful > _DOUBTFUL * turns.size:
        return None
    if covered < _PLAIN * lengths.sum() or level > _MAX_LEVEL * pyramid.variance:
        return None
    rise = np.median(np.diff(times[turns])[::2] / lengths)
    order = np.arange(turns.size)
    return times[turns], order // 2 + rise * (order % 2 - 1)


def through_crests(
    times: Floats, cycles: Floats, values: Floats, present: Flags
) -> tuple[Floats, Flags, Floats]:
    """The phase `cycles` and `present`, mended where clear waves of `values` were lost; and the
    times of the turns that give the phase there."""
    turns = _turns(np.maximum.accumulate(cycles), values)
    if turns.size < NEIGHBOURS:
        return cycles, present, np.empty(0)
    troughs, crests = turns[::2], turns[1::2]
    crest = _mean_phase(cycles[crests])
    number = np.rint(cycles[crests] - crest)
    single = np.diff(number, prepend=number[0] - 1) * np.diff(number, append=number[-1] + 1) == 1
    seen = np.diff(np.cumsum(~present)[troughs]) == 0
    placed = single & seen & (np.abs(cycles[crests] - crest - number) < _PLAY)
    if placed.mean() < _MOST:
        return cycles, present, np.empty(0)
    rise = (crest - _mean_phase(cycles[troughs[:-1][placed]])) % 1
    lengths = np.diff(times[troughs])
    clear = np.abs(np.log(lengths / running_median(lengths, NEIGHBOURS))) < np.log(_STRETCH)
    clear &= _alike(turns, values, placed)
    swings = values[crests] - values[troughs[:-1]]
    lost = ~seen | (swings > _LARGE * running_median(swings, NEIGHBOURS))
    placed &= ~lost
    steps, present, used = np.diff(cycles), present.copy(), np.zeros(turns.size, bool)
    for start, stop in runs(~placed):
        # From the last crest that is in its place to the next, or to the end of the record.
        first, last = max(2 * start - 1, 0), min(2 * stop + 1, turns.size - 1)
        order, span = np.arange(first, last + 1), slice(turns[first], turns[last] + 1)
        if clear[start:stop].all() and lost[start:stop].any():
            phases = order // 2 + rise * (order % 2 - 1)
            for end in (0, -1):  # the rest of the record keeps its phase, but for whole cycles
                phases[end] += (cycles[turns[order[end]]] - crest - phases[end] + 0.5) % 1 - 0.5
            phases = np.maximum.accumulate(phases)
            steps[span.start : span.stop - 1] = np.diff(
                PchipInterpolator(times[turns[order]], phases)(times[span])
            )
            present[span] = used[order] = True
    return cycles[0] + np.append(0, np.cumsum(steps)), present, times[turns[used]]
