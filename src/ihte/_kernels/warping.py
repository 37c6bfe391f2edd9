"""The best path of several channels around their cyclic templates."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, kernel
from ihte._kernels.simd import LANES, load, minimum, splat, store
from ihte._kernels.skyline import Indices

#: Template positions that a frame passes at the expected rate.
ADVANCE = 4
# The path is found a window of blocks at a time, so that memory is bounded. The last part of each
# window only looks ahead; by then all good paths have long merged.
_WINDOW, _LOOKAHEAD = 4096, 256


def best_path(
    z: Floats, weight: Floats, templates: Floats, block: int, least: int, costs: Floats, cap: float
) -> Indices:
    """The unwrapped lead d[b] of each `block` of frames that minimises the sum of

        weight[i, c] * (min(((z[i, c] - mean) * scale)**2, cap) + price)

    over frames i and channels c, plus costs[d[b] - d[b - 1] - least] for each block. Mean, scale
    and price are templates[c, :, ADVANCE * i + d[i // block]], read cyclically. The length of the
    templates must be a multiple of 32, and at least that of `costs`.
    """
    states = templates.shape[-1]
    path = np.empty(-(-len(z) // block), np.int64)
    total = np.empty((min(path.size, _WINDOW), 2 * states))
    doubled = frozen(np.tile(templates, 2))
    start, lead = 0, 0
    while True:
        frames, part = slice(start * block, (start + _WINDOW) * block), path[start:][:_WINDOW]
        first = lead % states if start else -1
        _viterbi(
            frozen(z[frames]), frozen(weight[frames]), doubled, ADVANCE * frames.start, block,
            least, frozen(costs), cap, first, total, part,
        )  # fmt: skip
        part += lead - first if start else 0
        if start + _WINDOW >= path.size:
            return path
        start += _WINDOW - _LOOKAHEAD
        lead = int(path[start])


@kernel
def _viterbi(
    z: Floats,
    weight: Floats,
    templates: Floats,
    offset: int,
    block: int,
    least: int,
    costs: Floats,
    cap: float,
    first: int,
    total: Floats,
    path: Indices,
) -> None:
    """`first` is the lead to start from, or -1 for any. Rows of `total` hold the circle twice."""
    width = templates.shape[-1]
    states = width // 2
    for b in range(path.size):
        row = b * width
        if b == 0:
            for m in range(states):
                total[0, m] = 0.0 if first < 0 or m == first else np.inf
        else:
            for m in range(0, states, 4 * LANES):
                one = two = three = four = splat(np.inf)
                for step in range(costs.size):
                    source = m - least - step
                    at = row - width + (source + states if source < 0 else source)
                    one = minimum(one, load(total, at) + costs[step])
                    two = minimum(two, load(total, at + LANES) + costs[step])
                    three = minimum(three, load(total, at + 2 * LANES) + costs[step])
                    four = minimum(four, load(total, at + 3 * LANES) + costs[step])
                store(total, row + m, one)
                store(total, row + m + LANES, two)
                store(total, row + m + 2 * LANES, three)
                store(total, row + m + 3 * LANES, four)
        for i in range(b * block, min((b + 1) * block, z.shape[0])):
            shift = (offset + ADVANCE * i) % states
            for c in range(z.shape[1]):
                value, trust = z[i, c], weight[i, c]
                for m in range(0, states, LANES):
                    at = 3 * c * width + shift + m
                    miss = (load(templates, at) - value) * load(templates, at + width)
                    misfit = minimum(miss * miss, cap) + load(templates, at + 2 * width)
                    store(total, row + m, load(total, row + m) + trust * misfit)
        for m in range(0, states, LANES):
            store(total, row + states + m, load(total, row + m))
    state = 0
    for m in range(states):
        if total[path.size - 1, m] < total[path.size - 1, state]:
            state = m
    path[path.size - 1] = state
    for b in range(path.size - 2, -1, -1):
        best, lowest = -least, np.inf
        for step in range(costs.size):
            source = state - least - step
            cost = total[b, source + states if source < 0 else source] + costs[step]
            if cost < lowest:
                best, lowest = step, cost
        path[b] = path[b + 1] - least - best
        state = (state - least - best) % states
    shift = state - path[0]
    for b in range(path.size):
        path[b] += shift
