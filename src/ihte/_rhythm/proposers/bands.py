"""A rhythm in the envelope of one band, which louder noise in other bands hides."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Complexes, Floats
from ihte._models.periods import is_hum
from ihte._models.priors import FURTHER_TRIAL_PENALTY, RECOUNTED_LOG_ODDS
from ihte._models.transients import Train
from ihte._record.record import Record
from ihte._rhythm.hypothesis import STRONG, Hypothesis, Rival
from ihte._rhythm.search import search

# A band is a Gaussian in the natural log of the frequency, with this standard deviation.
_WIDTH = 0.45
# The bands are octaves apart, from this period in samples,
_SHORTEST = 4.0
# for as long as the record holds so many of their waves.
_MIN_WAVES = 200
# So many bands are searched, the loudest first.
_MAX_BANDS = 3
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
# A leader is faint if it explains under this share of the variance.
_FAINT = 0.02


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


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """Of the loudest bands, the one whose envelope has the surest rhythm; if the leader is weak."""
    values, _, cover = record.pyramid.levels[0]
    # A faint tone has much evidence, but leaves room for a rhythm in what is far louder.
    faint = leader.rhythm.energy < _FAINT * record.pyramid.variance * record.pyramid.span
    in_value = not (leader.rhythm.is_noise or getattr(leader.model, "in_bursts", False))
    in_value = in_value and not isinstance(leader.model, Train)
    if not (faint or (leader.rhythm.log_odds < STRONG and not in_value)) or np.mean(cover) < 0.5:
        return None
    size, (shortest, longest) = values.size, record.periods or (0.0, np.inf)
    line = np.linspace(values[0], values[-1], size)  # so that the ends meet
    spectrum = fft.rfft((values - line).astype(np.float32))
    middles = _SHORTEST * 2.0 ** np.arange(np.log2(size / _MIN_WAVES / _SHORTEST))
    middles = middles[_WAVES_A_CYCLE * middles < longest]
    bands = {period: spectrum * band_weights(size, period, _WIDTH) for period in middles}
    found: list[Hypothesis] = []
    tried = 0
    for period in sorted(bands, key=lambda period: -np.sum(np.abs(bands[period]) ** 2)):
        points = int(size * _POINTS / period)
        own, step = bands[period][: 2 * points], size / points
        shuffled = own * np.exp(2j * np.pi * np.random.default_rng(0).random(own.size))
        power = _power(own, points)
        if _slow_variance(power) < _VARYING * _slow_variance(_power(shuffled, points)):
            continue
        times = record.pyramid.start + step * np.arange(points)
        y = np.interp(record.clock, times, _log_envelope(power)) * record.usable
        band = replace(record, y=y, offset=0.0, level=0.0, band=period)
        if both := search(band.pyramid, (max(shortest, _WAVES_A_CYCLE * period), longest)):
            rhythm = replace(both[0], log_odds=both[0].log_odds - FURTHER_TRIAL_PENALTY)
            if faint and rhythm.log_odds > 0 and is_hum(leader.rhythm.period, rhythm.period):
                rivals = (*rhythm.rivals, Rival(leader.rhythm.period, RECOUNTED_LOG_ODDS, True))
                log_odds = max(rhythm.log_odds, leader.rhythm.log_odds)
                rhythm = replace(rhythm, log_odds=log_odds, rivals=rivals)
            found.append(Hypothesis(rhythm, band, both[1]))
        if (tried := tried + 1) == _MAX_BANDS or (both and rhythm.log_odds > STRONG):
            break
    return max(found, key=lambda one: one.rhythm.log_odds, default=None)
