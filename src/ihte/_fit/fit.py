"""Waveform, phase, baseline and amplitude, refined together; the data choose their smoothness."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._cycles.frames import smooth
from ihte._cycles.track import Track
from ihte._fit.grid import Grid, average_down, knots_a_cycle
from ihte._fit.harmonics import MAX_HARMONICS, fit_shape
from ihte._fit.noise import MIN_NOISE, Noise
from ihte._fit.smoothness import Smoothness
from ihte._fit.system import System
from ihte._kernels.pointwise import dot
from ihte._kernels.splines import evaluate, read_shape
from ihte._method.estimate import Estimate
from ihte._method.periodicity import Mismatch
from ihte._method.protophase import TURN, PhaseMap

# A few misplaced cycles take several steps to come round, and hardly show in the overall movement.
_MIN_STEPS, _MAX_STEPS = 6, 24
# The fit stops when nine tenths of the phase move by less than the first share of its standard
# error. If it runs out of steps, it has converged below the second.
_SETTLED, _CONVERGED = 0.2, 1.0
# The phase may slow to this share of its typical speed, and the amplitude fall to this share.
_MIN_SPEED, _MIN_AMPLITUDE = 0.005, 0.001
# The phase is evened out after the first steps, and on coarse scales only.
_GAUGE_STEPS, _GAUGE_MODES = 2, 8
# The phase diffuses about its mean rate over at least this many cycles.
_DRIFT_CYCLES = 16
# One waveform cannot fit every shape, so the phase may leave the track by this share of a cycle
# only: the second if the track is binding.
_CORRIDOR = 0.25, 0.12
# Until there is a residual, this share of the rhythm's variance is taken for noise.
_FIRST_NOISE = 0.1
# Weak ties, as a share of the data's precision; and at least this precision a cycle for the pace.
_WEAK, _WEAKEST_PACE = 1e-6, 0.1
_ERROR_PROBES = 4096


class Fit:
    """y = baseline + amplitude * S(phase), with the phase in cycles."""

    def __init__(self, clock: Floats, y: Floats, track: Track) -> None:
        self._grid, self._memory = Grid(track, clock[0], clock[-1]), track.memory
        position, self._y, count = average_down(self._grid.position(clock), y, track.period)
        self._ratio = ratio = knots_a_cycle(clock, y, track)
        self._position = position * ratio
        slots = int(self._position[-1] / ratio) + 1
        self._system = System(slots, ratio)
        self._harmonics = int(np.clip((track.period / count.mean() - 1) / 2, 1, MAX_HARMONICS))

        knots, slow = np.arange(-1, slots * ratio + 2) / ratio, np.arange(-1.0, slots + 2)
        known = self._grid.position(track.times)
        phase = np.interp(knots, known, track.cycles) + knots - np.clip(knots, known[0], known[-1])
        self._rough, self._corridor = phase, _CORRIDOR[track.binding]
        self._parts = [
            phase,
            *(np.interp(slow, known, a) for a in (track.baseline, track.amplitude)),
        ]
        self._pace = ndimage.uniform_filter1d(np.diff(phase), 2 * ratio, mode="nearest")
        self._drift = smooth(self._pace, ratio * max(_DRIFT_CYCLES, 2 * track.memory))
        self._keep_forward()

        edges = np.searchsorted(self._position / ratio, np.arange(slots + 1))
        present = np.interp(position, known, track.present) > 0.5
        self._noise = Noise(count, present, edges, track.period)
        self._weight = self._noise.credit / (_FIRST_NOISE * self._typical() ** 2)
        self._variance = np.zeros(phase.size - 2)
        self._errors: list[float] = []

    def _typical(self) -> float:
        """The median amplitude where the rhythm is present."""
        return float(np.median(self._parts[2][1:-2][self._noise.present]))

    def _reach(self) -> float:
        """The length in cycles of the waveform's features; a linearisation holds that far."""
        return float(
            np.std(self._table) / (np.std(np.diff(self._table)) * self._table.size + 1e-300)
        )

    def _keep_forward(self) -> None:
        """Increasing coefficients make an increasing spline. Meet each reversal halfway."""
        floor = _MIN_SPEED / self._ratio
        ramp = floor * np.arange(self._parts[0].size)
        c = self._parts[0] - ramp
        c = (np.maximum.accumulate(c) + np.minimum.accumulate(c[::-1])[::-1]) / 2
        self._held = np.diff(c) < floor
        self._parts[0] = c + ramp

    def _even_out(self) -> None:
        """Remove the periodic part of the phase, which the waveform can take up at no cost.

        The alternating steps would get there too, but slowly.
        """
        angle = TURN * self._parts[0]
        even = PhaseMap(np.arange(angle.size, dtype=float), angle, most=_GAUGE_MODES)
        self._parts[0], self._rough = even(angle) / TURN, even(TURN * self._rough) / TURN

    def _update_shape(self, freedom: float) -> None:
        """Fit the waveform, and from the residual the weights."""
        phase, baseline, amplitude = self._parts
        self._shape = self._slope = self._residual = np.empty(0)  # room for the new ones
        self._cycles = evaluate(phase, self._position)
        level = self._y - evaluate(baseline, self._position, self._ratio)
        self._gain = gain = evaluate(amplitude, self._position, self._ratio)
        self._table = fit_shape(self._cycles, level / gain, self._weight * gain**2, self._harmonics)
        self._shape, slope = read_shape(self._table, self._cycles)
        self._slope, self._residual = gain * slope, level - gain * self._shape
        del level, self._weight
        signal = float(np.var(self._table)) * self._typical() ** 2 + 1e-30
        self._weight = self._noise.weights(self._residual, slope, signal, amplitude, freedom)

    def _linearise(self) -> Floats:
        """Set up the system; return the data's precision on one coefficient under each penalty."""
        system, weight, slope, shape = self._system, self._weight, self._slope, self._shape
        system.linearise(self._position, weight, self._residual, slope, shape)
        sums = dot(weight * slope, slope), weight.sum(), dot(weight * shape, shape)
        precision = np.array(sums) / [c.size for c in self._parts] + 1e-30
        # Weak ties keep stretches without data solvable: the pace to that of the first phase,
        # baseline and amplitude to where they are. Strong ones hold the phase at its least speed.
        weak = max(_WEAK * precision[0], _WEAKEST_PACE * self._ratio)
        shortfall = np.where(self._held, 0, self._pace - np.diff(self._parts[0]))
        system.tie_steps(np.where(self._held, precision[0], weak), shortfall)
        system.damp(_WEAK * precision)
        return np.asarray(precision[[0, 1, 2, 0]])

    def _move(self, change: list[Floats]) -> None:
        """Take the step, as far as its linearisation holds and the track allows."""
        reach, corridor = 2 * self._reach(), self._corridor
        lead = self._parts[0] + np.clip(change[0], -reach, reach) - self._rough
        usual = np.median(lead[:: self._ratio + 1])
        self._parts = [
            self._rough + np.clip(lead, usual - corridor, usual + corridor),
            self._parts[1] + change[1],
            np.maximum(self._parts[2] + change[2], _MIN_AMPLITUDE * self._typical()),
        ]
        self._keep_forward()

    def _periodicity_error(self) -> float:
        """Of the levelled signal. The waveform repeats exactly, so the residual alone differs from
        cycle to cycle; an artefact counts as no more than the waveform's own range."""
        residual = np.clip(self._residual / self._gain, -np.ptp(self._table), np.ptp(self._table))
        power = dot(residual, residual) / residual.size
        mismatch = Mismatch(residual + 1e-30, self._cycles, 1.0, _ERROR_PROBES)(1.0)
        return mismatch * power / (power + float(np.var(self._table)) + 1e-300)

    def run(self, report: Callable[[float], object]) -> bool:
        """Alternate the waveform with Gauss-Newton steps; return whether they settled."""
        self._update_shape(0.0)
        precision = self._linearise()
        smoothness = Smoothness(precision, self._ratio, self._reach(), self._memory > 4)
        for count in range(_MAX_STEPS):
            report(count / _MAX_STEPS)
            step = self._system.solve(self._parts, self._drift, smoothness.strengths)
            if step is None:
                return False
            before, self._variance = self._parts[0], self._system.phase_variance()
            error = np.sqrt(self._variance + MIN_NOISE**2)
            smoothness.update(step, precision, float(np.median(error)) / (self._reach() + 1e-300))
            self._move(step.change)
            if count < _GAUGE_STEPS:
                self._even_out()
            self._update_shape(smoothness.freedom)
            self._errors.append(self._periodicity_error())
            moved = np.quantile(np.abs(self._parts[0] - before)[1:-1] / error, 0.9)
            if count + 1 >= _MIN_STEPS and smoothness.settled and moved < _SETTLED:
                return True
            precision = self._linearise()
        return bool(moved < _CONVERGED)

    def estimate(self, clock: Floats, converged: bool) -> Estimate:
        """The fit at the times `clock`. This ends the fit, to make room for the result."""
        errors = self._errors or [self._periodicity_error()]
        del self._system, self._gain, self._shape, self._slope, self._residual
        phase, baseline, amplitude = self._parts
        position = self._grid.position(clock) * self._ratio
        inside = np.clip(position, 0, self._position[-1])
        # The derivative of a cubic B-spline is the quadratic one on the differences.
        k = inside.astype(np.int64)
        u, steps = inside - k, np.diff(phase)
        speed = steps[k] * (1 - u) ** 2 + steps[k + 1] * (1 + 2 * u * (1 - u)) + steps[k + 2] * u**2
        speed /= 2
        cycles = evaluate(phase, inside) + speed * (position - inside)
        variance = np.interp(inside, np.arange(self._variance.size), self._variance)
        return Estimate(
            theta=TURN * cycles,
            speed=TURN * speed * self._ratio * self._grid.rate(clock),
            standard_error=TURN * np.sqrt(variance),
            baseline=evaluate(baseline, inside, self._ratio),
            amplitude=evaluate(amplitude, inside, self._ratio),
            shape=self._table,
            reliable=np.ones(clock.size, bool),
            errors=errors,
            converged=converged,
            modes=self._ratio,
        )
