"""Which rhythm a record holds, if any: rates are proposed and followed, and the score decides."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ihte._checks import Floats
from ihte._kernels.threads import in_parallel
from ihte._models.candidate import Candidate, follow, follow_again, follow_whole, with_pauses
from ihte._record.pyramid import Pyramid
from ihte._rhythm.choice import (
    best_version,
    cannot_win,
    likeliest,
    log_odds_against_noise,
    log_odds_of_noise,
    log_weights,
    same_rhythm,
    unrelated,
)
from ihte._rhythm.comparison import Comparison
from ihte._rhythm.octaves import without_octave_errors
from ihte._rhythm.relatives import Relatives
from ihte._rhythm.ridges import MIN_CYCLES, MIN_PERIOD, Periods, Proposal, ridges

#: In samples, unless asked for. Below it, a rhythm beats too slowly against its own alias.
SHORTEST = 2.5
# An irregular rhythm makes no ridge, so constant rates are proposed too, from this period up.
_SHORTEST_SCALE = 4.0
# They are this ratio apart, which warping can bridge.
_SCALE_RATIO = 2**0.5
# Without a frequency range, about so many octaves are searched.
_OCTAVES = 8
# That a user gives a range makes a rhythm in it this much likelier.
_ASKED = 2
# A line with under this share of the variance, such as faint hum, is not the record's rhythm.
_FAINT = 3e-4
# A guess is made at the shortest period with this share of the variance,
_GUESS_SHARE = 0.3
# if that gives so many cycles: fewer are too few anyway, and more are not worth the wait.
_GUESS_CYCLES = (12, 5000)
# Each coherence is this many times the one before.
_STEADIER = 4
# Mending octave errors must keep this share of the energy, and of the evidence.
_KEPT = 0.8
# Nats by which a rhythm must fall behind in the whole record before the next one is followed.
_UPSET = 2.0


@dataclass(frozen=True, eq=False)
class Finding:
    """The `rhythm`, its `log_odds` against noise as the model has them, and its `comparison`."""

    rhythm: Candidate
    log_odds: float
    comparison: Comparison


def constant_rates(limits: Periods) -> list[Proposal]:
    """The proposals for an irregular rhythm, the slowest first."""
    reach = _SCALE_RATIO**0.5
    count = np.log(limits[1] * reach / _SHORTEST_SCALE) / np.log(_SCALE_RATIO)
    scales = _SHORTEST_SCALE * _SCALE_RATIO ** np.arange(count)[::-1]
    return [Proposal(np.zeros(1), np.array([p]), 1, p) for p in scales[scales > limits[0] / reach]]


def _settle(pyramid: Pyramid, versions: list[Candidate]) -> Candidate:
    """The rhythm in the whole record, at the coherence that suits it best."""
    tried = in_parallel(partial(follow_whole, pyramid), versions)
    # A loose phase may stray to another count, which is not for it to decide.
    tried = [one for one in tried if one is tried[0] or same_rhythm(tried[0], one)]
    for proposal in best_version(tried).proposal.steadier:
        if proposal.coherence not in [one.proposal.coherence for one in tried]:
            tried.append(follow(pyramid, proposal))
        if best_version(tried).proposal.coherence < proposal.coherence:
            break
    # Starting again from its own phase lets the expected rate follow what the proposal missed.
    while True:
        best = best_version(tried)
        looser = follow_again(pyramid, best, max(1, best.proposal.coherence // _STEADIER))
        tried += [looser] if best.proposal.coherence == 1 or same_rhythm(best, looser) else []
        if best.proposal.coherence == 1 or best_version(tried) is best:
            return with_pauses(best_version(tried))


class _Search:
    """One search of a `pyramid`, for periods within `periods` (in samples) if they are given."""

    def __init__(self, pyramid: Pyramid, periods: Periods | None) -> None:
        self._pyramid, self._periods = pyramid, periods or (SHORTEST, np.inf)
        shortest, longest = self._periods
        self.limits = max(shortest, MIN_PERIOD), min(longest, pyramid.covered / MIN_CYCLES)
        # No range is narrower than what the record can resolve.
        octaves = max(np.log2(longest / shortest), self.limits[0] / pyramid.covered)
        self._log_prior = np.log(max(1.0, _OCTAVES * _ASKED / octaves))

    def _log_odds(self, one: Candidate) -> float:
        return float(log_odds_against_noise(one, self._pyramid) + self._log_prior)

    def passes(self, one: Candidate) -> bool:
        """Whether a candidate is within the limits, and likelier than noise."""
        return bool(
            one.evidence > 0
            and self._periods[0] <= one.period <= self._periods[1]
            and one.score.presence.size >= MIN_CYCLES
            and self._log_odds(one) > 0
            and one.energy > _FAINT * self._pyramid.variance * self._pyramid.covered
            and one.present.any()
        )

    def candidates(self) -> list[Candidate]:
        """Each proposal that passes, as followed through an excerpt."""
        pyramid, found = self._pyramid, list[Candidate]()
        least = _FAINT * pyramid.variance / 4
        proposed = [proposal for proposal in ridges(pyramid, self.limits) if proposal.power > least]
        for proposal in proposed + constant_rates(self.limits):
            if not cannot_win(proposal, found, pyramid):
                found += filter(self.passes, [follow(pyramid, proposal, excerpt=True)])
        return found

    def _recounted(self, one: Candidate, cycles: Floats) -> Candidate:
        """The rhythm that starts from these `cycles`, if it passes; else `one`."""
        again = follow_again(self._pyramid, one, one.proposal.coherence, cycles)
        # The old phase may enter a pattern at another place after each gap; a new one does not.
        other = _settle(self._pyramid, [again, follow(self._pyramid, again.proposal)])
        # A loose phase may fall back to the old count.
        wanted = np.ptp(cycles)
        for own in (other, again):
            kept = abs(np.ptp(own.cycles) - wanted) <= abs(np.ptp(own.cycles) - np.ptp(one.cycles))
            if kept and self.passes(own):
                return own
        return one

    def finding(self, rhythm: Candidate) -> Finding:
        """The likeliest among a rhythm, its parts and its multiples."""
        if (cycles := without_octave_errors(rhythm)) is not None:
            mended = self._recounted(rhythm, cycles)
            # Fewer cycles have less evidence in all, and more have less each.
            surer = (
                mended.evidence / rhythm.evidence * max(1, np.ptp(rhythm.cycles) / np.ptp(cycles))
            )
            rhythm = mended if min(surer, mended.energy / rhythm.energy) > _KEPT else rhythm
        # Every multiple is judged along the phase of the shortest part, which was not fitted to it.
        first, relatives = rhythm, Relatives(rhythm, self.limits)
        if (waves := relatives.shortest_likely_part()) > 1:
            rhythm = self._recounted(rhythm, rhythm.cycles * waves)
            relatives = Relatives(rhythm, self.limits)
        rivals, multiple = relatives.parts(), relatives.multiple()
        if multiple and multiple.log_odds > 0:
            count = round(multiple.period / rhythm.period)
            longer = first if count == waves else self._recounted(rhythm, rhythm.cycles / count)
            if longer is not rhythm:
                short = multiple._replace(period=rhythm.period, log_odds=-multiple.log_odds)
                rhythm, rivals, multiple = longer, [], short
        log_odds = self._log_odds(rhythm)
        rivals += [multiple] if multiple else []
        return Finding(rhythm, log_odds, Comparison(tuple(rivals), log_odds_of_noise(log_odds)))


def findings(pyramid: Pyramid, periods: Periods | None) -> Iterator[Finding]:
    """The rhythms, the likeliest first, with periods within `periods` (in samples) if given."""
    own = _Search(pyramid, periods)
    found = own.candidates() if own.limits[0] < own.limits[1] else []
    settled: list[Candidate] = []
    while found:
        versions = likeliest(weights := log_weights(found, pyramid))
        found = [one for one in found if one not in versions]
        best = versions[0] if versions[0] in settled else _settle(pyramid, versions)
        if not own.passes(best):
            continue
        # An excerpt may have flattered it, so it must also win as the whole record shows it.
        again = log_weights([best, *(one for one in found if not same_rhythm(best, one))], pyramid)
        if best not in settled and again[best] < max(again.values()) - _UPSET:
            settled.append(best)
            found.append(best)
        else:
            finding = own.finding(best)
            others = unrelated(finding.rhythm, weights)
            yield replace(finding, comparison=finding.comparison.and_also(others))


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
