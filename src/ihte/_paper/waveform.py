"""What a protophase reveals: the waveform and the link function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ihte._checks import Floats, as_grid, as_series, magnitude
from ihte._kernels.stencils import interpolate
from ihte._paper.analytic import central
from ihte._paper.protophase import TURN

TABLE_SIZE = 4096
# More cycles than this add nothing to the mean of a clean signal.
_MAX_CYCLES = 256


@dataclass(frozen=True, eq=False)
class Waveform:
    """A 2 pi-periodic function, given by its `values` at even steps from phase 0. Call it.

    Several channels are columns of `values`, and a last axis of what a call returns.
    """

    values: Floats

    @cached_property
    def _spline(self) -> CubicSpline:
        nodes = np.linspace(0, TURN, len(self.values) + 1)
        values = np.concatenate([self.values, self.values[:1]]) / magnitude(self.values)
        return CubicSpline(nodes, values, bc_type="periodic")

    def __call__(self, phase: ArrayLike) -> Floats:
        values = np.asarray(self._spline(phase))
        if (unit := magnitude(self.values)) == 1:
            return values
        most = np.finfo(float).max / unit
        return np.asarray(values.clip(-most, most) * unit)


def fold(x: Floats, theta: Floats, max_cycles: int = _MAX_CYCLES) -> Floats:
    """The mean cycle of x(theta), at even steps from theta = 0."""
    first = np.ceil(theta[0] * (TABLE_SIZE / TURN))
    count = int((theta[-1] - theta[0]) / TURN)
    if count < 1:
        raise ValueError(f"theta spans {theta[-1] - theta[0]:.3g} rad; a whole cycle is needed")
    turns = np.arange(0, count, 1 + count // max_cycles)
    at = TURN * (turns[:, None] + (first + np.arange(TABLE_SIZE)) / TABLE_SIZE)
    return np.roll(interpolate(at.ravel(), theta, x).reshape(at.shape).mean(axis=0), int(first))


def recover_waveform(x: ArrayLike, theta: ArrayLike) -> Waveform:
    """The waveform S with x = S(theta): the mean cycle of the central 80 % of the samples.

    `theta` is an unwrapped protophase in radians, such as `normalize_length` gives.
    """
    x = as_series(x, "x")
    inner, unit = central(x.size), magnitude(x)
    theta = as_grid(theta, "theta", x.size, allow_repeats=True)
    return Waveform(fold(x[inner] / unit, theta[inner]) * unit)


def link_function(theta: ArrayLike, t: ArrayLike | None = None) -> Floats:
    """L(t) = t(theta(t) + 2 pi) - t, the time until the signal next repeats.

    It is the same for every protophase `theta`. It is in the unit of `t` (samples if omitted),
    and NaN in the last cycle.
    """
    theta = as_series(theta, "theta")
    theta = as_grid(theta, "theta", theta.size, allow_repeats=True)
    t = np.arange(theta.size, dtype=float) if t is None else as_grid(t, "t", theta.size)
    return np.where(theta + TURN <= theta[-1], interpolate(theta + TURN, theta, t) - t, np.nan)
