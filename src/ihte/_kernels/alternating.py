"""The alternating-point rule for a principal value, by the fast multipole method."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.simd import LANES, Vector, alternate, lane, load, splat, store, sum_by_parity
from ihte._kernels.tree import INVERSE_FACTORIAL, Tree, Walk, descend, fetch, new_tree, run

# Near pairs cost a quarter of a division each, so leaves can be large.
_LEAF = 64


class AlternatingSum:
    """out[i] = sum of q[j] / (t[i] - t[j]) over all j at an odd distance from i.

    Even and odd sources are two channels of one tree. The object owns its memory: write q into
    `charges`; each call overwrites the last result. Steps of t must lie within 1e-60 to 1e60.
    """

    def __init__(self, size: int, tol: float) -> None:
        self._tree = new_tree(size, _LEAF, 2, tol)
        self._padded = np.zeros(self._tree.leaves * _LEAF)
        self._out = np.empty(self._padded.size)
        self.charges = self._padded[:size]

    def __call__(self, t: Floats) -> Floats:
        run(self._tree, frozen(t), _LEAF, _expand, _evaluate, self._padded, self._out)
        return self._out[: t.size]


@kernel
def _expand(
    tree: Tree, sums: Floats, t: Floats, q: Floats, out: Floats, start: int, stop: int
) -> None:
    width = tree.moments.shape[2]
    for leaf in range(start, stop):
        box = tree.first_leaf + leaf
        centre, inverse = tree.centre[box], 1.0 / tree.radius[box]
        for k in range(width):
            store(sums, k * LANES, 0.0)
        for i in range(leaf * _LEAF, (leaf + 1) * _LEAF, 2 * LANES):
            xi, eta = (fetch(t, i) - centre) * inverse, (fetch(t, i + LANES) - centre) * inverse
            one, two = load(q, i), load(q, i + LANES)
            for k in range(width):
                store(sums, k * LANES, load(sums, k * LANES) + (one + two))
                one *= xi
                two *= eta
        for k in range(width):
            total = sum_by_parity(load(sums, k * LANES)) * INVERSE_FACTORIAL[k]
            tree.moments[box, 0, k] = lane(total, 0)
            tree.moments[box, 1, k] = lane(total, 1)


@inlined
def _opposite(array: Floats, even: int) -> Vector:
    """Of the pair at `even`, the odd element in the even lanes and the even one in the odd."""
    return alternate(array[np.uint64(even + 1)], array[np.uint64(even)])


@inlined
def _four(target: Vector, s: tuple[Vector, ...], q: tuple[Vector, ...]) -> Vector:
    """The sum of four fractions q / (target - s), brought to one denominator."""
    a, b, c, d = target - s[0], target - s[1], target - s[2], target - s[3]
    ab, cd = a * b, c * d
    return ((q[0] * b + q[1] * a) * cd + (q[2] * d + q[3] * c) * ab) / (ab * cd)


@kernel
def _evaluate(
    tree: Tree, walk: Walk, t: Floats, q: Floats, out: Floats, start: int, stop: int
) -> None:
    whole = t.size - t.size % LANES
    for leaf in range(start, stop):
        near, near_end = descend(tree, walk, leaf, leaf == start, 0)
        box, first = tree.first_leaf + leaf, leaf * _LEAF
        centre, inverse = tree.centre[box], 1.0 / tree.radius[box]
        local = walk.local[tree.depth]
        for i in range(first, first + _LEAF, 2 * LANES):
            xi, eta = (fetch(t, i) - centre) * inverse, (fetch(t, i + LANES) - centre) * inverse
            one = two = splat(0.0)
            for k in range(tree.order - 1, -1, -1):
                coefficient = alternate(local[1, k], local[0, k]) * INVERSE_FACTORIAL[k]
                one = one * xi + coefficient
                two = two * eta + coefficient
            store(out, i, one)
            store(out, i + LANES, two)
        last = min(first + _LEAF, whole)
        for entry in range(near, near_end):
            begin = (walk.boxes[entry] - tree.first_leaf) * _LEAF
            end = min(begin + _LEAF, t.size)
            for j in range(begin, min(end, whole), LANES):
                s = _opposite(t, j), _opposite(t, j + 2), _opposite(t, j + 4), _opposite(t, j + 6)
                w = _opposite(q, j), _opposite(q, j + 2), _opposite(q, j + 4), _opposite(q, j + 6)
                for i in range(first, last, LANES):
                    store(out, i, load(out, i) + _four(load(t, i), s, w))
            # The last few points of the record fill no vector, as sources or as targets.
            if end > whole or first + _LEAF > whole:
                for i in range(first, min(first + _LEAF, t.size)):
                    for j in range(begin if i >= whole else whole, end):
                        if (i + j) & 1:
                            out[i] += q[j] / (t[i] - t[j])
