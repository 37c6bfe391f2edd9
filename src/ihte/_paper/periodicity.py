"""The periodicity error, and the search for the period that minimises it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from ihte._checks import Floats, as_grid, as_positive, as_series, check_varies
from ihte._kernels.shifted import shifted_squares
from ihte._kernels.stencils import interpolate
from ihte._paper.analytic import central
from ihte._paper.extrema import repeating_extrema
from ihte._paper.lags import mean_period

# The search looks at so many samples, first roughly and then closely. The result is then evaluated
# on all of them, and is too large by about one part in the second number.
_ROUGH_SAMPLES, _SEARCH_SAMPLES = 512, 4096
# More extrema than this a cycle are believed only if they repeat to this share of the range.
_MANY_EXTREMA, _EXACT = 12, 1e-4
# Above this error, its minimum is no longer the mean length of a cycle; above the second, it may
# not even be near it.
_BIASED, _UNRELATED = 1e-2, 1.0
# Below this error, three values give its minimum as well as a search does, in a fifth of the time.
_PARABOLIC, _MAX_PARABOLAS = 1e-4, 4
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Periodicity:
    """The periodicity `error` of x(theta) at the `period`, in the unit of theta."""

    error: float
    period: float


def scattered(size: int, count: int) -> NDArray[np.int64]:
    """About `count` indices below `size`: even in the large, but in step with no period."""
    if size <= 2 * count:
        return np.arange(size)
    k = np.arange(count)
    return ((k + k * _GOLDEN % 1) * (size / count)).astype(np.int64)


class Mismatch:
    """int (x(theta + L) - x(theta))**2 dtheta / int x**2 dtheta, as a function of L.

    The integrals run over the samples that leave `room` before the end, or `count` of them.
    """

    def __init__(self, x: Floats, theta: Floats, room: float, count: int | None = None) -> None:
        stop = int(np.searchsorted(theta, theta[-1] - room, "right"))
        if stop < 2:
            raise ValueError(
                f"a period of {room:g} does not fit into the {theta[-1] - theta[0]:g} that the "
                "central 80 % of theta spans; pass a longer record"
            )
        self._all, self._stop, self._sample = (theta, x), stop, None
        if count is not None:
            index = scattered(stop, count)
            weight = theta[np.minimum(index + 1, stop - 1)] - theta[np.maximum(index - 1, 0)]
            self._sample = theta[index], x[index], weight / np.sum(weight * x[index] ** 2)

    def __call__(self, period: float) -> float:
        if self._sample is None:
            differences, squares = shifted_squares(*self._all[::-1], period, self._stop)
            return differences / squares
        theta, x, weight = self._sample
        return float(np.sum(weight * (interpolate(theta + period, *self._all) - x) ** 2))


def _cycle_length(x: Floats, theta: Floats) -> float:
    """The mean length of a cycle."""
    # The values of the extrema tell a cycle from its fractions and multiples even while strong
    # modulation is left, when a multiple of the period can have the smaller error.
    extrema = repeating_extrema(theta, x, tolerance=0.01)
    if extrema is None or (extrema.per_cycle > _MANY_EXTREMA and extrema.mismatch > _EXACT):
        return mean_period(x, theta)
    position, lag = extrema.position, extrema.per_cycle
    return float(np.mean(position[lag:] - position[:-lag]))


def _vertex(mismatch: Mismatch, period: float) -> float | None:
    """The minimum near a `period` that already fits well, where the mismatch is a parabola."""
    for _ in range(_MAX_PARABOLAS):
        if not 0 < (here := mismatch(period)) < _PARABOLIC:
            break
        # For a sinusoid, this shift alone would add as much to the mismatch as it has.
        reach = period * np.sqrt(here) / (2 * np.pi)
        before, after = mismatch(period - reach), mismatch(period + reach)
        bend = before + after - 2 * here
        if not abs(before - after) < 4 * bend:
            break
        shift = (before - after) / (2 * bend)
        period += shift * reach
        if bend * shift**2 < here:  # less than half was gained, so the vertex was near
            return float(period)
    return None


def _best_period(x: Floats, theta: Floats, guess: float) -> float:
    mismatch = Mismatch(x, theta, 1.16 * guess, _SEARCH_SAMPLES)
    if (period := _vertex(mismatch, guess)) is not None:
        return period
    rough = Mismatch(x, theta, 1.16 * guess, _ROUGH_SAMPLES)
    trials, step = np.linspace(0.85 * guess, 1.15 * guess, 13, retstep=True)
    start = trials[np.argmin([rough(trial) for trial in trials])]
    best = optimize.minimize_scalar(
        lambda shift: mismatch(start + shift * step),
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-10},
    )
    unrelated = best.fun * np.mean(x**2) > _UNRELATED * np.var(x) if best.fun > _BIASED else False
    return guess if unrelated else float(start + best.x * step)


def _central(x: ArrayLike, theta: ArrayLike) -> tuple[Floats, Floats]:
    x = as_series(x, "x", min_length=8)
    theta = as_series(theta, "theta", min_length=0)
    inner = central(x.size)
    if theta.size != x.size or (theta[inner][1:] < theta[inner][:-1]).any():
        if theta.size == x.size:  # reversals near the ends do not matter
            theta = np.pad(theta[inner], inner.start, mode="edge")
        as_grid(theta, "theta", x.size, allow_repeats=True)  # says what is wrong, and where
    x, theta = x[inner], theta[inner]
    if (low := x.min()) == (high := x.max()):
        check_varies(x)
    if theta[0] == theta[-1]:
        raise ValueError(f"theta is constant ({theta[0]}); pass an unwrapped, growing phase")
    return x / max(-low, high), theta


def periodicity_error(x: ArrayLike, theta: ArrayLike, period: float | None = None) -> Periodicity:
    """The paper's error of demodulation, on the central 80 % of the samples.

    eps(L) = int (x(theta + L) - x(theta))**2 dtheta / int x(theta)**2 dtheta

    Parameters
    ----------
    x
        The signal. As in the paper, its mean counts towards the denominator.
    theta
        A proxi-phase that does not decrease in the central 80 %.
    period
        L, in the unit of theta. If omitted, the L near one cycle that minimises eps.
    """
    x, theta = _central(x, theta)
    if period is None:
        period = _best_period(x, theta, _cycle_length(x, theta))
    period = as_positive(period, "period")
    return Periodicity(Mismatch(x, theta, period)(period), period)


def normalize_length(x: ArrayLike, theta: ArrayLike) -> Floats:
    """Scale a length proxi-phase by 2 pi / L, for the best period L: a protophase in radians.

    Where x repeats poorly, as under amplitude modulation, L is the mean length of a cycle.
    """
    inner = _central(x, theta)
    mean = _cycle_length(*inner)
    best = _best_period(*inner, mean)
    period = mean if Mismatch(*inner, best, _SEARCH_SAMPLES)(best) > _BIASED else best
    return 2 * np.pi / period * as_series(theta, "theta")
