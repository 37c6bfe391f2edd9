"""Octave errors: stretches in which the phase runs at a multiple or a fraction of the rate.

Each cycle may give way to its halves or thirds, or join its neighbours. The harmonics around it say
which it may, and a jump of the rate has a cost, as in Praat's pitch tracker (Boersma 1993).
"""

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.octaves import best_octaves
from ihte._models.candidate import Candidate
from ihte._models.evidence import Harmonics, harmonics_of
from ihte._models.priors import OCTAVE_JUMP_COST
from ihte._rhythm.relatives import pattern_harmonics, repeating, without_multiples

# The factors on the rate. The first leaves it as it is.
_FACTORS = np.array([1, 2, 3, 1 / 2])
# A cycle is judged with so many neighbours on each side.
_REACH = 2
# Waves that differ by over this share of the power are no cycles of their own.
_UNLIKE = 0.1
# Nats a cycle for a wave that is like the next, but for noise.
_ALIKE_GAIN = 0.7
# A difference between waves is real from so many nats.
_REAL = 5.0
# A jump is measured from at most so many cycles before it to as many after it.
_MAX_JUMP_REACH = 8
# Nats for any change of the factor.
_CHANGE_COST = 1.5
# Nats a cycle for a factor that the harmonics rule out.
_RULED_OUT = -3.0
# Nats a cycle for a factor that the harmonics merely allow, so that nothing changes without cause.
_ALLOWED = -1e-3


def _around(found: Harmonics) -> tuple[Floats, Floats]:
    """The evidence and the repeating power around each cycle."""
    count, size = found.seen.size, min(2 * _REACH + 1, found.seen.size)
    starts = np.clip(np.arange(count) - _REACH, 0, count - size)
    return repeating(found, np.column_stack([starts, starts + size]))


def _gain_of_splitting(found: Harmonics, waves: int, present: Floats) -> Floats:
    """For each cycle, the log odds that it is so many."""
    evidence, whole = _around(found)
    rest = without_multiples(found, waves)
    own, power = _around(rest)
    share = power / (whole + 1e-300)
    # Where the waves are alike throughout, only the whole record can tell.
    if np.quantile(share[present > 0], 0.75) < 2 * _UNLIKE:
        return np.full(share.size, _RULED_OUT)
    alike = np.where((own < _REAL) & (evidence - own > 2 * _REAL), _ALIKE_GAIN, _ALLOWED)
    return np.where(share < _UNLIKE, alike, np.log(_UNLIKE / share.clip(_UNLIKE)).clip(_RULED_OUT))


def _gain_of_joining(rhythm: Candidate, middles: Floats) -> Floats:
    """The same, for two cycles being one. Only a jump of the rate can speak for that."""
    own = pattern_harmonics(rhythm, 2)[1]
    evidence = np.interp(middles, (own.edges[1:] + own.edges[:-1]) / 2, _around(own)[0])
    return np.where(evidence > _REAL, _ALLOWED, -_ALIKE_GAIN)


def without_octave_errors(rhythm: Candidate) -> Floats | None:
    """The phase at the rhythm's frames, with such stretches mended; None if there are none."""
    found = harmonics_of(rhythm.frames, rhythm.cycles)
    frames, middles = np.arange(rhythm.cycles.size), (found.edges[1:] + found.edges[:-1]) / 2
    present = np.interp(middles, frames, rhythm.present).round() * found.seen
    if (kept := np.flatnonzero(present)).size < 8 * _REACH:
        return None
    splitting = [_gain_of_splitting(found, waves, present) for waves in (2, 3)]
    # A cycle at the edge of a stretch is judged by the neighbours on its own side.
    gains = [ndimage.maximum_filter1d(own, 2 * _REACH + 1) for own in splitting]
    gains.append(ndimage.maximum_filter1d(_gain_of_joining(rhythm, middles), 4 * _REACH + 1))
    gain = np.column_stack([0 * present, *gains])[kept]
    lengths = np.diff(np.interp(found.edges, frames, rhythm.frames.times))[kept]
    # The rate takes about a coherence time to jump, so the cycles beyond that are compared.
    reach = int(np.clip(rhythm.proposal.coherence / 2, _REACH, _MAX_JUMP_REACH))
    rates = np.pad(ndimage.median_filter(-np.log2(lengths + 1e-9), 3), reach, "edge")
    jumps = (rates[2 * reach - 1 :] - rates[: 1 - 2 * reach])[:-1]
    back, path = np.zeros(gain.shape, np.int64), np.empty(kept.size, np.int64)
    best_octaves(gain, np.log2(_FACTORS), jumps, OCTAVE_JUMP_COST, _CHANGE_COST, back, path)
    if np.ptp(path) == 0:
        return None
    nearest = np.searchsorted((middles[kept][1:] + middles[kept][:-1]) / 2, frames[1:])
    return np.append(0, np.cumsum(np.diff(rhythm.cycles) * _FACTORS[path[nearest]]))
