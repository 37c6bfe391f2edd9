"""The routes from a record to an estimate: for clean signals, from marks, and by the search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ihte._checks import Floats
from ihte._cycles.candidate import Candidate
from ihte._cycles.periodogram import steady_line
from ihte._cycles.pyramid import MAX_STEP, Pyramid
from ihte._cycles.ridges import MIN_CYCLES, Periods
from ihte._cycles.rivals import rival_periods
from ihte._cycles.search import findings, guess, surplus
from ihte._cycles.tones import without_tones
from ihte._shapes.cells import Cells
from ihte._shapes.recount import by_its_waves, log_odds_of_regularity, train_in
from ihte._shapes.track import Track, everywhere, from_marks, from_train, in_envelope, track_of
from ihte._fit.fit import fitted_to
from ihte._fit.noise import white_noise
from ihte._fit.steady import fit_line
from ihte._method.clean import demodulate_clean
from ihte._method.estimate import Estimate
from ihte._method.protophase import TURN
from ihte._recordings.faults import dropouts, held_samples
from ihte._recordings.record import Record
from ihte._recordings.result import typical_frequency

Report = Callable[[str, float], object]

# The iteration warps noise away by up to this factor. Its phase error is about five times the
# noise, and that of the fit half its residual; so the fit wins below this many times the noise.
_WARPED, _FIT_WINS = 10, 9
# No fit leaves less than this share of the signal.
_ROUNDING = 1e-6
# From this many samples on, only noise is worth the memory of a second result.
_LONG = 2_000_000
# A gap of this share of a cycle interrupts the search's view of it.
_GAP = 0.25
# A steady line is taken if it explains this many times the energy that the search's rhythm does:
# the first if that rhythm is interrupted within two cycles most of the time, else the second.
_LINE_WINS = (0.8, 1.3)
# Marks agree with a phase if it gains one cycle between them, within this share.
_MARK_PLAY = 0.25
# A tone this many times as fast as the rhythm still leaves the phase three knots a cycle.
_FAST_TONE = 6
# So many rhythms are fitted in turn, until one's typical frequency lies in the range.
_RANKS = 3
_NONE = (
    "no rhythm found: x repeats no better than noise does, or has fewer than about three cycles "
    "(within the frequency range, if one was given); pass a longer or cleaner record, or give the "
    "cycle marks"
)


class NoRhythmError(ValueError):
    """The record shows no cycles that repeat better than noise does."""


def too_few_cycles(count: float) -> NoRhythmError:
    """The error for a record that holds only so many."""
    return NoRhythmError(f"x holds {count:.1f} cycles; about three are needed")


@dataclass(frozen=True, eq=False)
class Outcome:
    """An `estimate`, the `record` as it saw it, and the periods of the other rhythms."""

    record: Record
    estimate: Estimate
    rivals: tuple[float, ...] = ()
    envelope: bool = False
    flipped: bool = False
    surplus: float = np.inf  # nats of evidence beyond the luck of noise
    track: Track | None = None  # that the fit followed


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
    return _less_noisy(Outcome(record, estimate), report) if as_asked else None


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
        raise NoRhythmError(_NONE)
    record = replace(record, usable=usable)
    if track.centre is not None:
        distance = np.abs(record.y - np.interp(record.clock, track.times, track.centre))
        record = replace(record, y=distance * usable, offset=0.0)
    signals = [(*record.usable_samples(), track)]
    fit, converged = fitted_to(signals, lambda share: report("refining", 0.35 + 0.6 * share))
    (estimate,) = fit.estimates(record.clock, converged)
    estimate.reliable = present
    return Outcome(record, estimate, envelope=track.envelope, track=track)


def by_marks(record: Record, marks: Floats, report: Report) -> Outcome:
    """The fit, with the cycles that the user marked."""
    return _refine(record, from_marks(Pyramid(*record.usable_samples()), marks), report)


def _by_line(
    record: Record, periods: Periods | None, rival: Candidate | None, pyramid: Pyramid
) -> Outcome | None:
    """The steady fit, if the times are uneven and it beats the `rival` that the search found."""
    record = replace(record, clock=record.elapsed)
    t, y = record.usable_samples()
    least = 0.0
    if rival is not None:
        breaks = np.count_nonzero(np.diff(t) > max(_GAP * rival.period, MAX_STEP))
        explained = min(rival.energy / (pyramid.covered * np.var(y)), 1.0)
        least = explained * _LINE_WINS[bool(t.size > 2 * rival.period * breaks)]
    line = steady_line(t, y, periods) if least < 1 else None
    if line is None or line.explained < least:
        return None
    return Outcome(record, fit_line(t, y, line, record.clock))


@dataclass(frozen=True, eq=False)
class _Plan:
    """What the fit needs of the search. The search's own arrays are large, and go first."""

    record: Record
    track: Track
    energy: float = 0.0  # of the rhythm; 0 for a guess
    rivals: tuple[float, ...] = ()
    surplus: float = -np.inf


