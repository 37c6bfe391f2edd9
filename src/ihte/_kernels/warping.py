"""The best path of several channels around their cyclic templates."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import LANES, Vector, load, minimum, splat, store
from ihte._kernels.skyline import Indices

#: Template positions that a frame passes at the expected rate.
ADVANCE = 4
# The path is found a window of blocks at a time, so that memory is bounded. The last part of each
# window only looks ahead; by then all good paths have long merged.
_WINDOW, _LOOKAHEAD = 2048, 192


def best_path(
    z: Floats,
    weight: Floats,
    templates: Floats,
    block: int,
    steps: Indices,
    costs: Floats,
    cap: float,
) -> Indices:
    """The unwrapped lead d[b] of each `block` of frames that minimises the sum of

        weight[i, c] * (min(((z[i, c] - mean) * scale)**2, cap) + price)

    over frames i and channels c, plus costs[k] for each block with d[b] - d[b - 1] = steps[k].
    Mean, scale and price are templates[c, :, ADVANCE * i + d[i // block]], read cyclically.
    The length of the templates must be a power of two from 32, and no step longer than that.
    """
    states = templates.shape[-1]
    path = np.empty(-(-len(z) // block), np.int64)
    total, last = np.empty((min(path.size, _WINDOW), states)), np.empty(2 * states)
    doubled = frozen(np.tile(templates, 2))
    start, lead = 0, 0
    while True:
        frames, part = slice(start * block, (start + _WINDOW) * block), path[start:][:_WINDOW]
        first = lead % states if start else -1
        _viterbi(
            frozen(z[frames]), frozen(weight[frames]), doubled, ADVANCE * frames.start, block,
            frozen(steps), frozen(costs), cap, first, total, last, part,
        )  # fmt: skip
        part += lead - first if start else 0
        if start + _WINDOW >= path.size:
            return path
        start += _WINDOW - _LOOKAHEAD
        lead = int(path[start])


@inlined
def _four(values: Floats, at: int) -> tuple[Vector, Vector, Vector, Vector]:
    one, two = load(values, at), load(values, at + LANES)
    return one, two, load(values, at + 2 * LANES), load(values, at + 3 * LANES)


@inlined
def _misfit(templates: Floats, at: int, value: float, cap: float) -> Vector:
    width = templates.shape[-1]
    miss = (load(templates, at) - value) * load(templates, at + width)
    return minimum(miss * miss, cap) + load(templates, at + 2 * width)


@kernel
def _viterbi(
    z: Floats,
    weight: Floats,
    templates: Floats,
    offset: int,
    block: int,
    steps: Indices,
    costs: Floats,
    cap: float,
    first: int,
    total: Floats,
    last: Floats,
    path: Indices,
) -> None:
    """`first` is the lead to start from, or -1 for any. `last` holds a row of `total` twice."""
    width = templates.shape[-1]
    states, mask = width // 2, width // 2 - 1
    for m in range(states):
        total[0, m] = 0.0 if first < 0 or m == first else np.inf
    for b in range(path.size):
        for m in range(0, states, 4 * LANES):
            row = b * states + m
            if b == 0:
                one, two, three, four = _four(total, row)
            else:
                one = two = three = four = splat(np.inf)
                for k in range(steps.size):
                    p, q, r, s = _four(last, m + (-steps[k] & mask))
                    one, two = minimum(one, p + costs[k]), minimum(two, q + costs[k])
                    three, four = minimum(three, r + costs[k]), minimum(four, s + costs[k])
            for i in range(b * block, min((b + 1) * block, z.shape[0])):
                for c in range(z.shape[1]):
                    at = 3 * c * width + ((offset + ADVANCE * i) & mask) + m
                    value, trust = z[i, c], weight[i, c]
                    one += trust * _misfit(templates, at, value, cap)
                    two += trust * _misfit(templates, at + LANES, value, cap)
                    three += trust * _misfit(templates, at + 2 * LANES, value, cap)
                    four += trust * _misfit(templates, at + 3 * LANES, value, cap)
            store(total, row, one)
            store(total, row + LANES, two)
            store(total, row + 2 * LANES, three)
            store(total, row + 3 * LANES, four)
        for m in range(0, states, LANES):
            store(last, m, store(last, states + m, load(total, b * states + m)))
    state = 0
    for m in range(states):
        if last[m] < last[state]:
            state = m
    path[path.size - 1] = state
    for b in range(path.size - 2, -1, -1):
        best, lowest = 0, np.inf
        for k in range(steps.size):
            cost = total[b, (state - steps[k]) & mask] + costs[k]
            if cost < lowest:
                best, lowest = steps[k], cost
        path[b], state = path[b + 1] - best, (state - best) & mask
    shift = state - path[0]
    for b in range(path.size):
        path[b] += shift
