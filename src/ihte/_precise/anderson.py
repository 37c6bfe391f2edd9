"""Safeguarded Anderson acceleration of a fixed-point iteration."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.pointwise import dot, subtract_multiple

# A residual this many times the smallest so far (in squares) shows the history to be misleading.
_RESTART_GROWTH = 4.0
# No extrapolation moves a component further than this.
_MAX_MOVE = 0.5


class Anderson:
    """Extrapolates u -> g(u) from the last `depth` steps, in memory of its own."""

    def __init__(self, size: int, depth: int) -> None:
        self._residual_changes = np.empty((depth, size))
        self._image_changes = np.empty((depth, size))
        self._gram = np.zeros((depth, depth))
        self._residual, self._image = np.empty(size), np.empty(size)
        self._steps = 0
        self._smallest = np.inf

    def mix(self, u: Floats, image: Floats) -> None:
        """Overwrite `u` with the next point to try, given `image` = g(u)."""
        residual = np.subtract(image, u, out=u)
        size = dot(residual, residual)
        if size > _RESTART_GROWTH * self._smallest:
            self._steps, self._smallest = 0, size
        self._smallest = min(self._smallest, size)
        used = min(self._steps, len(self._gram))
        changes = self._residual_changes[:used]
        weights = np.zeros(0)
        if used:
            row = (self._steps - 1) % len(self._gram)
            np.subtract(residual, self._residual, out=changes[row])
            np.subtract(image, self._image, out=self._image_changes[row])
            self._gram[row, :used] = self._gram[:used, row] = [
                dot(changes[row], c) for c in changes
            ]
            gram = self._gram[:used, :used]
            ridge = np.diag(1e-10 * gram.diagonal() + 1e-300)
            weights = np.linalg.solve(gram + ridge, [dot(residual, c) for c in changes])
        self._residual[:], self._image[:] = residual, image
        self._steps += 1
        u[:] = 0
        for weight, change in zip(weights, self._image_changes, strict=False):
            subtract_multiple(u, weight, change)
        np.clip(u, -_MAX_MOVE, _MAX_MOVE, out=u)
        u += image
