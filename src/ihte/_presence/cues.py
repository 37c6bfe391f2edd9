"""What single cycles say about the presence of the rhythm, each in nats for a cycle."""

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._models.background import independent_share
from ihte._models.frames import level, smooth
from ihte._models.priors import FAINT_CYCLE_PRIOR, NEIGHBOURS, SIZE_SCATTER
from ihte._paper.protophase import TURN
from ihte._record.pyramid import Pyramid
from ihte._tracking.track import Track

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
# A cycle is loud from this many times that size.
_LOUD = 2.5
# Single cycles decide only if they usually correlate this well; a weak rhythm needs many.
_CLEAN = 0.9
# Nats for a cycle, for each unit of Fisher's z.
_NATS = 11.0
# Warping finds this many times the amplitude in noise that a fixed phase would.
_WARPED = 2.0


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


class Cycles:
    """The signal along a track, at `_POINTS` steps of the phase in each cycle."""

    def __init__(self, pyramid: Pyramid, track: Track) -> None:
        self._track, cycles = track, track.evened().cycles
        self._at = np.interp(
            cycles[0] + np.arange(int(np.ptp(cycles)) * _POINTS) / _POINTS, cycles, track.times
        )
        value, _, cover = pyramid.read(self._at - pyramid.start, np.gradient(self._at).clip(1e-3))
        self._z, self._cover = level(value, _POINTS), cover
        self._known = np.interp(self._at, track.times, track.present) > 0.5

    def repetition(self) -> Floats | None:
        """Whether each is like the next, as a pitch tracker decides on voicing (Talkin 1995).

        That follows a waveform which changes too fast for a template. None for a weak rhythm.
        """
        size = np.sqrt(smooth(self._z**2, _POINTS / 2).clip(0)) + 1e-30
        middles = slice(_POINTS // 4, None, _POINTS // 2)
        known = self._known[middles]
        fisher = np.arctanh(_correlation(self._cover * self._z / size).clip(0, 0.99))
        # By size, since a loose phase may also have followed long stretches of faint noise.
        weights = known * size[middles]
        if not known.any() or np.average(fisher > np.arctanh(_CLEAN), weights=weights) < 0.5:
            return None
        loudness = size[middles] / (_QUIET * np.quantile(size[middles][known], 0.9))
        gain = fisher - np.arctanh(_REPEATS) + np.log(loudness).clip(-_MAX_QUIET, 0)
        # A loud cycle that the tracker found may be an odd one; only faint ones are in doubt.
        gain = np.where(known & (loudness > _LOUD), gain.clip(0), gain)
        return np.interp(self._track.times, self._at[middles], _NATS * gain)

    def size(self) -> Floats:
        """Whether the waveform is there at anything like its usual size, given the noise."""
        rows, known = self._z.reshape(-1, _POINTS), self._known[_POINTS // 2 :: _POINTS]
        near = smooth((rows * known[:, None]).T, NEIGHBOURS / 2).T
        near /= np.linalg.norm(near, axis=1, keepdims=True) + 1e-150
        size = np.sum(rows * near, axis=1)
        left = rows - size[:, None] * near
        variance = np.mean(left**2, axis=1) * _WARPED**2 + 1e-30
        variance /= max(independent_share(left[known].ravel()), 1 / _POINTS) if known.any() else 1
        usual = ndimage.percentile_filter(np.abs(size), 75, 3 * NEIGHBOURS, mode="mirror") + 1e-30
        # A cycle that is there has about the usual size, or else any smaller one.
        spread = variance + (SIZE_SCATTER * usual) ** 2
        there = np.exp(-((size - usual) ** 2) / (2 * spread)) / np.sqrt(TURN * spread)
        there += FAINT_CYCLE_PRIOR / np.sqrt(usual**2 + TURN * variance)
        gain = np.log(there * np.sqrt(TURN * variance) + 1e-30) + size.clip(0) ** 2 / (2 * variance)
        seen = self._cover.reshape(-1, _POINTS).min(axis=1) > 0.5
        seen &= known
        return np.interp(
            self._track.times, self._at[_POINTS // 2 :: _POINTS], gain.clip(max=0) * seen
        )
