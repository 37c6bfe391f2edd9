"""From a track to the fitted model of one channel."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ihte._fit.grid import MIN_KNOTS
from ihte._fit.model import fitted_to
from ihte._fit.noise import white_noise
from ihte._fit.steady import fit_line
from ihte._models.priors import MIN_CYCLES
from ihte._precise.estimate import Estimate
from ihte._record.faults import held_samples
from ihte._record.no_rhythm import NO_RHYTHM, NoRhythmError, too_few_cycles
from ihte._record.record import Record
from ihte._rhythm.hypothesis import Rhythm
from ihte._rhythm.proposers.periodogram import Line
from ihte._tracking.track import Track

#: Takes the name of a stage, and the share of the work that is done.
Report = Callable[[str, float], object]

# The iteration warps noise away by up to this factor. Its phase error is about five times the
# noise, and that of the fit half its residual; so the fit wins below this many times the noise.
_WARPED, _FIT_WINS = 10, 9
# No fit leaves less than this share of the signal.
_ROUNDING = 1e-6
# From this many samples on, only noise is worth the memory of a second result.
_LONG = 2_000_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """The `estimate` of a `rhythm` along a `track`, and the `record` as the fit saw it."""

    record: Record
    rhythm: Rhythm
    track: Track
    estimate: Estimate

    @property
    def envelope(self) -> bool:
        """Whether the rhythm is in an envelope of the signal."""
        return self.track.centre is not None or self.record.band > 0


def _refined(record: Record, rhythm: Rhythm, track: Track, report: Report) -> Outcome:
    """Splines for the phase, the baseline and the amplitude. Held samples leave `usable`."""
    usable = record.usable & ~held_samples(record.x, record.clock, track.period)
    if np.count_nonzero(usable) < 2 * track.period or np.ptp(record.y[usable]) == 0:
        raise NoRhythmError("x holds one value nearly all the time; check the channel")
    count = np.ptp(np.interp(record.clock[usable][[0, -1]], track.times, track.cycles))
    if count < MIN_CYCLES:
        raise too_few_cycles(count)
    present = track.present_at(record.clock)
    if not np.any(usable & present):
        raise NoRhythmError(NO_RHYTHM)
    record = replace(record, usable=usable)
    if track.centre is not None:
        distance = np.abs(record.y - np.interp(record.clock, track.times, track.centre))
        record = replace(record, y=distance * usable, offset=0.0, level=0.0)
    # What is left of a fast tone must not pass for modulation.
    fast = [period for period in record.tones if 2 * MIN_KNOTS * period < track.period]
    track = replace(track.in_cells(), fastest=max(fast, default=0.0), values=None)
    signals = [(*record.usable_samples(), track)]
    fit, converged = fitted_to(signals, lambda share: report("refining", 0.35 + 0.6 * share))
    (estimate,) = fit.estimates(record.clock, converged)
    estimate.reliable = present
    return Outcome(record, rhythm, track, estimate)


def _less_noisy(iterated: Outcome, report: Report) -> Outcome:
    """The fit along the same cycles, if that is closer: the iteration follows all noise."""
    record, estimate = iterated.record, iterated.estimate
    own = np.sqrt(estimate.errors[-1] / 2)
    even = record.usable.all() and np.ptp(np.diff(record.clock)) == 0
    noise = min(white_noise(record.y), _WARPED * own) if even else 0.0
    to_beat = max(_FIT_WINS * noise, own * (estimate.converged and record.y.size < _LONG))
    if to_beat < _ROUNDING:
        return iterated
    fitted = _refined(record, iterated.rhythm, iterated.track, report)
    left = record.y - fitted.estimate.baseline - fitted.estimate.waves()
    return fitted if np.std(left[record.usable]) < to_beat else iterated


def fit_along(record: Record, rhythm: Rhythm, track: Track, report: Report) -> Outcome:
    """The model of the `record` along a `track`."""
    solution, track = track.solution, replace(track, solution=None)
    if isinstance(solution, Line):
        estimate = fit_line(*record.usable_samples(), solution, record.clock)
        return Outcome(record, rhythm, track, estimate)
    if isinstance(solution, Estimate):
        return _less_noisy(Outcome(record, rhythm, track, solution), report)
    return _refined(record, rhythm, track, report)
