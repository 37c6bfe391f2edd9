"""Signals with no measurable noise, baseline or amplitude change: the precise iteration."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.splines import read_shape
from ihte._kernels.stencils import REACH, derivative, interpolate
from ihte._paper.extrema import Extrema, repeating_extrema
from ihte._paper.iteration import repeat
from ihte._paper.periodicity import Mismatch, scattered
from ihte._paper.protophase import TURN
from ihte._paper.waveform import TABLE_SIZE, Waveform, fold
from ihte._precise.estimate import Estimate
from ihte._precise.gauge import EvenGauge
from ihte._precise.loop import Loop, Splice, find_splice

# Extrema must repeat to this share of the range. Above it, the fit is the more accurate route.
_CLEAN = 5e-5
# The iteration aims at _GOAL, has converged below _CONVERGED, and is given up above _USELESS.
_GOAL, _CONVERGED, _USELESS = 1e-15, 1e-10, 1e-7
_MAX_ITERATIONS = 400
# It has stalled when at least this many steps have gained less than a fifth.
_PATIENCE = 20
# Where the slope is this small a share of its mean, the waveform is too flat to show the phase.
_FLAT, _MAX_FLAT_SHARE = 1e-5, 0.02
# Interpolation bridges gaps up to this share of the time between two extrema.
_MAX_GAP = 0.2


@dataclass(eq=False)
class _Solution:
    """A protophase on the intact part of a loop."""

    t: Floats
    x: Floats
    theta: Floats
    errors: list[float]
    floor: float


def _working_size(t: Floats, x: Floats, splice: Splice, extrema: Extrema, limit: int) -> int:
    """The fewest even samples from which x can be interpolated to 1e-10, or to its own noise."""
    probes = scattered(t.size, 2048)
    probes = probes[(t[probes] > splice.start) & (t[probes] < splice.stop)]
    allowed = max(1e-10, 2 * extrema.mismatch) * np.ptp(x)
    size = splice.cycles * max(96, 24 * extrema.per_cycle)
    while size < limit:
        grid = np.linspace(splice.start, splice.stop, size + 1)
        if np.std(interpolate(t[probes], grid, interpolate(grid, t, x)) - x[probes]) <= allowed:
            break
        size = size * 3 // 2
    return min(size, limit)


def _finished(errors: list[float], floor: float) -> bool:
    """Whether the error is at `floor` and no longer falls fast, or has stalled above it."""

    def gain(steps: int) -> float:
        return min(errors[:-steps]) / (min(errors) + 1e-300) if len(errors) > steps else np.inf

    if errors[-1] <= floor:
        return errors[-1] <= floor / 1000 or gain(4) < 2
    # Acceleration has plateaus. They are worth waiting out only while much is left to gain.
    patience = _PATIENCE if errors[-1] < 1000 * floor else 3 * _PATIENCE
    return gain(max(patience, len(errors) // 4)) < 1.25


def _iterate(loop: Loop, floor: float) -> _Solution:
    """Iterate until the error, which needs no true phase, reaches `floor` or stalls."""
    errors: list[float] = []
    x, best = loop.x - loop.x.mean(), np.empty(loop.x.size)
    for n, theta in repeat(loop.step, best):
        error = Mismatch(x, theta, loop.period, max(2048, x.size // 24))(loop.period)
        if not errors or error < min(errors):
            np.multiply(theta, TURN / loop.period, out=best)
        errors.append(error)
        if n == _MAX_ITERATIONS or _finished(errors, floor):
            break
    errors = errors[: np.argmin(errors) + 1]
    # The error that is reported last is measured on every sample.
    errors[-1] = Mismatch(x, best, TURN)(TURN)
    return _Solution(loop.t, loop.x, best, errors, floor)


def _solve(t: Floats, x: Floats, extrema: Extrema) -> _Solution | None:
    splice = find_splice(t, x, extrema)
    if splice.cycles < 4:
        return None
    floor = max(_GOAL, 2 * (extrema.mismatch * np.ptp(x)) ** 2 / np.var(x))
    # Short records may be oversampled at will; for long ones the memory matters.
    limit = max(t.size, min(16 * t.size, 2_000_000))
    size = _working_size(t, x, splice, extrema, limit)
    slope = np.abs(np.diff(interpolate(np.linspace(t[0], t[-1], size // 4), t, x)))
    if np.mean(slope < _FLAT * slope.mean()) > _MAX_FLAT_SHARE:
        return None
    best = _iterate(Loop(t, x, splice, size), floor)
    # A stall well above the floor means that the grid misses a sharp turn of the curve.
    while best.errors[-1] > 10 * floor and len(best.errors) < _MAX_ITERATIONS / 2 and size < limit:
        size = min(2 * size, limit)
        finer = _iterate(Loop(t, x, splice, size), floor)
        gain = best.errors[-1] / finer.errors[-1]
        best = finer if gain > 1 else best
        if gain < 4:
            break
    return best if best.errors[-1] <= _USELESS else None


def _landmark_phase(t: Floats, x: Floats, extrema: Extrema) -> Floats:
    """A protophase that needs no neighbours: the flank's number plus the arc cosine along it."""
    lag, value = extrema.per_cycle, extrema.value
    value = np.concatenate([[value[lag - 1]], value, [value[-lag]]])
    flank = np.searchsorted(extrema.position, t)
    height = np.clip((x - value[flank]) / (value[flank + 1] - value[flank]), 0, 1)
    return np.asarray(np.maximum.accumulate(flank + np.arccos(1 - 2 * height) / np.pi))


