"""A rhythm in the envelope of one band, which louder noise in other bands hides."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._record.pyramid import Pyramid
from ihte._rhythm.proposers.search import Finding, search
from ihte._rhythm.ridges import Periods

# A band is a Gaussian in the natural log of the frequency, with this standard deviation.
_WIDTH = 0.45
# The bands are octaves apart, from this period in samples,
_SHORTEST = 4.0
# for as long as the record holds so many of their waves.
_MIN_WAVES = 200
# So many bands are searched, the loudest first.
_MAX_BANDS = 3
# But none after one whose rhythm has these log odds.
_SURE = 40.0
# A cycle of the rhythm holds at least so many of the band's waves.
_WAVES_A_CYCLE = 6
# The envelope is averaged with this standard deviation, in waves of the band,
_SMOOTHING = 1 / 3
# and read at this many points a wave.
_POINTS = 2
# Its log is taken after this share of its median power is added, so that dips count for little.
_FLOOR = 0.5
# A band is searched if its envelope varies this many times as much as that of Gaussian noise,
_VARYING = 1.3
# both being averaged over so many waves.
_SLOW_WAVES = 3

Complexes = NDArray[np.complexfloating]


@dataclass(frozen=True, eq=False)
class Band:
    """The band around a `period`. Its log `envelope` has a point every `step` samples, and in
    those units a `pyramid` and a `finding`."""

    period: float
    step: float
    envelope: Floats
    pyramid: Pyramid
    finding: Finding


def band_weights(size: int, period: float, width: float) -> Floats:
    """The gain of a band around a `period`, for the real transform of so many samples."""
    return np.exp(-0.5 * (np.log(fft.rfftfreq(size) * period + 1e-9) / width) ** 2)


def analytic(spectrum: Complexes, size: int) -> Complexes:
    """The analytic signal, at `size` points, of what has this real transform."""
    return np.asarray(2 * fft.ifft(spectrum, size))


def _power(spectrum: Complexes, points: int) -> Floats:
    """The smoothed power of a band at so many `points`, which are `_POINTS` a wave."""
    fine = np.abs(analytic(spectrum, 2 * points)).astype(float) ** 2
    return np.asarray(ndimage.gaussian_filter1d(fine, 2 * _POINTS * _SMOOTHING)[::2])


def _log_envelope(power: Floats) -> Floats:
    return np.log(power / (np.median(power) + 1e-30) + _FLOOR)


def _slow_variance(power: Floats) -> float:
    return float(np.var(ndimage.uniform_filter1d(_log_envelope(power), _POINTS * _SLOW_WAVES)))


def rhythmic_band(pyramid: Pyramid, periods: Periods | None, to_beat: float) -> Band | None:
    """Of the loudest bands, the one whose envelope has the surest rhythm.

    None unless that has log odds of over `to_beat`.
    """
    values, _, cover = pyramid.levels[0]
    size = values.size
    line = np.linspace(values[0], values[-1], size)  # so that the ends meet
    spectrum = fft.rfft((values - line).astype(np.float32))
    middles = _SHORTEST * 2.0 ** np.arange(np.log2(size / _MIN_WAVES / _SHORTEST))
    shortest, longest = periods or (0.0, np.inf)
    bands = {
        p: spectrum * band_weights(size, p, _WIDTH)
        for p in middles[_WAVES_A_CYCLE * middles < longest]
    }
    loudest = sorted(bands, key=lambda period: -np.sum(np.abs(bands[period]) ** 2))
    best, tried = None, 0
    for period in loudest:
        points = int(size * _POINTS / period)
        own, step = bands[period][: 2 * points], size / points
        shuffled = own * np.exp(2j * np.pi * np.random.default_rng(0).random(own.size))
        power = _power(own, points)
        if np.mean(cover) < 0.5 or _slow_variance(power) < _VARYING * _slow_variance(
            _power(shuffled, points)
        ):
            continue
        envelope, seen = (
            _log_envelope(power),
            np.interp(step * np.arange(points), np.arange(size), cover) > 0.5,
        )
        limits = max(shortest, _WAVES_A_CYCLE * period) / step, longest / step
        pyramid = Pyramid(np.flatnonzero(seen).astype(float), envelope[seen])
        if (finding := search(pyramid, limits)) and finding.log_odds > to_beat:
            best, to_beat = Band(period, step, envelope, pyramid, finding), finding.log_odds
        if (tried := tried + 1) == _MAX_BANDS or to_beat > _SURE:
            break
    return best
