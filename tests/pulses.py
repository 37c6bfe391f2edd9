"""Trains of beats with given shapes, and how well a result places them."""

import numpy as np

from kinds import TURN

# Rows of (delay, width, height), in usual cycles.
NORMAL = [(-0.18, 0.025, 0.12), (0, 0.011, 1), (0.03, 0.012, -0.25), (0.32, 0.05, 0.27)]
WIDE_DOWN = [(0, 0.035, -1.3), (0.3, 0.07, 0.4)]
WIDE_UP = [(0, 0.035, 0.9), (0.3, 0.07, -0.3)]


def train(starts, shapes, unit):
    """Beats at the samples `starts`, and their phase, from after the first to before the last."""
    k = np.arange(int(starts[0] + 0.55 * unit), int(starts[-1] - 0.45 * unit))
    x = np.zeros(k.size)
    for start, waves in zip(starts, shapes, strict=True):
        near = slice(*np.searchsorted(k, [start - unit, start + unit]))
        for delay, width, height in waves:
            x[near] += height * np.exp(-((((k[near] - start) / unit - delay) / width) ** 2) / 2)
    return x, TURN * np.interp(k, starts, np.arange(starts.size))


def heartbeat(rng, count, unit=220):
    starts = np.cumsum(unit * np.exp(0.04 * rng.standard_normal(count)))
    return train(starts, [NORMAL] * count, unit)


def true_cycles(result, phase):
    return np.interp(result.cycle_times, result.t, phase) / TURN


def timing_scatter(result, phase):
    turned = np.exp(1j * TURN * true_cycles(result, phase))
    return np.std(np.angle(turned / turned.mean())) / TURN
