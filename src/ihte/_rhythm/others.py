"""The other rhythms of a record: those that are still there when the chosen one is taken out."""

from dataclasses import replace

import numpy as np

from ihte._checks import Floats
from ihte._models.candidate import Candidate, follow
from ihte._models.periods import is_hum, same_period, whole_ratio
from ihte._models.priors import DEFAULT_MIN_PERIOD, MIN_CYCLES
from ihte._record.pyramid import Pyramid
from ihte._record.record import Record
from ihte._rhythm.choice import log_odds_against_noise
from ihte._rhythm.hypothesis import Rhythm, Rival
from ihte._rhythm.relatives import Relatives
from ihte._rhythm.ridges import ridges_by_band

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
# They are sought in at least so many samples, and so many cycles.
_SAMPLES, _CYCLES = 2**15, 128


def _left_over(one: Candidate, their_times: Floats, their_cycles: Floats) -> bool:
    """Whether `one` runs at the rate of another phase or of a harmonic, for most of its time."""
    step = 2 * one.frames.per_cycle
    times, cycles, present = one.frames.times[::step], one.cycles[::step], one.present[::step]
    theirs = np.diff(np.interp(times, their_times, their_cycles))
    ratios = (np.diff(cycles) / np.maximum(theirs, 1e-9))[present[1:]]
    if not ratios.size or same_period(np.median(ratios), 1):
        return True
    return bool(np.mean(whole_ratio(ratios, np.inf) & (ratios > 1)) > 0.5)


def _rhythms_in(rest: Pyramid, times: Floats, cycles: Floats, energy: float) -> list[Candidate]:
    """The rhythms in the `rest` of the record, the strongest first.

    The rhythm that was taken out had this `energy`, and the phase `cycles` at `times`.
    """
    least = _MIN_POWER * energy / rest.span
    limits = DEFAULT_MIN_PERIOD, rest.covered / MIN_CYCLES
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
    found: list[Candidate] = []
    for one in sorted(kept, key=lambda one: -one.energy * one.evidence):
        if not any(whole_ratio(one.period / other.period) for other in found):
            found.append(one)
    return found


def with_others(rhythm: Rhythm, rest: Record, times: Floats, cycles: Floats) -> Rhythm:
    """The `rhythm`, which has the phase `cycles` at `times`, with those in the `rest` as rivals."""
    clock, y = rest.usable_samples()
    # Another rhythm is there for most of the record, so the middle of a long one shows it.
    spare = max(0, y.size - max(_SAMPLES, int(_CYCLES * rhythm.period))) // 2
    middle = slice(spare, y.size - spare)
    pyramid, rivals = Pyramid(clock[middle], y[middle]), list(rhythm.rivals)
    energy = rhythm.energy * y[middle].size / y.size
    others = _rhythms_in(pyramid, times - pyramid.start, cycles, energy)
    for period in (other.period for other in others):
        # The search may have seen it too, but only without the chosen one is its period sure.
        known = [rival for rival in rivals if same_period(rival.period, period)]
        if not any(rival.real for rival in known):
            log_odds = max((rival.log_odds for rival in known), default=-np.inf)
            rivals = [*(own for own in rivals if own not in known), Rival(period, log_odds, True)]
    share = max((one.energy for one in others if not is_hum(one.period, rhythm.period)), default=0)
    return replace(rhythm, rivals=tuple(rivals), others=share / (share + energy))
