"""Symmetric positive definite systems whose rows each reach back a different distance.

Row i holds the columns first[i] to i, and entry (i, j) is data[origin[i] + j].
"""

import math

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._kernels.jit import kernel

Indices = NDArray[np.int64]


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
def invert_band(factor: Floats, inverse: Floats) -> None:
    """The central band of the inverse from a banded Cholesky factor (Takahashi's recurrence).

    Both arrays hold entry (i + d, i) at [d, i]; `inverse` starts as zeros.
    """
    bands, size = factor.shape
    for i in range(size - 1, -1, -1):
        reach = min(bands, size - i)
        for d in range(reach - 1, -1, -1):
            total = 1.0 / factor[0, i] if d == 0 else 0.0
            for k in range(1, reach):
                total -= factor[k, i] * inverse[abs(d - k), i + min(d, k)]
            inverse[d, i] = total / factor[0, i]


@kernel
def add_at(data: Floats, where: Indices, factor: float, values: Floats) -> None:
    """data[where] += factor * values."""
    for i in range(where.size):
        data[np.uint64(where[i])] += factor * values[i]
