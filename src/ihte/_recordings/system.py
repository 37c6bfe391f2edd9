"""The linearised, penalised least-squares problem for phase, baseline and amplitude together.

Solving for the three at once matters: on a smooth waveform each can partly stand in for the
others, and updating them in turn would crawl.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import dot
from ihte._kernels.skyline import add_at, back_substitute, factorise, invert_band
from ihte._kernels.splines import normal_equations

# The penalised differences of phase, baseline and amplitude. A steady chirp and straight trends
# are free.
ORDERS = (3, 2, 2)
_BANDS = 4


def _difference_weights(order: int) -> Floats:
    return np.array([(-1.0) ** (order - k) * math.comb(order, k) for k in range(order + 1)])


def _penalty_bands(order: int, weight: Floats) -> Floats:
    """D' diag(weight) D for the differences D of this order, with entry (i + d, i) at [d, i]."""
    stencil, bands = _difference_weights(order), np.zeros((_BANDS, weight.size + order))
    for d in range(order + 1):
        bands[d, : weight.size + order - d] = np.convolve(
            weight, stencil[d:] * stencil[: order + 1 - d]
        )
    return bands


def _transposed_difference(values: Floats, order: int) -> Floats:
    return np.asarray((-1) ** order * np.diff(np.pad(values, order), order))


class System:
    """The normal equations on `slow_intervals` of `ratio` phase knots each, as a skyline matrix."""

    def __init__(self, slow_intervals: int, ratio: int) -> None:
        self._ratio = ratio
        fine, slow = np.arange(slow_intervals * ratio + 3), np.arange(slow_intervals + 3)
        # A slow coefficient is placed just after the last phase coefficient that it meets. Only
        # its own row is then long, and the factorisation stays O(N).
        last = (slow + 1) * ratio + 2
        row = np.argsort(np.argsort(np.concatenate([fine, last, last]), kind="stable"))
        self._where = tuple(np.split(row, [fine.size, fine.size + slow.size]))
        reach = np.concatenate([fine - 3, (slow - 3) * ratio, (slow - 3) * ratio])
        self._first = np.empty_like(row)
        self._first[row] = row[np.maximum(reach, 0)]
        ends = np.cumsum(np.arange(row.size) - self._first + 1)
        self._origin = ends - 1 - np.arange(row.size)
        self._data = np.zeros(ends[-1])
        self._rhs = np.zeros(row.size)
        self._band_at = [
            np.concatenate([self._origin[w[d:]] + w[: w.size - d] for d in range(_BANDS)])
            for w in self._where
        ]
        self._roughness = [
            self._flat(_penalty_bands(order, np.ones(where.size - order)))
            for where, order in zip(self._where, ORDERS, strict=True)
        ]

    @staticmethod
    def _flat(bands: Floats) -> Floats:
        return np.concatenate([band[: band.size - d] for d, band in enumerate(bands)])

    def linearise(
        self, position: Floats, weight: Floats, residual: Floats, slope: Floats, shape: Floats
    ) -> None:
        """Start afresh from the data's terms; see `normal_equations`."""
        self._data[:] = self._rhs[:] = 0
        arrays = map(frozen, (weight, residual, slope, shape))
        normal_equations(
            frozen(position), self._ratio, *arrays, self._where, self._origin,
            self._data, self._rhs, np.zeros((13, 16)),
        )  # fmt: skip

    def tie_steps(self, weight: Floats, shortfall: Floats) -> None:
        """Add the wish, with this `weight`, that the steps of the phase grow by `shortfall`."""
        bands = self._flat(_penalty_bands(1, weight)[:2])
        add_at(self._data, self._band_at[0][: bands.size], 1.0, bands)
        add_at(self._rhs, self._where[0], 1.0, _transposed_difference(weight * shortfall, 1))

    def damp(self, weights: Floats) -> None:
        """Add the wish, with one weight for each part, that its coefficients stay as they are."""
        for at, where, weight in zip(self._band_at, self._where, weights, strict=True):
            add_at(self._data, at[: where.size], weight, np.ones(where.size))

    def penalise(self, coefficients: Sequence[Floats]) -> None:
        """Set the roughness penalties about the current `coefficients`, up to their strengths."""
        self._penalties = []
        for c, order, bands in zip(coefficients, ORDERS, self._roughness, strict=True):
            rough = np.diff(c, order)
            self._penalties.append((bands, _transposed_difference(rough, order), dot(rough, rough)))

    def _factorise(self, strengths: Floats) -> tuple[float, Floats, Floats]:
        factor, half_solved, total = self._data.copy(), self._rhs.copy(), 0.0
        for part, (bands, pull, rough) in enumerate(self._penalties):
            add_at(factor, self._band_at[part], strengths[part], bands)
            add_at(half_solved, self._where[part], -strengths[part], pull)
            total += strengths[part] * rough - (pull.size - ORDERS[part]) * math.log(
                strengths[part]
            )
        determinant = factorise(factor, self._origin, self._first, half_solved)
        if math.isfinite(determinant):
            total -= dot(half_solved, half_solved)
        return float(total + determinant), factor, half_solved

    def deviance(self, strengths: Floats) -> float:
        """-2 log of the marginal likelihood of the penalties' strengths, up to a constant."""
        return self._factorise(strengths)[0]

    def solve(self, strengths: Floats) -> list[Floats] | None:
        """The Gauss-Newton step of the three parts, or None if rounding has made it singular."""
        deviance, factor, solution = self._factorise(strengths)
        if not math.isfinite(deviance):
            return None
        back_substitute(factor, self._origin, self._first, solution)
        return [solution[where] for where in self._where]

    def phase_variance(self, strength: float) -> Floats:
        """The posterior variance of the phase at its knots, for fixed baseline and amplitude."""
        size = self._where[0].size
        flat = self._data[self._band_at[0]] + strength * self._penalties[0][0]
        edges = np.cumsum([size - d for d in range(_BANDS - 1)])
        bands = np.array([np.pad(band, (0, d)) for d, band in enumerate(np.split(flat, edges))])
        inverse = np.zeros_like(bands)
        invert_band(np.ascontiguousarray(linalg.cholesky_banded(bands, lower=True)), inverse)
        # At a knot, the spline is (c[k] + 4 c[k + 1] + c[k + 2]) / 6.
        same, one, two = inverse[:3]
        squares = same[:-2] + 16 * same[1:-1] + same[2:]
        return np.asarray((squares + 8 * (one[:-2] + one[1:-1]) + 2 * two[:-2]) / 36)
