"""Least squares for x = baseline(t) + amplitude(t) S(theta(t)), all three cubic B-splines.

Positions are in units of theta's knot spacing. Baseline and amplitude have one knot for every
`ratio` of those. On the interval k, the coefficients k to k + 3 are active.
"""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import LANES, Vector, lane, load, splat, store
from ihte._kernels.skyline import Indices
from ihte._kernels.threads import in_parts

# The four B-splines of an interval, twice over, as polynomials from the highest power down.
_POWERS = np.tile(np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6, 2)
# Vectors that select the low half, the high half, and the first lane of the high half.
_HALVES = np.array([[1.0] * 4 + [0] * 4, [0] * 4 + [1] * 4, [0] * 4 + [1, 0, 0, 0]])


@inlined
def _bases(u: Vector) -> Vector:
    total = load(_POWERS, 0)
    for power in range(1, 4):
        total = total * u + load(_POWERS, power * LANES)
    return total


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
    fine_rows: Indices,
    slow_rows: Indices,
    origin: Indices,
    data: Floats,
    rhs: Floats,
    block: Floats,
    rows: Indices,
) -> None:
    """Add J'WJ to the skyline `data` and J'Wr to `rhs`.

    A sample changes by `slope` with theta, by 1 with the baseline and by `shape` with the
    amplitude. Theta's coefficients are in `fine_rows`; those of the baseline in `slow_rows`, each
    with the amplitude's in the next row. `block` is 12 x 16 zeros, and `rows` has room for 12.
    """
    low, high, fifth = load(_HALVES, 0), load(_HALVES, LANES), load(_HALVES, 2 * LANES)
    for i in range(position.size):
        k = int(position[i])
        slow = int(position[i] / ratio)
        u = position[i] / ratio - slow
        # The 12 derivatives and the residual, as two vectors.
        one = _bases(low * (position[i] - k) + high * u) * (low * slope[i] + high)
        two = _bases(splat(u)) * (low * shape[i]) + fifth * residual[i]
        first, second = one * weight[i], two * weight[i]
        for a in range(LANES):
            store(block, 16 * a, load(block, 16 * a) + lane(first, a) * one)
            store(block, 16 * a + 8, load(block, 16 * a + 8) + lane(first, a) * two)
        for a in range(4):
            store(block, 16 * a + 136, load(block, 16 * a + 136) + lane(second, a) * two)
        last = i + 1 == position.size
        if not last and int(position[i + 1]) == k:
            continue
        for a in range(4):
            rows[a], rows[4 + a] = fine_rows[k + a], slow_rows[slow + a]
            rows[8 + a] = rows[4 + a] + 1
        # The slow coefficients' own entries go on adding up until their interval ends.
        for a in range(12 if last or int(position[i + 1] / ratio) != slow else 4):
            row = rows[a]
            rhs[np.uint64(row)] += block[a, 12]
            for b in range(a, 12):
                upper = np.uint64(max(row, rows[b]))
                data[np.uint64(origin[upper] + min(row, rows[b]))] += block[a, b]
            store(block, 16 * a, 0.0)
            store(block, 16 * a + 8, 0.0)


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


def read_shape(table: Floats, cycles: Floats) -> tuple[Floats, Floats]:
    """The waveform at `cycles`, and its slope per cycle."""
    value, slope = np.empty(cycles.size), np.empty(cycles.size)
    look_up(frozen(table), frozen(cycles), value, slope)
    return value, slope
