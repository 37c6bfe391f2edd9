"""Double Fourier series in two phases, fitted by least squares."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats

Terms = NDArray[np.int64]  # one row (k, l) for each exp(i (k a + l b)); its conjugate is implied
Complexes = NDArray[np.complex128]
_AT_ONCE = 2**14


def terms_up_to(order: int) -> Terms:
    """All terms with |k| and |l| up to `order`, without the constant."""
    steps = range(-order, order + 1)
    return np.array([(k, j) for k in steps for j in steps if (j, k) > (0, 0)], int).reshape(-1, 2)


def waves(terms: Terms, a: Floats, b: Floats) -> Complexes:
    """exp(i (k a + l b)), with the terms along a new last axis."""
    most = int(np.abs(terms).max(initial=0))
    first, second = (np.exp(1j * np.multiply.outer(p, np.arange(-most, most + 1))) for p in (a, b))
    return np.asarray(first[..., terms[:, 0] + most] * second[..., terms[:, 1] + most])


class Regression:
    """The normal equations of y = constant + Re(sum of c waves), kept for `parts` of the record."""

    def __init__(
        self, terms: Terms, a: Floats, b: Floats, y: Floats, weight: Floats, parts: int
    ) -> None:
        size = 1 + 2 * len(terms)
        self.gram, self.moments = np.zeros((parts, size, size)), np.zeros((parts, size))
        for part, rows in enumerate(np.array_split(np.arange(y.size), parts)):
            for piece in np.array_split(rows, 1 + rows.size // _AT_ONCE):
                basis = np.ascontiguousarray(waves(terms, a[piece], b[piece]).conj()).view(float)
                basis = np.column_stack([np.ones(piece.size), basis])
                weighted = basis.T * weight[piece]
                self.gram[part] += weighted @ basis
                self.moments[part] += weighted @ y[piece]

    def _columns(self, kept: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.flatnonzero(np.append(True, kept.repeat(2)))

    def spread(self, kept: NDArray[np.bool_]) -> float:
        """1 if the phases cover their torus evenly, and 0 if some of the `kept` terms coincide."""
        columns = self._columns(kept)
        gram = self.gram.sum(axis=0)[np.ix_(columns, columns)]
        return float(2 * np.linalg.eigvalsh(gram)[0] / gram[0, 0])

    def solve(self, kept: NDArray[np.bool_]) -> Complexes:
        """The coefficients of the `kept` terms: in row 0 from all, then without each part."""
        columns = self._columns(kept)
        gram, moments = self.gram[:, columns][:, :, columns], self.moments[:, columns]
        gram, moments = (a.sum(axis=0) - np.concatenate([0 * a[:1], a]) for a in (gram, moments))
        gram += 1e-9 * gram[0, 0, 0] * np.eye(columns.size)
        solution = np.linalg.solve(gram, moments[..., None])[..., 0]
        return np.ascontiguousarray(solution[:, 1:]).view(complex)
