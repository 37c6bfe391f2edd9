"""From a record to the track that the fit is to follow."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ihte._fit.steady import fit_line
from ihte._models.candidate import Candidate
from ihte._models.transients import Train
from ihte._record.faults import dropouts
from ihte._record.levels import levelled
from ihte._record.pyramid import MAX_STEP, Pyramid
from ihte._record.record import Record
from ihte._result.outcome import NO_RHYTHM, NoRhythmError, Outcome
from ihte._rhythm.choice import log_odds_of_noise
from ihte._rhythm.comparison import NOISE, Comparison, Rival
from ihte._rhythm.proposers.bands import rhythmic_band
from ihte._rhythm.proposers.bursts import bursts_in
from ihte._rhythm.proposers.damped import COHERENCE, damped_wave
from ihte._rhythm.proposers.periodogram import compared, steady_lines
from ihte._rhythm.proposers.search import Finding, findings, guess
from ihte._rhythm.proposers.tones import without_tones
from ihte._rhythm.ridges import MIN_CYCLES, Periods
from ihte._tracking.cells import Cells
from ihte._tracking.recount import by_its_waves, evident_train, log_odds_of_regularity, train_in
from ihte._tracking.track import Track, everywhere, from_train, in_envelope, track_of

# A gap of this share of a cycle interrupts the search's view of it.
_GAP = 0.25
# A steady line is taken if it explains this many times the energy that the search's rhythm does:
# the first if that rhythm is interrupted within two cycles most of the time, else the second.
_LINE_WINS = (0.8, 1.3)
# A tone this many times as fast as the rhythm still leaves the phase three knots a cycle.
_FAST_TONE = 6
# So many rhythms are fitted in turn, until one's typical frequency lies in the range.
_RANKS = 3
# Nats against noise. Below them, bursts and the envelopes of single bands are tried as well.
_WEAK = 40.0
# Nats that those need in any case, for being one of several further trials.
_FURTHER_TRIALS = 8.0
# The log odds that a user means groups of waves whose number changes, and not the waves.
_GROUPS = -3.0
# Nats a cycle. A rhythm with fewer may be bursts, which the search ran through.
_UNCLEAR = 3.0


def _by_line(
    record: Record, periods: Periods | None, rival: Candidate | None, pyramid: Pyramid
) -> Outcome | None:
    """The steady fit, if the times are uneven and it beats the `rival` that the search found."""
    record = replace(record, clock=record.elapsed, y=record.y + record.level, level=0.0)
    t, y = record.usable_samples()
    least = 0.0
    if rival is not None:
        breaks = np.count_nonzero(np.diff(t) > max(_GAP * rival.period, MAX_STEP))
        least = (
            rival.energy / pyramid.covered * _LINE_WINS[bool(t.size > 2 * rival.period * breaks)]
        )
    lines = steady_lines(t, y, periods) if least < np.var(y) else []
    if not lines or lines[0].log_bayes_factor < 0 or np.var(lines[0].waves(t)) < least:
        return None
    return Outcome(record, fit_line(t, y, lines[0], record.clock), compared(lines))


@dataclass(frozen=True, eq=False)
class Plan:
    """What the fit needs of the search. The search's own arrays are large, and go first."""

    record: Record
    track: Track
    energy: float = 0.0  # of the rhythm; 0 for a guess
    comparison: Comparison = NOISE


def _without_dropouts(record: Record, period: float) -> Record | None:
    """The record with its dropouts as gaps; None if it has none, or nothing else."""
    usable = record.usable & ~dropouts(record.x, record.y, record.clock, period)
    lost = MIN_CYCLES * period < np.count_nonzero(usable) < np.count_nonzero(record.usable)
    return replace(record, usable=usable) if lost else None


def _as_train(train: Train) -> Comparison:
    """Sharp events are no noise, but they may come at random."""
    return Comparison(random_events=-log_odds_of_regularity(train))


