"""Locking as a restoring force on the difference of two phases.

The difference is read once in each cycle of the slower rhythm. First the stretches of equal rates
are found, from the sizes of its steps. Within them, a restoring force makes the steps point towards
one lag. Surrogates give those steps random signs, so they keep the equal rates and lose the force.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from ihte._checks import Flags, Floats
from ihte._interaction.pair import LEAST_P_VALUE, Pair, Ratio
from ihte._paper.protophase import TURN
from ihte._runs import runs

# The detuning is the mean of the other steps, with weights that fall by e over so many.
_SPAN = 25.0
# Rates count as equal while their difference is within this many SD of a step's noise.
_EQUAL = 0.7
# A change between equal and unequal rates costs this much log likelihood.
_SWITCH = 3.0
# One step counts no more than this for either, so that an artefact decides nothing.
_MOST_A_STEP = 3.0
# The SD of normal noise over its median size.
_SD_BY_MEDIAN = 1.4826
# In the test, a step counts up to so many times the median one.
_LARGE_STEP = 2.0
# An episode lasts for at least so many steps,
_SHORTEST = 5
# and the mean cosine of its distance from the lag is at least this.
_NEAR_THE_LAG = 0.5
# Surrogates are compared in batches of about so many steps, which bounds the memory.
_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Strobe:
    """The mean of n a - m b in each cycle of the slower rhythm, at the times `t`.

    `known` says which steps from one cycle to the next are valid.
    """

    t: Floats
    difference: Floats
    known: Flags

    @classmethod
    def of(cls, pair: Pair, ratio: Ratio) -> "Strobe":
        """The mean over a cycle is free of what the slower rhythm does within it."""
        a, b = pair.cycles()
        slower = pair.a if a < b else pair.b
        edges = np.interp(np.arange(slower[0], slower[-1], TURN), slower, pair.t)

        def means(values: Floats) -> Floats:
            sums = np.append(0, np.cumsum(values[1:] + values[:-1])) * pair.step / 2
            return np.asarray(np.diff(np.interp(edges, pair.t, sums)) / np.diff(edges))

        difference, whole = pair.difference(ratio), means((~pair.valid).astype(float)) == 0
        difference = difference[0] + means(difference - difference[0])
        return cls((edges[1:] + edges[:-1]) / 2, difference, whole[1:] & whole[:-1])

    @cached_property
    def equal_rates(self) -> Flags:
        """The steps that no detuning explains better than none does."""
        steps, pairs = np.diff(self.difference), self.known[1:] & self.known[:-1]
        if not pairs.any():
            return np.zeros(steps.size, bool)
        # From the changes of the steps, which a detuning leaves alone.
        noise = (_SD_BY_MEDIAN * np.median(np.abs(np.diff(steps)[pairs]))) ** 2 / 2 + 1e-20
        detuning = _around(steps * self.known) / (_around(self.known.astype(float)) + 1e-300)
        # An unequal step may follow the detuning, or differ from it by as much as it does from 0.
        spread = noise + detuning**2
        unequal = (steps - detuning) ** 2 / spread + np.log(spread / noise)
        gains = (unequal - steps**2 / noise + _EQUAL**2) / 2
        return self.known & _division(self.known * gains.clip(-_MOST_A_STEP, _MOST_A_STEP))

    def restoring(self, signs: Floats) -> Floats:
        """How far the steps at equal rates point to their lag, for each row of `signs` on them.

        It is the regression's t statistic, apart from a factor that the signs do not change.
        """
        equal, steps = self.equal_rates, np.diff(self.difference)
        steps = np.where(equal, signs, 1) * steps
        turned = np.exp(1j * (np.cumsum(steps, axis=1) - steps)[:, equal])
        force = -(turned * np.exp(-1j * np.angle(turned.sum(axis=1, keepdims=True)))).imag
        # The step that leaves an episode is large, and must not outweigh the others.
        most = _LARGE_STEP * np.median(np.abs(steps[0, equal])) if equal.any() else 0.0
        steps = steps[:, equal].clip(-most, most)
        size = np.sum(force**2, axis=1) * np.sum(steps**2, axis=1) / max(1, equal.sum())
        return np.asarray(np.sum(force * steps, axis=1) / (np.sqrt(size) + 1e-300))

    def episodes(self) -> Floats:
        """The (start, stop) of each stretch of equal rates near the lag. A slip ends one."""
        equal = self.equal_rates
        distance = self.difference - np.angle(np.sum(np.exp(1j * self.difference[:-1][equal])))
        spans, near = [], np.cos(distance)
        for start, stop in runs(equal & (np.diff(np.round(distance / TURN)) == 0)):
            # The way to the lag is part of the episode, as far as the mean stays near it.
            means = np.cumsum(near[start:stop][::-1]) / np.arange(1, stop - start + 1)
            length = 1 + np.flatnonzero(means > _NEAR_THE_LAG).max(initial=-1)
            spans += [(stop - length, stop)] * int(length >= _SHORTEST)
        return np.asarray(self.t[np.array(spans, int).reshape(-1, 2)])


def _around(values: Floats) -> Floats:
    """The weighted sum of the others."""
    keep = np.exp(-1 / _SPAN)
    behind, ahead = (lfilter([0, keep], [1, -keep], v) for v in (values, values[::-1]))
    return np.asarray(behind + ahead[::-1])


def _division(gains: Floats) -> Flags:
    """The steps that gain the most together, after the cost of each change: Viterbi's path."""
    lead = [0.0]  # of being among them, after each step
    for gain in gains.tolist():
        lead.append(min(max(lead[-1], -_SWITCH), _SWITCH) + gain)
    among, state = np.empty(gains.size, bool), lead[-1] > 0
    for k in reversed(range(gains.size)):
        among[k] = state
        state = lead[k] > (-_SWITCH if state else _SWITCH)
    return among


def strongest_locking(strobes: Sequence[Strobe]) -> tuple[int, float]:
    """Which of the `strobes` shows the most force, and the share of surrogates that reach it."""
    count, size = round(1 / LEAST_P_VALUE), strobes[0].known.size
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (count, size))
    signs[0] = 1
    batches = np.array_split(signs, 1 + signs.size // _AT_ONCE)
    forces = np.array([np.concatenate(list(map(s.restoring, batches))) for s in strobes])
    best = forces.max(axis=0)
    return int(np.argmax(forces[:, 0])), float(np.mean(best >= best[0] - 1e-9))
