"""The other rhythms of a record: those that are still there when the chosen one is taken out."""

import numpy as np

from ihte._checks import Floats
from ihte._models.candidate import Candidate, follow
from ihte._record.pyramid import Pyramid
from ihte._rhythm.choice import log_odds_against_noise
from ihte._rhythm.proposers.search import SHORTEST
from ihte._rhythm.relatives import Relatives
from ihte._rhythm.ridges import MIN_CYCLES, ridges_by_band

# At most so many ridges are followed.
_MAX_TRIED = 3
# Each has this share of the chosen rhythm's power.
_MIN_POWER = 0.02
# They come from windows of so many cycles.
_COHERENCES = (4, 16)
# Another rhythm is there for this share of the record.
_MIN_PRESENCE = 0.5
# It has this many nats, since a residual is not plain noise.
_MIN_EVIDENCE = 15.0
# What the fit leaves of a rhythm lies this near a harmonic, in units of its rate,
_NEAR_HARMONIC = 0.08
# or this near its fundamental.
_NEAR_FUNDAMENTAL = 0.25
# Two rhythms are one if the ratio of their periods is near a whole number below this.
_MAX_RELATED = 4.5


def _left_over(one: Candidate, their_times: Floats, their_cycles: Floats) -> bool:
    """Whether `one` runs at the rate of another phase or of a harmonic, for most of its time."""
    step = 2 * one.frames.per_cycle
    times, cycles, present = one.frames.times[::step], one.cycles[::step], one.present[::step]
    theirs = np.diff(np.interp(times, their_times, their_cycles))
    ratios = (np.diff(cycles) / np.maximum(theirs, 1e-9))[present[1:]]
    if not ratios.size or abs(np.median(ratios) - 1) < _NEAR_FUNDAMENTAL:
        return True
    return bool(np.median(np.abs(ratios - np.rint(ratios).clip(1))) < _NEAR_HARMONIC)


def other_periods(rest: Pyramid, times: Floats, cycles: Floats, energy: float) -> list[float]:
    """The periods of the rhythms in the `rest` of the record, the strongest first.

    The rhythm that was taken out had this `energy`, and the phase `cycles` at `times`.
    """
    least = _MIN_POWER * energy / rest.span
    limits = SHORTEST, rest.covered / MIN_CYCLES
    if limits[0] >= limits[1] or rest.variance < least:
        return []
    proposals = [
        max(band, key=lambda proposal: proposal.evidence)
        for band in ridges_by_band(
            rest, limits, _COHERENCES, channels=1, strongest=energy / rest.span
        )
    ]
    proposals = [
        proposal
        for proposal in proposals
        if proposal.power > least and proposal.evidence > _MIN_EVIDENCE
    ]
    kept: list[Candidate] = []
    for proposal in sorted(proposals, key=lambda proposal: -proposal.power * proposal.evidence)[
        :_MAX_TRIED
    ]:
        one = follow(rest, proposal, excerpt=True)
        if (
            one.present.any()
            and log_odds_against_noise(one, rest) > 0
            and one.evidence > _MIN_EVIDENCE
            and one.duration > _MIN_PRESENCE * rest.covered
            and one.energies[0] > max(least * rest.span, one.energy / 2)
            and not _left_over(one, times, cycles)
            and Relatives(one, limits).shortest_likely_part() == 1
        ):
            kept.append(one)
    periods: list[float] = []
    for one in sorted(kept, key=lambda one: -one.energy * one.evidence):
        ratios = [max(one.period / period, period / one.period) for period in periods]
        if all(
            abs(ratio / round(ratio) - 1) > _NEAR_HARMONIC or ratio > _MAX_RELATED
            for ratio in ratios
        ):
            periods.append(one.period)
    return periods
