"""Which of the rhythms in a record a user means.

The weight of a candidate is the probability that it is no noise, times a prior:

    power ** POWER_EXPONENT * clarity ** CLARITY_EXPONENT * cycles ** CYCLES_EXPONENT
    * min(1, duration / BRIEF) ** DURATION_EXPONENT

Its clarity is its evidence a cycle. `relatives.py` divides that weight between the candidate's
cycle, its parts and its multiples.
"""

import numpy as np
from scipy import special

from ihte._checks import Floats
from ihte._models.candidate import Candidate
from ihte._models.frames import Proposal
from ihte._models.periods import is_hum, same_period, whole_ratio
from ihte._models.priors import (
    BRIEF,
    BURIED_EXPONENT,
    CLARITY_EXPONENT,
    CLEAR,
    CYCLES_EXPONENT,
    DURATION_EXPONENT,
    HUM_RATIO,
    NEIGHBOURS,
    NOISE_OFFSET,
    NOISE_SLOPE,
    PENALTIES,
    POWER_EXPONENT,
    TRIALS_EXPONENT,
    VERY_CLEAR,
)
from ihte._record.pyramid import Pyramid
from ihte._rhythm.hypothesis import Rival

# The evidence of an excerpt is extrapolated by at most this factor.
_MAX_EXTRAPOLATION = 3
# Starting again from a phase gains up to this share of the penalty more on noise.
_PENALTY_ERROR = 0.1
# A version is followed up if it has this share of the best one's energy.
_SAME_ENERGY = 0.6
# At most so many are.
_MAX_VERSIONS = 3
# A looser version explains more and a steadier one is surer. The evidence counts with this power.
_VERSION_EXPONENT = 0.55
# A candidate that is a part or a multiple for this share of its time is no rhythm of its own.
_OVERLAP = 0.3
#: Warping makes equal waves differ by up to this share of the power.
WARPED_SHARE = 0.1
# From so many nats a cycle on, a rhythm with a steady rate is no chance grouping of a faster one.
_SETTLED = 6.0
# From so many nats in all, it spares the irregular rhythms that would be hum beside it.
_SURE = 100.0
# A rhythm with this share of all power as fast as itself needs only the nearest constant rate.
_COMPLETE = 0.8
# A rhythm has at most this many times the power of its ridge, which sees eight harmonics only.
_BEYOND_RIDGE = 3.0
# Warping reaches a rate within this ratio of the proposed one.
_REACHED = 1.7
# A very clear rhythm may be a pattern of so many beats, with room for the proposals' spacing.
_MAX_BEATS = 4.2


def log_odds_against_noise(one: Candidate, pyramid: Pyramid) -> float:
    """The evidence beyond what noise gets by chance at the best of all periods, in nats."""
    chance = TRIALS_EXPONENT * np.log(pyramid.covered / one.period)
    penalty = PENALTIES[one.proposal.coherence][-1] * one.score.presence.sum()
    share = min(1.0, one.energy / (pyramid.span * pyramid.power_up_to(one.period / 2) + 1e-300))
    # An excerpt of a weak rhythm deserves the whole record, which then decides.
    evidence = min(one.evidence, _MAX_EXTRAPOLATION * one.score.evidence)
    prior = BURIED_EXPONENT * np.log(share)
    return float(evidence - chance + prior - _PENALTY_ERROR * penalty)


def log_odds_of_noise(against: float) -> float:
    """The calibrated log odds that a rhythm is noise, from the model's odds `against` that."""
    return -(NOISE_SLOPE * against + NOISE_OFFSET)


def _counted(ratio: float) -> float:
    """What a `ratio` of cycles counts for: itself if it is near 1, and 1 again for hum."""
    greater = max(ratio, 1 / ratio)
    return float(max(greater / (1 + (greater / HUM_RATIO) ** 2), 1) ** np.sign(ratio - 1))


def log_features(found: list[Candidate]) -> Floats:
    """For each candidate, the logs of its power, its clarity and its cycles."""
    usual = max(found, key=lambda one: one.energy).count
    rows = []
    for one in found:
        each = max(one.evidence, 1e-9) / one.count
        # Warping explains some energy of anything, about in proportion to its penalty.
        kept = each / (each + PENALTIES[one.proposal.coherence][-2])
        rows.append((one.energy, each * kept, usual * _counted(one.count / usual)))
    return np.log(rows)


def log_weights(found: list[Candidate], pyramid: Pyramid) -> dict[Candidate, float]:
    """The log of each candidate's probability, but for a common constant."""
    priors = log_features(found) @ (POWER_EXPONENT, CLARITY_EXPONENT, CYCLES_EXPONENT)
    extents = np.array([one.extent for one in found]) / (BRIEF * pyramid.covered)
    priors += DURATION_EXPONENT * np.log(extents.clip(1e-9, 1))
    noise = [log_odds_of_noise(log_odds_against_noise(one, pyramid)) for one in found]
    return dict(zip(found, priors + special.log_expit(-np.array(noise)), strict=True))


