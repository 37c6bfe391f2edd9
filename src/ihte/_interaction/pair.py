"""Two phases on common, even times, and surrogates of the second one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ihte._checks import Flags, Floats
from ihte._method.protophase import TURN
from ihte._recordings.result import Demodulation

# The times have so many points in a cycle of the faster rhythm, but no more than so many in all.
_POINTS, _MAX_POINTS = 32, 2**22
#: With so many surrogates, the original included, the least p-value is its inverse.
SURROGATES = 400
# A step of over this share of a cycle between two samples is a gap.
_GAP = 0.5


@dataclass(frozen=True, eq=False)
class Pair:
    """The phases `a` and `b` at the times `t`, and where each is valid."""

    t: Floats
    a: Floats
    b: Floats
    valid_a: Flags
    valid_b: Flags

    @property
    def valid(self) -> Flags:
        """Where both are."""
        return self.valid_a & self.valid_b

    def cycles(self) -> tuple[float, float]:
        """How many each rhythm makes while both are valid."""
        both = self.valid[1:] & self.valid[:-1]
        a, b = (float(np.sum(np.diff(phase), where=both) / TURN) for phase in (self.a, self.b))
        return a, b

    def surrogates(self, at: np.ndarray) -> Iterator[tuple[Floats, Flags]]:
        """`b` at the indices `at`, and where both are valid; first as it is, then shifted in time.

        What leaves one end enters at the other, and the phase runs on across the joint. So b keeps
        its own dynamics. If the rhythms are independent, every shift is as likely as the original.
        """
        size, gained = self.t.size - 1, self.b[-1] - self.b[0]
        for shift in np.arange(SURROGATES) * size // SURROGATES:
            turns, index = np.divmod(at + shift, size)
            yield self.b[index] + gained * turns, self.valid_a[at] & self.valid_b[index]


def p_value(statistics: Floats) -> float:
    """The share of the surrogates that reach the first statistic, apart from rounding."""
    return float(np.mean(statistics >= statistics[0] * (1 - 1e-9)))


def _rate(result: Demodulation, name: str) -> float:
    if not isinstance(result, Demodulation):
        raise ValueError(f"{name} must be a result of demodulate, got {type(result).__name__}")
    if not result.valid.any():
        raise ValueError(f"{name} has no valid sample, so it has no phase to compare")
    return float(np.median(result.frequency[result.valid]))


def _valid_at(result: Demodulation, rate: float, t: Floats) -> Flags:
    after = np.searchsorted(result.t, t).clip(1, result.t.size - 1)
    close = (result.t[after] - result.t[after - 1]) * rate < _GAP
    return np.asarray(result.valid[after] & result.valid[after - 1] & close)


def on_common_times(a: Demodulation, b: Demodulation) -> Pair:
    """Over the time that both cover. Their sampling rates may differ."""
    rates = _rate(a, "a"), _rate(b, "b")
    start, stop = max(a.t[0], b.t[0]), min(a.t[-1], b.t[-1])
    count = int(np.clip((stop - start) * max(rates) * _POINTS, 2, _MAX_POINTS))
    t = np.linspace(start, stop, count)
    phases = np.interp(t, a.t, a.phase), np.interp(t, b.t, b.phase)
    pair = Pair(t, *phases, _valid_at(a, rates[0], t), _valid_at(b, rates[1], t))
    if stop <= start or not min(pair.cycles()) > 0:
        raise ValueError(
            f"a (from {a.t[0]:g} to {a.t[-1]:g}) and b (from {b.t[0]:g} to {b.t[-1]:g}) are never "
            "valid at the same time; they must be on one clock"
        )
    return pair
