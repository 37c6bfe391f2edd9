"""Double Fourier series in two phases."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats

Terms = NDArray[np.int64]  # one row (k, l) for each exp(i (k a + l b)); its conjugate is implied
Complexes = NDArray[np.complex128]


def harmonics(phase: Floats, orders: NDArray[np.int64]) -> Complexes:
    """exp(i k phase), with the `orders` k along a new last axis."""
    # Powers are several times quicker than as many exponentials.
    most = int(np.abs(orders).max(initial=0))
    powers = np.ones((2 * most + 1, *np.shape(phase)), complex)
    powers[1:2] = np.exp(1j * phase)
    for k in range(2, most + 1):
        powers[k] = powers[k - 1] * powers[1]
    powers[most + 1 :] = powers[most:0:-1].conj()
    return np.asarray(np.moveaxis(powers, 0, -1)[..., orders], order="C")


def waves(terms: Terms, a: Floats, b: Floats) -> Complexes:
    """exp(i (k a + l b)), with the terms along a new last axis."""
    return np.asarray(harmonics(a, terms[:, 0]) * harmonics(b, terms[:, 1]))


def as_columns(values: Complexes) -> Floats:
    """Two real columns for each wave, whose weights are the two parts of c in Re(c wave)."""
    return np.ascontiguousarray(values.conj()).view(float)