def same_rhythm(one: Candidate, other: Candidate) -> bool:
    """Whether two candidates have the same rate for most of the time of either."""
    if same_period(one.period, other.period, NEIGHBOURS):  # a loose phase may idle between sounds
        return True
    both = (a.ratios(b) for a, b in ((one, other), (other, one)))
    return any(same_period(own[[own.size // 4, 3 * own.size // 4]], 1).all() for own in both)


def likeliest(weights: dict[Candidate, float]) -> list[Candidate]:
    """The best version of the likeliest rhythm at each coherence."""
    ranked = sorted(weights, key=weights.__getitem__, reverse=True)
    top = best = ranked[0]
    # A multiple is judged along its shortest part, so that is followed if it explains as much.
    for one in ranked:
        as_much = one.energy > (1 - WARPED_SHARE) * top.energy and one.evidence > top.evidence
        shorter = one.period < best.period and not same_rhythm(best, one)
        if as_much and shorter and np.mean(whole_ratio(one.ratios(top))) > 0.5:
            best = one
    alike = [
        one for one in ranked if one.energy > _SAME_ENERGY * best.energy and same_rhythm(best, one)
    ]
    coherences = dict.fromkeys(one.proposal.coherence for one in (best, *alike))
    return [
        best_version([one for one in alike if one.proposal.coherence == coherence])
        for coherence in list(coherences)[:_MAX_VERSIONS]
    ]


def unrelated(rhythm: Candidate, weights: dict[Candidate, float]) -> list[Rival]:
    """The candidates that are no version, part or multiple of the `rhythm` that was chosen."""
    others: list[Candidate] = []
    for one in sorted(weights, key=weights.__getitem__, reverse=True):
        at = np.interp(one.score.edges, np.arange(one.cycles.size), one.frames.times)
        gains = np.diff(np.interp(at, rhythm.frames.times, rhythm.cycles))
        presence = one.score.presence.clip(1e-9)
        # The parts of a cycle may be uneven, and whole only on average.
        whole = whole_ratio(np.append(gains, np.average(gains, weights=presence)).clip(1e-9))
        strays = whole[-1] or np.average(whole[:-1], weights=presence) > _OVERLAP
        strays = strays or same_rhythm(rhythm, one)
        # Two uneven sounds are the halves of their cycle, which `Relatives` has weighed.
        strays = strays or (rhythm.in_bursts and same_period(2 * one.period, rhythm.period))
        if not strays and not any(same_rhythm(other, one) for other in others):
            others.append(one)
    return [Rival(one.period, weights[one] - max(weights.values())) for one in others]


def best_version(versions: list[Candidate]) -> Candidate:
    """The version of one rhythm that explains most, and most surely."""
    return max(versions, key=lambda one: one.energy * max(one.evidence, 0) ** _VERSION_EXPONENT)


def cannot_win(proposal: Proposal, found: list[Candidate], pyramid: Pyramid) -> bool:
    """Whether a proposal would lose even if it explained all the power that it can reach.

    This only saves time.
    """
    if not found:
        return False
    top = max(found, key=log_weights(found, pyramid).__getitem__)
    each, own = top.clarity, top.energy / pyramid.span
    if top.evidence > _SURE and proposal.amplitude is None and is_hum(proposal.typical, top.period):
        return True
    if each < CLEAR or top.extent < BRIEF * pyramid.covered:
        return False
    share = pyramid.power_up_to(proposal.typical) / min(own, pyramid.power_up_to(top.period))
    if proposal.amplitude is not None:
        share = min(share, _BEYOND_RIDGE * proposal.power / own)
    faster = top.period / proposal.typical
    if faster > _MAX_BEATS and each > VERY_CLEAR / 2:
        return True
    if 1 / _REACHED < faster < _REACHED:  # it may be a better version of the same rhythm
        complete = top.energies[0] > _COMPLETE * pyramid.span * pyramid.power_up_to(top.period)
        complete = complete and each > VERY_CLEAR / 2  # a loose phase explains much of anything
        nearest = proposal.amplitude is not None or same_period(faster, 1)
        return bool(share < _SAME_ENERGY or (complete and not nearest))
    if each > _SETTLED and proposal.amplitude is None and top.proposal.coherence > 1:
        # An irregular rhythm is no part of a steady one, and so has only what that leaves.
        share = np.clip(pyramid.variance * pyramid.span / top.energies[0] - 1, 0, share)
    cycles = _counted(faster)
    # Its evidence is taken to be the best one's in all; or very clear, if the best may be hum.
    clearer = max(1, VERY_CLEAR / each) if is_hum(top.period, proposal.typical) else 1 / cycles
    return bool(share**POWER_EXPONENT * clearer**CLARITY_EXPONENT * cycles**CYCLES_EXPONENT < 1)
