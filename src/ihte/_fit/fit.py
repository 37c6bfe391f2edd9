"""Waveform, phase, baseline and amplitude, refined together; the data choose their smoothness."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._fit.channel import WEAK, Channel
from ihte._fit.grid import Grid
from ihte._fit.noise import MIN_NOISE
from ihte._fit.smoothness import Smoothness
from ihte._fit.system import ORDERS, System
from ihte._kernels.splines import evaluate, read_shape
from ihte._models.frames import smooth
from ihte._paper.protophase import TURN, PhaseMap
from ihte._precise.estimate import Estimate
from ihte._tracking.track import Track

# A few misplaced cycles take several steps to come round, and hardly show in the overall movement.
_MIN_STEPS, _MAX_STEPS = 6, 24
# The fit stops when nine tenths of the phase move by less than the first share of its standard
# error. If it runs out of steps, it has converged below the second.
_SETTLED, _CONVERGED = 0.2, 1.0
# The phase may slow to this share of its typical speed.
_MIN_SPEED = 0.005
# The phase is evened out after the first steps, and on coarse scales only.
_GAUGE_STEPS, _GAUGE_MODES = 2, 8
# The phase diffuses about its mean rate over at least this many cycles.
_DRIFT_CYCLES = 16
# One waveform cannot fit every shape, so the phase may leave the track by this share of a cycle
# only: the second if the track is strict.
_CORRIDOR = 0.25, 0.12
# The pace is tied with at least this precision a cycle.
_WEAKEST_PACE = 0.1
# A landmark gives the phase to this share of a cycle, also where no waveform fits.
_LANDMARK_ERROR = 0.005


class Fit:
    """y = baseline + amplitude * S(phase) in each channel, with one phase in cycles.

    Each of `signals` is (clock, y, track), and the tracks differ only in levels and presence. One
    channel is solved with the phase in one system. Several take turns with it, which keeps the work
    linear in their number.
    """

    def __init__(
        self, signals: Sequence[tuple[Floats, Floats, Track]], ratio: int, *, changing: bool = False
    ) -> None:
        track = signals[0][2]
        start, stop = min(s[0][0] for s in signals), max(s[0][-1] for s in signals)
        self._grid, self._coherence = Grid(track, start, stop), track.coherence
        self._changing, self._ratio = changing, ratio
        #: The share of the knots that diffusion takes up, if the phase does little else.
        self.diffusing = 0.0
        slots = int(self._grid.position(np.array([stop]))[0] + 1e-9) + 1
        self._channels = [
            Channel(*signal, self._grid, ratio, slots, changing) for signal in signals
        ]
        self._system, self._joint = System(slots, ratio), len(signals) > 1

        knots, known = np.arange(-1, slots * ratio + 2) / ratio, self._grid.position(track.times)
        phase = np.interp(knots, known, track.cycles) + knots - np.clip(knots, known[0], known[-1])
        self._phase, self._rough, self._corridor = phase, phase, _CORRIDOR[track.strict]
        self._pace = ndimage.uniform_filter1d(np.diff(phase), 2 * ratio, mode="nearest")
        self._drift = smooth(self._pace, ratio * max(_DRIFT_CYCLES, 2 * track.coherence))
        self._bend: Floats | float = 0.0
        self._interpolated = track.interpolated
        self._transients, self._cells = track.transients, track.cells
        if track.interpolated:  # early and late cycles are known, and need no loose prior
            self._bend, self._drift = np.diff(phase, ORDERS[0]), np.diff(phase)
            self._pace = self._drift
        landmarks = track.landmarks[(track.landmarks > start) & (track.landmarks < stop)]
        self._landmarks = self._grid.position(landmarks) * ratio
        self._keep_forward()
        self._variance = np.zeros(phase.size - 2)
        self._information = np.ones(len(signals))
        self._errors: list[float] = []
        self._smoothness: Smoothness | None = None

    def shares(self) -> Floats:
        """Each channel's share in what is known of the phase."""
        return np.asarray(self._information / self._information.sum())

    @property
    def leader(self) -> Channel:
        """The channel that says most about the phase."""
        return self._channels[int(np.argmax(self._information))]

    def _keep_forward(self) -> None:
        """Increasing coefficients make an increasing spline. Meet each reversal halfway."""
        floor = _MIN_SPEED / self._ratio
        ramp = floor * np.arange(self._phase.size)
        c = self._phase - ramp
        c = (np.maximum.accumulate(c) + np.minimum.accumulate(c[::-1])[::-1]) / 2
        self._held = np.diff(c) < floor
        self._phase = c + ramp

    def _even_out(self) -> None:
        """Remove the periodic part of the phase, which the waveform can take up at no cost.

        The alternating steps would get there too, but slowly.
        """
        angle = TURN * self._phase
        even = PhaseMap(np.arange(angle.size, dtype=float), angle, most=_GAUGE_MODES)
        self._phase, self._rough = even(angle) / TURN, even(TURN * self._rough) / TURN

    def _update_shapes(self, freedom: float) -> None:
        for channel, share in zip(self._channels, self.shares(), strict=True):
            channel.release()
            cycles = evaluate(self._phase, channel.position)
            channel.update_shape(cycles, share * freedom)

    def _levels(self) -> list[Floats]:
        """The baseline and the amplitude in the system. With several channels, they are idle."""
        own = [self.leader.baseline, self.leader.amplitude]
        return [0 * level for level in own] if self._joint else own

    def _linearise(self) -> Floats:
        """Set up the system; return the data's precision on one coefficient under each penalty."""
        system = self._system
        system.clear()
        for c in self._channels:
            if self._joint:
                system.add_phase(c.position, c.weight, c.residual, c.slope)
            else:
                system.add(c.position, c.weight, c.residual, c.slope, c.shape)
        if self._landmarks.size:
            ones, off = (
                np.ones(self._landmarks.size),
                evaluate(self._rough - self._phase, self._landmarks),
            )
            system.add_phase(self._landmarks, ones / _LANDMARK_ERROR**2, off, ones)
        sums = np.array([channel.information() for channel in self._channels])
        self._information = sums[:, 0] + 1e-300
        precision = sums.sum(axis=0) / [c.size for c in (self._phase, *self._levels())] + 1e-30
        precision[1:] = 1 if self._joint else precision[1:]
        # Weak ties keep stretches without data solvable: the pace to that of the first phase,
        # baseline and amplitude to where they are. Strong ones hold the phase at its least speed.
        weak = max(WEAK * precision[0], _WEAKEST_PACE * self._ratio)
        shortfall = np.where(self._held, 0, self._pace - np.diff(self._phase))
        system.tie_steps(np.where(self._held, precision[0], weak), shortfall)
        system.damp(precision * [WEAK, *[1 if self._joint else WEAK] * 2])
        return np.asarray(precision[[0, 1, 2, 0]])

    def _move(self, change: list[Floats]) -> None:
        """Take the step, as far as its linearisation holds and the track allows."""
        before, reach, corridor = self._phase, 2 * self.leader.reach(), self._corridor
        lead = before + np.clip(change[0], -reach, reach) - self._rough
        usual = np.median(lead[:: self._ratio + 1])
        self._phase = self._rough + np.clip(lead, usual - corridor, usual + corridor)
        self._keep_forward()
        for c in self._channels:
            if self._joint:
                c.update_levels(c.residual - c.slope * evaluate(self._phase - before, c.position))
            else:
                c.move(*change[1:])

    def _start(self) -> Smoothness:
        self._update_shapes(0.0)
        self._precision, idle = self._linearise(), (1, 2) * self._joint
        return Smoothness(
            self._precision,
            self._ratio,
            self.leader.reach(),
            self._coherence > 4,
            idle,
            changing=self._changing,
            transients=self._transients and not self._joint,
        )

    def run(self, report: Callable[[float], object], steps: int = _MAX_STEPS) -> bool:
        """Alternate the waveforms with Gauss-Newton steps, up to so many in all; return whether
        they settled. A further call goes on from there."""
        self._smoothness = smoothness = self._smoothness or self._start()
        moved = np.inf
        for count in range(len(self._errors), steps):
            report(count / _MAX_STEPS)
            precision = self._linearise() if count else self._precision
            parts = [self._phase, *self._levels()]
            step = self._system.solve(parts, self._bend, self._drift, smoothness.strengths)
            if step is None:
                self._smoothness = None  # its linearisation is used up
                return False
            before, self._variance = self._phase, self._system.phase_variance()
            error = np.sqrt(self._variance + MIN_NOISE**2)
            relative = float(np.median(error)) / (self.leader.reach() + 1e-300)
            smoothness.update(step, precision, relative)
            self.diffusing = smoothness.diffusive * float(step.freedom[3] / self._phase.size)
            self._move(step.change)
            if count < _GAUGE_STEPS and not self._transients:
                self._even_out()
            self._update_shapes(smoothness.freedom)
            self._errors.append(self.leader.periodicity_error())
            moved = np.quantile(np.abs(self._phase - before)[1:-1] / error, 0.9)
            if count + 1 >= _MIN_STEPS and smoothness.settled and moved < _SETTLED:
                return True
        return bool(moved < _CONVERGED)

    def _knots(self, clock: Floats) -> tuple[Floats, Floats]:
        """The positions of these times, and the same held to the stretch that has data."""
        position = self._grid.position(clock) * self._ratio
        return position, np.clip(position, 0, max(c.position[-1] for c in self._channels))

    def _by_channel(self, common: Estimate, clock: Floats, inside: Floats) -> list[Estimate]:
        estimates, cycles, cell = [], common.theta / TURN, self._cells.at(clock)
        for channel in self._channels:
            local, slope = read_shape(channel.table, cycles)
            channel.variation.add(cycles, local, slope, cell)
            baseline, amplitude = (
                evaluate(part, inside, self._ratio)
                for part in (channel.baseline, channel.amplitude)
            )
            estimates.append(
                replace(
                    common, baseline=baseline, amplitude=amplitude, shape=channel.table, local=local
                )
            )
        return estimates

    def along(self, clock: Floats, known: Estimate) -> list[Estimate]:
        """Fit only the channels' own parts, along a phase that is `known` at the times `clock`."""
        position, inside = self._knots(clock)
        for channel in self._channels:
            cycles = np.interp(channel.position, position, known.theta) / TURN
            for _ in range(_MIN_STEPS):
                channel.update_shape(cycles, 0.0)
                channel.update_levels(channel.residual)
            channel.update_shape(cycles, 0.0)
        return self._by_channel(known, clock, inside)

    def _between_landmarks(self, cycles: Floats) -> Floats:
        """The variance that the fit cannot see in a phase that it took from the landmarks: their
        own, and that of a Brownian bridge which is as irregular as the intervals."""
        lengths = np.log(np.diff(self._landmarks) + 1e-9)
        scatter = np.median(np.diff(lengths) ** 2) if lengths.size > 1 else 0.0
        part = cycles % 1
        return np.asarray(
            np.ptp(self._phase) / self._information.sum() + scatter * part * (1 - part)
        )

    def estimates(self, clock: Floats, converged: bool) -> list[Estimate]:
        """Each channel's fit at the times `clock`. This ends the fit, to make room for them."""
        errors, phase = self._errors or [self.leader.periodicity_error()], self._phase
        del self._system
        for channel in self._channels:
            channel.release()
        position, inside = self._knots(clock)
        # The derivative of a cubic B-spline is the quadratic one on the differences.
        k = inside.astype(np.int64)
        u, steps = inside - k, np.diff(phase)
        speed = steps[k] * (1 - u) ** 2 + steps[k + 1] * (1 + 2 * u * (1 - u)) + steps[k + 2] * u**2
        speed /= 2
        cycles = evaluate(phase, inside) + speed * (position - inside)
        variance = np.interp(inside, np.arange(self._variance.size), self._variance)
        if self._interpolated:
            variance += self._between_landmarks(cycles)
        common = Estimate(
            theta=TURN * cycles,
            speed=TURN * speed * self._ratio * self._grid.rate(clock),
            standard_error=TURN * np.sqrt(variance),
            baseline=np.empty(0),
            amplitude=np.empty(0),
            shape=np.empty(0),
            reliable=np.ones(clock.size, bool),
            errors=errors,
            converged=converged,
            modes=self._ratio,
            fit="changing waveform" if self._changing else "fixed waveform",
        )
        return self._by_channel(common, clock, inside)
