"""The analysis of one channel: three questions, each asked once, and a fit."""

from dataclasses import replace

from ihte._fit.outcome import Outcome, Report, fit_along
from ihte._presence.question import when_present
from ihte._record.preparation import prepared
from ihte._record.record import Record
from ihte._result.fitted import typical_frequency
from ihte._rhythm.others import with_others
from ihte._rhythm.question import which_rhythm
from ihte._tracking.question import where_cycles


def analyse(record: Record, report: Report) -> Outcome:
    """The rhythm of a `record`, its cycles, and the model that fits them."""
    report("iterating", 0.0)
    ranking = which_rhythm(prepared(record))
    report("finding cycles", 0.3)
    track = where_cycles(ranking)
    track = when_present(ranking.first, track)
    # The arrays of the search are large, and must go before the fit makes its own.
    record, rhythm = replace(ranking.first.record), ranking.rhythm
    del ranking
    return _checked(fit_along(record, rhythm, track, report))


def _checked(outcome: Outcome) -> Outcome:
    """With what only the fit can show: whether the rate is within the range, and other rhythms."""
    record, rhythm, track, estimate = (
        outcome.record,
        outcome.rhythm,
        outcome.track,
        outcome.estimate,
    )
    beyond = record.periods and not record.allows(
        1 / typical_frequency(record.clock, estimate.theta, estimate.reliable)
    )
    if rhythm.is_noise or beyond:
        estimate.reliable[:] = False
    elif rhythm.energy and not outcome.envelope:
        rest = replace(record, y=record.y - estimate.waves())
        return replace(outcome, rhythm=with_others(rhythm, rest, track.times, track.cycles))
    return outcome
