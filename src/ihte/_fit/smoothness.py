"""The strengths of the four penalties, chosen by their marginal likelihood."""

import numpy as np

from ihte._checks import Floats
from ihte._fit.system import ORDERS, Step
from ihte._paper.protophase import TURN

# Strengths as multiples of the data's own precision. Rounding sets in beyond the greatest.
_LEAST, _GREATEST = np.array([1e-4, 1e-3, 1e-3, 1e-8]), 1e10
# The phase starts flexible, up to this many times the carrier's frequency: from a stiff start, fast
# modulation would pass for noise and never be found. Baseline and amplitude start nearly free, and
# diffusion with this share of the smoothing, from which it grows if the data ask for it.
_FASTEST, _SLOW_START, _DIFFUSION_START = 10, (1, 10), 1e-4
# Where the waveform changes, the phase starts stiff instead, and loosens if the data ask.
_FASTEST_CHANGING = 0.5
# The greatest strength for the baseline under transients. It cannot stand in for them, and a stiff
# one would leave its wander to pass for noise, which would keep it stiff.
_FREE_BASELINE = 0.01
# The linearisation holds while the standard error is under this share of the waveform's features.
_LINEAR = 0.5
# A log strength moves by at most this much a step, and keeps this share of a move that goes on.
_MAX_MOVE, _MOMENTUM = 2.5, 0.7
_MIN_FREEDOM = 0.01
# The phase diffuses if the smooth penalty has under this share of the other's degrees of freedom.
_DIFFUSIVE = 0.15
# The strengths have settled when the degrees of freedom change by about this share.
_SETTLED = 0.15


class Smoothness:
    """The `strengths`, and the degrees of `freedom` that the last step used."""

    def __init__(
        self,
        precision: Floats,
        knots_a_cycle: int,
        reach: float,
        steady: bool,
        held: tuple[int, ...] = (),
        *,
        changing: bool = False,
        transients: bool = False,
    ) -> None:
        """`reach` is the length of the waveform's features, and `steady` says that the search
        found the phase to be so. The penalties that are `held` belong to parts without data.
        The waveform may be `changing`, and may consist of `transients`."""
        least_noisy = 1 / (np.pi * precision[0] * (_LINEAR * reach) ** 2)
        fastest = _FASTEST_CHANGING if changing else _FASTEST
        knots = max(knots_a_cycle / (fastest * TURN), least_noisy)
        smooth = min(knots ** (2 * ORDERS[0]), _GREATEST)
        self.strengths = precision * [
            smooth,
            *_SLOW_START,
            min(_DIFFUSION_START * knots**2, _GREATEST),
        ]
        self._held = list(held)
        self.strengths[self._held] = _GREATEST * precision[self._held]
        self._greatest = (
            np.array([1, _FREE_BASELINE / _GREATEST if transients else 1, 1, 1]) * _GREATEST
        )
        self.strengths = np.minimum(self.strengths, self._greatest * precision)
        self.freedom, self.settled, self.diffusive = 0.0, False, False
        self._moves, self._steady = np.zeros(4), steady

    def update(self, step: Step, precision: Floats, relative_error: float) -> None:
        """The update of Fellner and Schall. `relative_error` is the standard error over `reach`."""
        freedom = np.maximum(step.freedom, _MIN_FREEDOM)
        wanted = np.log(freedom) - np.log(step.roughness + 1e-300)
        # The update creeps where two penalties compete, so a move that goes on is carried further.
        moves = wanted + _MOMENTUM * self._moves * (wanted * self._moves > 0)
        # What the data cannot show of a diffusing phase gives no gradient, but belongs in the
        # error.
        self.diffusive = bool(freedom[0] < _DIFFUSIVE * freedom[3])
        if wanted[0] < 0 and self.diffusive:
            moves[0] = -_MAX_MOVE
        # Beyond the linear range, a phase that has fitted noise would ask to be looser still.
        if self._steady and relative_error > _LINEAR:
            moves[[0, 3]] = moves[[0, 3]].clip(0)
        moves[self._held] = 0
        before, self._moves = self.strengths, moves.clip(-_MAX_MOVE, _MAX_MOVE)
        self.strengths = np.clip(
            before * np.exp(self._moves), _LEAST * precision, self._greatest * precision
        )
        self.freedom = float(freedom.sum())
        change = np.sum(np.abs(np.log(self.strengths / before)) * freedom)
        self.settled = bool(change < 1 + _SETTLED * self.freedom)
