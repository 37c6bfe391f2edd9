"""Scores of an estimated phase against the true one. No estimator uses these."""

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_series
from ihte._kernels.stencils import interpolate
from ihte._paper.analytic import central

_LEVELS = 200


def _central_pair(theta: ArrayLike, phi: ArrayLike) -> tuple[Floats, Floats]:
    theta = as_series(theta, "theta")
    inner = central(theta.size)
    return theta[inner], as_grid(phi, "phi", theta.size, allow_repeats=True)[inner]


def phase_error(theta: ArrayLike, phi: ArrayLike) -> float:
    """The error of the protophase `theta` against the true phase `phi`, in radians.

    For a level u, phi - 2 pi k is read at each passage theta = u + 2 pi k in the central 80 % of
    the samples, and its standard deviation over k is taken. The result is the RMS over 200
    levels spaced evenly in phi. This removes the protophase ambiguity and nothing else. Where
    theta turns back, the first passage counts.
    """
    theta, phi = _central_pair(theta, phi)
    theta = np.maximum.accumulate(theta)
    turns = 2 * np.pi * np.arange(int((theta[-1] - theta[0]) / (2 * np.pi)))
    if turns.size < 2:
        raise ValueError(f"theta makes {turns.size} whole turns in the central 80 %; 2 are needed")
    # Space the levels evenly in phi through the mean passage, read on a finer set of levels.
    fine = theta[0] + np.linspace(0, 2 * np.pi, 8 * _LEVELS + 1)
    mean = np.interp(turns[:: 1 + turns.size // 256, None] + fine, theta, phi).mean(axis=0)
    levels = np.interp(mean[0] + (np.arange(_LEVELS) + 0.5) / _LEVELS * np.ptp(mean), mean, fine)
    passages = interpolate((turns[:, None] + levels).ravel(), theta, phi).reshape(-1, _LEVELS)
    return float(np.sqrt(np.mean(np.var(passages - turns[:, None], axis=0))))


def cycle_slips(theta: ArrayLike, phi: ArrayLike) -> int:
    """Whole turns that `theta` gains or loses against `phi` in the central 80 %, added up."""
    theta, phi = _central_pair(theta, phi)
    marks = np.arange(phi[0], phi[-1], 2 * np.pi)
    lead = (np.interp(marks, phi, theta) - marks) / (2 * np.pi)
    lead -= np.angle(np.mean(np.exp(2j * np.pi * lead))) / (2 * np.pi)
    return int(np.abs(np.diff(np.rint(lead))).sum())
