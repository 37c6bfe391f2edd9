"""Trading the length protophase for one that is as smooth as the true phase.

The length all but stops wherever the embedding has a near-cusp, so it is hard to sample or to
differentiate. Any increasing periodic function of it is an equally exact protophase.
"""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.stencils import REACH, derivative, interpolate, step_integrals
from ihte._paper.protophase import TURN

_OVERSAMPLING = 8
_MAX_CYCLES = 96


class EvenGauge:
    """The map to the protophase whose mean cubed speed is the same at every level.

    The mean time at a level would serve too, but a moment at which the true phase nearly stops
    leaves a spike in it, and no trace in the cube of the speed.
    """

    def __init__(self, theta: Floats) -> None:
        """`theta` is a protophase on an even grid, over more than two cycles."""
        # The slowest cycle is the best resolved, so it and its neighbours define the map.
        marks = np.searchsorted(theta, np.arange(theta[0], theta[-1], TURN))
        slowest = int(np.argmax(np.diff(marks)))
        begin = max(0, min(slowest - _MAX_CYCLES // 2, marks.size - 1 - _MAX_CYCLES))
        theta = theta[
            marks[begin] : np.searchsorted(theta, theta[marks[begin]] + TURN * _MAX_CYCLES)
        ]
        index = np.arange(theta.size, dtype=float)
        fine = np.arange(REACH, theta.size - REACH - 1, 1 / _OVERSAMPLING)
        nodes = np.maximum.accumulate(interpolate(fine, index, theta))
        speed = np.maximum(interpolate(fine, index, derivative(theta)), 1e-12)
        # The levels are those of one cycle at even times, so they crowd where theta is slow.
        margin = 4 * REACH
        count = int((nodes[-margin] - nodes[margin]) / TURN)
        turns = np.arange(count) - min(slowest - begin, count - 1)
        self._origin = nodes[margin] - TURN * turns[0]
        start, stop = np.searchsorted(nodes, self._origin + np.array([0, TURN]))
        own = slice(max(0, start - margin), stop + margin)
        self._levels = nodes[own]
        cubes = np.full(self._levels.size, 1e-300)
        for turn in range(turns[0] - 1, turns[-1] + 2):
            # A window that is smooth in theta makes the sum periodic, also when the rate drifts.
            at = np.clip(self._levels + TURN * turn, nodes[margin], nodes[margin] + TURN * count)
            window = np.sin((at - nodes[margin]) / (2 * count)) ** 2
            cubes += window * np.maximum(interpolate(at, nodes, speed), 1e-12) ** 3
        steps = np.maximum(step_integrals(speed[own] / np.cbrt(cubes)), 0)
        total = np.concatenate([[0.0], np.cumsum(steps)])
        low, high = interpolate(self._origin + np.array([0, TURN]), self._levels, total)
        self._values = TURN * (total - low) / (high - low)

    def __call__(self, theta: Floats) -> Floats:
        turns, rest = np.divmod(theta - self._origin, TURN)
        even = TURN * turns + interpolate(self._origin + rest, self._levels, self._values)
        return np.asarray(np.maximum.accumulate(even))
