"""The periodicity error, and the search for the period that minimises it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, optimize

from ihte._checks import Floats, as_grid, as_positive, as_series, check_varies
from ihte._kernels.stencils import interpolate
from ihte._method.analytic import central
from ihte._method.extrema import repeating_extrema

# The search looks at this many samples; the result is then evaluated on all of them.
_SEARCH_SAMPLES = 8192
# This many dips are candidates for the period, and each is judged on as many of its multiples.
_DIPS = 8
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
        index = np.arange(stop) if count is None else scattered(stop, count)
        self._all = theta, x
        self._theta, self._x = theta[index], x[index]
        self._weight = theta[np.minimum(index + 1, stop - 1)] - theta[np.maximum(index - 1, 0)]
        self._power = float(np.sum(self._weight * self._x**2))

    def __call__(self, period: float) -> float:
        difference = interpolate(self._theta + period, *self._all) - self._x
        return float(np.sum(self._weight * difference**2)) / self._power


def _period_from_lags(x: Floats, theta: Floats) -> float:
    """The first deep dip of the mean squared difference, for signals that are not clean."""
    from scipy.signal import find_peaks  # slow to import, and `demodulate` does without it

    grid, step = np.linspace(theta[0], theta[-1], x.size, retstep=True)
    even = np.interp(grid, theta, x)
    even -= even.mean()
    size, lags = fft.next_fast_len(2 * x.size, real=True), np.arange(x.size * 11 // 20)
    product = fft.irfft(np.abs(fft.rfft(even, size)) ** 2, size)[lags]
    energy = np.concatenate([[0.0], np.cumsum(even**2)])
    difference = 1 - 2 * product / (energy[x.size - lags] + energy[-1] - energy[lags])
    # Past a true period the correlation has been negative; this rules out the dip at lag 0.
    apart = np.maximum.accumulate(difference) >= 1
    if not apart.any() or difference[apart].min() > 0.9:
        raise ValueError(
            "x does not repeat within the central 80 % of theta; "
            "pass at least three cycles, or give the period"
        )
    dips = find_peaks(np.where(apart, -difference, -1), height=-0.9, prominence=0.2)[0][:_DIPS]
    dips = dips if dips.size else np.array([np.argmin(np.where(apart, difference, np.inf))])

    def depth(lag: int) -> float:
        """At a true period all multiples dip; where modulation nearly recurs, they soon do not."""
        reach, multiples = lag // 8, range(lag, min(_DIPS * lag + 1, difference.size), lag)
        return float(np.mean([difference[k - reach : k + reach + 1].min() for k in multiples]))

    depths = np.array([depth(lag) for lag in dips])
    return float(dips[np.argmax(depths <= 2 * depths.min() + 0.02)] * step)


def _best_period(x: Floats, theta: Floats) -> float:
    # The values of the extrema tell a cycle from its fractions and multiples even while strong
    # modulation is left, when a multiple of the period can have the smaller error.
    extrema = repeating_extrema(theta, x, tolerance=0.01)
    if extrema is None:
        guess = _period_from_lags(x, theta)
    else:
        position, lag = extrema.position, extrema.per_cycle
        guess = float(np.mean(position[lag:] - position[:-lag]))
    mismatch = Mismatch(x, theta, 1.16 * guess, _SEARCH_SAMPLES)
    trials, step = np.linspace(0.85 * guess, 1.15 * guess, 13, retstep=True)
    start = trials[np.argmin([mismatch(trial) for trial in trials])]
    best = optimize.minimize_scalar(
        lambda shift: mismatch(start + shift * step),
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-10},
    )
    return float(start + best.x * step)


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
    x = as_series(x, "x", min_length=8)
    theta = as_series(theta, "theta", min_length=0)
    inner = central(x.size)
    if theta.size == x.size:  # reversals near the ends do not matter
        theta = np.pad(theta[inner], inner.start, mode="edge")
    theta = as_grid(theta, "theta", x.size, allow_repeats=True)[inner]
    x = x[inner]
    check_varies(x)
    if theta[0] == theta[-1]:
        raise ValueError(f"theta is constant ({theta[0]}); pass an unwrapped, growing phase")
    x = x / np.abs(x).max()
    period = _best_period(x, theta) if period is None else as_positive(period, "period")
    return Periodicity(Mismatch(x, theta, period)(period), period)


def normalize_length(x: ArrayLike, theta: ArrayLike) -> Floats:
    """Scale a length proxi-phase by 2 pi / L, for the best period L: a protophase in radians."""
    return 2 * np.pi / periodicity_error(x, theta).period * as_series(theta, "theta")
