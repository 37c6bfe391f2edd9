"""Cycles that are like their neighbours, where the waveform changes too fast for a template.

The search looks for stretches with one waveform, and so misses the onset and the decay of a sound,
and short sounds altogether. This is the voicing decision of a pitch tracker (Talkin 1995): the
normalised correlation of each cycle with the next.
"""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.chains import best_flags
from ihte._models.frames import level, smooth
from ihte._record.pyramid import Pyramid

# Points a cycle.
_POINTS = 32
# The next cycle may come so many points earlier or later than the phase has it.
_PLAY = 3
# The correlation is taken over so many half cycles.
_HALVES = 3
# Above this correlation, a cycle speaks for the rhythm.
_REPEATS = 0.65
# Under this share of the loud cycles' size, it must be higher: faint noise is often narrow in band.
_QUIET = 0.1
# But by no more than this, in units of Fisher's z.
_MAX_QUIET = 1.5
# It may be lower by this much where the search found the rhythm.
_FOUND = 0.6
# A cycle is loud from this many times that size.
_LOUD = 2.5
# Single cycles decide only if they usually correlate this well; a weak rhythm needs many.
_CLEAN = 0.9
# The cost of a start or a stop, in units of Fisher's z.
_SWITCH = 1.0


def _correlation(z: Floats) -> Floats:
    """For each half cycle, the best normalised correlation at a lag of about one cycle."""
    half, padded = _POINTS // 2, np.pad(z, _POINTS)

    def local(values: Floats) -> Floats:
        return np.asarray(ndimage.uniform_filter1d(values.reshape(-1, half).sum(axis=1), _HALVES))

    best = np.zeros(z.size // half)
    for lag in range(_POINTS - _PLAY, _POINTS + _PLAY + 1):
        before, after = (padded[_POINTS - lag // 2 + shift :][: z.size] for shift in (0, lag))
        norm = np.sqrt(np.abs(local(before**2) * local(after**2))) + 1e-9
        best = np.maximum(best, local(before * after) / norm)
    return best


def with_repeating(pyramid: Pyramid, times: Floats, cycles: Floats, present: Flags) -> Flags:
    """Where the signal repeats along `cycles`, given where the search found it `present`."""
    count = int(np.ptp(cycles))
    if not present.any() or count < 3:
        return present
    at = np.interp(cycles[0] + np.arange(count * _POINTS) / _POINTS, cycles, times)
    value, _, cover = pyramid.read(at, np.gradient(at).clip(1e-3))
    z = level(value, _POINTS)
    size = np.sqrt(smooth(z**2, _POINTS / 2).clip(0)) + 1e-30
    middles = slice(_POINTS // 4, None, _POINTS // 2)
    known = np.interp(at[middles], times, present) > 0.5
    if not known.any():
        return present
    fisher = np.arctanh(_correlation(cover * z / size).clip(0, 0.99))
    if np.median(fisher[known]) < np.arctanh(_CLEAN):
        return present
    loudness = size[middles] / (_QUIET * np.quantile(size[middles][known], 0.9))
    gain = fisher - np.arctanh(_REPEATS) + np.log(loudness).clip(-_MAX_QUIET, 0)
    # A loud cycle that the search found may be an odd one; only faint ones are in doubt.
    gain = np.where(known & (loudness > _LOUD), 2 * _SWITCH, gain + _FOUND * known)
    flags = np.empty(gain.size)
    best_flags(gain, _SWITCH, np.empty(gain.size), flags)
    return np.asarray(np.interp(times, at[middles], flags) > 0.5)
