"""Which samples can be trusted, and what the user should be warned of."""

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Flags, Floats
from ihte._method.protophase import TURN
from ihte._recordings.estimate import Estimate
from ihte._recordings.record import Record, from_runs, runs

# Beyond this standard error (rad), a slipped cycle can no longer be ruled out.
_MAX_STANDARD_ERROR = 0.6
# A phase that gains less than this share of a cycle in a typical period stands still.
_STANDSTILL = 0.12
# A cycle this many times as long as its neighbours holds a pause.
_PAUSE = 2.6
# Fewer good cycles than this between bad ones may fit by chance.
_MIN_RUN = 3
# Limits beyond which the phase error grows quickly; docs/recordings.md shows how.
_MIN_SAMPLES_A_CYCLE = 10
_MIN_EXPLAINED = 0.6
_MAX_FAST_AMPLITUDE, _MAX_SLOW_AMPLITUDE = 0.12, 0.3
_MIN_VALID = 0.9
_MAX_FLAT = 0.7
_WEAK_EVIDENCE = 0.6


def frozen_stretches(record: Record, period: float) -> tuple[Flags, Flags]:
    """Where x holds one value for over a cycle: having come to rest, and having jumped there."""
    spans = runs(record.x[1:] == record.x[:-1])
    spans = spans[record.clock[spans[:, 1]] - record.clock[spans[:, 0]] >= max(1.2 * period, 3)]
    if not len(spans):
        return np.zeros(record.x.size, bool), np.zeros(record.x.size, bool)
    steps = np.pad(np.abs(np.diff(record.y)), 1)
    jump = np.maximum(steps[spans[:, 0]], steps[spans[:, 1] + 1]) > 1.5 * np.quantile(steps, 0.99)
    spans[:, 1] += 1
    return from_runs(spans[~jump], record.x.size), from_runs(spans[jump], record.x.size)