def _plan(record: Record, periods: Periods | None, rank: int) -> _Plan | Outcome:
    """The plan for the rhythm of this `rank`, or for a guess; or the steady fit if that wins."""
    pyramid = Pyramid(*record.usable_samples())
    finding = next(islice(findings(pyramid, periods), rank, None), None) if rank < _RANKS else None
    if outcome := _by_line(record, periods, finding.rhythm if finding else None, pyramid):
        return outcome
    if finding is None:
        if rank == 0 and (train := train_in(pyramid, None, periods)):
            track = from_train(pyramid, train, None)
            return _Plan(record, track, train.power * pyramid.span, (), log_odds_of_regularity(train))
        if (guessed := guess(pyramid, periods)) is None:
            raise NoRhythmError(_NONE)
        return _Plan(record, everywhere(pyramid, guessed))
    lost = record.usable & dropouts(record.x, record.y, record.clock, finding.rhythm.period)
    if lost.any() and np.count_nonzero(record.usable & ~lost) > MIN_CYCLES * finding.rhythm.period:
        return _plan(replace(record, usable=record.usable & ~lost), periods, rank)

    clock, y = record.usable_samples()
    rest, pyramid, finding, tones = without_tones(clock, y, pyramid, finding, periods)
    if tones:
        tone = np.interp(record.clock, clock, y - rest) * record.usable
        record = replace(record, y=record.y - tone)
    rhythm, others = finding.rhythm, [1 / tone.frequency for tone in tones]
    # What is left of a fast tone must not pass for modulation.
    fastest = max((period for period in others if _FAST_TONE * period < rhythm.period), default=0.0)
    rivals = (*([finding.relative] if finding.relative else []), *others)
    rhythm = rhythm if periods else by_its_waves(pyramid, rhythm)
    if train := None if in_envelope(rhythm) else train_in(pyramid, rhythm, periods):
        track = from_train(pyramid, train, rhythm)
    else:
        track = track_of(pyramid, rhythm)
    return _Plan(record, replace(track, fastest=fastest), rhythm.energy, rivals, surplus(rhythm, pyramid))


def _rivals(outcome: Outcome, plan: _Plan) -> list[float]:
    """The periods of the rhythms that are left when the fitted one is taken out."""
    if outcome.envelope:
        return []
    rest = replace(outcome.record, y=outcome.record.y - _waves(outcome.estimate))
    pyramid, track = Pyramid(*rest.usable_samples()), plan.track
    return rival_periods(pyramid, track.times - pyramid.start, track.cycles, plan.energy)


def _typical_period(outcome: Outcome) -> float:
    clock, estimate = outcome.record.clock, outcome.estimate
    return 1 / typical_frequency(clock, estimate.theta, estimate.reliable)


def by_search(record: Record, periods: Periods | None, report: Report, rank: int = 0) -> Outcome:
    """The fit, with the cycles of the most salient rhythm whose typical period is in `periods`."""
    plan = _plan(record, periods, rank)
    if isinstance(plan, Outcome):
        return plan
    outcome = replace(_refine(plan.record, plan.track, report), surplus=plan.surplus)
    estimate = outcome.estimate
    if not plan.energy:
        estimate.reliable[:] = False
        return outcome
    if periods and not periods[0] <= _typical_period(outcome) <= periods[1]:
        return by_search(record, periods, report, rank + 1)
    rivals = (*plan.rivals, *_rivals(outcome, plan))
    return replace(outcome, rivals=rivals, flipped=plan.track.flipped)
