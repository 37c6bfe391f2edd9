"""From a record to the track that the fit is to follow."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ihte._cycles.candidate import Candidate
from ihte._cycles.periodogram import steady_line
from ihte._cycles.pyramid import MAX_STEP, Pyramid
from ihte._cycles.ridges import MIN_CYCLES, Periods
from ihte._cycles.search import Finding, findings, guess, log_odds_against_noise
from ihte._cycles.tones import without_tones
from ihte._fit.steady import fit_line
from ihte._recordings.faults import dropouts
from ihte._recordings.outcome import NO_RHYTHM, NoRhythmError, Outcome
from ihte._recordings.record import Record
from ihte._shapes.recount import by_its_waves, evident_train, log_odds_of_regularity, train_in
from ihte._shapes.track import Track, everywhere, from_train, in_envelope, track_of
from ihte._shapes.transients import Train

# A gap of this share of a cycle interrupts the search's view of it.
_GAP = 0.25
# A steady line is taken if it explains this many times the energy that the search's rhythm does:
# the first if that rhythm is interrupted within two cycles most of the time, else the second.
_LINE_WINS = (0.8, 1.3)
# A tone this many times as fast as the rhythm still leaves the phase three knots a cycle.
_FAST_TONE = 6
# So many rhythms are fitted in turn, until one's typical frequency lies in the range.
_RANKS = 3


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
class Plan:
    """What the fit needs of the search. The search's own arrays are large, and go first."""

    record: Record
    track: Track
    energy: float = 0.0  # of the rhythm; 0 for a guess
    rivals: tuple[float, ...] = ()
    log_odds: float = -np.inf


def _without_dropouts(record: Record, period: float) -> Record | None:
    """The record with its dropouts as gaps; None if it has none, or nothing else."""
    usable = record.usable & ~dropouts(record.x, record.y, record.clock, period)
    lost = MIN_CYCLES * period < np.count_nonzero(usable) < np.count_nonzero(record.usable)
    return replace(record, usable=usable) if lost else None


def _of_train(record: Record, pyramid: Pyramid, train: Train) -> Plan:
    energy, track = train.power * pyramid.span, from_train(pyramid, train, None)
    return Plan(record, track, energy, log_odds=log_odds_of_regularity(train))


def _of_finding(
    record: Record, pyramid: Pyramid, finding: Finding, periods: Periods | None
) -> Plan:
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
    odds = log_odds_against_noise(finding.rhythm, pyramid)
    if train := None if in_envelope(rhythm) else train_in(pyramid, rhythm, periods):
        track, odds = from_train(pyramid, train, rhythm), max(odds, log_odds_of_regularity(train))
    else:
        track = track_of(pyramid, rhythm)
    return Plan(record, replace(track, fastest=fastest), rhythm.energy, rivals, odds)


def plan_for(record: Record, periods: Periods | None, rank: int) -> Plan | Outcome:
    """The plan for the rhythm of this `rank`, or for a guess; or the steady fit if that wins."""
    pyramid, finding = Pyramid(*record.usable_samples()), None
    train = evident_train(pyramid, periods) if rank == 0 else None
    if train is None:
        if rank < _RANKS:
            finding = next(islice(findings(pyramid, periods), rank, None), None)
        if outcome := _by_line(record, periods, finding.rhythm if finding else None, pyramid):
            return outcome
        if finding is None and rank == 0:
            train = train_in(pyramid, None, periods)
    found = finding.rhythm if finding else train
    if found and (gapped := _without_dropouts(record, found.period)):
        return plan_for(gapped, periods, rank)
    if finding:
        return _of_finding(record, pyramid, finding, periods)
    if train:
        return _of_train(record, pyramid, train)
    if (guessed := guess(pyramid, periods)) is None:
        raise NoRhythmError(NO_RHYTHM)
    return Plan(record, everywhere(pyramid, guessed))
