"""From a protophase to the phase that grows uniformly on average (Kralemann et al. 2008)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import PchipInterpolator

from ihte._checks import Flags, Floats, as_series
from ihte._kernels.stencils import interpolate

TURN = 2 * np.pi
# The density is read at this many levels at most, and in this many (cycle, level) cells.
_MAX_LEVELS, _MAX_CELLS = 2048, 2**21
# A truncated series can dip below zero; the phase must still increase.
_MIN_DENSITY = 0.01


def _density(
    t: Floats, theta: Floats, usable: Flags | None, modes: int | None, most: int | None
) -> Floats:
    """The Fourier coefficients S_k of the density of theta, over whole cycles."""
    count = int((theta[-1] - theta[0]) / TURN)
    if count < 1:
        raise ValueError(
            f"theta spans {theta[-1] - theta[0]:.3g} rad, less than a cycle; "
            "pass it unwrapped, in radians"
        )
    starts = theta[0] + TURN * np.arange(count)
    if usable is not None:
        spoilt = np.concatenate([[0], np.cumsum(~usable)])
        whole = np.diff(spoilt[np.searchsorted(theta, np.append(starts, starts[-1] + TURN))]) == 0
        starts = starts[whole] if whole.any() else starts
    levels = int(np.clip(2 ** np.ceil(np.log2(4 * theta.size / count)), 16, _MAX_LEVELS))
    if most is not None:
        levels = min(levels, max(16, 8 * most))
    levels = max(levels, 4 * (modes or 0))
    starts = starts[:: 1 + starts.size * levels // _MAX_CELLS]
    # The time between two levels is the density there, free of the aliasing that counting
    # samples has when a cycle is a whole number of them.
    grid = starts[:, None] + np.linspace(0, TURN, levels + 1)
    dwell = np.diff(interpolate(grid.ravel(), theta, t).reshape(grid.shape))
    k = np.arange(levels // 2)
    each = fft.rfft(dwell)[:, k] * np.exp(-1j * k * (theta[0] + np.pi / levels))
    each /= np.sinc(k / levels) * dwell.sum(axis=1).mean()
    mean = each.mean(axis=0)
    if modes is None:
        # Keeping a mode removes |S_k|**2 of bias and adds its variance, which the spread between
        # cycles shows. The estimate of |S_k|**2 itself is too large by that variance.
        spread = np.abs(each - each[:, :1] * mean) ** 2
        variance = spread.sum(axis=0) / max(1, starts.size * (starts.size - 1))
        gain = np.cumsum(np.abs(mean) ** 2 - 2 * variance)
        modes = int(np.argmax(gain if most is None else gain[: most + 1]))
    return np.asarray(mean[: modes + 1])


class PhaseMap:
    """The increasing map C with C(0) = 0 that makes the density of C(theta) uniform."""

    def __init__(
        self,
        t: Floats,
        theta: Floats,
        usable: Flags | None = None,
        *,
        modes: int | None = None,
        most: int | None = None,
    ) -> None:
        """Use the `usable` cycles, and a number of `modes` that the data choose, up to `most`."""
        coefficients = _density(t, theta, usable, modes, most)
        size = max(1024, 8 * coefficients.size)
        density = np.maximum(size * fft.irfft(coefficients, size), _MIN_DENSITY)
        nodes = np.arange(-2, size + 3)
        self._slope = PchipInterpolator(
            nodes * (TURN / size), density[nodes % size] / density.mean()
        )
        self._integral = self._slope.antiderivative()

    def __call__(self, theta: Floats) -> Floats:
        turns, rest = np.divmod(theta, TURN)
        return np.asarray(TURN * turns + (self._integral(rest) - self._integral(0.0)))

    def slope(self, theta: Floats) -> Floats:
        """dC/dtheta."""
        return np.asarray(self._slope(theta % TURN))


def protophase_to_phase(theta: ArrayLike, *, modes: int | None = None) -> Floats:
    """Transform a protophase into the phase whose density is uniform.

    phi = theta + sum over 0 < |k| <= modes of S_k (exp(i k theta) - 1) / (i k), where S_k is the
    time average of exp(-i k theta) over the whole cycles of the record.

    Parameters
    ----------
    theta
        An unwrapped protophase in radians, 2 pi a cycle, sampled evenly in time.
    modes
        The number of Fourier modes. If omitted, the number with the least estimated error.

    Returns
    -------
    The unwrapped phase in radians.
    """
    theta = as_series(theta, "theta")
    if modes is not None and (not isinstance(modes, int | np.integer) or modes < 0):
        raise ValueError(f"modes must be a whole number, 0 or more, got {modes!r}")
    forward = np.maximum.accumulate(theta)
    if (depth := float(np.max(forward - theta))) > np.pi:
        raise ValueError(f"theta falls by {depth:.3g} rad; pass it unwrapped and increasing")
    return PhaseMap(np.arange(theta.size, dtype=float), forward, modes=modes)(theta)
