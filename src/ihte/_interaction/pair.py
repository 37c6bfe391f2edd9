"""Two phases on common, even times, and the ratios at which they may lock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ihte._checks import Flags, Floats
from ihte._interaction.rhythm import Rhythm
from ihte._paper.protophase import TURN

Ratio = tuple[int, int]
#: The level of both tests.
SIGNIFICANT = 0.05
#: No test vouches for a smaller p-value.
LEAST_P_VALUE = 0.0025
# The times have so many points in a cycle of the faster rhythm,
_POINTS = 32
# but no more than so many in all.
_MAX_POINTS = 2**22
# The search tries so many of the simplest ratios
_RATIOS = 8
# that are within this share of that of the mean frequencies,
_DETUNING = 0.15
# and whose smaller number is at most this.
_MAX_SMALLER = 5


@dataclass(frozen=True, eq=False)
class Pair:
    """The phases `a` and `b` at the times `t`, and where both are `valid`."""

    t: Floats
    a: Floats
    b: Floats
    valid: Flags

    @property
    def step(self) -> float:
        """Of the times."""
        return float(self.t[1] - self.t[0])

    def cycles(self) -> tuple[float, float]:
        """How many each rhythm makes while both are valid."""
        both = self.valid[1:] & self.valid[:-1]
        a, b = (float(np.sum(np.diff(phase), where=both) / TURN) for phase in (self.a, self.b))
        return a, b

    def speeds(self) -> Floats:
        """The mean of each, in radians a step."""
        return np.array(self.cycles()) * TURN / np.sum(self.valid[1:] & self.valid[:-1])

    def difference(self, ratio: Ratio) -> Floats:
        """n a - m b."""
        return ratio[0] * self.a - ratio[1] * self.b

    def resultant(self, ratio: Ratio) -> complex:
        """The mean of exp(i (n a - m b)): its length is the index, and its angle the lag."""
        return complex(np.mean(np.exp(1j * self.difference(ratio)[self.valid])))

    def near_ratios(self) -> list[Ratio]:
        """The ratios that the mean frequencies allow, the simplest first."""
        a, b = self.cycles()
        quotient = max(a, b) / min(a, b)
        found = {(1, round(quotient))}
        for few in range(1, _MAX_SMALLER + 1):
            low, high = few * quotient * (1 - _DETUNING), few * quotient * (1 + _DETUNING)
            many = range(math.ceil(low), int(high) + 1)
            found |= {(few, n) for n in many if math.gcd(few, n) == 1}
        ordered = sorted(found, key=lambda r: (r[0], abs(r[1] / r[0] - quotient)))[:_RATIOS]
        # The nearest ratio is tried however large its numbers are.
        nearest = min(found, key=lambda r: abs(r[1] / r[0] - quotient))
        return [r if a >= b else (r[1], r[0]) for r in dict.fromkeys([*ordered, nearest])]


def with_each(a: Rhythm, others: Sequence[Rhythm]) -> list[Pair]:
    """`a` with each of the `others`, over the time that all cover, and valid where all are."""
    rhythms = [a, *others]
    start, stop = max(own.t[0] for own in rhythms), min(own.t[-1] for own in rhythms)
    count = (stop - start) * max(own.rate for own in rhythms) * _POINTS
    t = np.linspace(start, stop, int(np.clip(count, 2, _MAX_POINTS)))
    first, *phases = (np.interp(t, own.t, own.phase) for own in rhythms)
    valid = np.all([own.valid_at(t) for own in rhythms], axis=0)
    pairs = [Pair(t, first, phase, valid) for phase in phases]
    if stop <= start or not min(pairs[0].cycles()) > 0:
        spans = " and ".join(f"from {own.t[0]:g} to {own.t[-1]:g}" for own in rhythms)
        raise ValueError(
            f"the rhythms ({spans}) are never valid at the same time; they must be on one clock"
        )
    return pairs


def on_common_times(a: Rhythm, b: Rhythm) -> Pair:
    """Over the time that both cover."""
    return with_each(a, [b])[0]