class Assessment:
    """The verdict on an estimate whose theta is 0 at the start of each cycle."""

    def __init__(self, record: Record, estimate: Estimate, shape: Floats) -> None:
        self._record, self._estimate, self._shape = record, estimate, shape
        theta = estimate.theta
        self._levels = TURN * np.arange(np.floor(theta[0] / TURN), np.floor(theta[-1] / TURN) + 2)
        self._edges = np.searchsorted(theta, self._levels)
        self._edges[[0, -1]] = 0, theta.size
        self._lengths = np.diff(np.interp(self._levels, theta, record.clock))
        self._period = float(np.median(self._lengths[1:-1]))
        self._signal = np.where(record.usable, record.y - estimate.baseline, 0)
        self._residual = np.where(record.usable, self._signal - estimate.amplitude * shape, 0)
        left, total = self._by_cycle(self._residual**2), self._by_cycle(self._signal**2)
        #: The explained share of variance of each whole cycle.
        self.scores = np.clip(1 - (left + 1e-300) / (total + 1e-300), 0, 1)[1:-1]
        self.valid = (
            record.usable
            & estimate.reliable
            & (estimate.standard_error < _MAX_STANDARD_ERROR)
            & ~record.clipped
            & ~self._bad_cycles(left).repeat(np.diff(self._edges))
            & ~self._standstill()
            & ~self._beside_gaps()
        )
        counted = self.valid if self.valid.any() else record.usable
        left_share = np.sum(self._residual**2, where=counted) / np.sum(
            self._signal**2, where=counted
        )
        self.explained = float(max(0.0, 1 - left_share))
        weak = estimate.doubts.evidence < _WEAK_EVIDENCE
        self._no_rhythm = estimate.doubts.evidence <= 0 or (
            weak and self.explained < _MIN_EXPLAINED
        )
        self.valid &= not self._no_rhythm

    def _by_cycle(self, values: Floats) -> Floats:
        sums = np.add.reduceat(values, np.minimum(self._edges[:-1], values.size - 1))
        return np.asarray(np.where(np.diff(self._edges) > 0, sums, 0))

    def _bad_cycles(self, left: Floats) -> Flags:
        """Cycles that miss the waveform by far more than usual, or are of an odd size or length."""
        usable = self._record.usable
        count = self._by_cycle(usable.astype(float))
        size = self._by_cycle(self._estimate.amplitude * usable) / np.maximum(count, 1)
        misfit = left / (count * size**2 * np.var(self._estimate.shape) + 1e-300)
        seen = count > 0
        usual = np.quantile(misfit[seen], 0.3)
        scatter = 3 * (1 + 3 / np.sqrt(np.maximum(count, 1)))
        bad = misfit > max(min(25 * usual, 0.4), 0.03) + scatter * usual
        local = ndimage.median_filter(size[seen], 31, mode="mirror")
        bad[seen] |= (size[seen] > 3 * local) | (size[seen] < 0.2 * local)
        bad[seen] |= size[seen] < 0.05 * np.quantile(size[seen], 0.7)
        bad |= self._lengths > _PAUSE * ndimage.median_filter(self._lengths, 15, mode="mirror")
        good = runs(~bad)
        chance = (good[:, 1] - good[:, 0] < _MIN_RUN) & (good[:, 0] > 0) & (good[:, 1] < bad.size)
        return bad | from_runs(good[chance], bad.size)

    def _standstill(self) -> Flags:
        clock, step = self._record.clock, self._period / 8
        grid = np.arange(0, clock[-1], step)
        theta = np.interp(grid, clock, self._estimate.theta)
        starts = grid[:-8][theta[8:] - theta[:-8] < _STANDSTILL * TURN]
        # The smooth phase rounds the corners of a stop, so its edges are not trusted either.
        spans = np.searchsorted(clock, starts[:, None] + [-step, self._period + step])
        return from_runs(spans, clock.size)

    def _beside_gaps(self) -> Flags:
        """The two samples around a jump in time, since the cycles in between were not seen."""
        jumps = np.flatnonzero(np.diff(self._record.clock) > max(self._period / 2, 3.5))
        return from_runs(np.column_stack([jumps, jumps + 2]), self._record.clock.size)

    def _amplitude_modulation(self) -> tuple[float, float]:
        """Relative RMS changes of the amplitude within a few cycles, and over the whole record."""
        stride = max(1, int(self._period / 256))
        keep = self.valid[::stride]
        if np.count_nonzero(keep) < 2 * self._period / stride:
            return 0.0, 0.0
        amplitude, shape, residual = (
            a[::stride][keep] for a in (self._estimate.amplitude, self._shape, self._residual)
        )
        window = self._period / stride
        slow = ndimage.uniform_filter1d(amplitude, int(5 * window), mode="nearest")
        # Faster changes leave a residual that grows with the waveform, which noise does not.
        # Taking products of neighbours keeps white noise out of the estimate's scatter.
        lag, residual = max(1, int(window / 64)), residual / amplitude
        power = np.minimum(shape[lag:] * shape[:-lag], 9 * np.var(shape))
        power -= power.mean()
        fast = np.sum(power * residual[lag:] * residual[:-lag]) / (
            np.sum(power * shape[lag:] * shape[:-lag]) + 1e-300
        )
        within = np.sqrt(max(fast, 0) + np.var(amplitude / slow))
        return float(within), float(np.std(amplitude) / np.mean(amplitude))

    def _flat_share(self) -> float:
        """The share of the cycle in which the waveform is within 2 % of its range of its median."""
        shape = self._estimate.shape
        return float(np.mean(np.abs(shape - np.median(shape)) < 0.02 * np.ptp(shape)))

    def warnings(self) -> list[str]:
        """What limits this result, in words."""
        record, found = self._record, []
        if self._no_rhythm:
            found.append("no rhythm: x repeats no better than noise does, so no sample is valid")
        elif self._estimate.doubts.evidence < _WEAK_EVIDENCE:
            found.append("weak rhythm: x repeats little better than noise does; check the cycles")
        if rival := self._estimate.doubts.rival:
            found.append(
                f"another strong rhythm has the frequency {1 / (rival * record.step):.3g}; "
                "if that one is meant, give a frequency range"
            )
        if (pattern := self._estimate.doubts.pattern) > 1:
            found.append(
                f"the cycles differ slightly in a pattern of {pattern}: if that is the true cycle "
                "and these are a harmonic, give a frequency range"
            )
        if (flat := self._flat_share()) > _MAX_FLAT:
            found.append(
                f"the waveform is flat for {flat:.0%} of the cycle: there the phase is only "
                "interpolated, and may be off by more than its standard error"
            )
        counts = np.diff(self._edges)[1:-1]
        samples = float(np.median(counts[counts > 0])) if counts.any() else 0.0
        power = np.abs(fft.rfft(self._estimate.shape)[1:]) ** 2
        if (lobes := int(np.argmax(power)) + 1) >= 4 and power.max() > 0.6 * power.sum():
            found.append(
                f"a cycle holds {lobes} similar waves of unequal amplitude; if those are the "
                "cycles, under amplitude modulation, give a frequency range"
            )
        if samples < _MIN_SAMPLES_A_CYCLE or power[int(0.4 * samples) :].sum() > 0.02 * power.sum():
            found.append(
                f"only {samples:.0f} samples a cycle, too few for this waveform: "
                "the phase within a cycle is poorly known; sample faster"
            )
        if self.explained < _MIN_EXPLAINED:
            found.append(
                f"the waveform explains only {self.explained:.0%} of the variance: noise or "
                "changes of shape dominate, and cycles may be miscounted"
            )
        fast, slow = self._amplitude_modulation()
        if fast > _MAX_FAST_AMPLITUDE or slow > _MAX_SLOW_AMPLITUDE:
            found.append(
                f"strong amplitude modulation ({fast:.0%} within a few cycles, {slow:.0%} "
                "overall): it can pass for phase modulation, so the phase within a cycle may be off"
            )
        if record.clipped.any():
            found.append(f"clipping: {record.clipped.mean():.1%} of the samples sit at a limit")
        if not self._estimate.converged:
            found.append(f"not converged: the periodicity error is {self._estimate.errors[-1]:.1e}")
        spoilt = 1 - np.mean(self.valid | (record.usable & ~self._estimate.reliable))
        if spoilt > 1 - _MIN_VALID:
            found.append(
                f"{spoilt:.0%} of the samples are invalid: gaps, dropouts, clipping, standstill "
                "or cycles that do not fit; use `valid`"
            )
        return found
