"""Least squares for states in a row, where each equation holds the states at two nodes."""

import math

from ihte._checks import Floats
from ihte._kernels.jit import inlined, kernel


@inlined
def _add(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for k in range(target.size):
            target[k] += factor * source[k]


@inlined
def _factorise(bands: Floats, tie: float) -> None:
    """Cholesky's factor in place, with the reciprocal of its diagonal. bands[i, d] is row i + d."""
    size, width = bands.shape
    for i in range(size):
        bands[i, 0] += tie + 1e-14 * bands[i, 0]
    for i in range(size):
        bands[i, 0] = 1 / math.sqrt(bands[i, 0])
        for d in range(1, width):
            bands[i, d] *= bands[i, 0]
        for d in range(1, min(width, size - i)):
            for e in range(d, width):
                bands[i + d, e - d] -= bands[i, d] * bands[i, e]


@kernel
def smooth_states(slopes: Floats, tie: float, sides: Floats, states: Floats, bands: Floats) -> None:
    """The `states` that best give each of the `sides`, which become what those leave.

    `slopes` is (steps, equations, the states at both ends), `sides` (steps, equations, columns),
    `states` (all states, columns) and `bands` (all states, the states at both ends). The last two
    start as zeros. Each state is tied to 0 with the weight `tie`. The loops run along the columns,
    which LAPACK's banded solver would take one by one.
    """
    steps, equations, width = slopes.shape
    count, size = width // 2, len(states)
    for step in range(steps):
        for row in range(equations):
            own = slopes[step, row]
            for i in range(width):
                if own[i] != 0:
                    _add(states[step * count + i], own[i], sides[step, row])
                    for j in range(i, width):
                        bands[step * count + i, j - i] += own[i] * own[j]
    _factorise(bands, tie)
    for i in range(size):
        for k in range(states.shape[1]):
            states[i, k] *= bands[i, 0]
        for d in range(1, min(width, size - i)):
            _add(states[i + d], -bands[i, d], states[i])
    for i in range(size - 1, -1, -1):
        for d in range(1, min(width, size - i)):
            _add(states[i], -bands[i, d], states[i + d])
        for k in range(states.shape[1]):
            states[i, k] *= bands[i, 0]
    for step in range(steps):
        for row in range(equations):
            for i in range(width):
                _add(sides[step, row], -slopes[step, row, i], states[step * count + i])
