"""Least squares for x = baseline(t) + amplitude(t) S(theta(t)), all three cubic B-splines.

Positions are in units of theta's knot spacing. Baseline and amplitude have one knot for every
`ratio` of those. On the interval k, the coefficients k to k + 3 are active.
"""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import load, store
from ihte._kernels.skyline import Indices
from ihte._kernels.threads import in_parts


@inlined
def _basis(u: float) -> tuple[float, float, float, float]:
    v = 1.0 - u
    sixth = 1 / 6
    return (
        v * v * v * sixth,
        2 / 3 - u * u * (1 - 0.5 * u),
        2 / 3 - v * v * (1 - 0.5 * v),
        u * u * u * sixth,
    )


@kernel
def _evaluate(
    c: Floats, position: Floats, scale: float, out: Floats, start: int, stop: int
) -> None:
    for i in range(start, stop):
        at = min(max(position[i] * scale, 0.0), c.size - 3.0)
        k = min(int(at), c.size - 4)
        w = _basis(at - k)
        out[i] = w[0] * c[k] + w[1] * c[k + 1] + w[2] * c[k + 2] + w[3] * c[k + 3]


def evaluate(c: Floats, position: Floats, ratio: int = 1) -> Floats:
    """The spline with the coefficients `c`, held constant beyond its ends."""
    out = np.empty(position.size)
    arguments = frozen(c), frozen(position), 1 / ratio, out
    in_parts(lambda start, stop: _evaluate(*arguments, start, stop), position.size)
    return out


@kernel
def normal_equations(
    position: Floats,
    ratio: int,
    weight: Floats,
    residual: Floats,
    slope: Floats,
    shape: Floats,
    where: tuple[Indices, Indices, Indices],
    origin: Indices,
    data: Floats,
    rhs: Floats,
    block: Floats,
) -> None:
    """Add J'WJ to the skyline `data` and J'Wr to `rhs`.

    A sample changes by `slope` with theta, by 1 with the baseline and by `shape` with the
    amplitude. `where` gives the rows of their coefficients. `block` is 13 x 16 zeros.
    """
    for i in range(position.size):
        k = int(position[i])
        slow = k // ratio
        fine, coarse = _basis(position[i] - k), _basis(position[i] / ratio - slow)
        for a in range(4):
            block[12, a] = fine[a] * slope[i]
            block[12, 4 + a] = coarse[a]
            block[12, 8 + a] = coarse[a] * shape[i]
        block[12, 12] = residual[i]
        one, two = load(block, 12 * 16), load(block, 12 * 16 + 8)
        for a in range(12):
            factor = weight[i] * block[12, a]
            store(block, 16 * a, load(block, 16 * a) + factor * one)
            store(block, 16 * a + 8, load(block, 16 * a + 8) + factor * two)
        last = i + 1 == position.size
        if not last and int(position[i + 1]) == k:
            continue
        # The slow coefficients' own entries go on adding up until their interval ends.
        done = 12 if last or int(position[i + 1]) // ratio != slow else 4
        for a in range(done):
            row = where[a // 4][(k if a < 4 else slow) + a % 4]
            rhs[row] += block[a, 12]
            for b in range(a, 12):
                column = where[b // 4][(k if b < 4 else slow) + b % 4]
                data[origin[max(row, column)] + min(row, column)] += block[a, b]
            store(block, 16 * a, 0.0)
            store(block, 16 * a + 8, 0.0)


@kernel
def deposit(turns: Floats, weight: Floats, value: Floats, out: Floats) -> None:
    """Spread weight (row 0) and weight * value (row 1) linearly onto a cycle of 2**n bins."""
    mask = out.shape[1] - 1
    for i in range(turns.size):
        at = turns[i] * out.shape[1]
        k = int(np.floor(at))
        right = weight[i] * (at - k)
        left = weight[i] - right
        out[0, k & mask] += left
        out[0, (k + 1) & mask] += right
        out[1, k & mask] += left * value[i]
        out[1, (k + 1) & mask] += right * value[i]


@kernel
def look_up(table: Floats, turns: Floats, value: Floats, slope: Floats) -> None:
    """Read a cycle of 2**n values linearly, with its slope per turn."""
    mask = table.size - 1
    for i in range(turns.size):
        at = turns[i] * table.size
        k = int(np.floor(at))
        rise = table[(k + 1) & mask] - table[k & mask]
        value[i] = table[k & mask] + (at - k) * rise
        slope[i] = rise * table.size
