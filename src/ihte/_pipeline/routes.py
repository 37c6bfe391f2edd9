"""The routes from a record to an estimate: for clean signals, from marks, and by the search."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._fit.model import fitted_to
from ihte._fit.noise import white_noise
from ihte._paper.protophase import TURN
from ihte._pipeline.plans import Plan, plan_for
from ihte._precise.clean import demodulate_clean
from ihte._precise.estimate import Estimate
from ihte._record.faults import held_samples
from ihte._record.pyramid import Pyramid
from ihte._record.record import Record
from ihte._result.outcome import NO_RHYTHM, NoRhythmError, Outcome, Report, too_few_cycles
from ihte._result.result import typical_frequency
from ihte._rhythm.comparison import Comparison, Rival
from ihte._rhythm.others import other_periods
from ihte._rhythm.proposers.search import SHORTEST
from ihte._rhythm.relatives import parts_of_waveform
from ihte._rhythm.ridges import MIN_CYCLES, Periods
from ihte._tracking.cells import Cells
from ihte._tracking.track import Track, from_marks

# The iteration warps noise away by up to this factor. Its phase error is about five times the
# noise, and that of the fit half its residual; so the fit wins below this many times the noise.
_WARPED, _FIT_WINS = 10, 9
# No fit leaves less than this share of the signal.
_ROUNDING = 1e-6
# From this many samples on, only noise is worth the memory of a second result.
_LONG = 2_000_000
# Marks agree with a phase if it gains one cycle between them, within this share.
_MARK_PLAY = 0.25
# Other rhythms are sought in at least so many samples,
_RIVAL_SAMPLES = 2**17
# and in at least so many cycles.
_RIVAL_CYCLES = 400


def by_iteration(
    record: Record, periods: Periods | None, marks: Floats | None, report: Report
) -> Outcome | None:
    """The paper's iteration, if the record is clean and has the cycles that were asked for."""
    estimate = demodulate_clean(*record.usable_samples(), record.clock)
    if estimate is None:
        return None
    if marks is not None:
        turns = np.diff(np.interp(marks, record.clock, estimate.theta)) / TURN
        as_asked = bool(abs(np.median(turns) - 1) < _MARK_PLAY)
    else:
        period = TURN * record.clock[-1] / (estimate.theta[-1] - estimate.theta[0])
        as_asked = periods is None or periods[0] <= period <= periods[1]
    if not as_asked:
        return None
    outcome = _less_noisy(Outcome(record, estimate), report)
    return _with_parts(outcome, settled=marks is not None, shortest=periods[0] if periods else 0)


def _with_parts(outcome: Outcome, *, settled: bool, shortest: float = 0) -> Outcome:
    """For cycles that no search compared: the parts that their waveform suggests.

    They are only alternatives if the user has `settled` the cycle, or below the `shortest` period.
    """
    theta, clock = outcome.estimate.theta, outcome.record.clock
    powers = np.abs(fft.rfft(outcome.estimate.shape)[1:]) ** 2
    parts = parts_of_waveform(powers, float(TURN * clock[-1] / np.ptp(theta)), SHORTEST)
    rivals = (
        part._replace(log_odds=-np.inf) if settled or part.period < shortest else part
        for part in parts
    )
    return replace(outcome, comparison=Comparison(tuple(rivals)))


def _less_noisy(iterated: Outcome, report: Report) -> Outcome:
    """The fit along the same cycles, if that is closer: the iteration follows all noise."""
    record, estimate = iterated.record, iterated.estimate
    own = np.sqrt(estimate.errors[-1] / 2)
    even = record.usable.all() and np.ptp(np.diff(record.clock)) == 0
    noise = min(white_noise(record.y), _WARPED * own) if even else 0.0
    to_beat = max(_FIT_WINS * noise, own * (estimate.converged and record.y.size < _LONG))
    if to_beat < _ROUNDING:
        return iterated
    cycles, present = estimate.theta / TURN, np.ones(record.clock.size, bool)
    period = float(record.clock[-1] / np.ptp(cycles))
    levels, cells = (estimate.baseline, estimate.amplitude), Cells.alike(record.clock, cycles)
    track = Track(record.clock, cycles, present, *levels, period, 1, False, cells)
    fitted = _refine(record, track, report)
    left = record.y - fitted.estimate.baseline - _waves(fitted.estimate)
    return fitted if np.std(left[record.usable]) < to_beat else iterated


def _waves(estimate: Estimate) -> Floats:
    return np.asarray(estimate.amplitude * estimate.waveform())


def _refine(record: Record, track: Track, report: Report) -> Outcome:
    """The fit along `track`. Dropouts leave `usable`."""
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
    signals = [(*record.usable_samples(), track)]
    fit, converged = fitted_to(signals, lambda share: report("refining", 0.35 + 0.6 * share))
    (estimate,) = fit.estimates(record.clock, converged)
    estimate.reliable = present
    return Outcome(record, estimate, envelope=track.envelope or record.band > 0, track=track)


def by_marks(record: Record, marks: Floats, report: Report) -> Outcome:
    """The fit, with the cycles that the user marked."""
    track = from_marks(Pyramid(*record.usable_samples()), marks)
    return _with_parts(_refine(record, track, report), settled=True)


def _others(outcome: Outcome, plan: Plan) -> list[float]:
    """The periods of the rhythms that are left when the fitted one is taken out."""
    if outcome.envelope:
        return []
    track = plan.track
    clock, rest = replace(
        outcome.record, y=outcome.record.y - _waves(outcome.estimate)
    ).usable_samples()
    # A rival must be there for most of the record, so the middle of a long one shows it.
    spare = max(0, rest.size - max(_RIVAL_SAMPLES, int(_RIVAL_CYCLES * track.period))) // 2
    middle = slice(spare, rest.size - spare)
    pyramid = Pyramid(clock[middle], rest[middle])
    energy = plan.energy * clock[middle].size / clock.size
    return other_periods(pyramid, track.times - pyramid.start, track.cycles, energy)


def _typical_period(outcome: Outcome) -> float:
    clock, estimate = outcome.record.clock, outcome.estimate
    return 1 / typical_frequency(clock, estimate.theta, estimate.reliable)


def by_search(record: Record, periods: Periods | None, report: Report, rank: int = 0) -> Outcome:
    """The fit, with the cycles of the likeliest rhythm whose typical period is in `periods`."""
    plan = plan_for(record, periods, rank)
    if isinstance(plan, Outcome):
        return plan
    outcome = replace(_refine(plan.record, plan.track, report), comparison=plan.comparison)
    estimate = outcome.estimate
    if not plan.energy:
        estimate.reliable[:] = False
        return outcome
    if periods and not periods[0] <= _typical_period(outcome) <= periods[1]:
        return by_search(record, periods, report, rank + 1)
    known = outcome.comparison.rivals
    # The search may have seen another rhythm too, but only without the chosen one is it sure.
    others = (
        Rival(period, max((r.log_odds for r in known if r.near(period)), default=-np.inf), True)
        for period in _others(outcome, plan)
    )
    comparison = outcome.comparison.and_also(others)
    return replace(outcome, comparison=comparison, flipped=plan.track.flipped)
