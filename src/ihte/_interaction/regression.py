"""Least squares with errors from the jackknife, and the choice of the terms that stand out.

The errors come from leaving out each part of the record in turn. So they hold also where the
noise is not as the model has it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ihte._checks import Flags, Floats
from ihte._interaction.pair import SIGNIFICANT
from ihte._interaction.series import Complexes

# This share of each column's own weight keeps columns that coincide solvable.
_RIDGE = 1e-9


def variance(replicates: NDArray[np.inexact]) -> Floats:
    """Of an estimate, from its value in row 0 and its values without each part in the others."""
    return np.asarray((len(replicates) - 2) * np.var(replicates[1:], axis=0))


def p_values(replicates: Complexes) -> Floats:
    """Hotelling's test that each complex coefficient is 0; Student's for one that is real."""
    parts, spread = len(replicates) - 1, replicates[1:] - replicates[1:].mean(axis=0)
    # The covariance of a complex number is its variance and its pseudo-variance.
    total, pseudo = variance(replicates), (parts - 1) * np.mean(spread**2, axis=0)
    c = replicates[0]
    form = total * np.abs(c) ** 2 - (pseudo.conj() * c**2).real
    t_squared = 2 * form / (total**2 - np.abs(pseudo) ** 2 + 1e-12 * total**2 + 1e-300)
    both = fdtrc(2, parts - 2, t_squared.clip(0) * (parts - 2) / (2 * parts - 2))
    real = fdtrc(1, parts - 1, c.real**2 / (total + 1e-300))
    return np.where(replicates.imag.any(axis=0), both, real)


@dataclass(frozen=True, eq=False)
class Solution:
    """Complex coefficients: in row 0 from the whole record, and then without each part.

    `terms` holds the fitted ones, and for each other term the value that it would get if added.
    """

    kept: Flags
    nuisance: Complexes
    terms: Complexes


class Regression:
    """Normal equations by part, of shape (parts, columns, columns + 1); the last is the data's.

    The columns come in pairs, one for each complex coefficient. The first `nuisance` of those are
    always fitted.
    """

    def __init__(self, by_part: Floats, nuisance: int) -> None:
        total = by_part.sum(axis=0)
        self._normal = total - np.concatenate([0 * by_part[:1], by_part])
        diagonal, self._nuisance = np.arange(len(total)), nuisance
        self._normal[:, diagonal, diagonal] += _RIDGE * total.diagonal() + 1e-100

    def solve(self, kept: Flags) -> Solution:
        """With the `kept` terms."""
        fitted = np.append(np.ones(self._nuisance, bool), kept).repeat(2)
        others = np.flatnonzero(~fitted).reshape(-1, 2)
        rows = self._normal[:, fitted]
        solved = np.linalg.solve(rows[:, :, np.flatnonzero(fitted)], rows)
        # Each other term, and the data, less what the fitted columns explain of them.
        targets = np.column_stack([others, np.full(len(others), -1)])
        left = self._normal[:, others[:, :, None], targets[:, None, :]]
        left -= np.einsum("rfti,rftj->rtij", rows[:, :, others], solved[:, :, targets])
        values = np.empty((len(rows), fitted.size))
        values[:, fitted] = solved[:, :, -1]
        values[:, others] = np.linalg.solve(left[..., :2], left[..., 2:])[..., 0]
        pairs = values.view(complex)
        return Solution(kept.copy(), pairs[:, : self._nuisance], pairs[:, self._nuisance :])

    def cautious_p_value(self, shares: Floats) -> float:
        """That of `select`, but no error is taken to be smaller than the model's own.

        Beside many other columns, the jackknife alone finds too many effects.
        """
        terms, own = self.solve(np.zeros(shares.size, bool)).terms, 2 * self._nuisance
        whole = self._normal[0, :, :-1]
        fitted = np.linalg.solve(whole[:own, :own], whole[:own, own:])
        left = (whole[own:, own:] - whole[own:, :own] @ fitted).diagonal().reshape(-1, 2)
        least = 1 / left[:, 0] + terms.imag.any(axis=0) / left[:, 1]
        wider = np.sqrt(np.maximum(1, least / (variance(terms) + 1e-300)))
        return float(min(1, np.min(p_values(terms[0] + (terms - terms[0]) * wider) / shares)))

    def explained(self) -> float:
        """The sum of squares that all columns together explain."""
        whole = self._normal[0]
        return float(whole[:, -1] @ np.linalg.solve(whole[:, :-1], whole[:, -1]))

    def inflation(self, count: int) -> float:
        """The factor by which the other columns raise the variance of the first `count` terms."""
        whole = self._normal[0, :, :-1]
        own = slice(2 * self._nuisance, 2 * (self._nuisance + count))
        return float(np.max((np.linalg.inv(whole).diagonal() * whole.diagonal())[own]))

    def select(self, shares: Floats) -> tuple[Solution, float]:
        """Add terms one by one while they stand out; also the p-value of there being none.

        The terms divide the test's level by their `shares`. The first one decides the p-value
        (Bonferroni), so some term is kept exactly if that is significant. The level for the n-th
        is n times as high (Benjamini and Hochberg).
        """
        kept, tried = np.zeros((2, shares.size), bool)
        solution = self.solve(kept)
        adjusted = p_values(solution.terms) / shares
        p_value = float(min(adjusted.min(), 1))
        while True:
            level = SIGNIFICANT * (1 + kept.sum())
            weakest, ready = np.argmax(adjusted * kept), ~tried & (adjusted < level)
            # The simplest goes first: near locking, its overtones would stand in for it.
            best = np.lexsort((adjusted, -shares, ~ready))[0]
            if kept.sum() > 1 and adjusted[weakest] > level:
                kept[weakest] = False  # it stood in for terms that came later
            elif ready[best]:
                kept[best] = tried[best] = True
            else:
                return solution, p_value
            solution = self.solve(kept)
            adjusted = p_values(solution.terms) / shares
