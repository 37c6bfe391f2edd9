"""Which samples can be trusted, and how well each cycle fits."""

import numpy as np
from scipy import ndimage, special

from ihte._checks import Flags, Floats
from ihte._fit.outcome import Outcome
from ihte._models.grouping import running_median
from ihte._models.periods import same_period
from ihte._models.priors import MAX_DRIFT
from ihte._paper.protophase import TURN
from ihte._record.faults import clipped_samples
from ihte._record.no_rhythm import too_few_cycles
from ihte._record.pyramid import MAX_STEP
from ihte._runs import from_runs

# In radians. Where two standard errors exceed a quarter of a cycle, a slip cannot be ruled out.
_MAX_STANDARD_ERROR = TURN * MAX_DRIFT / 2
# A gap of over this share of a cycle may hide one.
_GAP = 0.5
# A beat of another shape leaves a few times the rhythm's power; an artefact leaves this many. That
# is measured over a cycle, but over no fewer than so many samples.
_DROWNED, _MIN_WINDOW = 10, 8
_PROBES = 2**14


class Assessment:
    """The verdict on an estimate whose theta is 0 at the start of each cycle."""

    def __init__(self, outcome: Outcome, shape: Floats) -> None:
        record, estimate = outcome.record, outcome.estimate
        self.clipped = clipped_samples(record.x, record.usable)
        self._record, self.shape = record, shape
        theta = estimate.theta
        levels = TURN * np.arange(np.floor(theta[0] / TURN), np.floor(theta[-1] / TURN) + 2)
        self._edges = np.searchsorted(theta, levels)
        self._edges[[0, -1]] = 0, theta.size
        #: Of each whole cycle, in samples.
        self.lengths = np.diff(np.interp(levels, theta, record.clock))[1:-1]
        self.period = float(np.median(self.lengths))
        signal = np.where(record.usable, record.y - estimate.baseline, 0)
        self.residual = np.where(record.usable, signal - estimate.amplitude * shape, 0)
        left, total = self._by_cycle(self.residual**2), self._by_cycle(signal**2)
        #: The explained share of variance of each whole cycle.
        self.scores = np.clip(1 - (left + 1e-300) / (total + 1e-300), 0, 1)[1:-1]
        self.valid = record.usable & estimate.reliable & (estimate.steady | ~self._beside_gaps())
        doubtful = ~(estimate.standard_error < _MAX_STANDARD_ERROR)
        doubtful |= self._drowned(estimate.amplitude**2 * np.var(estimate.shape), estimate.reliable)
        # A landmark places its cycle, whatever else happens in it.
        doubtful &= ~outcome.track.landmarked(record.clock)
        self.valid &= ~doubtful
        if not (estimate.steady or outcome.track.landmarks.size or record.marks is not None):
            self.valid &= ~self._slipped()
        #: The valid share of each whole cycle.
        self.seen = (self._by_cycle(self.valid.astype(float)) / np.diff(self._edges).clip(1))[1:-1]
        #: The probability that each whole cycle is one of the rhythm, with the right phase.
        self.sure = self.seen * self._chances(outcome)
        self.samples = np.diff(self._edges)[1:-1]
        #: The share of the signal's power that is not valid.
        self.left_out = float(np.sum(signal**2, where=~self.valid) / (total.sum() + 1e-300))
        counted = self.valid if self.valid.any() else record.usable
        left_share = np.sum(self.residual**2, where=counted) / np.sum(
            signal**2, where=counted
        ).clip(1e-300)
        self.explained = float(max(0.0, 1 - left_share))

    def _chances(self, outcome: Outcome) -> Floats:
        """That the rhythm is present, and that the phase is within a quarter of a cycle."""
        track, middles = outcome.track, (self._edges[1:-2] + self._edges[2:-1]) // 2
        error = outcome.estimate.standard_error[middles] + 1e-9
        chances = special.erf(TURN * MAX_DRIFT / (2**0.5 * error))
        chances[track.landmarked(self._record.clock[middles])] = 1
        if track.probability is not None:
            chances *= np.interp(self._record.clock[middles], track.times, track.probability)
        return np.asarray(chances)

    def _slipped(self) -> Flags:
        """Cycles of an unusual length beside a stretch in which the phase was lost."""
        counts = np.diff(self._edges)
        lost = self._by_cycle((self._record.usable & ~self.valid).astype(float)) > counts / 4
        odd = ~same_period(self.lengths, running_median(self.lengths))
        return np.asarray(np.pad(odd, 1) & ndimage.maximum_filter1d(lost, 3)).repeat(counts)

    def _by_cycle(self, values: Floats) -> Floats:
        sums = np.add.reduceat(values, np.minimum(self._edges[:-1], values.size - 1))
        return np.asarray(np.where(np.diff(self._edges) > 0, sums, 0))

    def _drowned(self, power: Floats, reliable: Flags) -> Flags:
        """Where an artefact is far larger than the rhythm's `power` plus the usual noise."""
        left = ndimage.uniform_filter1d(self.residual**2, max(_MIN_WINDOW, int(self.period)))
        usual = np.median(left[reliable][:: 1 + left.size // _PROBES]) if reliable.any() else 0.0
        return np.asarray(left > _DROWNED * (power + usual))

    def _beside_gaps(self) -> Flags:
        """The two samples around a jump in time, since the cycles in between were not seen.

        Between shortened gaps, a stretch of less than a cycle was seen on a false clock.
        """
        clock, elapsed = self._record.clock, self._record.elapsed
        steps = np.diff(elapsed)
        jumps = np.flatnonzero(steps > max(_GAP * self.period, MAX_STEP))
        spans = np.column_stack([jumps, jumps + 2])
        if clock[-1] < elapsed[-1]:
            edges = np.r_[0, np.flatnonzero(steps > np.diff(clock) + 0.5) + 1, clock.size]
            brief = clock[edges[1:] - 1] - clock[edges[:-1]] < self.period
            spans = np.vstack([spans, np.column_stack([edges[:-1], edges[1:]])[brief]])
        return from_runs(spans, clock.size)


def assess(outcome: Outcome) -> Assessment:
    """The verdict on an outcome as it stands."""
    estimate = outcome.estimate
    if np.ptp(estimate.theta) < 2 * TURN:
        raise too_few_cycles(np.ptp(estimate.theta) / TURN)
    return Assessment(outcome, estimate.waveform())
