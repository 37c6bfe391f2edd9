"""Sums over all the ways to cut a row of cycles into stretches of rhythm and of noise."""

import math

import numpy as np

from ihte._checks import Complexes, Floats
from ihte._kernels.jit import inlined, kernel
from ihte._kernels.skyline import Indices


@kernel
def running_moments(values: Complexes, sums: Floats) -> None:
    """The `sums` that `stretch_evidence` takes, of values[cycle, channel, k]. They start as 0."""
    for i in range(values.shape[0]):
        for c in range(values.shape[1]):
            for k in range(values.shape[2]):
                real, imaginary = values[i, c, k].real, values[i, c, k].imag
                sums[i + 1, c, k, 0] = sums[i, c, k, 0] + real
                sums[i + 1, c, k, 1] = sums[i, c, k, 1] + imaginary
                sums[i + 1, c, k, 2] = sums[i, c, k, 2] + real * real + imaginary * imaginary


@kernel
def stretch_evidence(
    sums: Floats,
    count: Floats,
    spans: Indices,
    prior: Floats,
    ends: Indices,
    floor: float,
    scale: float,
    evidence: Floats,
    explained: Floats,
) -> None:
    """The log likelihood ratio of one waveform against noise, for each (start, stop) of `spans`.

    sums[cycle, channel, k] are the running sums of the real part, the imaginary part and the power
    of harmonic k + 1, and `count` that of the cycles. If a share C of a harmonic's power repeats
    over n cycles, then w = -(n - 1) ln(1 - C) is exponential for noise of any level. A harmonic
    that is there, with the probability prior[k], has the density scale / (scale + w)**2 instead.
    evidence[s, g] counts the first ends[g] harmonics, through one channel after the other.
    `explained` gets the repeating power of each channel, less what chance gives.
    """
    for s in range(spans.shape[0]):
        a, b = spans[s, 0], spans[s, 1]
        n, total, product, top, group = count[b] - count[a], 0.0, 1.0, 0.0, 0
        for g in range(ends.size):
            evidence[s, g] = 0.0
        for c in range(sums.shape[1]):
            found, share = 0.0, 1 / max(n, 1)
            for k in range(sums.shape[2] if n > 1 else 0):
                top = max(top, sums[b, c, k, 2] - sums[a, c, k, 2])
            for k in range(1, sums.shape[2] if top > 0 else 0):
                real, imaginary = (
                    sums[b, c, k, 0] - sums[a, c, k, 0],
                    sums[b, c, k, 1] - sums[a, c, k, 1],
                )
                power = sums[b, c, k, 2] - sums[a, c, k, 2]
                repeating = min((real * real + imaginary * imaginary) * share, power)
                found += n * repeating - power
                inverse = 1 / (power + floor * top)
                w = (1 - n) * math.log(1 - repeating * inverse)
                chance = prior[c, k] * power * inverse
                ratio = chance * scale / ((scale + w) * (scale + w))
                if w > 30:
                    total += w
                    product *= ratio
                else:
                    product *= 1 - chance + ratio * math.exp(w)
                while group < ends.size and ends[group] <= c * (sums.shape[2] - 1) + k:
                    total, product = total + math.log(product), 1.0
                    evidence[s, group], group = total, group + 1
            explained[s, c] = 2 * max(found, 0.0) * share / max(n - 1, 1)


@inlined
def _add(a: float, b: float) -> float:
    """ln(exp(a) + exp(b))."""
    gap = abs(a - b)
    return max(a, b) + (math.log(1 + math.exp(-gap)) if gap < 20 else 0.0)


@kernel
def sweep(
    spans: Indices, gain: Floats, switch: Floats, odd: Floats, on: Floats, off: Floats
) -> None:
    """on[i] and off[i]: the log weight of all cuts of the first i cycles that end in each state.

    A stretch of rhythm weighs its `gain`, and `spans` are sorted by their ends. A single cycle i
    within a rhythm weighs odd[i], and a change of state before it weighs switch[i].
    """
    s = 0
    for i in range(on.size):
        rhythm = on[i - 1] + odd[i - 1] if i else -np.inf
        noise = off[i - 1] if i else 0.0
        while s < spans.shape[0] and spans[s, 1] == i:
            rhythm = _add(rhythm, on[spans[s, 0]] + gain[s])
            s += 1
        on[i], off[i] = _add(rhythm, noise + switch[i]), _add(noise, rhythm + switch[i])