def _at_samples(
    t: Floats, x: Floats, extrema: Extrema, found: _Solution, gauge: EvenGauge
) -> tuple[Floats, Floats]:
    """Theta and its derivative at `t`. The ends, which the splice cut off, are matched by value."""
    theta = gauge(interpolate(np.clip(t, found.t[0], found.t[-1]), found.t, found.theta))
    even = gauge(found.theta)
    slope = derivative(even)[REACH:-REACH] / (found.t[1] - found.t[0])
    speed = interpolate(t, found.t[REACH:-REACH], slope)
    lag = extrema.per_cycle
    cycles = slice(0, int(np.searchsorted(even, even[0] + 2 * TURN)))
    known = _landmark_phase(found.t[cycles], found.x[cycles], extrema)
    first = int(known[0]) + 1
    start, stop = np.searchsorted(t, found.t[[REACH, -REACH - 1]])
    for end in (slice(0, start), slice(stop, None)):
        turns, rest = np.divmod(_landmark_phase(t[end], x[end], extrema) - first, lag)
        theta[end] = TURN * turns
        for flank in range(lag):  # the arc cosine is smooth along a flank, but not across its ends
            asked = rest.astype(int) == flank
            own = np.abs(known - (first + flank + 0.5)) < 0.5 - 1e-3
            own = own if np.count_nonzero(own) > 1 else np.ones(own.size, bool)
            theta[end][asked] += interpolate(first + rest[asked], known[own], even[cycles][own])
    theta[:start] = np.minimum(theta[:start], theta[start])
    np.maximum.accumulate(theta, out=theta)
    speed[:start] = np.gradient(theta[: start + 2], t[: start + 2])[:start]
    speed[stop:] = np.gradient(theta[stop - 2 :], t[stop - 2 :])[2:]
    return theta, np.maximum(speed, 0)


def _trusted_span(t: Floats, x: Floats, theta: Floats, found: _Solution, shape: Waveform) -> Floats:
    """The first and last trusted time. Ends count if matching them by value came out exact."""
    span = found.t[[REACH, -REACH - 1]]
    for side, end in ((0, t < span[0]), (-1, t > span[1])):
        # Near an extremum, an error d in x becomes one of sqrt(d) in the matched phase.
        if found.floor < 1e-14 and np.all(np.abs(x[end] - shape(theta[end])) < 1e-5):
            span[side] = t[side]
    return span


