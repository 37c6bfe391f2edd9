"""Correlation of windows of a signal with templates, and the sorting of windows by it."""

import math

from ihte._checks import Floats
from ihte._kernels.jit import inlined, kernel
from ihte._kernels.simd import LANES, lane, load, splat, sum_all
from ihte._kernels.skyline import Indices


@inlined
def _correlation(signal: Floats, start: int, templates: Floats, k: int) -> float:
    """The cosine between row k of `templates`, whose length is whole vectors, and a window."""
    width = templates.shape[1]
    both = own = other = splat(0.0)
    for i in range(0, width, LANES):
        a, b = load(signal, start + i), load(templates, k * width + i)
        both, own, other = both + a * b, own + a * a, other + b * b
    return lane(sum_all(both), 0) / math.sqrt(lane(sum_all(own) * sum_all(other), 0) + 1e-300)


@inlined
def _best_lag(
    signal: Floats, start: int, templates: Floats, k: int, reach: int
) -> tuple[float, int]:
    best, lag = -1.0, 0
    for shift in range(-reach, reach + 1):
        cosine = _correlation(signal, start + shift, templates, k)
        if cosine > best:
            best, lag = cosine, shift
    return best, lag


@kernel
def match(
    signal: Floats, starts: Indices, templates: Floats, reach: int, cosine: Floats, lags: Floats
) -> None:
    """For each window and template, the greatest cosine within `reach` samples, and its lag.

    The lag is the vertex of a parabola, so the signal must extend one sample further.
    """
    for i in range(starts.size):
        for k in range(templates.shape[0]):
            top, lag = _best_lag(signal, starts[i], templates, k, reach)
            before = _correlation(signal, starts[i] + lag - 1, templates, k)
            after = _correlation(signal, starts[i] + lag + 1, templates, k)
            vertex = (after - before) / max(4 * top - 2 * before - 2 * after, 1e-300)
            cosine[i, k], lags[i, k] = top, lag + min(max(vertex, -0.5), 0.5)


@kernel
def sort_windows(
    signal: Floats,
    starts: Indices,
    log_size: Floats,
    reach: int,
    least: float,
    play: float,
    memory: float,
    templates: Floats,
    slots: Floats,
    labels: Indices,
    lags: Indices,
) -> None:
    """Leader clustering: each window joins the most similar template, or starts a new one.

    The similarity is the cosine, over cosh of what the log sizes differ by beyond `play`; a window
    joins from `least` on. A template is the running mean of its last `memory` windows or so. When
    all rows of `templates` are taken, the one with the least recent use makes room. A row of
    `slots`, zeros at first, holds that use, the count, the log size and the label.
    """
    width, used, issued = templates.shape[1], 0, 0
    for i in range(starts.size):
        best, chosen, lag, idle = least, -1, 0, 0
        for k in range(used):
            cosine, shift = _best_lag(signal, starts[i], templates, k, reach)
            cosine /= math.cosh(max(abs(log_size[i] - slots[k, 2]) - play, 0.0))
            if cosine > best:
                best, chosen, lag = cosine, k, shift
            slots[k, 0] *= 1 - 1 / (memory * memory)
            idle = k if slots[k, 0] < slots[idle, 0] else idle
        if chosen < 0:
            chosen = used if used < len(templates) else idle
            used = max(used, chosen + 1)
            slots[chosen, 0], slots[chosen, 1], slots[chosen, 3] = 0, 0, issued
            issued += 1
        slots[chosen, 0] += 1
        slots[chosen, 1] += 1
        share, power = 1 / min(slots[chosen, 1], memory), 1e-300
        for j in range(width):
            power += signal[starts[i] + lag + j] ** 2
        for j in range(width):
            value = signal[starts[i] + lag + j] / math.sqrt(power)
            templates[chosen, j] += share * (value - templates[chosen, j])
        slots[chosen, 2] += share * (log_size[i] - slots[chosen, 2])
        labels[i], lags[i] = int(slots[chosen, 3]), lag
