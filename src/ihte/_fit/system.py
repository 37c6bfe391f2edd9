"""The linearised, penalised least-squares problem for phase, baseline and amplitude together.

Solving for the three at once matters: on a smooth waveform each can partly stand in for the
others, and updating them in turn would crawl.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import dot
from ihte._kernels.skyline import SLOTS, add_at, back_substitute, dot_at, factorise, invert
from ihte._kernels.splines import normal_equations
from ihte._kernels.threads import in_parallel

# Four penalties on differences: for a smooth phase, baseline and amplitude, where a smooth sweep
# and straight trends are free; and for a phase that diffuses.
_PARTS, ORDERS = (0, 1, 2, 0), (4, 2, 2, 1)
# The eigenvalues of the phase's penalties are summed in this many groups.
_GROUPS = 512
_BANDS = ORDERS[0] + 1
_APART = 2.0**64
# From so many samples on, a second thread is worth waking.
_SHARED = 2**16


class Step(NamedTuple):
    """The `change` of each part. For each penalty: its value after the step, and the degrees of
    freedom that the data took from it. The marginal likelihood is highest where the two agree."""

    change: list[Floats]
    roughness: Floats
    freedom: Floats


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
        reach = np.concatenate([fine - ORDERS[0], (slow - 3) * ratio, (slow - 3) * ratio])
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
            self._flat(_penalty_bands(order, np.ones(self._where[part].size - order))[: order + 1])
            for part, order in zip(_PARTS, ORDERS, strict=True)
        ]
        steps, free = fine.size - 1, ORDERS[0] - 1
        # Fourth differences are third ones of the steps. Those have three zero eigenvalues, and the
        # others are close to those of sinusoids.
        edges = np.unique(np.geomspace(free, steps, _GROUPS).round())
        modes = np.sqrt(edges[:-1] * (edges[1:] - 1)) - (free - 1) / 2
        self._eigenvalues = np.append(0, (2 * np.sin(np.pi * modes / (2 * steps))) ** (2 * free))
        self._multiplicity = np.append(free, np.diff(edges))

    @staticmethod
    def _flat(bands: Floats) -> Floats:
        return np.concatenate([band[: band.size - d] for d, band in enumerate(bands)])

    def clear(self) -> None:
        """Start afresh."""
        self._data[:] = self._rhs[:] = 0

    def add_phase(self, position: Floats, weight: Floats, residual: Floats, slope: Floats) -> None:
        """Add the terms of data that have a baseline and an amplitude of their own."""
        # Against a slope this many times as steep, their say in this baseline vanishes.
        scaled = weight / _APART**2, residual * _APART, slope * _APART
        self.add(position, *scaled, np.zeros(position.size))

    def add(
        self, position: Floats, weight: Floats, residual: Floats, slope: Floats, shape: Floats
    ) -> None:
        """Add the data's terms; see `normal_equations`."""

        def add(part: slice) -> None:
            arrays = (frozen(a[part]) for a in (weight, residual, slope, shape))
            normal_equations(
                frozen(position[part]), self._ratio, *arrays, *self._where[:2], self._origin,
                self._data, self._rhs, np.zeros((12, 16)), np.empty(12, np.int64),
            )  # fmt: skip

        # Halves that are more than a spline's reach apart share no entry, so threads can take them.
        middle = position[position.size // 2]
        left, right = np.searchsorted(position, [middle, middle + _BANDS * self._ratio])
        in_parallel(add, [slice(0, left), slice(right, None)], 1 + position.size // _SHARED)
        add(slice(left, right))

    def tie_steps(self, weight: Floats, shortfall: Floats) -> None:
        """Add the wish, with this `weight`, that the steps of the phase grow by `shortfall`."""
        bands = self._flat(_penalty_bands(1, weight)[:2])
        add_at(self._data, self._band_at[0][: bands.size], 1.0, bands)
        add_at(self._rhs, self._where[0], 1.0, _transposed_difference(weight * shortfall, 1))

    def damp(self, weights: Floats) -> None:
        """Add the wish, with one weight for each part, that its coefficients stay as they are."""
        for at, where, weight in zip(self._band_at, self._where, weights, strict=True):
            add_at(self._data, at[: where.size], weight, np.ones(where.size))

    def solve(
        self, coefficients: Sequence[Floats], bend: Floats | float, pace: Floats, strengths: Floats
    ) -> Step | None:
        """The Gauss-Newton step under the four penalties; None if rounding has made it singular.

        `bend` holds the fourth differences that the phase is expected to have, and `pace` the steps
        that it would make if it did not diffuse. This uses up the linearisation.
        """
        data, solution, centres = self._data, self._rhs, (bend, 0.0, 0.0, pace)
        penalties = list(zip(_PARTS, ORDERS, self._roughness, centres, strict=True))
        for strength, (part, order, bands, centre) in zip(strengths, penalties, strict=True):
            pull = _transposed_difference(np.diff(coefficients[part], order) - centre, order)
            add_at(data, self._band_at[part][: bands.size], strength, bands)
            add_at(solution, self._where[part], -strength, pull)
        if not math.isfinite(factorise(data, self._origin, self._first, solution)):
            return None
        back_substitute(data, self._origin, self._first, solution)
        change = [solution[where] for where in self._where]
        invert(data, self._origin, self._first, np.full(SLOTS, -1), np.zeros((SLOTS + 2, SLOTS)))

        roughness, freedom = np.empty(4), self._prior_ranks(strengths)
        for k, (part, order, bands, centre) in enumerate(penalties):
            rough = np.diff(coefficients[part] + change[part], order) - centre
            roughness[k] = strengths[k] * dot(rough, rough)
            at, size = self._band_at[part], self._where[part].size
            trace = 2 * dot_at(data, at, bands) - dot_at(data, at, bands[:size])
            freedom[k] -= strengths[k] * trace
        return Step(change, roughness, freedom)

    def _prior_ranks(self, strengths: Floats) -> Floats:
        """The dimensions that each penalty governs. The phase's two share them by frequency."""
        smooth = strengths[0] * self._eigenvalues
        own = dot(self._multiplicity, smooth / (smooth + strengths[3]))
        slow = self._where[1].size - ORDERS[1]
        return np.array([own, slow, slow, self._multiplicity.sum() - own])

    def phase_variance(self) -> Floats:
        """After `solve`, the posterior variance of the phase at its knots."""
        size = self._where[0].size
        bands = np.split(self._data[self._band_at[0]], np.cumsum([size, size - 1, size - 2]))
        # At a knot, the spline is (c[k] + 4 c[k + 1] + c[k + 2]) / 6.
        same, one, two, _ = bands
        squares = same[:-2] + 16 * same[1:-1] + same[2:]
        return np.asarray((squares + 8 * (one[:-1] + one[1:]) + 2 * two).clip(0) / 36)
