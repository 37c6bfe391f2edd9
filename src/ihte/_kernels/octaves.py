"""The best path through a few states, with a cost for each change that varies along the way."""

import math

from ihte._checks import Floats
from ihte._kernels.jit import kernel
from ihte._kernels.skyline import Indices


@kernel
def best_octaves(
    gain: Floats,
    octaves: Floats,
    jumps: Floats,
    jump_cost: float,
    change_cost: float,
    back: Indices,
    path: Indices,
) -> None:
    """The `path` of states with the greatest sum of gain[step, state], less its costs.

    State s shifts a rate by octaves[s], and the rate itself jumps by jumps[step] before a step. A
    change of state costs `change_cost`, and `jump_cost` for each octave by which it enlarges that
    jump. `gain` is overwritten.
    """
    steps, states = gain.shape
    for i in range(1, steps):
        for s in range(states):
            best = -math.inf
            for r in range(states):
                more = abs(jumps[i] + octaves[s] - octaves[r]) - abs(jumps[i])
                total = gain[i - 1, r] - jump_cost * more - (change_cost if r != s else 0.0)
                if total > best:
                    best, back[i, s] = total, r
            gain[i, s] += best
    state = 0
    for s in range(states):
        state = s if gain[steps - 1, s] > gain[steps - 1, state] else state
    for i in range(steps - 1, -1, -1):
        path[i], state = state, back[i, state]
