"""The search for a waveform that repeats: rates are followed, and the score decides."""

from functools import partial

import numpy as np

from ihte._checks import Floats
from ihte._kernels.threads import in_parallel
from ihte._models.candidate import (
    Candidate,
    follow,
    follow_again,
    follow_whole,
    screened,
    with_pauses,
)
from ihte._models.frames import Proposal
from ihte._models.priors import (
    DEFAULT_MIN_PERIOD,
    MAX_DRIFT,
    MIN_CYCLES,
    MIN_PERIOD,
    MIN_POWER_SHARE,
    RANGE_PRIOR,
)
from ihte._record.pyramid import Pyramid
from ihte._record.record import Periods
from ihte._rhythm.choice import (
    best_version,
    cannot_win,
    likeliest,
    log_odds_against_noise,
    log_weights,
    same_rhythm,
    unrelated,
)
from ihte._rhythm.hypothesis import Rhythm, Rival
from ihte._rhythm.octaves import without_octave_errors
from ihte._rhythm.relatives import Relatives
from ihte._rhythm.ridges import ridges

# An irregular rhythm makes no ridge, so constant rates are proposed too, from this period up.
_SHORTEST_SCALE = 4.0
# They are this ratio apart, which warping can bridge.
_SCALE_RATIO = 2**0.5
# Each coherence is this many times the one before.
_STEADIER = 4
# A version with this many times the cycles of another has counted otherwise.
_MORE = 1.05
# Mending octave errors must keep this share of the energy, and of the evidence.
_KEPT = 0.8
# Nats by which a rhythm must fall behind in the whole record before the next one is followed.
_UPSET = 2.0


def constant_rates(limits: Periods) -> list[Proposal]:
    """The proposals for an irregular rhythm, the slowest first."""
    reach = _SCALE_RATIO**0.5
    count = np.log(limits[1] * reach / _SHORTEST_SCALE) / np.log(_SCALE_RATIO)
    scales = _SHORTEST_SCALE * _SCALE_RATIO ** np.arange(count)[::-1]
    return [Proposal.constant(period) for period in scales[scales > limits[0] / reach]]


def _settle(pyramid: Pyramid, versions: list[Candidate]) -> Candidate:
    """The rhythm in the whole record, at the coherence that suits it best."""
    tried = in_parallel(partial(follow_whole, pyramid), versions)
    # A loose phase may stray to another count, which is not for it to decide.
    tried = [one for one in tried if same_rhythm(versions[0], one)] or tried[:1]
    for proposal in best_version(tried).proposal.steadier:
        if proposal.coherence not in [one.proposal.coherence for one in tried]:
            tried.append(follow(pyramid, proposal))
        if best_version(tried).proposal.coherence < proposal.coherence:
            break
    # A ridge may stray to a slower rhythm for a while; the loosest version then has more cycles.
    best, loosest = best_version(tried), min(tried, key=lambda one: one.proposal.coherence)
    if loosest.score.presence.sum() > _MORE * best.score.presence.sum():
        tried.append(follow_again(pyramid, loosest, best.proposal.coherence))
    # Starting again from its own phase lets the expected rate follow what the proposal missed.
    # It missed nothing if a looser version has the same count.
    while True:
        best = best_version(tried)
        coherence = max(1, best.proposal.coherence // _STEADIER)
        known = [one for one in tried if one.proposal.coherence == coherence and one is not best]
        if any(abs(np.ptp(one.cycles) - np.ptp(best.cycles)) < 0.5 for one in known):
            return with_pauses(best)
        looser = follow_again(pyramid, best, coherence)
        tried += [looser] if best.proposal.coherence == 1 or same_rhythm(best, looser) else []
        if best.proposal.coherence == 1 or best_version(tried) is best:
            return with_pauses(best_version(tried))


class _Search:
    """One search of a `pyramid`, for periods within `periods` (in samples) if they are given."""

    def __init__(self, pyramid: Pyramid, periods: Periods | None) -> None:
        self._pyramid, self._periods = pyramid, periods or (DEFAULT_MIN_PERIOD, np.inf)
        shortest, longest = self._periods
        self.limits = max(shortest, MIN_PERIOD), min(longest, pyramid.covered / MIN_CYCLES)
        # No range is narrower than what the record can resolve.
        octaves = max(np.log2(longest / shortest), self.limits[0] / pyramid.covered)
        self._log_prior = np.log(max(1.0, RANGE_PRIOR / octaves))

    def log_odds(self, one: Candidate) -> float:
        """Against noise, in nats."""
        return float(log_odds_against_noise(one, self._pyramid) + self._log_prior)

    def passes(self, one: Candidate) -> bool:
        """Whether a candidate is within the limits, and likelier than noise."""
        return bool(
            one.evidence > 0
            and self._periods[0] <= one.period <= self._periods[1]
            and one.score.presence.size >= MIN_CYCLES
            and self.log_odds(one) > 0
            and one.energy > MIN_POWER_SHARE * self._pyramid.variance * self._pyramid.covered
            and one.present.any()
            and (self._periods[1] == np.inf or one.lies_within(*self._periods))
        )

    def candidates(self) -> list[Candidate]:
        """Each proposal that passes, as followed through an excerpt."""
        pyramid, found = self._pyramid, list[Candidate]()
        least = MIN_POWER_SHARE * pyramid.variance / 4
        proposed = [proposal for proposal in ridges(pyramid, self.limits) if proposal.power > least]
        for proposal in proposed + constant_rates(self.limits):
            if not cannot_win(proposal, found, pyramid):
                found += filter(self.passes, filter(None, [screened(pyramid, proposal)]))
        return found

    def _recounted(self, one: Candidate, cycles: Floats) -> Candidate:
        """The rhythm that starts from these `cycles`, if it passes; else `one`."""
        # A phase that was loose enough to make uneven parts even is steadier in their whole.
        least = _STEADIER if np.ptp(cycles) < (1 - MAX_DRIFT) * np.ptp(one.cycles) else 1
        again = follow_again(self._pyramid, one, max(least, one.proposal.coherence), cycles)
        # The old phase may enter a pattern at another place after each gap; a new one does not.
        other = _settle(self._pyramid, [again, follow(self._pyramid, again.proposal)])
        # A loose phase may fall back to the old count.
        wanted = np.ptp(cycles)
        for own in (other, again):
            kept = abs(np.ptp(own.cycles) - wanted) <= abs(np.ptp(own.cycles) - np.ptp(one.cycles))
            if kept and self.passes(own):
                return own
        return one

    def among_relatives(self, rhythm: Candidate) -> tuple[Candidate, list[Rival]]:
        """The likeliest among a rhythm, its parts and its multiples; and the others."""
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
        return rhythm, rivals + ([multiple] if multiple else [])


def search(pyramid: Pyramid, periods: Periods | None) -> tuple[Rhythm, Candidate] | None:
    """The likeliest rhythm, with a period within `periods` if they are given; and its phase."""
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
        if best in settled or again[best] >= max(again.values()) - _UPSET:
            best, relatives = own.among_relatives(best)
            rivals = (*relatives, *unrelated(best, weights))
            return Rhythm(best.period, own.log_odds(best), rivals, best.energy, True), best
        settled.append(best)
        found.append(best)
    return None
