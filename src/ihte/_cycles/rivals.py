"""The other rhythms of a record: those that are still there when the chosen one is taken out."""

import numpy as np

from ihte._checks import Floats
from ihte._cycles.candidate import Candidate, follow
from ihte._cycles.patterns import equal_parts
from ihte._cycles.pyramid import Pyramid
from ihte._cycles.ridges import MIN_CYCLES, ridges_by_band
from ihte._cycles.search import SHORTEST, log_odds_against_noise

# So many ridges are followed, if they have this share of the chosen rhythm's power.
_MAX_TRIED, _MIN_POWER = 3, 0.02
_COHERENCES = (4, 16)
# A rival is there for most of the record, and has this many nats: a residual is not plain noise.
_MIN_PRESENCE, _MIN_EVIDENCE = 0.5, 15.0
# What the fit leaves of a rhythm lies this near its harmonics, or this near its fundamental.
_NEAR_HARMONIC, _NEAR_FUNDAMENTAL = 0.08, 0.25
# Two rivals are one if the ratio of their periods is near a whole number below this.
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


def rival_periods(rest: Pyramid, times: Floats, cycles: Floats, energy: float) -> list[float]:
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
            and equal_parts(one, SHORTEST) == 1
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