def _stretches(t: Floats, y: Floats) -> list[slice]:
    """The record, cut at each gap that is too long to interpolate."""
    steps = np.diff(t)
    if steps.max() <= 1.5:
        return [slice(0, t.size)]
    # A sinusoid that varies as fast as y has this long between extrema.
    flank = np.pi * np.std(y) / np.sqrt(np.mean((np.diff(y) / steps) ** 2))
    cuts = np.flatnonzero(steps > max(_MAX_GAP * flank, 1.5)) + 1
    return [slice(a, b) for a, b in zip([0, *cuts], [*cuts, t.size], strict=True)]


def _offset(shape: Floats, reference: Floats) -> float:
    """The theta by which `shape` lags behind `reference`."""
    cross = np.fft.rfft(shape) * np.fft.rfft(reference).conj()
    lag, k = TURN * np.argmax(np.fft.irfft(cross)) / TABLE_SIZE, np.arange(cross.size)
    turned = cross * np.exp(1j * k * lag)
    return float(lag - np.sum(k * turned.imag) / np.sum(k * k * turned.real))


def looks_clean(t: Floats, x: Floats) -> bool:
    """Whether the extreme values of x(t) repeat as exactly as the iteration needs."""
    return repeating_extrema(t, x, _CLEAN) is not None


def demodulate_clean(t: Floats, y: Floats, clock: Floats) -> Estimate | None:
    """The precise result at the times `clock`, or None if y(t) is not clean enough for it."""
    parts = _stretches(t, y)
    all_extrema = []
    for part in parts:
        extrema = repeating_extrema(t[part], y[part], _CLEAN)
        if extrema is None:
            return None
        all_extrema.append(extrema)
    theta, speed = np.empty(t.size), np.empty(t.size)
    reliable = np.zeros(clock.size, bool)
    solutions: list[_Solution] = []
    for part, extrema in zip(parts, all_extrema, strict=True):
        found = _solve(t[part], y[part], extrema)
        if found is None:
            return None
        own = fold(found.x, found.theta, max_cycles=16)
        if not solutions:
            reference, gauge = own, EvenGauge(found.theta)
        found.theta -= _offset(own, reference)
        own = fold(found.x, gauge(found.theta), max_cycles=16)
        if not solutions:
            shape = own
        if np.std(own - shape) > 1e-3:
            return None
        theta[part], speed[part] = _at_samples(t[part], y[part], extrema, found, gauge)
        if solutions:  # count the cycles in the gap at the mean rate
            rate = (found.theta[-1] - found.theta[0]) / (found.t[-1] - found.t[0])
            lead = theta[part.start] - theta[part.start - 1]
            wanted = rate * (t[part.start] - t[part.start - 1])
            theta[part] += TURN * max(np.rint((wanted - lead) / TURN), np.ceil(-lead / TURN))
        span = _trusted_span(t[part], y[part], theta[part], found, Waveform(shape))
        reliable[np.searchsorted(clock, span[0]) : np.searchsorted(clock, span[1], "right")] = True
        solutions.append(found)
    if t.size < clock.size:
        theta, speed = np.interp(clock, t, theta), np.interp(clock, t, speed)
    worst = max(solutions, key=lambda found: found.errors[-1])
    error = worst.errors[-1]
    converged = error <= max(_CONVERGED, 10 * worst.floor)
    # An error d in theta changes x by d S', and two cycles enter each difference. Smoothness
    # carries the phase across a round extremum, so the steepest slope nearby counts.
    slope = np.abs(np.roll(shape, -1) - shape) * TABLE_SIZE / TURN
    slope = ndimage.maximum_filter1d(slope, TABLE_SIZE // 16, mode="wrap") + 1e-300
    spread = read_shape(np.sqrt(error / 2) * np.std(y) / slope, theta / TURN)[0]
    baseline, amplitude = (np.broadcast_to(c, theta.shape) for c in (0.0, 1.0))
    return Estimate(
        theta, speed, spread, baseline, amplitude, shape, reliable, worst.errors, bool(converged)
    )
