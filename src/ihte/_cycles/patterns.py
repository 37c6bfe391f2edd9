"""Whether cycles differ in a pattern that lasts, so that several of them are the true cycle."""

from dataclasses import replace

import numpy as np

from ihte._cycles.candidate import Candidate
from ihte._cycles.evidence import GROUPS, Harmonics, harmonics_of
from ihte._cycles.ridges import MIN_CYCLES
from ihte._kernels.skyline import Indices
from ihte._runs import from_runs, runs

_MAX_MULTIPLE = 6
# A pattern lasts if this share of what carries over from one to the next also repeats over so many.
# Another rhythm near a fraction of the rate drifts out of step; a chaotic alternation changes
# sides.
_LASTING, _MANY = 0.6, 64
# It must be there for this share of the time.
_MOST = 0.7
#: A lasting pattern with this share of the rhythm's power is the cycle. Users count the beats of a
#: heart whose beats alternate by less; two eclipses that differ by more are one orbit.
MIN_DIFFERENCE = 0.004
# Nats. A pattern is tried for each multiple, and a wrong one halves every frequency.
_MIN_EVIDENCE = 12.0
# A longer pattern holds the shorter ones, so it must add this factor to their power.
_MIN_GAIN = 1.3
# A harmonic is a sinusoid, with this share of its power in its fundamental. Richer cycles may
# alternate, but a longer pattern in them is another rhythm that is locked, as breathing can be.
_PURE = 0.85
# A cycle falls into parts if they differ by under this share of its power; whether they differ for
# good is then for `lasting_pattern` to say.
_MAX_REST = 0.1


def _repeating(found: Harmonics, present: Indices) -> tuple[float, float, float]:
    """Over long stretches: the evidence, the mean repeating power, and that which most have."""
    cuts = [np.linspace(a, b, -(-(b - a) // _MANY) + 1).round() for a, b in present]
    spans = np.concatenate([np.column_stack([c[:-1], c[1:]]) for c in cuts]).astype(np.int64)
    evidence, power = found.evidence(spans, found.penalties((0.0,) * len(GROUPS)))
    power, lengths = power.sum(axis=1), np.diff(spans).ravel()
    least = np.quantile(power, 1 - _MOST, weights=lengths, method="inverted_cdf")
    return float(evidence.sum()), float(np.average(power, weights=lengths)), float(least)


def _steady_power(found: Harmonics, present: Indices) -> float:
    """The power that carries over from each pattern to the next, turned or not; noise does not."""
    values = found.values[from_runs(present, len(found.values)), :, 1:]
    products = values[1:] * values[:-1].conj()
    carried = np.abs(products.mean(axis=0)) ** 2 - 2 * np.var(products, axis=0) / len(products)
    return 2 * float(np.sqrt(carried.clip(0)).sum())


def equal_parts(rhythm: Candidate, shortest: float) -> int:
    """Into how many equal cycles the rhythm's own falls: its harmonics are multiples of that."""
    found = harmonics_of(rhythm.frames, rhythm.cycles)
    present = runs(rhythm.score.presence > 0.5)
    whole = _repeating(found, present)[1]
    for parts in range(min(_MAX_MULTIPLE, int(rhythm.period / shortest)), 1, -1):
        rest = replace(found, values=found.values.copy())
        rest.values[..., parts::parts] = 0
        if _repeating(rest, present)[1] < _MAX_REST * whole:
            return parts
    return 1


def _fundamental_share(rhythm: Candidate) -> float:
    """The share of the repeating power that lies in the first harmonic."""
    found, present = harmonics_of(rhythm.frames, rhythm.cycles), runs(rhythm.score.presence > 0.5)
    whole = _repeating(found, present)[1]
    found.values[..., 2:] = 0
    return _repeating(found, present)[1] / (whole + 1e-300)


def lasting_pattern(rhythm: Candidate, longest: float) -> tuple[int, float]:
    """After how many cycles a pattern repeats, and its share of the power; (1, 0) for none.

    The phase was not fitted to the harmonics that only the pattern has, so they pay no penalty.
    """
    best, most = 1, 0.0
    frames = np.arange(rhythm.present.size)
    most_cycles = _MAX_MULTIPLE if _fundamental_share(rhythm) > _PURE else 2
    for multiple in range(2, min(most_cycles, int(longest / rhythm.period)) + 1):
        found = harmonics_of(rhythm.frames, rhythm.cycles, multiple)
        # Some high harmonic of some multiple lies near any other tone, so only low ones count.
        found.values[..., multiple : multiple + 1] = found.values[..., 2 * multiple :] = 0
        absent = np.diff(np.interp(found.edges, frames, np.cumsum(~rhythm.present)))
        present = runs(absent < rhythm.frames.per_cycle / 2)
        present = present[np.diff(present).ravel() >= MIN_CYCLES]
        if not len(present):
            break
        evidence, mean, power = _repeating(found, present)
        lasts = mean > _LASTING * _steady_power(found, present)
        if lasts and evidence > _MIN_EVIDENCE and power > _MIN_GAIN * most:
            best, most = multiple, power
    return best, most * rhythm.duration / rhythm.energy
