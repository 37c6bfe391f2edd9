"""A record without ends: its last cycle spliced onto its first.

On a stretch where the waveform is monotone, every monotone curve between the same two values is
the same waveform under another phase modulation. So if the two ends are cross-faded there, the
result is again exactly S(phi), closed into a loop of a whole number of cycles.
"""

from dataclasses import dataclass

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import ramp
from ihte._kernels.stencils import REACH, derivative, interpolate
from ihte._paper.extrema import Extrema
from ihte._paper.high_order import LengthMap
from ihte._precise.anderson import Anderson

# Copies of the loop continue it for this many cycles on each side, under the taper.
_GHOST_CYCLES = 12
# Plain steps first: far from the fixed point the map is too nonlinear to extrapolate.
_PLAIN_STEPS = 6
# Each remembered step takes 16 bytes a sample, which a very long record cannot spare.
_DEPTH, _LONG_DEPTH, _LONG = 8, 2, 4_000_000


@dataclass(frozen=True)
class Splice:
    """Two times, `cycles` apart, with a monotone stretch of `reach` on both sides of both."""

    start: float
    stop: float
    reach: float
    cycles: int


def find_splice(t: Floats, x: Floats, extrema: Extrema) -> Splice:
    """Choose the flank that rises or falls far and for long, in the first and the last cycle."""
    lag, count = extrema.per_cycle, extrema.sample.size

    def middle(k: int) -> tuple[float, float]:
        part = slice(extrema.sample[k], extrema.sample[k + 1] + 1)
        sign = np.sign(extrema.value[k + 1] - extrema.value[k])
        rising = sign * (x[part] - (extrema.value[k] + extrema.value[k + 1]) / 2)
        time = float(np.interp(0, np.maximum.accumulate(rising), t[part]))
        # The fade must also stay clear of wiggles too small to count as extrema.
        turns = t[part][1:][np.diff(rising) < -1e-4 * np.ptp(rising)]
        limits = np.concatenate([extrema.position[k : k + 2], turns])
        return time, float(np.abs(limits - time).min())

    def splice(k: int) -> Splice:
        cycles = (count - 2 - k) // lag
        (start, one), (stop, other) = middle(k), middle(k + cycles * lag)
        return Splice(start, stop, min(one, other), cycles)

    height = np.abs(np.diff(extrema.value[: lag + 1]))
    splices = [splice(k) for k in range(lag)]
    return splices[
        int(np.argmax([s.reach * h * (s.cycles > 0) for s, h in zip(splices, height, strict=True)]))
    ]


class Loop:
    """The precise length iteration, accelerated, on a spliced record of `size` even samples."""

    def __init__(self, t: Floats, x: Floats, splice: Splice, size: int) -> None:
        self.step_size = (splice.stop - splice.start) / size
        fade = min(int(splice.reach / self.step_size), size // 2)
        around = np.arange(-fade - REACH, size + fade + REACH + 1)
        samples = interpolate(np.clip(splice.start + around * self.step_size, t[0], t[-1]), t, x)
        slope = derivative(samples)[REACH:-REACH]
        dx = slope[fade : fade + size].copy()
        if fade:
            weight = np.empty(2 * fade + 1)
            ramp(frozen(np.arange(weight.size, dtype=float)), 0.0, 2.0 * fade, weight)
            joint = weight * slope[: weight.size] + (1 - weight) * slope[size:]
            where = np.arange(-fade, fade + 1)
            dx[where] = joint
            # The loop must return to its starting value.
            bump = joint * weight * (1 - weight)
            dx[where] -= dx.sum() / bump.sum() * bump
        self._margin = margin = int(_GHOST_CYCLES * size / splice.cycles)
        self._map = LengthMap(np.pad(dx, margin, mode="wrap"), margin)
        self._inner = slice(margin, margin + size)
        self._ghosts = np.r_[:margin, margin + size : 2 * margin + size]
        self._originals = (self._ghosts - margin) % size + margin
        self._mixer = Anderson(size, _DEPTH if size < _LONG else _LONG_DEPTH)
        self._log_speed, self._image = np.log(self._map.speed[self._inner]), np.empty(size)
        self._steps = 0
        self.cycles = splice.cycles
        #: The samples that the splice left as they were, and their times.
        self.intact = slice(fade + 1, size - fade)
        self.x = samples[REACH + fade : REACH + fade + size + 1][self.intact]
        self.t = (splice.start + np.arange(size + 1) * self.step_size)[self.intact]

    def step(self, _: Floats) -> Floats:
        """Iterate once; return theta at the intact samples, as a view that the next step reuses."""
        speed = self._map.speed
        self._map.advance()
        np.log(speed[self._inner], out=self._image)
        self._steps += 1
        if self._steps <= _PLAIN_STEPS:
            self._log_speed[:] = self._image
        else:
            self._mixer.mix(self._log_speed, self._image)
            np.exp(self._log_speed, out=speed[self._inner])
        speed[self._ghosts] = speed[self._originals]
        return self._map.integrate()[self._inner][self.intact]

    @property
    def period(self) -> float:
        """The length of a cycle, which needs no search on a loop."""
        theta = self._map.theta
        return float(theta[self._inner.stop] - theta[self._inner.start]) / self.cycles
