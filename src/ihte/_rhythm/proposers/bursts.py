"""Short bursts of an oscillation within a given range, such as beta bursts in a brain's signal.

A few cycles are too few to show that they repeat. But they are louder than the band usually is,
while the bands beside it are not. That is a hidden Markov model with two levels of power.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Complexes, Flags, Floats
from ihte._kernels.chains import likeliest_flags
from ihte._models.candidate import Candidate
from ihte._models.priors import CLEAR, FURTHER_TRIAL_PENALTY, MIN_CYCLES
from ihte._record.record import Record
from ihte._rhythm.hypothesis import Hypothesis, Rhythm
from ihte._rhythm.proposers.bands import analytic, band_weights
from ihte._runs import from_runs, runs

# The band is a Gaussian in the natural log of the frequency, with this standard deviation. It lets
# the amplitude change within about two cycles.
_WIDTH = 0.22
# The bands beside it are this ratio away.
_BESIDE = 2.5
# Noise in such a band has about so many independent values a cycle.
_INDEPENDENT = 0.55
# A burst has at least this many times the band's usual power.
_MIN_LOUDNESS = 8.0
# Nats for the start or the end of a burst.
_SWITCH_COST = 2.5
# A burst lasts while its amplitude is over this share of its peak.
_EDGE = 0.4
# The bands beside it may be this many times as loud as usual by chance.
_CHANCE = 2.0
# Over all bursts, they are at most this share as loud as the band itself.
_NARROW = 0.15
# One burst tells nothing about how often there are any.
_MIN_BURSTS = 3
# The record must hold so many cycles, to show the band's usual power.
_MIN_CYCLES = 50


@dataclass(frozen=True, eq=False)
class Bursts:
    """At each step of the clock: the band's analytic signal `z`, and whether one is `present`."""

    z: Complexes
    present: Flags


def _loudness(spectrum: Complexes, size: int, period: float) -> tuple[Complexes, Floats]:
    """A band's analytic signal, and its power over that of its noise, which is exponential."""
    z = analytic(spectrum * band_weights(size, period, _WIDTH), size)
    power = np.abs(z) ** 2
    return z, power / (np.quantile(power, 0.25) / np.log(4 / 3) + 1e-30)


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The bursts within the user's range, unless the leader is clear."""
    known, pyramid = leader.model, record.pyramid
    if not record.periods or (isinstance(known, Candidate) and known.clarity > CLEAR):
        return None
    values, _, cover = pyramid.levels[0]
    size, shortest = values.size, max(record.periods[0], 3.0)
    longest = min(record.periods[1], pyramid.covered / _MIN_CYCLES)
    if shortest >= longest:
        return None
    spectrum = fft.rfft(values - np.linspace(values[0], values[-1], size))
    step = _WIDTH / 2
    trials = shortest * np.exp(np.arange(-step, np.log(longest / shortest) + step, step))
    best = int(np.argmax([np.mean(_loudness(spectrum, size, own)[1]) for own in trials]))
    if not shortest <= (period := float(trials[best])) <= longest:
        return None
    z, loudness = _loudness(spectrum, size, period)
    # Noise that is louder in all bands, as from a muscle, is no burst of this one.
    beside = np.max([_loudness(spectrum, size, period * r)[1] for r in (_BESIDE, 1 / _BESIDE)], 0)
    plain, loudness = (
        loudness,
        loudness / np.maximum(ndimage.gaussian_filter1d(beside, period) / _CHANCE, 1),
    )
    loud = (
        float(np.mean(loudness[loudness > _MIN_LOUDNESS]))
        if np.any(loudness > _MIN_LOUDNESS)
        else 1.0
    )
    gain = (loudness * (1 - 1 / loud) - np.log(loud)) * cover * _INDEPENDENT / period
    spans, amplitude = runs(likeliest_flags(gain, _SWITCH_COST)), np.abs(z)
    for span in spans:
        inside = np.flatnonzero(amplitude[slice(*span)] > _EDGE * amplitude[slice(*span)].max())
        span[:] = span[0] + inside[[0, -1]]
    spans = spans[np.diff(spans).ravel() > MIN_CYCLES * period]
    if len(spans) < _MIN_BURSTS:
        return None
    present = from_runs(spans, size)
    if np.mean(beside[present]) > _NARROW * np.mean(plain[present]):
        return None
    log_odds = gain[present].sum() - 2 * _SWITCH_COST * len(spans) - np.log(size / period)
    energy = float(np.sum(amplitude[present] ** 2) / 2)
    rhythm = Rhythm(period, float(log_odds) - FURTHER_TRIAL_PENALTY, energy=energy)
    return Hypothesis(rhythm, record, Bursts(z, present))
