"""The best monotone path of a signal around a cyclic template."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._kernels.jit import frozen, kernel
from ihte._kernels.simd import LANES, load, minimum, splat, store

# The path is found a window at a time, so that memory is bounded. The last part of each window
# only looks ahead; by then all good paths have long merged.
_WINDOW, _LOOKAHEAD = 5120, 512


def best_path(
    z: Floats, weight: Floats, templates: Floats, step_cost: Floats, cap: float
) -> NDArray[np.int64]:
    """The unwrapped states p that minimise the sum over i of

        weight[i] * min((z[i] - templates[d, p[i]])**2, cap) + step_cost[d],  d = p[i] - p[i - 1].

    The number of states must be a multiple of 16, and at least that of the steps.
    """
    path = np.empty(z.size, np.int64)
    cost = np.empty((min(z.size, _WINDOW), sum(templates.shape)))
    start, state = 0, -1
    while True:
        part = slice(start, start + _WINDOW)
        arrays = map(frozen, (z[part], weight[part], templates, step_cost))
        _viterbi(*arrays, cap, state, cost, path[part])
        if part.stop >= z.size:
            return path
        start += _WINDOW - _LOOKAHEAD
        state = int(path[start])


@kernel
def _viterbi(
    z: Floats,
    weight: Floats,
    templates: Floats,
    step_cost: Floats,
    cap: float,
    first: int,
    cost: Floats,
    path: NDArray[np.int64],
) -> None:
    """`first` is the state to start from, or -1 for any. Rows of `cost` start with a halo."""
    (halo, states), width = templates.shape, cost.shape[1]
    for m in range(width):
        cost[0, m] = 0.0 if first < 0 or (m - halo - first) % states == 0 else np.inf
    for i in range(1, z.size):
        for m in range(0, states, 2 * LANES):
            at = (i - 1) * width + halo + m
            one = two = splat(np.inf)
            for step in range(halo):
                a = load(templates, step * states + m) - z[i]
                b = load(templates, step * states + m + LANES) - z[i]
                a = weight[i] * minimum(a * a, cap) + step_cost[step]
                b = weight[i] * minimum(b * b, cap) + step_cost[step]
                one = minimum(one, load(cost, at - step) + a)
                two = minimum(two, load(cost, at + LANES - step) + b)
            store(cost, at + width, one)
            store(cost, at + width + LANES, two)
        for m in range(halo):
            cost[i, m] = cost[i, m + states]
    state = 0
    for m in range(states):
        if cost[z.size - 1, halo + m] < cost[z.size - 1, halo + state]:
            state = m
    path[z.size - 1] = state
    for i in range(z.size - 2, -1, -1):
        best, lowest = 0, np.inf
        for step in range(halo):
            miss = min((templates[step, state] - z[i + 1]) ** 2, cap)
            total = cost[i, halo + state - step] + step_cost[step] + weight[i + 1] * miss
            if total < lowest:
                best, lowest = step, total
        path[i] = path[i + 1] - best
        state = (state - best) % states
    shift = (state if first < 0 else first) - path[0]
    for i in range(z.size):
        path[i] += shift
