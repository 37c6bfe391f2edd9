"""A cycle against its parts and its multiples.

A long cycle of m waves differs from the short one of a single wave by a share s of the power: that
of the harmonics which are no multiples of m. If that share is real and lasts, then

    odds of the long cycle = s / (1 - s) ** POWER_EXPONENT / (a constant for each m).

Parts and multiples both use this one formula.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from ihte._checks import Floats
from ihte._kernels.skyline import Indices
from ihte._models.candidate import Candidate
from ihte._models.evidence import Harmonics, harmonics_of
from ihte._models.priors import (
    ALTERNATION_PRIOR,
    DECISIVE_SHARES,
    MAX_WAVES,
    MIN_CYCLES,
    POWER_EXPONENT,
)
from ihte._rhythm.choice import WARPED_SHARE
from ihte._rhythm.hypothesis import Rival
from ihte._rhythm.pairs import as_pairs
from ihte._runs import from_runs, runs

# A walk's steps may differ by this share, and still be what a user counts.
_HALF = 0.53
# No share counts as smaller: this much leaks from any waveform that changes.
_LEAST_SHARE = 1e-4
# The waves of a cycle are compared in stretches of up to so many cycles.
_PART_STRETCH = 24
# A pattern must repeat within stretches of up to so many.
_STRETCH = 64
# Its share is the one that it has for this part of the time.
_MOST_OF_THE_TIME = 0.7
# It lasts if this share of what carries over from one pattern to the next also repeats over a
# stretch. Another rhythm near a fraction of the rate drifts out of step, and chaos changes sides.
_LASTING = 0.6
# That limit is uncertain by this much.
_LASTING_WIDTH = 0.04
# Nats that a pattern needs, as one is tried for each multiple.
_MIN_EVIDENCE = 10.0
# That limit is uncertain by so many nats.
_EVIDENCE_WIDTH = 2.0
# A harmonic is a sinusoid, with this share of its power in its fundamental. Richer cycles may
# alternate, but a longer pattern in them is another rhythm that is locked, as breathing can be.
_SINUSOID = 0.85


def log_odds_of_long_cycle(share: float, waves: int) -> float:
    """For a cycle of so many `waves` that differ by this `share` of the power, against one wave."""

    def unscaled(share: float) -> float:
        return float(np.log(share) - POWER_EXPONENT * np.log1p(-share))

    decisive = DECISIVE_SHARES[min(waves - 2, len(DECISIVE_SHARES) - 1)]
    return unscaled(float(np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE))) - unscaled(decisive)


def _as_rival(period: float, share: float, waves: int) -> Rival:
    """A part, which is an alternative in any case if it holds about half of the power."""
    return Rival(period / waves, -log_odds_of_long_cycle(share, waves), real=share < _HALF)


def parts_of_waveform(powers: Floats, period: float, shortest: float) -> list[Rival]:
    """The parts of a cycle whose harmonics 1, 2, ... have these `powers`."""
    return [
        _as_rival(period, 1 - powers[waves - 1 :: waves].sum() / (powers.sum() + 1e-300), waves)
        for waves in range(2, min(MAX_WAVES, int(period / shortest)) + 1)
    ]


def _stretches(present: Indices, longest: int) -> Indices:
    cuts = [np.linspace(a, b, -(-(b - a) // longest) + 1).round() for a, b in present]
    return np.concatenate([np.column_stack([c[:-1], c[1:]]) for c in cuts]).astype(np.int64)


def repeating(found: Harmonics, spans: Indices) -> tuple[Floats, Floats]:
    """The evidence without any penalty, and the repeating power, in each of `spans`."""
    evidence, power = found.evidence(spans)
    return evidence.max(axis=1), power.sum(axis=1)


def without_multiples(found: Harmonics, waves: int) -> Harmonics:
    """Only the harmonics that a cycle of one wave would lack."""
    rest = replace(found, values=found.values.copy())
    rest.values[..., waves::waves] = 0
    return rest


def _reached(values: Floats, spans: Indices, time: float) -> float:
    """The value that is reached for this share of the `time`."""
    weights = np.diff(spans).ravel()
    return float(np.quantile(values, 1 - time, weights=weights, method="inverted_cdf"))


def _carried_over(found: Harmonics, present: Indices) -> float:
    """The power that carries over from each pattern to the next, turned or not; noise does not."""
    values = found.values[from_runs(present, len(found.values)), :, 1:]
    products = values[1:] * values[:-1].conj()
    carried = np.abs(products.mean(axis=0)) ** 2 - 2 * np.var(products, axis=0) / len(products)
    return 2 * float(np.sqrt(carried.clip(0)).sum())


def pattern_harmonics(rhythm: Candidate, waves: int) -> tuple[Harmonics, Harmonics]:
    """The low harmonics of each run of so many cycles: all, and those that only a pattern has.

    The phase is averaged over a run, so that uneven timing within it shows as a difference too.
    """
    size = rhythm.frames.per_cycle * waves / rhythm.speed
    ends = np.pad(rhythm.cycles, reach := round(size), "reflect", reflect_type="odd")
    even = ndimage.uniform_filter1d(ends, reach)[reach:-reach]
    found = harmonics_of(rhythm.frames, even, waves)
    own = without_multiples(found, waves)
    # Some high harmonic of some multiple lies near any other tone, so only low ones count.
    own.values[..., 2 * waves :] = 0
    return found, own


class Relatives:
    """The parts and the multiples of a `rhythm`, with periods within the `limits`."""

    def __init__(self, rhythm: Candidate, limits: tuple[float, float]) -> None:
        self._rhythm, self._limits = rhythm, limits
        found = harmonics_of(rhythm.frames, rhythm.cycles)
        # A rhythm may be present in a gap, but shows nothing there.
        seen = (rhythm.score.presence > 0.5) & found.seen
        spans = _stretches(runs(seen if seen.any() else rhythm.score.presence > 0.5), _PART_STRETCH)
        whole = repeating(found, spans)[1] + 1e-300
        #: For each number of waves, the share of the power by which they differ.
        self.shares = {
            waves: _reached(
                repeating(without_multiples(found, waves), spans)[1] / whole, spans, 0.5
            )
            for waves in range(2, min(MAX_WAVES, int(rhythm.period / limits[0])) + 1)
        }
        found.values[..., 2:] = 0
        self._sinusoid = _reached(repeating(found, spans)[1] / whole, spans, 0.5) > _SINUSOID

    def parts(self) -> list[Rival]:
        """The cycles of a single wave."""
        return [_as_rival(self._rhythm.period, s, waves) for waves, s in self.shares.items()]

    def shortest_likely_part(self) -> int:
        """The most waves into which the cycle may fall; 1 if none."""
        return max(
            (w for w, s in self.shares.items() if log_odds_of_long_cycle(s - WARPED_SHARE, w) < 0),
            default=1,
        )

    def _pattern(self, waves: int) -> tuple[float, Rival] | None:
        """The evidence that the cycles differ in a pattern of so many, and it as the cycle."""
        rhythm, (found, own) = self._rhythm, pattern_harmonics(self._rhythm, waves)
        frames = np.arange(rhythm.present.size)
        absent = np.diff(np.interp(found.edges, frames, np.cumsum(~rhythm.present)))
        present = runs((absent < rhythm.frames.per_cycle / 2) & found.seen)
        if not len(present := present[np.diff(present).ravel() >= MIN_CYCLES]):
            return None
        spans = _stretches(present, _STRETCH)
        evidences, powers = repeating(own, spans)
        share = _reached(powers / (repeating(found, spans)[1] + 1e-300), spans, _MOST_OF_THE_TIME)
        mean = np.average(powers, weights=np.diff(spans).ravel())
        lasts = (mean / (_carried_over(own, present) + 1e-300) - _LASTING) / _LASTING_WIDTH
        real = (evidences.sum() - _MIN_EVIDENCE) / _EVIDENCE_WIDTH
        log_chance = special.log_expit([real, lasts, log_odds_of_long_cycle(share, waves)]).sum()
        log_chance += np.log(1 - ALTERNATION_PRIOR) if self._sinusoid else 0.0
        log_odds = log_chance - np.log1p(-np.exp(log_chance) + 1e-12)
        is_there = bool(min(real, lasts) > 0)
        return evidences.sum() * is_there, Rival(rhythm.period * waves, log_odds, is_there)

    def multiple(self) -> Rival | None:
        """The longer cycle of the pattern with the most evidence, or else the likeliest."""
        rhythm, room = self._rhythm, int(self._limits[1] / self._rhythm.period)
        # Two sounds and a rest may pass for three.
        most = min(MAX_WAVES if self._sinusoid else 2 + rhythm.in_bursts, room)
        patterns = filter(None, map(self._pattern, range(2, most + 1)))
        pattern = max(patterns, key=lambda own: (own[0], own[1].log_odds), default=(0, None))[1]
        both = filter(None, (pattern, as_pairs(rhythm) if room > 1 else None))
        return max(both, key=lambda rival: rival.log_odds, default=None)
