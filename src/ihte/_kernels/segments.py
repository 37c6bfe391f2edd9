"""Appendix A by the fast multipole method: the Hilbert integral of a broken line."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ihte._checks import Floats
from ihte._kernels import simd
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import LANES, Vector, if_zero, lane, load, splat, store, sum_all
from ihte._kernels.tree import INVERSE_FACTORIAL, Tree, Walk, descend, fetch, new_tree, run

# Balances the logarithms of the near field against the translations of the far field.
_LEAF = 16

# (2 atanh(s) / s - 2) / s**2 as a polynomial in s**2, good to rounding for |s| <= 0.2.
_ATANH = (
    Chebyshev.interpolate(Polynomial(2 / np.arange(3, 40, 2)), 6, domain=[0, 0.0401])
    .convert(kind=Polynomial)
    .coef
)


def multipole_integral(x: Floats, t: Floats, tol: float) -> Floats:
    """The principal value of (1/pi) int x(s) / (t_i - s) ds, for x linear between samples."""
    out = np.empty(x.size + _LEAF)
    run(new_tree(x.size, _LEAF, 1, tol), frozen(t), _LEAF, _expand, _evaluate, frozen(x), out)
    return out[: x.size]


@kernel
def _expand(
    tree: Tree, sums: Floats, t: Floats, x: Floats, out: Floats, start: int, stop: int
) -> None:
    """Exact moments of the segments.

    A segment from (a, u) to (b, v) has the k-th moment (b - a) g_k / ((k + 1)(k + 2)), where g_k
    is the coefficient of z**k in [u / (1 - az) + v / (1 - bz)] / ((1 - az)(1 - bz)). Unlike a
    difference of powers, this recurrence does not cancel on short segments.
    """
    width = tree.moments.shape[2]
    for leaf in range(start, stop):
        box = tree.first_leaf + leaf
        centre, inverse = tree.centre[box], 1.0 / tree.radius[box]
        for k in range(width):
            store(sums, k * LANES, 0.0)
        for i in range(leaf * _LEAF, (leaf + 1) * _LEAF, LANES):
            left, right = fetch(t, i), fetch(t, i + 1)
            a, b = (left - centre) * inverse, (right - centre) * inverse
            u, v = fetch(x, i) * (right - left), fetch(x, i + 1) * (right - left)
            once = twice = splat(0.0)
            for k in range(width):
                once = once * a + (u + v)
                twice = twice * b + once
                store(sums, k * LANES, load(sums, k * LANES) + twice)
                u *= a
                v *= b
        for k in range(width):
            total = lane(sum_all(load(sums, k * LANES)), 0)
            tree.moments[box, 0, k] = total * INVERSE_FACTORIAL[k + 2]


@inlined
def _log_ratio(a: Vector, b: Vector, difference: Vector) -> Vector:
    """ln(a / b) to full relative accuracy, for a and b of one sign that differ by `difference`."""
    near = simd.scale_towards(a, b)
    octaves = simd.octaves_biased(a, b) - simd.OCTAVE_BIAS
    s = if_zero(octaves, difference, a - near) / (a + near)
    z = s * s
    z2 = z * z
    low = (_ATANH[0] + _ATANH[1] * z) + (_ATANH[2] + _ATANH[3] * z) * z2
    high = (_ATANH[4] + _ATANH[5] * z) + _ATANH[6] * z2
    return s * (2.0 + z * (low + high * (z2 * z2))) + octaves * math.log(2.0)


@inlined
def _segment(target: Vector, left: float, right: float, u: float, rise: float) -> Vector:
    """The paper's I_k; 0 at the segment's own two ends."""
    a, b = target - left, target - right
    value = (u + a * (rise / (right - left))) * _log_ratio(a, b, splat(right - left)) - rise
    return if_zero(a, 0.0, if_zero(b, 0.0, value))


@inlined
def _singular(t: Floats, x: Floats, i: int) -> Vector:
    """The paper's I_(i-1) + I_i, without the logarithm at the two ends of the record."""
    before, after = fetch(t, i) - fetch(t, i - 1), fetch(t, i + 1) - fetch(t, i)
    logarithm = if_zero(before, 0.0, if_zero(after, 0.0, _log_ratio(before, after, before - after)))
    return fetch(x, i) * logarithm - fetch(x, i + 1) + fetch(x, i - 1)


@kernel
def _evaluate(
    tree: Tree, walk: Walk, t: Floats, x: Floats, out: Floats, start: int, stop: int
) -> None:
    """Add the far field and the near segments, for the two vectors of targets in a leaf."""
    for leaf in range(start, stop):
        near, near_end = descend(tree, walk, leaf, leaf == start)
        box, i = tree.first_leaf + leaf, leaf * _LEAF
        first, second = fetch(t, i), fetch(t, i + LANES)
        inverse = 1.0 / tree.radius[box]
        xi, eta = (first - tree.centre[box]) * inverse, (second - tree.centre[box]) * inverse
        one = two = splat(0.0)
        for k in range(tree.order - 1, -1, -1):
            coefficient = walk.local[tree.depth, 0, k] * INVERSE_FACTORIAL[k]
            one = one * xi + coefficient
            two = two * eta + coefficient
        for entry in range(near, near_end):
            begin = (walk.boxes[entry] - tree.first_leaf) * _LEAF
            for source in range(begin, min(begin + _LEAF, t.size - 1)):
                j, after = np.uint64(source), np.uint64(source + 1)
                one += _segment(first, t[j], t[after], x[j], x[after] - x[j])
                two += _segment(second, t[j], t[after], x[j], x[after] - x[j])
        store(out, i, (one + _singular(t, x, i)) * (1 / math.pi))
        store(out, i + LANES, (two + _singular(t, x, i + LANES)) * (1 / math.pi))
