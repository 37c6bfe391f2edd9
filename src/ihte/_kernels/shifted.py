"""The sums in the periodicity error, over every sample."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import LANES, least, load, minimum, splat, store
from ihte._kernels.stencils import interpolate
from ihte._kernels.threads import in_parts

# Divided differences are tabulated for this many stencils at a time, and sums kept for so many
# samples: too few for `interpolate` to use threads of its own.
_BLOCK, _PIECE = 128, 4096
_ROW = _BLOCK + 2 * LANES
# Where neighbouring steps are within this ratio, eight points do not amplify noise.
_EVEN = 0.7


def shifted_squares(x: Floats, theta: Floats, shift: float, stop: int) -> tuple[float, float]:
    """The trapezoid sums of (x(theta + shift) - x)**2 and of x**2, over the samples before `stop`.

    x(theta + shift) is that of `interpolate`, which takes several times as long for each point.
    """
    x, theta, out = frozen(x), frozen(theta), np.empty(stop)
    sums = np.zeros((-(-stop // _PIECE), 2))

    def work(first: int, last: int) -> None:
        table = np.zeros(LANES * _ROW)
        for k in range(first, last):
            begin, end = k * _PIECE, min((k + 1) * _PIECE, stop)
            if _newton(x, theta, shift, begin, end, table, out):
                left = begin + np.flatnonzero(np.isnan(out[begin:end]))
                out[left] = interpolate(theta[left] + shift, theta, x)
            sums[k] = _sums(x, theta, out, begin, end)

    in_parts(work, len(sums), _PIECE // 4)
    return float(sums[:, 0].sum()), float(sums[:, 1].sum())


@inlined
def _tabulate(x: Floats, theta: Floats, first: int, table: Floats) -> float:
    """Row k gets the differences of order k, in the returned unit; 0 if the steps are uneven."""
    unit, margin = theta[first + 1] - theta[first], splat(1.0)
    for k in range(0, _ROW, LANES):
        own, after = load(theta, first + k), load(theta, first + k + 1)
        one, two = after - own, load(theta, first + k + 2) - after
        margin = minimum(margin, minimum(one - _EVEN * two, two - _EVEN * one))
        store(table, k, load(x, first + k))
    if not least(margin) > 0:
        return 0.0
    for order in range(1, LANES):
        for k in range(0, _ROW - LANES, LANES):
            span = load(theta, first + k + order) - load(theta, first + k)
            below = (order - 1) * _ROW + k
            store(
                table, below + _ROW, (load(table, below + 1) - load(table, below)) * (unit / span)
            )
    return float(unit)


@kernel
def _newton(
    x: Floats, theta: Floats, shift: float, start: int, stop: int, table: Floats, out: Floats
) -> bool:
    """Interpolate by Newton's form. Leave NaN where that is unsafe, and say if there is any."""
    left, high = start, theta.size - 1
    while high - left > 1:
        middle = (left + high) // 2
        left, high = (middle, high) if theta[middle] <= theta[start] + shift else (left, middle)
    base, inverse, unsafe = -2 * _BLOCK, 0.0, False
    for i in range(start, stop):
        point = theta[np.uint64(i)] + shift
        while left < theta.size - 2 and theta[np.uint64(left + 1)] <= point:
            left += 1
        first = left - (LANES // 2 - 1)
        if first >= base + _BLOCK:
            base, inverse = first, 0.0
            if first >= 0 and first + _ROW + 2 <= theta.size:
                unit = _tabulate(x, theta, first, table)
                inverse = 1.0 / unit if unit > 0 else 0.0
        if inverse == 0:
            out[i], unsafe = np.nan, True
            continue
        value = table[np.uint64((LANES - 1) * _ROW + first - base)]
        for order in range(LANES - 2, -1, -1):
            offset = (point - theta[np.uint64(first + order)]) * inverse
            value = value * offset + table[np.uint64(order * _ROW + first - base)]
        out[np.uint64(i)] = value
    return unsafe


@kernel
def _sums(x: Floats, theta: Floats, later: Floats, start: int, stop: int) -> tuple[float, float]:
    differences = squares = 0.0
    for k in range(start, stop):
        i = np.uint64(k)
        weight = theta[np.uint64(min(k + 1, later.size - 1))] - theta[np.uint64(max(k - 1, 0))]
        differences += weight * (later[i] - x[i]) ** 2
        squares += weight * x[i] ** 2
    return differences, squares
