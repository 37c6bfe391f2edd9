"""One channel in the fit: its waveform, baseline, amplitude and noise, along a given phase."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._fit.grid import MIN_KNOTS, Grid, average_down
from ihte._fit.harmonics import MAX_HARMONICS, fit_shape
from ihte._fit.noise import Noise, spectral_peak
from ihte._fit.smoothness import Smoothness
from ihte._fit.system import System
from ihte._fit.variation import Variation
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import dot
from ihte._kernels.splines import evaluate, read_shape
from ihte._paper.periodicity import Mismatch
from ihte._tracking.track import Track

#: Weak ties, as a share of the data's precision.
WEAK = 1e-6
# The amplitude may fall to this share of its typical value.
_MIN_AMPLITUDE = 0.001
# Until there is a residual, this share of the rhythm's variance is taken for noise.
_FIRST_NOISE = 0.1
_ERROR_PROBES = 4096
# Each step tries twice the harmonics that the last one kept, and so many more.
_SPARE_HARMONICS = 12
# The waveform drifts if a cycle's neighbours predict this share of its misfit.
_DRIFTING = 0.1
# The spectrum of white noise stays under this many times its mean.
_WHITE = 5.0
# Coloured misfit bends the phase much from this share of the rhythm's power.
_LARGE_MISFIT = 0.05


class Channel:
    """y = baseline + amplitude * S(cycles), at a `position` that gains `ratio` a cycle."""

    def __init__(
        self,
        clock: Floats,
        y: Floats,
        track: Track,
        grid: Grid,
        ratio: int,
        slots: int,
        changing: bool,
    ) -> None:
        position, self._y, count = average_down(grid.position(clock), y, track.period)
        self.position, self._ratio = position * ratio, ratio
        self._harmonics = int(np.clip((track.period / count.mean() - 1) / 2, 1, MAX_HARMONICS))
        self._tried = self._harmonics
        known, slow = grid.position(track.times), np.arange(-1.0, slots + 2)
        self.baseline = np.interp(slow, known, track.baseline)
        self.amplitude = np.interp(slow, known, track.amplitude)
        edges = np.searchsorted(self.position / ratio, np.arange(slots + 1))
        present = np.interp(position, known, track.present) > 0.5
        self._noise = Noise(count, present, edges, track.period)
        self._changing, self._period = changing, track.period / count.mean()
        self.weight = self._noise.credit / (_FIRST_NOISE * self._typical() ** 2)
        cells = replace(track.cells, edges=grid.position(track.cells.edges))
        self.variation = Variation(cells.at(position), cells.labels, self._period)
        self._own: tuple[System, Smoothness] | None = None

    def _typical(self) -> float:
        """The median amplitude where the rhythm is present."""
        return float(np.median(self.amplitude[1:-2][self._noise.present]))

    def reach(self) -> float:
        """The length in cycles of the waveform's features; a linearisation holds that far."""
        return float(np.std(self.table) / (np.std(np.diff(self.table)) * self.table.size + 1e-300))

    def release(self) -> None:
        """Drop the arrays that `update_shape` makes, to leave room for others."""
        self.shape = self.slope = self.residual = self._gain = self._cycles = np.empty(0)

    def update_shape(self, cycles: Floats, freedom: float) -> None:
        """Fit the waveforms, and from the rest the weights. `freedom` is what the phase took."""
        self._cycles, variation = cycles, self.variation
        level = self._y - evaluate(self.baseline, self.position, self._ratio)
        self._gain = gain = evaluate(self.amplitude, self.position, self._ratio)
        value, weight = level / gain, self.weight * gain**2
        # A flexible phase can repeat its own error in every cycle, and no scatter would show that.
        least_noise = 0.0 if self._changing else 1.0
        self.table, self.resolved = fit_shape(
            cycles, value, weight * variation.usual, self._tried, least_noise
        )
        if self.resolved:  # the harmonics far beyond the last one only cost time
            last = np.flatnonzero(np.abs(fft.rfft(self.table)) > 1e-9 * np.ptp(self.table)).max(
                initial=1
            )
            self._tried = min(self._harmonics, 2 * int(last) + _SPARE_HARMONICS)
        else:
            self.resolved, self._tried = self._tried < self._harmonics, self._harmonics
        self.shape, slope = read_shape(self.table, cycles)
        variation.update(
            cycles, value - self.shape * variation.usual, weight, self.table, self._changing
        )
        variation.add(cycles, self.shape, slope)
        del value, weight
        self.slope, self.residual = gain * slope, level - gain * self.shape
        del level, self.weight
        signal = float(np.var(self.table)) * self._typical() ** 2 + 1e-30
        freedom += self._own[1].freedom if self._own else 0.0
        self.weight = self._noise.weights(
            self.residual,
            slope,
            signal,
            self.amplitude,
            freedom,
            cycles if self._changing else None,
        )

    def unexplained(self) -> float:
        """The power of the residual over that of the rhythm, where that is present."""
        credit = self._noise.credit
        rhythm = self._gain * (self.shape - self.table.mean())
        return dot(credit * self.residual, self.residual) / (dot(credit * rhythm, rhythm) + 1e-300)

    def may_change(self, *, transients: bool) -> bool:
        """Whether what one fixed waveform leaves looks like changes of shape rather than noise."""
        # Between transients, any slow misfit would bend the phase.
        matters = transients or self.unexplained() > _LARGE_MISFIT
        if matters and spectral_peak(self.residual * self._noise.credit, self._period) > _WHITE:
            return True
        rest, weight = self.residual / self._gain, self.weight * self._gain**2
        return self.variation.drifting_share(self._cycles, rest, weight, self.table) > _DRIFTING

    def information(self) -> Floats:
        """What all samples together say about phase, baseline and amplitude, as precisions."""
        weight, slope, shape = self.weight, self.slope, self.shape
        return np.array([dot(weight * slope, slope), weight.sum(), dot(weight * shape, shape)])

    def move(self, baseline: Floats, amplitude: Floats) -> None:
        """Add these changes."""
        least = _MIN_AMPLITUDE * self._typical()
        self.baseline = self.baseline + baseline
        self.amplitude = np.maximum(self.amplitude + amplitude, least)

    def update_levels(self, residual: Floats) -> None:
        """Fit baseline and amplitude to a `residual` by themselves, with the phase held."""
        size = self.baseline.size
        precision = np.array([1.0, *(self.information()[1:] / size + 1e-30), 1.0])
        if self._own is None:
            self._own = (
                System(size - 3, MIN_KNOTS),
                Smoothness(precision, 1, 1.0, False, held=(0, 3)),
            )
        system, smoothness = self._own
        system.clear()
        nothing = frozen(np.zeros(residual.size))
        position = self.position / self._ratio * MIN_KNOTS
        system.add(position, self.weight, residual, nothing, self.shape)
        system.damp(precision[:3] * [1, WEAK, WEAK])
        parts = [np.zeros(MIN_KNOTS * (size - 3) + 3), self.baseline, self.amplitude]
        if (step := system.solve(parts, 0.0, parts[0][1:], smoothness.strengths)) is not None:
            smoothness.update(step, precision, 0.0)
            self.move(*step.change[1:])

    def periodicity_error(self) -> float:
        """Of the levelled signal. The waveform repeats exactly, so the residual alone differs from
        cycle to cycle; an artefact counts as no more than the waveform's own range."""
        residual = np.clip(self.residual / self._gain, -np.ptp(self.table), np.ptp(self.table))
        power = dot(residual, residual) / residual.size
        mismatch = Mismatch(residual + 1e-30, self._cycles, 1.0, _ERROR_PROBES)(1.0)
        return mismatch * power / (power + float(np.var(self.table)) + 1e-300)
