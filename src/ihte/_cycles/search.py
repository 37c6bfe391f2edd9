"""Which rhythm a record holds, if any: rates are proposed and followed, and the score decides."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ihte._cycles.candidate import Candidate, follow, follow_again, follow_whole, with_pauses
from ihte._cycles.choice import best_version, cannot_win, choose
from ihte._cycles.evidence import PENALTIES
from ihte._cycles.patterns import MIN_DIFFERENCE, equal_parts, lasting_pattern
from ihte._cycles.pyramid import Pyramid
from ihte._cycles.ridges import MIN_CYCLES, MIN_PERIOD, Periods, Proposal, ridges
from ihte._kernels.threads import in_parallel

#: In samples, unless asked for. Below it, a rhythm beats too slowly against its own alias.
SHORTEST = 2.5
# An irregular rhythm makes no ridge, so constant rates are proposed too, from this period up.
# Warping reaches from each to the next.
_SHORTEST_SCALE, _SCALE_RATIO = 4.0, 2**0.5
# A record of n cycles tells about n periods an octave apart, each in about n ways. A rhythm needs
# `_BAR` nats more than the log of that number; `benchmarks/calibrate.py bar` tries it on noise.
_TRIALS, _BAR = 2.0, 0.0
# The evidence of an excerpt is extrapolated by at most this factor.
_EXTRAPOLATED = 3
# A rhythm is seldom buried deep, whereas a lucky peak of noise always is: the prior is this power
# of its share in all that is as fast.
_BURIED = 0.8
# Starting again from a phase gains up to this share of the penalty more on noise than the first try.
_PENALTY_ERROR = 0.1
# A frequency range leaves some of about eight octaves, and makes a rhythm this much likelier.
_OCTAVES, _ASKED = 8, 2
# A line with under this share of the variance, such as faint hum, is not the record's rhythm.
_FAINT = 3e-4
# A guess is made at the shortest period with this share of the variance, if that gives so many
# cycles: fewer are too few anyway, and more are not worth the wait.
_GUESS_SHARE, _GUESS_CYCLES = 0.3, (12, 5000)
# Each coherence is this many times the one before.
_STEADIER = 4


@dataclass(frozen=True, eq=False)
class Finding:
    """The `rhythm`, and the period of a multiple or a fraction of its cycle that repeats too."""

    rhythm: Candidate
    relative: float | None


def log_odds_against_noise(one: Candidate, pyramid: Pyramid) -> float:
    """The evidence beyond what noise gets by luck at the best of all periods, in nats."""
    luck = _TRIALS * np.log(pyramid.covered / one.period) + _BAR
    penalty = PENALTIES[one.proposal.coherence][-1] * one.score.presence.sum()
    share = min(1.0, one.energy / (pyramid.span * pyramid.power_up_to(one.period / 2) + 1e-300))
    # An excerpt of a weak rhythm deserves the whole record, which then decides.
    evidence = min(one.evidence, _EXTRAPOLATED * one.score.evidence)
    return float(evidence - luck + _BURIED * np.log(share) - _PENALTY_ERROR * penalty)


def constant_rates(limits: Periods) -> list[Proposal]:
    """The proposals for an irregular rhythm, the slowest first."""
    reach = _SCALE_RATIO**0.5
    count = np.log(limits[1] * reach / _SHORTEST_SCALE) / np.log(_SCALE_RATIO)
    scales = _SHORTEST_SCALE * _SCALE_RATIO ** np.arange(count)[::-1]
    return [Proposal(np.zeros(1), np.array([p]), 1, p) for p in scales[scales > limits[0] / reach]]


def _settle(pyramid: Pyramid, versions: list[Candidate]) -> Candidate:
    """The rhythm in the whole record, at the coherence that suits it best."""
    tried = in_parallel(partial(follow_whole, pyramid), versions)
    for proposal in best_version(tried).proposal.steadier:
        if proposal.coherence not in [one.proposal.coherence for one in tried]:
            tried.append(follow(pyramid, proposal))
        if best_version(tried).proposal.coherence < proposal.coherence:
            break
    # Starting again from its own phase lets the expected rate follow what the proposal missed.
    while True:
        best = best_version(tried)
        tried.append(follow_again(pyramid, best, max(1, best.proposal.coherence // _STEADIER)))
        if best.proposal.coherence == 1 or best_version(tried) is best:
            return with_pauses(best_version(tried))


def findings(pyramid: Pyramid, periods: Periods | None) -> Iterator[Finding]:
    """The rhythms, the most salient first, with periods within `periods` (in samples) if given."""
    shortest, longest = periods or (SHORTEST, np.inf)
    limits = max(shortest, MIN_PERIOD), min(longest, pyramid.covered / MIN_CYCLES)
    if limits[0] >= limits[1]:
        return
    # No range is narrower than what the record can resolve.
    octaves = max(np.log2(longest / shortest), limits[0] / pyramid.covered)
    allowance = max(0.0, np.log(_OCTAVES * _ASKED / octaves)) if periods else 0.0
    least_power = _FAINT * pyramid.variance

    def passes(one: Candidate) -> bool:
        return bool(
            one.evidence > 0
            and shortest <= one.period <= longest
            and one.score.presence.size >= MIN_CYCLES
            and log_odds_against_noise(one, pyramid) > -allowance
            and one.energy > least_power * pyramid.covered
            and one.present.any()
        )

    def regrouped(one: Candidate, multiple: float) -> Candidate:
        # The old phase may enter the pattern at another place after each gap; a new seed does not.
        again = follow_again(pyramid, one, one.proposal.coherence, multiple)
        other = _settle(pyramid, [again, follow(pyramid, again.proposal)])
        return other if passes(other) else one

    found: list[Candidate] = []
    proposed = [
        proposal for proposal in ridges(pyramid, limits) if proposal.power > least_power / 4
    ]
    for proposal in proposed + constant_rates(limits):
        if not cannot_win(proposal, found, pyramid):
            found += filter(passes, [follow(pyramid, proposal, excerpt=True)])
    while found:
        versions = choose(found)
        found = [one for one in found if one not in versions]
        if not passes(best := _settle(pyramid, versions)):
            continue
        if (parts := equal_parts(best, limits[0])) > 1:
            best = regrouped(best, 1 / parts)
        multiple, difference = lasting_pattern(best, limits[1])
        if difference >= MIN_DIFFERENCE and (longer := regrouped(best, multiple)) is not best:
            yield Finding(longer, best.period)
        else:
            yield Finding(best, best.period * multiple if multiple > 1 else None)


def search(pyramid: Pyramid, periods: Periods | None) -> Finding | None:
    """The first of `findings`, if there is one."""
    return next(findings(pyramid, periods), None)


def guess(pyramid: Pyramid, periods: Periods | None) -> Candidate | None:
    """For a record without a rhythm: cycles that the user may look at, but not trust."""
    shortest, longest = periods or (SHORTEST, np.inf)
    limits = max(shortest, SHORTEST), min(longest, pyramid.covered / MIN_CYCLES)
    proposals = constant_rates(limits)[::-1] if limits[0] < limits[1] else []
    least = _GUESS_SHARE * (pyramid.power_up_to(longest / 2) if periods else pyramid.variance)
    for proposal in proposals:
        if pyramid.power_up_to(proposal.typical / 2) > least:
            fits = _GUESS_CYCLES[0] <= pyramid.covered / proposal.typical <= _GUESS_CYCLES[1]
            return follow(pyramid, proposal) if fits else None
    return None
