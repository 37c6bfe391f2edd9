"""Symmetric positive definite systems whose rows each reach back a different distance.

Row i holds the columns first[i] to i, and entry (i, j) is data[origin[i] + j].
"""

import math

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._kernels.jit import kernel
from ihte._kernels.simd import LANES, load, splat, store

Indices = NDArray[np.int64]
SLOTS = 2 * LANES


@kernel
def factorise(data: Floats, origin: Indices, first: Indices, rhs: Floats) -> float:
    """Overwrite `data` with its Cholesky factor L, and `rhs` with the solution of L v = rhs.

    The diagonal is stored inverted. Returns the log-determinant of the matrix, or infinity if it
    is not positive definite.
    """
    logarithm, product = 0.0, 1.0
    for i in range(first.size):
        row = origin[i]
        pivot, value = data[row + i], rhs[i]
        for j in range(first[i], i):
            other = origin[j]
            total = data[np.uint64(row + j)]
            for k in range(max(first[i], first[j]), j):
                total -= data[np.uint64(row + k)] * data[np.uint64(other + k)]
            total *= data[np.uint64(other + j)]
            data[np.uint64(row + j)] = total
            pivot -= total * total
            value -= total * rhs[j]
        if not pivot > 0:
            return np.inf
        data[row + i] = 1.0 / math.sqrt(pivot)
        rhs[i] = value * data[row + i]
        product *= pivot
        if not 1e-100 < product < 1e100:
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm + math.log(product)


@kernel
def back_substitute(factor: Floats, origin: Indices, first: Indices, v: Floats) -> None:
    """Overwrite `v` with the solution of L' u = v."""
    for i in range(first.size - 1, -1, -1):
        v[i] *= factor[origin[i] + i]
        for j in range(first[i], i):
            v[j] -= factor[origin[i] + j] * v[i]


@kernel
def invert(factor: Floats, origin: Indices, first: Indices, rows: Indices, work: Floats) -> None:
    """Overwrite `factor` with the same entries of the inverse matrix (Takahashi's recurrence).

    No column may hold more than 15 entries below the diagonal. They are kept in 16 slots: `rows`
    says whose they are, and starts as -1. `work` is 18 x 16 zeros: the inverse among the slots,
    then the column of the factor, and that of the inverse.
    """
    for j in range(first.size - 1, -1, -1):
        scale, free = factor[origin[j] + j], 0
        one = two = splat(0.0)
        for slot in range(SLOTS):
            row = rows[slot]
            if row < 0 or first[row] > j:
                rows[slot], work[SLOTS, slot], free = -1, 0.0, slot
            else:
                entry = work[SLOTS, slot] = -scale * factor[np.uint64(origin[row] + j)]
                one += entry * load(work, SLOTS * slot)
                two += entry * load(work, SLOTS * slot + LANES)
        store(work, SLOTS * (SLOTS + 1), one)
        store(work, SLOTS * (SLOTS + 1) + LANES, two)
        diagonal = scale * scale
        for slot in range(SLOTS):
            value = work[SLOTS + 1, slot] if rows[slot] >= 0 else 0.0
            work[free, slot] = work[slot, free] = value
            if rows[slot] >= 0:
                factor[np.uint64(origin[rows[slot]] + j)] = value
                diagonal += work[SLOTS, slot] * value
        rows[free], work[free, free], factor[origin[j] + j] = j, diagonal, diagonal


@kernel
def dot_at(data: Floats, where: Indices, values: Floats) -> float:
    """The sum of data[where] * values."""
    total = 0.0
    for i in range(values.size):
        total += data[np.uint64(where[i])] * values[i]
    return total


@kernel
def add_at(data: Floats, where: Indices, factor: float, values: Floats) -> None:
    """data[where] += factor * values."""
    for i in range(where.size):
        data[np.uint64(where[i])] += factor * values[i]
