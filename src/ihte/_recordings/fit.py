"""Waveform, phase, baseline and amplitude, refined together; the data choose their smoothness."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.pointwise import dot
from ihte._kernels.splines import evaluate
from ihte._method.periodicity import Mismatch
from ihte._method.protophase import TURN
from ihte._recordings.cycles import Track
from ihte._recordings.estimate import Estimate
from ihte._recordings.harmonics import MAX_HARMONICS, fit_shape, read_shape
from ihte._recordings.noise import correlation_length
from ihte._recordings.system import ORDERS, System

# Knots a cycle: enough for modulation at 15 times the carrier's frequency.
_MAX_KNOTS = 48
# Records with more samples a cycle than twice this are averaged down to it.
_SAMPLES = 512
_MAX_STEPS = 40
# The fit has converged when the phase moves by less than this share of its standard error.
_SETTLED = 0.1
# The phase may slow to this share of its typical speed, and no further.
_MIN_SPEED = 0.005
# Penalties may exceed the data's own precision by this factor; rounding sets in beyond.
_MAX_STIFFNESS = 1e10
# The least noise that is assumed, as a share of the signal: that of the waveform's table.
_MIN_NOISE = 1e-5
_GAUGE_HARMONICS = 6


def _average_down(clock: Floats, y: Floats, period: float) -> tuple[Floats, Floats, Floats]:
    """Times, values and counts of at most about `_SAMPLES` points a cycle."""
    if period < 2 * _SAMPLES:
        return clock, y, np.ones(y.size)
    first = np.flatnonzero(np.diff(clock // (period // _SAMPLES), prepend=-1))
    count = np.diff(first, append=y.size).astype(float)
    return np.add.reduceat(clock, first) / count, np.add.reduceat(y, first) / count, count


def _smoothest_gauge(c: Floats, harmonics: int, weight: Floats) -> Floats:
    """Remove the periodic function of the phase `c` that most reduces its roughness.

    The waveform takes up that change at no cost. Alternating steps would find it only slowly.
    """
    waves = np.cumprod(np.broadcast_to(np.exp(1j * TURN * c), (harmonics, c.size)), axis=0)
    basis = np.concatenate([waves.real, waves.imag])
    rough = np.diff(basis, ORDERS[0])
    gram = np.einsum("in,jn->ij", rough * weight, rough)
    gram += np.diag(1e-9 * gram.diagonal() + 1e-300)
    amounts = np.linalg.solve(gram, np.einsum("in,n->i", rough, weight * np.diff(c, ORDERS[0])))
    steepest = TURN * np.sum(np.abs(amounts) * np.tile(np.arange(1, harmonics + 1), 2))
    return np.asarray(c - np.einsum("i,in->n", amounts / max(1, 2 * steepest), basis))


class Fit:
    """y = baseline + amplitude * S(phase), with the phase in cycles."""

    def __init__(self, clock: Floats, y: Floats, track: Track) -> None:
        self._period = period = track.period
        clock, self._y, self._count = _average_down(clock, y, period)
        self._ratio = ratio = int(np.clip(period / 2, 2, _MAX_KNOTS))
        self._start, self._spacing = clock[0], period / ratio
        self._position = (clock - self._start) / self._spacing
        self._slot = (self._position / ratio).astype(np.int64)
        slots = int(self._slot[-1]) + 1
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
        self._weight = self._count / 0.1
        self._strengths = np.ones(3)
        self._relax = [
            np.ones(c.size - order) for c, order in zip(self._parts, ORDERS, strict=True)
        ]
        self._variance = np.zeros(phase.size - 2)
        self.errors: list[float] = []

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
        slots = amplitude.size - 3
        count = np.bincount(self._slot, minlength=slots)
        misfit = np.bincount(self._slot, self._count * self._residual**2, slots) / np.maximum(
            count, 1
        )
        signal = np.var(self._table) * np.median(amplitude) ** 2
        ordinary = 4 * np.median(misfit[count > 0]) + 0.05 * signal * self._count.mean()
        trust = (ordinary / np.maximum(misfit, ordinary)) ** 2
        weight = self._count * trust[self._slot]
        scaled = np.sqrt(weight) * self._residual
        # Misfit that lasts over several samples counts as fewer of them.
        memory = max(correlation_length(scaled, int(self._samples / parts)) for parts in (4, 16))
        noise = max(dot(scaled, scaled) / np.sum(trust * count), _MIN_NOISE**2 * signal)
        self._weight = weight / (noise * memory)

    def _linearise(self) -> Floats:
        """Set up the system; return the data's precision on one coefficient of each part."""
        system, (phase, baseline, amplitude) = self._system, self._parts
        system.linearise(self._position, self._weight, self._residual, self._slope, self._shape)
        terms = self._slope**2, np.ones(1), self._shape**2
        precision = np.array(
            [np.sum(self._weight * a) / c.size for a, c in zip(terms, self._parts, strict=True)]
        )
        # Weak ties keep stretches without data solvable: the pace to that of the first phase,
        # baseline and amplitude to where they are. Strong ones hold the phase at its least speed.
        steps = np.diff(phase)
        weak = max(1e-6 * precision[0], 0.1 * self._ratio)
        tie = np.where(self._held, precision[0], weak)
        system.pull(0, 1, tie, np.where(self._held, 0, self._pace - steps))
        for part, c in enumerate(self._parts):
            system.pull(part, 0, np.full(c.size, 1e-6 * precision[part]), np.zeros(c.size))
        system.penalise(self._parts, self._relax)
        return precision

    def _tune(self, precision: Floats) -> float:
        """One Newton step on the marginal likelihood in each log strength; returns its gain."""
        centre, moves, gain = self._system.deviance(self._strengths), np.zeros(3), 0.0
        for part, probe in enumerate(np.exp(np.eye(3))):
            up, down = (self._system.deviance(self._strengths * p) for p in (probe, 1 / probe))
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

    def run(self, report: Callable[[float], object]) -> bool:
        """Alternate the waveform with Gauss-Newton steps; return whether they settled."""
        self._update_shape()
        tuning = True
        for step in range(_MAX_STEPS):
            report(step / _MAX_STEPS)
            self._update_shape()
            precision = self._linearise()
            if step == 0:
                # Start flexible, up to four times the carrier: a stiff start would lose fast
                # modulation that the alignment had found.
                self._strengths = precision * [(self._ratio / (4 * TURN)) ** 6, 1, 10]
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
            harmonics = min(_GAUGE_HARMONICS, self._ratio // 4)
            if harmonics:
                self._parts[0] = _smoothest_gauge(self._parts[0], harmonics, self._relax[0])
            self._keep_forward()
            self.errors.append(Mismatch(self._level / self._gain, self._cycles, 1.0, 8192)(1.0))
            moved = np.abs(self._parts[0] - before)[1:-1] / np.sqrt(self._variance)
            if step > 2 and np.quantile(moved, 0.9) < _SETTLED:
                return True
        return bool(np.quantile(moved, 0.9) < 10 * _SETTLED)

    def estimate(self, clock: Floats, converged: bool) -> Estimate:
        """The fit at the times `clock`."""
        self._update_shape()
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
