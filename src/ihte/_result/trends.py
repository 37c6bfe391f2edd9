"""The mean period, the first peak, the height and the damping, each with its standard error.

The fit smooths the phase and the gain, so their own scatter says little about the errors. Instead
both are measured again, unsmoothed, in a few parts of the record. Those measurements are a straight
line plus a random walk plus white noise, and an error is averaged over the mixes of the two that
they allow.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from ihte._checks import Floats, magnitude
from ihte._paper.protophase import TURN
from ihte._result.fitted import Fitted
from ihte._result.landmarks import phase_of
from ihte._runs import runs

# The record has so many parts. What is over within one of them passes for white noise.
_PARTS = 24
# Fewer measurements than this say nothing of their own scatter.
_MIN_PARTS = 6
# The white noise is this many times what the residual suggests, with these prior probabilities.
_WHITE = {0.7: 0.3, 1.0: 0.35, 1.5: 0.2, 3.0: 0.1, 10.0: 0.04, 1e3: 0.01}
# The variance of the walk over the record, in that of the white noise. The first stands for none,
_WALKS = np.append(0, np.logspace(0, 16, 49))
# which is as likely as so many of the others.
_STEADY = 100
# The error is half of the interval that holds this probability.
_TWO_ERRORS = 0.9545
# Of a long record, about so many samples are read.
_PROBES = 2**21
_STEP = 1e-3  # radians, for the waveform's slope
# So many Gauss-Newton steps fit the exponential.
_STEPS = 6


class _Parts:
    """The valid samples `at`, or some of them, with what the model leaves of each."""

    def __init__(self, result: Fitted) -> None:
        stride = 1 + result.t.size // _PROBES
        self.at = at = stride * np.flatnonzero(result.valid[::stride])
        unit = np.ptp(result.waveform.values / magnitude(result.x), axis=0)
        self._unit = unit = np.where(unit > 0, unit, 1) * magnitude(result.x)
        signal = (result.x[at] - result.baseline[at]) / unit
        self._result, self._known = result, np.isfinite(signal)
        self._rest = rest = np.nan_to_num(signal - result._rhythm(at) / unit).reshape(at.size, -1)
        power = np.mean(rest**2, axis=0) + 1e-18
        memory = (np.sum(rest[1:] * rest[:-1], axis=0) / (at.size * power)).clip(0, 0.95)
        self._trust = (1 - memory) / (1 + memory) / power

    def _measured(
        self, t: Floats, value: Floats, change: Floats, error: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The time, the `value` and its precision in each part.

        A unit of the value makes this `change` in the model. In an envelope, which cannot be
        compared with x, a part has this `error`.
        """
        change = (change / self._unit * self._known).reshape(t.size, -1)
        weight, pull = change**2 @ self._trust + 1e-300, (change * self._rest) @ self._trust
        if not self._result._is_waveform():
            weight, pull = (_PARTS / t.size) / error**2, np.zeros(t.size)
        starts = np.unique(np.arange(_PARTS) * t.size // _PARTS)
        total, t, value = (
            np.add.reduceat(v, starts) for v in (weight, weight * t, weight * value + pull)
        )
        return t / total, value / total, total

    def phases(self, spans: NDArray[np.int64]) -> tuple[Floats, Floats, Floats]:
        """With the invalid stretches between the `spans` cut out of both time and phase."""
        result, at = self._result, self.at
        run = np.searchsorted(spans[:, 0], at, "right") - 1
        t, phase = (
            v[at] - np.cumsum(v[spans[:, 0]] - np.append(0, v[spans[:-1, 1] - 1]))[run]
            for v in (result.t, result.phase)
        )
        step = result.waveform(result.phase[at] + _STEP) - result.waveform(result.phase[at])
        change = step / _STEP * result.amplitude[at]
        return self._measured(t, phase, change, result.standard_error[at])

    def gains(self) -> tuple[Floats, Floats, Floats]:
        """Those of the channel with the most weight."""
        result, at = self._result, self.at
        gain, change = result.amplitude[at], result._rhythm(at)
        if gain.ndim > 1:
            change *= np.arange(gain.shape[1]) == np.argmax(result.channel_weights)
        change, gain = change / (gain + 1e-300), result._leading(gain)
        return self._measured(result.t[at], gain, change, gain * result.standard_error[at])


def _slope_error(t: Floats, values: Floats, precision: Floats) -> float:
    """How far the true slope of values(t) may be from 0; NaN for too few of them."""
    if t.size < _MIN_PARTS:
        return np.nan
    t = (t - t[0]) / (span := t[-1] - t[0])
    root = np.sqrt(precision / precision.mean()).clip(1e-6)
    # The mean over a part wanders less than the walk's value in its middle does.
    width = np.median(np.diff(t))
    walk = np.minimum.outer(t, t) + width * (0.5 - np.eye(t.size) / 6)
    # In this basis both kinds of noise are independent.
    sizes, basis = np.linalg.eigh(walk * np.outer(root, root))
    y, line = (values * root) @ basis, (np.array([t**0, t]) * root) @ basis
    white, prior = np.array(list(_WHITE.items())).T
    weights = precision.mean() / white[:, None, None] / (1 + np.outer(_WALKS, sizes.clip(0)))
    covariance = np.linalg.inv(np.einsum("...k,ik,jk->...ij", weights, line, line))
    fit = np.einsum("...ij,...k,jk->...i", covariance, weights * y, line)
    misfit = np.sum(weights * (y - fit @ line) ** 2 - np.log(weights), axis=-1)
    evidence = np.log(prior)[:, None] + (np.linalg.slogdet(covariance)[1] - misfit) / 2
    evidence[:, 0] += np.log(_STEADY)
    shares, slope, spread = softmax(evidence), fit[..., 1], np.sqrt(covariance[..., 1, 1])

    def excess(log_reach: float) -> float:
        within = sum(ndtr((np.exp(log_reach) + side * slope) / spread) for side in (-1, 1)) - 1
        return float(np.sum(shares * within) - _TWO_ERRORS)

    return float(np.exp(brentq(excess, -100, 100, xtol=1e-3)) / (2 * span))


def mean_period(result: Fitted) -> tuple[float, float]:
    """The mean length of the whole cycles within the valid stretches, and its standard error."""
    spans = runs(result.valid)
    first, stop = (
        np.searchsorted(result.cycle_times, t)
        for t in (result.t[spans[:, 0]], result.t[spans[:, 1] - 1])
    )
    if not (count := np.sum((stop - first - 1).clip(0))):
        return np.nan, np.nan
    some = stop > first
    period = float(
        np.sum(result.cycle_times[stop[some] - 1] - result.cycle_times[first[some]]) / count
    )
    t, phase, precision = _Parts(result).phases(spans)
    return period, period**2 / TURN * _slope_error(t, phase - TURN * t / period, precision)


def first_peak(result: Fitted) -> tuple[float, float]:
    """When the waveform first has its peak in a valid stretch, and the standard error of that."""
    phase, peak = result.phase, phase_of(result, "peak")
    spans = runs(result.valid)
    peaks = peak + TURN * np.ceil((phase[spans[:, 0]] - peak) / TURN)
    if not (peaks := peaks[peaks <= phase[spans[:, 1] - 1]]).size:
        return np.nan, np.nan
    error = np.interp(peaks[0], phase, result.standard_error)
    time, later = np.interp(peaks[0] + [0, TURN], phase, result._taken)
    return float(time), float(error * (later - time) / TURN)


def height_and_damping(result: Fitted) -> tuple[float, float, float, float]:
    """The waveform's height in the middle of the valid time, and the rate of its decay.

    Each is followed by its standard error. The gain goes as exp(-damping t).
    """
    if np.isnan(result.typical_frequency):
        return np.nan, np.nan, np.nan, np.nan
    with np.errstate(over="ignore"):
        height = float(np.ptp(result._leading(result.waveform.values)))
    t, gains, precision = _Parts(result).gains()
    if t.size < _MIN_PARTS or not 0 < height < np.inf:
        return height if height < np.inf else np.nan, np.nan, np.nan, np.nan
    along, line = (t - t[0]) / (t[-1] - t[0]), np.zeros(2)
    # Least squares in the gain itself, since the log of a faint and noisy one is biased.
    for _ in range(_STEPS):
        model = np.exp(np.polyval(line, along))
        rest, weights = gains / model - 1, precision * model**2
        line += np.polyfit(along, rest.clip(-1, 1), 1, w=np.sqrt(weights / weights.max()))
    scatter = max(1.0, np.sum(weights * rest**2) / (t.size - 2))
    middle, centre = np.median(along), np.average(along, weights=weights)
    variance = 1 / weights.sum() + (middle - centre) ** 2 / np.sum(weights * (along - centre) ** 2)
    height *= float(np.exp(np.polyval(line, middle)))
    damping = float(-line[0] / (t[-1] - t[0]))
    return (
        height,
        height * float(np.sqrt(scatter * variance)),
        damping,
        _slope_error(t, rest, weights),
    )
