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
    z: Floats, weight: Floats, template: Floats, step_cost: Floats, cap: float
) -> NDArray[np.int64]:
    """The unwrapped states p that minimise the sum over i of

        weight[i] * min((z[i] - template[p[i]])**2, cap) + step_cost[p[i] - p[i - 1]].

    The template's length must be a multiple of 16, and at least that of `step_cost`.
    """
    path = np.empty(z.size, np.int64)
    cost = np.empty((min(z.size, _WINDOW), step_cost.size + template.size))
    start, state = 0, -1
    while True:
        part = slice(start, start + _WINDOW)
        arrays = map(frozen, (z[part], weight[part], template, step_cost))
        _viterbi(*arrays, cap, state, cost, path[part])
        if part.stop >= z.size:
            return path
        start += _WINDOW - _LOOKAHEAD
        state = int(path[start])


@kernel
def _viterbi(
    z: Floats,
    weight: Floats,
    template: Floats,
    step_cost: Floats,
    cap: float,
    first: int,
    cost: Floats,
    path: NDArray[np.int64],
) -> None:
    """`first` is the state to start from, or -1 for any. Rows of `cost` start with a wrapped halo."""
    states, halo, width = template.size, step_cost.size, cost.shape[1]
    for m in range(width):
        cost[0, m] = 0.0 if first < 0 or (m - halo - first) % states == 0 else np.inf
    for i in range(1, z.size):
        for m in range(0, states, 2 * LANES):
            at = (i - 1) * width + halo + m
            one = two = splat(np.inf)
            for step in range(halo):
                one = minimum(one, load(cost, at - step) + step_cost[step])
                two = minimum(two, load(cost, at + LANES - step) + step_cost[step])
            a, b = load(template, m) - z[i], load(template, m + LANES) - z[i]
            store(cost, at + width, one + weight[i] * minimum(a * a, cap))
            store(cost, at + width + LANES, two + weight[i] * minimum(b * b, cap))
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
            total = cost[i, halo + state - step] + step_cost[step]
            if total < lowest:
                best, lowest = step, total
        path[i] = path[i + 1] - best
        state = (state - best) % states
    shift = (state if first < 0 else first) - path[0]
    for i in range(z.size):
        path[i] += shift
