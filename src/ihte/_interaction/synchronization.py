"""The n:m synchronisation index."""

import math
from dataclasses import dataclass

import numpy as np

from ihte._interaction.pair import Pair, on_common_times, p_value
from ihte._method.periodicity import scattered
from ihte._recordings.result import Demodulation

Ratio = tuple[int, int]
# The search tries so many of the simplest ratios that are within this share of that of the mean
# frequencies, and whose smaller number is at most this.
_RATIOS, _DETUNING, _MAX_SMALLER = 8, 0.15, 5
# The surrogates are compared at so many points.
_PROBES = 4096
# With fewer cycles of the slower rhythm, any index is large.
_FEW_CYCLES = 10


@dataclass(frozen=True)
class Synchronization:
    """How firmly two rhythms are locked.

    Attributes
    ----------
    index
        The length of the mean of exp(i (n phase_a - m phase_b)): 1 if locked, near 0 if free.
    ratio
        (n, m): `a` makes m cycles while `b` makes n.
    p_value
        The share of time-shifted copies of `b` that reach this index, at any ratio that was tried.
    warnings
        What limits this result, in words.
    """

    index: float
    ratio: Ratio
    p_value: float
    warnings: tuple[str, ...] = ()


def near_ratios(pair: Pair) -> list[Ratio]:
    """The ratios that the mean frequencies allow, the simplest first."""
    a, b = pair.cycles()
    quotient = max(a, b) / min(a, b)
    found = {(1, round(quotient))}
    for few in range(1, _MAX_SMALLER + 1):
        low, high = few * quotient * (1 - _DETUNING), few * quotient * (1 + _DETUNING)
        found |= {(few, n) for n in range(math.ceil(low), int(high) + 1) if math.gcd(few, n) == 1}
    ordered = sorted(found, key=lambda r: (r[0], abs(r[1] / r[0] - quotient)))[:_RATIOS]
    # The nearest ratio is tried however large its numbers are.
    nearest = min(found, key=lambda r: abs(r[1] / r[0] - quotient))
    return [r if a >= b else (r[1], r[0]) for r in dict.fromkeys([*ordered, nearest])]


def index_of(pair: Pair, ratio: Ratio) -> float:
    """Over the times at which both are valid."""
    return float(abs(np.mean(np.exp(1j * (ratio[0] * pair.a - ratio[1] * pair.b)[pair.valid]))))


def _checked(ratio: Ratio) -> Ratio:
    numbers = np.asarray(ratio)
    if numbers.shape != (2,) or numbers.dtype.kind not in "iu" or numbers.min() < 1:
        raise ValueError(f"ratio must be (n, m), two positive whole numbers, got {ratio!r}")
    return int(numbers[0]), int(numbers[1])


def synchronization(
    a: Demodulation, b: Demodulation, ratio: Ratio | None = None
) -> Synchronization:
    """The n:m synchronisation index of two rhythms, over the samples that are valid in both.

    Parameters
    ----------
    a, b
        Results of `demodulate` on one clock, at any two sampling rates.
    ratio
        (n, m), to test n phase_a - m phase_b. If omitted, the best of the simple ratios near that
        of the frequencies; the p-value then allows for this search.
    """
    pair = on_common_times(a, b)
    ratios = near_ratios(pair) if ratio is None else [_checked(ratio)]
    index, best = max((index_of(pair, each), each) for each in ratios)
    kept = np.flatnonzero(pair.valid_a)
    at, (n, m) = kept[scattered(kept.size, _PROBES)], np.array(ratios).T[:, :, None]
    own = np.exp(1j * n * pair.a[at])
    largest = [
        np.abs((own * np.exp(-1j * other) ** m)[:, valid].sum(axis=1)).max() / max(1, valid.sum())
        for other, valid in pair.surrogates(at)
    ]
    warnings = []
    if (cycles := min(pair.cycles())) < _FEW_CYCLES:
        warnings.append(f"only {cycles:.0f} cycles are valid in both: any index is then large")
    return Synchronization(index, best, p_value(np.array(largest)), tuple(warnings))
