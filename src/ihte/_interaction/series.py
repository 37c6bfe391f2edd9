"""Double Fourier series in two phases."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats

Terms = NDArray[np.int64]  # one row (k, l) for each exp(i (k a + l b)); its conjugate is implied
Complexes = NDArray[np.complex128]


def waves(terms: Terms, a: Floats, b: Floats) -> Complexes:
    """exp(i (k a + l b)), with the terms along a new last axis."""
    factors = []
    for phase, orders in zip((a, b), terms.T, strict=True):
        distinct, index = np.unique(orders, return_inverse=True)
        factors.append(np.exp(1j * np.multiply.outer(phase, distinct))[..., index])
    return np.asarray(factors[0] * factors[1])


def as_columns(values: Complexes) -> Floats:
    """Two real columns for each wave, whose weights are the two parts of c in Re(c wave)."""
    return np.ascontiguousarray(values.conj()).view(float)
