"""How much a residual says about the noise, and so how much each sample should weigh."""

import math

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.pointwise import dot
from ihte._kernels.skyline import Indices
from ihte._models.grouping import running_median
from ihte._models.priors import NEIGHBOURS

#: The least noise that is assumed, as a share of the signal: that of the waveform's table.
MIN_NOISE = 1e-5
# The weight of a sample where the rhythm was not found. Warping could make an artefact fit.
_ABSENT = 1e-4
# A cycle loses weight beyond this many times the usual misfit, plus this share of the signal.
_ORDINARY, _ORDINARY_SHARE = 4, 0.05
# Misfit is summed over these parts of a cycle, to see how long it lasts.
_PARTS = (4, 16)
_MIN_WINDOWS = 12
# Differences of this order do not see changes slower than about five cycles.
_SMOOTH_ORDER = 6
# Differences of this order leave 1e-12 of a wave of 12 samples; so many samples are enough.
_WHITE_ORDER, _WHITE_SAMPLES = 20, 2**14
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_PROBES = 2**16
_MAX_BINS = 128
# The local level of the misfit is at least this share of the usual one:
# silence says nothing of the phase.
_QUIETEST = 0.05


def white_noise(y: Floats) -> float:
    """The standard deviation of white noise on a signal that is smooth from sample to sample."""
    order = min(_WHITE_ORDER, y.size // 2)
    differences = np.diff(y[:_WHITE_SAMPLES], order)
    return math.sqrt(np.median(differences**2) / _MEDIAN_SQUARE / math.comb(2 * order, order))


def correlation_length(residual: Floats, window: int, slope: Floats) -> float:
    """How many samples count as one: how much more than white noise their sums vary.

    Only the third of the windows is used in which the waveform's `slope` adds up to least. In the
    others, a lasting residual may be phase that is yet to be found.
    """
    window = max(1, min(window, residual.size // _MIN_WINDOWS))
    edges = np.arange(0, residual.size, window)
    lever = np.abs(np.add.reduceat(slope, edges))
    flat = lever <= np.quantile(lever, 1 / 3)
    sums, squares = (np.add.reduceat(values, edges)[flat] for values in (residual, residual**2))
    return max(1.0, dot(sums, sums) / (squares.sum() + 1e-300))


def spectral_peak(residual: Floats, period: float) -> float:
    """How many times a white noise's the `residual`'s spectrum is, where it is highest.

    A phase could fit the misfit at any frequency, so the worst one decides.
    """
    size = max(4, int(period))
    rows = residual[: residual.size // size * size].reshape(-1, size)
    rows = rows[:: 1 + rows.size // _PROBES]
    power = np.sum(np.abs(fft.rfft(rows * np.hanning(size + 2)[1:-1])) ** 2, axis=0)
    return max(1.0, float(power[1:].max() / (power.mean() + 1e-300)))


def excess_by_phase(residual: Floats, cycles: Floats, period: float) -> Floats:
    """For each sample, the `residual`'s variance at its phase over the mean one; 1 or more."""
    bins = 2 ** int(np.log2(np.clip(period / 2, 4, _MAX_BINS)))
    where = np.floor(cycles * bins).astype(np.int64) & (bins - 1)
    sums = np.array([np.bincount(where, residual**2, bins), np.bincount(where, None, bins)])
    power, count = ndimage.gaussian_filter1d(sums, 1.0, mode="wrap") + 1e-100
    return np.asarray(np.maximum(power / count * count.sum() / power.sum(), 1)[where])


def _shape_noise(amplitude: Floats) -> float:
    """The relative variance of the amplitude from one cycle to the next, beyond smooth change.

    A rhythm whose size is irregular is about as irregular in shape, for a quarter of a cycle at a
    time. The phase could absorb all of that and leave no residual to show it.
    """
    if amplitude.size < 3 * _SMOOTH_ORDER:
        return 0.0
    at_knots = np.log(np.convolve(amplitude, [1, 4, 1], "valid"))
    typical = np.median(np.diff(at_knots, _SMOOTH_ORDER) ** 2) / _MEDIAN_SQUARE
    return float(typical / math.comb(2 * _SMOOTH_ORDER, _SMOOTH_ORDER))


class Noise:
    """The weights of points that are the means of `count` samples, in cycles between `edges`."""

    def __init__(self, count: Floats, present: Flags, edges: Indices, period: float) -> None:
        self._count, self._edges, self._period = count, edges[:-1].clip(0, count.size - 1), period
        self._points = np.diff(edges)
        self._each = float(count.mean())
        self.credit = count * np.where(present, 1.0, _ABSENT)
        seen = self._points > 0
        #: The cycles in which the rhythm was found.
        self.present = seen & (np.add.reduceat(present, self._edges) > self._points / 2)
        self.present = self.present if self.present.any() else seen

    def weights(
        self,
        residual: Floats,
        slope: Floats,
        signal: float,
        amplitude: Floats,
        freedom: float,
        cycles: Floats | None,
    ) -> Floats:
        """One over each point's variance, for a fit of the power `signal` with this `freedom`.

        The phase in `cycles` is given if the waveform changes, so that its changes are noise too.
        """
        # Whole cycles are weighted, not samples: the misfit of a spike is large but informative.
        misfit = np.add.reduceat(self._count * residual**2, self._edges) / self._points.clip(1)
        level = np.ones(misfit.size)
        if cycles is not None:  # the size of a waveform's changes changes too
            local = running_median(misfit[self.present], NEIGHBOURS) + 1e-100
            level = np.interp(np.arange(misfit.size), np.flatnonzero(self.present), local)
            level = np.maximum(level / np.median(local), _QUIETEST)
            misfit /= level
        ordinary = (
            _ORDINARY * np.median(misfit[self.present]) + _ORDINARY_SHARE * signal * self._each
        )
        trust = (ordinary / np.maximum(misfit, ordinary)) ** 2
        weight = self.credit * (trust / level).repeat(self._points)
        scaled = np.sqrt(weight) * residual
        points = np.sum(trust * self._points, where=self.present)
        variance = max(
            dot(scaled, scaled) / max(points - freedom, points / 4), MIN_NOISE**2 * signal
        )
        points_a_cycle = self._period / self._each
        # Misfit that lasts over several samples counts as fewer of them.
        if cycles is None:
            windows = (int(points_a_cycle / parts) for parts in _PARTS)
            variance *= max(correlation_length(scaled, window, slope) for window in windows)
        else:
            variance *= spectral_peak(scaled, points_a_cycle)
            weight /= excess_by_phase(scaled, cycles, points_a_cycle)
        weight /= variance + _shape_noise(amplitude) * signal * self._period / 4
        return np.asarray(weight)
