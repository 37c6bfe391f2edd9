"""The waveform as a Fourier series, under one smooth prior on the power of its harmonics."""

from functools import cache

import numpy as np
from scipy import fft, linalg, ndimage

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.rows import deposit_rows

MAX_HARMONICS = 160
# Linear interpolation in a table this long is good to 1e-7 times the harmonic's number squared.
_TABLE = 8192
# The noise is read from a table this long.
_COARSE = 512
# The prior power of harmonic k falls as 1 / (1 + (k / corner)**order), for one of these orders:
# from that of a kink to that of a series that ends.
_ORDERS = (4.0, 8.0, 64.0)
# Corners are tried at this ratio.
_CORNER_RATIO = 1.2
# Only harmonics in about so many bands are told apart, as the prior is smooth.
_BANDS = 28
# The noise of a harmonic is taken this many times too large. A fitted phase and a rippled waveform
# could otherwise lock on to the noise together.
_CAUTION = 8.0
# The cycles are dealt into so many groups, whose differences show the noise of each harmonic.
_GROUPS = 5
# A series that is cut off after this many harmonics or more is tapered, or an edge would ring.
_RINGING = 12


@cache
def _spectra(count: int) -> tuple[Floats, Floats, Floats]:
    """For `count` harmonics: the band edges, and the priors' shapes by band and by harmonic."""
    edges = np.unique(np.geomspace(1, count + 1, _BANDS).round())
    corners = 1.3 * _CORNER_RATIO ** np.arange(np.log(count) / np.log(_CORNER_RATIO) + 1)

    def shapes(k: Floats) -> Floats:
        return np.concatenate([1 / (1 + (k / corners[:, None]) ** order) for order in _ORDERS])

    return edges - 1, shapes((edges[1:] + edges[:-1] - 1) / 2), shapes(np.arange(1.0, count + 1))


def taper(count: int) -> Floats:
    """For the harmonics 1 to `count` of a series that does not end there."""
    falling = np.clip(2 * np.arange(1, count + 1) / (count + 1) - 1, 0, 1) * (count >= _RINGING)
    return np.asarray(np.cos(np.pi / 2 * falling) ** 2)


def shrinkage(power: Floats, noise: Floats) -> Floats:
    """The Wiener gain of each harmonic, under the prior with the greatest marginal likelihood.

    `power` is what was measured of each harmonic from the first, and `noise` its error variance.
    """
    edges, banded, whole = _spectra(power.size)
    counts, noise = np.diff(edges), _CAUTION * noise + 1e-24 * power.max() + 1e-100
    whole = whole / noise
    power, floor = (
        np.add.reduceat(a, edges[:-1].astype(np.int64)) / counts for a in (power, noise)
    )
    power, banded = power / floor, banded / floor
    level = np.full((len(banded), 1), np.max(power * floor) + 1e-100)
    for _ in range(3):  # Fisher scoring
        weight = counts * banded / (level * banded + 1) ** 2
        level = np.sum(weight * (power - 1), axis=1) / (np.sum(weight * banded, axis=1) + 1e-300)
        level = level.clip(1e-3 * floor.min())[:, None]
    variance = level * banded + 1
    best = np.argmin(np.sum(counts * (np.log(variance) + power / variance), axis=1))
    return np.asarray(1 - 1 / (level[best] * whole[best] + 1))


def fit_shape(
    cycles: Floats, value: Floats, weight: Floats, most: int, least_noise: float = 0.0
) -> tuple[Floats, bool]:
    """The table of the series that fits `value` best, and whether `most` harmonics resolve it.

    The normal equations are a Toeplitz system in the Fourier transforms of the binned weights. The
    noise is what differs between the cycles, so it holds nothing of the waveform that is sought.
    It is taken to be at least `least_noise` over the total weight.
    """
    # Without a least noise, the waveform is a mean of changing ones, and a shorter table will do.
    size = _TABLE if least_noise else _TABLE // 4
    groups, group = np.zeros((2, _GROUPS, size)), cycles.astype(np.int64) % _GROUPS
    deposit_rows(frozen(cycles), frozen(group), frozen(weight), frozen(value), groups)
    spectra = fft.rfft(groups.sum(axis=1))[:, : 2 * most + 1]
    total = spectra[0, 0].real + 1e-300
    density, data = spectra / total / np.sinc(np.arange(2 * most + 1) / size) ** 2

    def solve(count: int) -> Floats:
        column = density[: 2 * count + 1].copy()
        column[0] = 1 + 1e-6  # phases that no sample visits must not make it singular
        rhs = np.concatenate([data[count:0:-1].conj(), data[: count + 1]])
        return np.asarray(linalg.solve_toeplitz((column, column.conj()), rhs)[count:])

    series = solve(most)
    left = groups[1] - groups[0] * fft.irfft(series, size, norm="forward")
    left = fft.rfft(left.reshape(_GROUPS, _COARSE, -1).sum(axis=2))
    noise = np.sum(np.abs(left[:, 1 : most + 1] / total) ** 2, axis=0) * _GROUPS / (_GROUPS - 1)
    gain = shrinkage(
        np.abs(series[1:]) ** 2, ndimage.uniform_filter1d(noise, 5).clip(least_noise / total)
    )
    gain[0] = 1  # the fundamental is the rhythm itself
    resolved = bool(most < _RINGING or gain[-1] < 0.5)
    if not resolved:
        gain *= taper(most)
    elif (count := int(np.flatnonzero(gain > 0.01)[-1]) + 1) < most:
        series, gain = solve(count), gain[:count]
    return fft.irfft(np.append(1, gain) * series, _TABLE, norm="forward"), resolved
