"""The paper's iteration on a noisy record, with the length pinned to the cycles."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._method.iteration import repeat
from ihte._method.paper import length_step
from ihte._method.periodicity import Mismatch
from ihte._method.protophase import TURN, PhaseMap
from ihte._recordings.cycles import Track

# Once a step gains less than this factor, what it still removes is mostly noise.
_MIN_GAIN = 1.1
_MAX_STEPS = 12


def iterate_pinned(track: Track) -> tuple[Track, list[float]]:
    """Improve the phase within each cycle; return it, and the error of each step that was kept.

    Noise and amplitude changes add length, so the bare length drifts. Rescaling it to one turn
    between the marks removes the drift.
    """
    x = ndimage.gaussian_filter1d(track.z * track.weight, 0.7)
    index = np.arange(x.size, dtype=float)
    start = track.cycles + 1e-9 * index  # an alignment may stand still; a grid may not
    levels = np.concatenate([start[:1], np.arange(np.floor(start[0]) + 1, start[-1]), start[-1:]])
    marks = np.interp(levels, start, index)

    def step(cycles: Floats) -> Floats:
        length = length_step(x, cycles)
        return np.interp(length, np.interp(marks, index, length), levels) + 1e-9 * index

    best, errors = start, [Mismatch(x, start, 1.0)(1.0)]
    for n, cycles in repeat(step, start):
        error = Mismatch(x, cycles, 1.0)(1.0)
        if not error * _MIN_GAIN < errors[-1] or n > _MAX_STEPS:
            break
        best = cycles
        errors.append(error)
    if len(errors) > 1:
        # The length runs unevenly through the waveform; the fit wants to start from an even phase.
        best = PhaseMap(index, TURN * best)(TURN * best) / TURN
    return replace(track, cycles=best), errors[1:]
