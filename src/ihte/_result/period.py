"""The mean period of a result with its standard error, and the variability of its cycles.

The fit smooths the phase, so its own scatter says little about the error. Instead the phase is
measured again, unsmoothed, in a few parts of the record. Those measurements are a straight line
plus a random walk plus white noise, and the error of the line's slope is averaged over the mixes
of the two that they allow.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from ihte._checks import Floats, magnitude
from ihte._paper.protophase import TURN
from ihte._result.result import Demodulation, cycle_columns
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


def _measurements(result: Demodulation, spans: NDArray[np.int64]) -> tuple[Floats, Floats, Floats]:
    """The time, the phase and its precision in each part, with the invalid stretches cut out."""
    stride = 1 + result.t.size // _PROBES
    at = stride * np.flatnonzero(result.valid[::stride])
    run = np.searchsorted(spans[:, 0], at, "right") - 1
    t, phase = (
        v[at] - np.cumsum(v[spans[:, 0]] - np.append(0, v[spans[:-1, 1] - 1]))[run]
        for v in (result.t, result.phase)
    )
    wave, unit = result.waveform, np.ptp(result.waveform.values / magnitude(result.x), axis=0)
    unit = np.where(unit > 0, unit, 1) * magnitude(result.x)
    slope = (wave(result.phase[at] + _STEP) - wave(result.phase[at])) / unit / _STEP
    slope *= result.amplitude[at]
    signal, rhythm = (result.x[at] - result.baseline[at]) / unit, result._rhythm(at) / unit
    rest = np.nan_to_num(signal - rhythm).reshape(at.size, -1)
    slope = (slope * np.isfinite(signal)).reshape(at.size, -1)
    power = np.mean(rest**2, axis=0) + 1e-18
    memory = (np.mean(rest[1:] * rest[:-1], axis=0) / power).clip(0, 0.95)
    trust = (1 - memory) / (1 + memory) / power
    weight, pull = slope**2 @ trust + 1e-300, (slope * rest) @ trust
    if not result._is_waveform():
        weight, pull = (_PARTS / at.size) / result.standard_error[at] ** 2, np.zeros(at.size)
    starts = np.unique(np.arange(_PARTS) * at.size // _PARTS)
    total, t, phase = (
        np.add.reduceat(v, starts) for v in (weight, weight * t, weight * phase + pull)
    )
    return t / total, phase / total, total


def _slope_error(t: Floats, phase: Floats, precision: Floats) -> float:
    """How far the true slope of phase(t) may be from 0, for t from 0 to 1."""
    root = np.sqrt(precision / precision.mean()).clip(1e-6)
    # The mean over a part wanders less than the walk's value in its middle does.
    width = np.median(np.diff(t))
    walk = np.minimum.outer(t, t) + width * (0.5 - np.eye(t.size) / 6)
    # In this basis both kinds of noise are independent.
    sizes, basis = np.linalg.eigh(walk * np.outer(root, root))
    y, line = (phase * root) @ basis, (np.array([t**0, t]) * root) @ basis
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

    return float(np.exp(brentq(excess, -100, 100, xtol=1e-3)) / 2)


def mean_period(result: Demodulation) -> tuple[float, float]:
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
    t, phase, weight = _measurements(result, spans)
    if t.size < _MIN_PARTS:
        return period, np.nan
    span = t[-1] - t[0]
    error = _slope_error((t - t[0]) / span, phase - TURN * t / period, weight)
    return period, period**2 * error / (TURN * span)


def variability(result: Demodulation) -> tuple[float, float]:
    """The SD of the cycles' lengths, and the RMS of their successive differences; or NaN.

    A cycle counts if it is valid, and if it and the next one start with the commonest shape.
    """
    table = cycle_columns(result)
    usual = table["shape"] == 0
    lengths = np.where(
        table["valid"] & usual & np.append(usual[1:], True), table["duration"], np.nan
    )
    steps = np.diff(lengths)
    lengths, steps = lengths[np.isfinite(lengths)], steps[np.isfinite(steps)]
    return (
        float(np.std(lengths, ddof=1)) if lengths.size > 1 else np.nan,
        float(np.sqrt(np.mean(steps**2))) if steps.size else np.nan,
    )
