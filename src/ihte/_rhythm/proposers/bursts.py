"""Short bursts of an oscillation within a given range, such as beta bursts in a brain's signal.

A few cycles are too few to show that they repeat. But they are louder than the band usually is,
while the bands beside it are not. That is a hidden Markov model with two levels of power.
"""

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._kernels.chains import best_flags
from ihte._paper.protophase import TURN
from ihte._record.pyramid import Pyramid
from ihte._rhythm.proposers.bands import Complexes, analytic, band_weights
from ihte._rhythm.ridges import MIN_CYCLES, Periods
from ihte._runs import from_runs, runs
from ihte._tracking.cells import Cells
from ihte._tracking.track import Track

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


def _loudness(spectrum: Complexes, size: int, period: float) -> tuple[Complexes, Floats]:
    """A band's analytic signal, and its power over that of its noise, which is exponential."""
    z = analytic(spectrum * band_weights(size, period, _WIDTH), size)
    power = np.abs(z) ** 2
    return z, power / (np.quantile(power, 0.25) / np.log(4 / 3) + 1e-30)


def bursts_in(pyramid: Pyramid, periods: Periods) -> tuple[Track, float] | None:
    """The track through the bursts, and its log odds against noise; None if there are none."""
    values, _, cover = pyramid.levels[0]
    size, shortest, longest = (
        values.size,
        max(periods[0], 3.0),
        min(periods[1], pyramid.covered / _MIN_CYCLES),
    )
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
    flags = np.empty(size)
    best_flags(gain, _SWITCH_COST, np.empty(size), flags)
    spans, amplitude = runs(flags > 0), np.abs(z)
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
    speed = np.angle(z[1:] * z[:-1].conj()).clip(TURN / period / 2, 2 * TURN / period) / TURN
    # Whatever the clipping added is made good before the next burst.
    cycles = np.append(0, np.cumsum(speed))
    lead = np.unwrap((np.angle(z) - TURN * cycles)[present]) / TURN
    times = pyramid.start + np.arange(size)
    cycles = np.maximum.accumulate(cycles + np.interp(times, times[present], lead))
    baseline = ndimage.gaussian_filter1d(values, period)
    sizes = (
        np.maximum(ndimage.gaussian_filter1d(amplitude, period), 1e-3 * amplitude.max()) / 2**0.5
    )
    cells = Cells.alike(times, cycles)
    return Track(times, cycles, present, baseline, sizes, period, 1, True, cells), float(log_odds)