def _of_train(record: Record, pyramid: Pyramid, train: Train) -> Plan:
    energy, track = train.power * pyramid.span, from_train(pyramid, train, None)
    return Plan(record, track, energy, _as_train(train))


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
    rhythm = rhythm if periods else by_its_waves(pyramid, rhythm)
    comparison = finding.comparison
    if train := None if in_envelope(rhythm) else train_in(pyramid, rhythm, periods):
        track, comparison = from_train(pyramid, train, rhythm), _as_train(train)
        if Rival(train.period, 0).near(finding.rhythm.period):
            comparison = Comparison(tuple(r for r in finding.comparison.rivals if r.real))
    else:
        track = track_of(pyramid, rhythm)
        if rhythm is not finding.rhythm:  # its waves were counted, and its groups are the rival
            comparison = Comparison((Rival(finding.rhythm.period, _GROUPS),))
    comparison = comparison.and_also(Rival(period, -np.inf, True) for period in others)
    return Plan(record, replace(track, fastest=fastest), rhythm.energy, comparison)


def _of_track(record: Record, track: Track, log_odds: float) -> Plan:
    energy = float(np.sum((track.amplitude**2 * np.gradient(track.times))[track.present]))
    return Plan(record, track, energy, Comparison(noise=log_odds_of_noise(log_odds)))


def _otherwise(
    record: Record, pyramid: Pyramid, finding: Finding | None, periods: Periods | None
) -> Plan | None:
    """The plan for a damped wave, bursts or a band's envelope, if it beats a weak `finding`."""
    to_beat = _FURTHER_TRIALS + (finding.log_odds if finding else 0.0)
    unclear = finding is None or finding.rhythm.evidence < _UNCLEAR * finding.rhythm.count
    if periods and unclear and (bursts := bursts_in(pyramid, periods)) and bursts[1] > to_beat:
        return _of_track(record, *bursts)
    if to_beat > _WEAK:
        return None
    clock, y = record.usable_samples()
    if (wave := damped_wave(clock, y, periods)) and wave.log_odds > to_beat - _FURTHER_TRIALS / 2:
        cycles = (clock - clock[0]) / wave.period
        levels, cells = (wave.baseline, wave.amplitude), Cells.alike(clock, cycles)
        track = Track(clock, cycles, wave.visible, *levels, wave.period, COHERENCE, False, cells)
        return _of_track(record, track, wave.log_odds)
    if finding and not in_envelope(finding.rhythm):
        return None
    if (band := rhythmic_band(pyramid, periods, to_beat)) is None:
        return None
    times = pyramid.start + band.step * np.arange(band.envelope.size)
    y = np.interp(record.clock, times, band.envelope) * record.usable
    rhythm, comparison = band.finding.rhythm, band.finding.comparison
    rivals = tuple(rival._replace(period=band.step * rival.period) for rival in comparison.rivals)
    return Plan(
        replace(record, y=y, offset=0.0, level=0.0, band=band.period),
        track_of(band.pyramid, rhythm).rescaled(pyramid.start, band.step),
        rhythm.energy * band.step,
        Comparison(rivals, log_odds_of_noise(band.finding.log_odds - _FURTHER_TRIALS)),
    )


def plan_for(record: Record, periods: Periods | None, rank: int) -> Plan | Outcome:
    """The plan for the rhythm of this `rank`, or for a guess; or the steady fit if that wins."""
    record = record if np.any(record.level) else levelled(record)
    pyramid, finding = Pyramid(*record.usable_samples()), None
    train = evident_train(pyramid, periods) if rank == 0 else None
    if train is None:
        if rank < _RANKS:
            finding = next(islice(findings(pyramid, periods), rank, None), None)
        if finding and (even := levelled(record, finding.rhythm.period)) is not record:
            return plan_for(even, periods, rank)
        if outcome := _by_line(record, periods, finding.rhythm if finding else None, pyramid):
            return outcome
        if finding is None and rank == 0:
            train = train_in(pyramid, None, periods)
        if train is None and rank == 0 and (plan := _otherwise(record, pyramid, finding, periods)):
            return plan
    found = finding.rhythm if finding else train
    if found and (gapped := _without_dropouts(record, found.period)):
        return plan_for(gapped, periods, rank)
    if finding:
        return _of_finding(record, pyramid, finding, periods)
    if train:
        return _of_train(record, pyramid, train)
    if (even := levelled(record, 0.0)) is not record:
        return plan_for(even, periods, rank)
    if (guessed := guess(pyramid, periods)) is None:
        raise NoRhythmError(NO_RHYTHM)
    return Plan(record, everywhere(pyramid, guessed))
