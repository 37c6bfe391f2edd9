"""Waveform, phase, baseline and amplitude, refined together; the data choose their smoothness."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.pointwise import dot
from ihte._kernels.splines import evaluate
from ihte._kernels.threads import in_parallel
from ihte._method.periodicity import Mismatch
from ihte._method.protophase import TURN, PhaseMap
from ihte._recordings.cycles import Track
from ihte._recordings.estimate import Estimate
from ihte._recordings.harmonics import MAX_HARMONICS, fit_shape, read_shape
from ihte._recordings.noise import correlation_length
from ihte._recordings.system import System

# Knots a cycle: enough for modulation at 15 times the carrier's frequency.
_MAX_KNOTS = 48
# Records with more samples a cycle than twice this are averaged down to it.
_SAMPLES = 512
# A few misplaced cycles take several steps to come round, and hardly show in the overall movement.
_MIN_STEPS, _MAX_STEPS = 10, 40
# The fit has converged when the phase moves by less than this share of its standard error.
_SETTLED = 0.1
# The phase may slow to this share of its typical speed, and no further.
_MIN_SPEED = 0.005
# Penalties may exceed the data's own precision by this factor; rounding sets in beyond.
_MAX_STIFFNESS = 1e10
# The least noise that is assumed, as a share of the signal: that of the waveform's table.
_MIN_NOISE = 1e-5
# The phase is evened out after the first steps, and on coarse scales only.
_GAUGE_STEPS, _GAUGE_MODES = 2, 8
# Differences of this order do not see changes slower than about five cycles.
_SMOOTH_ORDER = 6
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


def _average_down(clock: Floats, y: Floats, period: float) -> tuple[Floats, Floats, Floats]:
    """Times, values and counts of at most about `_SAMPLES` points a cycle."""
    if period < 2 * _SAMPLES:
        return clock, y, np.ones(y.size)
    first = np.flatnonzero(np.diff(clock // (period // _SAMPLES), prepend=-1))
    count = np.diff(first, append=y.size).astype(float)
    return np.add.reduceat(clock, first) / count, np.add.reduceat(y, first) / count, count


def _even_out(c: Floats) -> Floats:
    """Remove the periodic part of the phase `c`, which the waveform can take up at no cost.

    The alternating steps would get there too, but slowly.
    """
    return PhaseMap(np.arange(c.size, dtype=float), TURN * c, most=_GAUGE_MODES)(TURN * c) / TURN


class Fit:
    """y = baseline + amplitude * S(phase), with the phase in cycles."""

    def __init__(self, clock: Floats, y: Floats, track: Track) -> None:
        self._period = period = track.period
        clock, self._y, self._count = _average_down(clock, y, period)
        self._ratio = ratio = int(np.clip(period / 2, 2, _MAX_KNOTS))
        self._start, self._spacing = clock[0], period / ratio
        self._position = (clock - self._start) / self._spacing
        slots = int(self._position[-1] / ratio) + 1
        self._slot_edges = np.searchsorted(self._position / ratio, np.arange(slots + 1))
        self._system = System(slots, ratio)
        self._samples = max(1.0, min(period, period / self._count.mean()))
        self._harmonics = int(np.clip((self._samples - 1) / 2, 1, MAX_HARMONICS))

        knots = self._start + self._spacing * np.arange(-1, slots * ratio + 2)
        slow = self._start + period * np.arange(-1, slots + 2)
        phase = np.interp(knots, track.times, track.cycles)
        phase += (knots - np.clip(knots, track.times[0], track.times[-1])) / period
        self._parts = [
            phase,
            np.interp(slow, track.times, track.baseline),
            np.interp(slow, track.times, track.amplitude),
        ]
        self._pace = ndimage.uniform_filter1d(np.diff(phase), 2 * ratio, mode="nearest")
        self._floor = _MIN_SPEED / ratio
        self._held = np.zeros(self._pace.size, bool)
        self._keep_forward()
        # Warping could make an artefact fit, so what the stiffer alignment doubted stays in doubt.
        self._credit = self._count * np.interp(clock, track.times, track.weight).clip(0.01) ** 2
        # Until there is a residual, a tenth of the rhythm's variance is taken for noise.
        self._weight = self._credit / (0.1 * np.median(track.amplitude) ** 2)
        self._strengths = np.ones(3)
        self._variance = np.zeros(phase.size - 2)
        self.errors: list[float] = []
        self._update_shape()

    def _keep_forward(self) -> None:
        """Increasing coefficients make an increasing spline. Meet each reversal halfway."""
        ramp = self._floor * np.arange(self._parts[0].size)
        c = self._parts[0] - ramp
        c = (np.maximum.accumulate(c) + np.minimum.accumulate(c[::-1])[::-1]) / 2
        self._held = np.diff(c) < self._floor
        self._parts[0] = c + ramp

    def _update_shape(self) -> None:
        """Fit the waveform, and from the residual the weights."""
        phase, baseline, amplitude = self._parts
        self._cycles = evaluate(phase, self._position)
        self._level = self._y - evaluate(baseline, self._position, self._ratio)
        self._gain = gain = evaluate(amplitude, self._position, self._ratio)
        self._table = fit_shape(
            self._cycles, self._level / gain, self._weight * gain**2, self._harmonics
        )
        self._shape, slope = read_shape(self._table, self._cycles)
        self._slope = gain * slope
        self._residual = self._level - gain * self._shape

        # Whole cycles are weighted, not samples: the misfit of a spike is large but informative.
        count = np.diff(self._slot_edges)
        squares = np.add.reduceat(self._count * self._residual**2, self._slot_edges[:-1])
        misfit = squares / np.maximum(count, 1)
        signal = np.var(self._table) * np.median(amplitude) ** 2
        ordinary = 4 * np.median(misfit[count > 0]) + 0.05 * signal * self._count.mean()
        trust = (ordinary / np.maximum(misfit, ordinary)) ** 2
        weight = self._credit * trust.repeat(count)
        scaled = np.sqrt(weight) * self._residual
        # Misfit that lasts over several samples counts as fewer of them.
        memory = max(correlation_length(scaled, int(self._samples / k), slope) for k in (4, 16))
        noise = max(dot(scaled, scaled) / np.sum(trust * count), _MIN_NOISE**2 * signal)
        self._weight = weight / (noise * memory + self._shape_noise() * signal * self._period / 4)

    def _shape_noise(self) -> float:
        """The relative variance of the amplitude from one cycle to the next, beyond smooth change.

        A rhythm whose size is irregular is about as irregular in shape, for a quarter of a cycle at
        a time. The phase could absorb all of that and leave no residual to show it.
        """
        amplitude = self._parts[2]
        if amplitude.size < 3 * _SMOOTH_ORDER:
            return 0.0
        at_knots = np.log(np.convolve(amplitude, [1, 4, 1], "valid"))
        typical = np.median(np.diff(at_knots, _SMOOTH_ORDER) ** 2) / _MEDIAN_SQUARE
        return float(typical / math.comb(2 * _SMOOTH_ORDER, _SMOOTH_ORDER))

    def _linearise(self) -> Floats:
        """Set up the system; return the data's precision on one coefficient of each part."""
        system, phase = self._system, self._parts[0]
        system.linearise(self._position, self._weight, self._residual, self._slope, self._shape)
        weight, slope, shape = self._weight, self._slope, self._shape
        sums = dot(weight * slope, slope), weight.sum(), dot(weight * shape, shape)
        precision = np.array(sums) / [c.size for c in self._parts]
        # Weak ties keep stretches without data solvable: the pace to that of the first phase,
        # baseline and amplitude to where they are. Strong ones hold the phase at its least speed.
        steps = np.diff(phase)
        weak = max(1e-6 * precision[0], 0.1 * self._ratio)
        tie = np.where(self._held, precision[0], weak)
        system.tie_steps(tie, np.where(self._held, 0, self._pace - steps))
        system.damp(1e-6 * precision)
        system.penalise(self._parts)
        return precision

    def _tune(self, precision: Floats) -> float:
        """One Newton step on the marginal likelihood in each log strength; returns its gain."""
        probes = self._strengths * np.exp(np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]))
        centre, *sides = in_parallel(self._system.deviance, list(probes))
        moves, gain = np.zeros(3), 0.0
        for part, (up, down) in enumerate(zip(sides[:3], sides[3:], strict=True)):
            if not np.isfinite([up, centre, down]).all():
                moves[part] = -1
                continue
            curvature = max(up + down - 2 * centre, 1e-9)
            moves[part] = np.clip((down - up) / (2 * curvature), -2, 2)
            gain += abs(moves[part] * (down - up)) / 4
        tuned = np.clip(
            self._strengths * np.exp(moves), 1e-3 * precision, _MAX_STIFFNESS * precision
        )
        self._strengths = tuned
        return gain

    def _periodicity_error(self) -> float:
        """Of the levelled signal. The waveform repeats exactly, so the residual alone differs from
        cycle to cycle; an artefact counts as no more than the waveform's own range."""
        residual = np.clip(self._residual / self._gain, -np.ptp(self._table), np.ptp(self._table))
        power = dot(residual, residual) / residual.size
        mismatch = Mismatch(residual, self._cycles, 1.0, 65536)(1.0)
        return mismatch * power / (power + float(np.var(self._table)))

    def run(self, report: Callable[[float], object]) -> bool:
        """Alternate the waveform with Gauss-Newton steps; return whether they settled."""
        tuning = True
        for step in range(_MAX_STEPS):
            report(step / _MAX_STEPS)
            precision = self._linearise()
            if step == 0:
                # Start flexible, up to ten times the carrier: from a stiff start, fast modulation
                # would pass for noise and never be found.
                self._strengths = precision * [(self._ratio / (10 * TURN)) ** 6, 1, 10]
            elif tuning or step % 4 == 0:
                tuning = self._tune(precision) > 1 + 1e-3 * self._parts[1].size
            change = self._system.solve(self._strengths)
            if change is None:
                return False
            self._variance = self._system.phase_variance(self._strengths[0])
            # The linearisation holds for a fraction of the waveform's finest feature.
            reach = np.std(self._table) / (np.std(np.diff(self._table)) * self._table.size)
            before = self._parts[0]
            self._parts[0] = before + np.clip(change[0], -2 * reach, 2 * reach)
            self._parts[1] += change[1]
            amplitude = self._parts[2] + change[2]
            self._parts[2] = np.maximum(amplitude, 0.01 * np.median(np.abs(amplitude)))
            self._keep_forward()
            if step < _GAUGE_STEPS:
                self._parts[0] = _even_out(self._parts[0])
            self._update_shape()
            self.errors.append(self._periodicity_error())
            moved = np.abs(self._parts[0] - before)[1:-1] / np.sqrt(self._variance + _MIN_NOISE**2)
            if step >= _MIN_STEPS - 1 and np.quantile(moved, 0.9) < _SETTLED:
                return True
        return bool(np.quantile(moved, 0.9) < 10 * _SETTLED)

    def estimate(self, clock: Floats, converged: bool) -> Estimate:
        """The fit at the times `clock`. This ends the fit, to make room for the result."""
        del self._system, self._level, self._gain, self._shape, self._slope, self._residual
        phase, baseline, amplitude = self._parts
        position = (clock - self._start) / self._spacing
        inside = np.clip(position, 0, self._position[-1])
        # The derivative of a cubic B-spline is the quadratic one on the differences.
        k = inside.astype(np.int64)
        u, steps = inside - k, np.diff(phase)
        speed = steps[k] * (1 - u) ** 2 + steps[k + 1] * (1 + 2 * u * (1 - u)) + steps[k + 2] * u**2
        speed /= 2
        cycles = evaluate(phase, inside) + speed * (position - inside)
        return Estimate(
            theta=TURN * cycles,
            speed=TURN * speed / self._spacing,
            standard_error=TURN
            * np.sqrt(np.interp(inside, np.arange(self._variance.size), self._variance)),
            baseline=evaluate(baseline, inside, self._ratio),
            amplitude=evaluate(amplitude, inside, self._ratio),
            shape=self._table,
            reliable=np.ones(clock.size, bool),
            errors=self.errors,
            converged=converged,
        )
