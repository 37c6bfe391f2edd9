"""The mean length of a cycle in a signal that is not clean, from the lags at which it repeats."""

import numpy as np
from scipy import fft

from ihte._checks import Floats

# This many dips are candidates for the period, and each is judged on as many of its multiples.
_DIPS = 8
# The mean squared difference is 1 for unrelated values. A dip is below the first of these, stands
# out by the second, and shows similar waves below the third.
_DIP, _PROMINENCE, _SIMILAR = 0.9, 0.2, 0.5
# A cycle may hold so many similar waves. More of them repeat only because a modulation recurs.
_MAX_WAVES = 3.5
_SHORTER, _LONGER = 2 / 3, 1.8


def _differences(even: Floats) -> Floats:
    """The mean squared difference at each lag, as a share of that of unrelated values."""
    even = even - even.mean()
    size, lags = fft.next_fast_len(2 * even.size, real=True), np.arange(even.size * 11 // 20)
    product = fft.irfft(np.abs(fft.rfft(even, size)) ** 2, size)[lags]
    energy = np.concatenate([[0.0], np.cumsum(even**2)])
    return np.asarray(1 - 2 * product / (energy[even.size - lags] + energy[-1] - energy[lags]))


def _first_dip(difference: Floats) -> int | None:
    from scipy.signal import find_peaks  # slow to import, and clean signals do without it

    # Past a true period the correlation has been negative; this rules out the dip at lag 0.
    apart = np.maximum.accumulate(difference) >= 1
    if not apart.any() or difference[apart].min() > _DIP:
        return None
    heights = np.where(apart, -difference, -1)
    dips = find_peaks(heights, height=-_DIP, prominence=_PROMINENCE)[0][:_DIPS]
    dips = dips if dips.size else np.array([np.argmin(np.where(apart, difference, np.inf))])

    def depth(lag: int) -> float:
        """At a true period all multiples dip; where modulation nearly recurs, they soon do not."""
        reach, multiples = lag // 8, range(lag, min(_DIPS * lag + 1, difference.size), lag)
        return float(np.mean([difference[k - reach : k + reach + 1].min() for k in multiples]))

    depths = np.array([depth(lag) for lag in dips])
    deepest = dips[np.argmax(depths <= 2 * depths.min() + 0.02)]
    similar = dips[np.argmax(depths < _SIMILAR)]
    return int(similar if depths.min() < _SIMILAR and deepest > _MAX_WAVES * similar else deepest)


def _refined(difference: Floats, lag: int) -> float:
    """The lag that suits all its multiples, which a modulation cannot pull aside."""
    period, count = float(lag), 1
    while (2 * count + 0.5) * period < difference.size:
        count *= 2
        trials = period * (1 + np.linspace(-0.15, 0.15, 61) / count)
        at = trials[:, None] * np.arange(1, count + 1, 1 + count // 64)
        period = trials[
            np.argmin(np.interp(at, np.arange(difference.size), difference).sum(axis=1))
        ]
    return period


def mean_period(x: Floats, theta: Floats) -> float:
    """In the unit of theta. The lags are tried along theta, and along the samples.

    A proxi-phase makes phase modulation go away, but turns amplitude modulation into it.
    """
    grid, step = np.linspace(theta[0], theta[-1], x.size, retstep=True)
    found = [
        (difference[lag], difference, lag)
        for difference in map(_differences, (np.interp(grid, theta, x), x))
        if (lag := _first_dip(difference)) is not None
    ]
    if not found:
        raise ValueError(
            "x does not repeat within the central 80 % of theta; "
            "pass at least three cycles, or give the period"
        )
    (depth, difference, lag), (other, other_difference, other_lag) = found[0], found[-1]
    # The samples win with a shorter lag, or where theta shows no similar waves; but not with a much
    # longer one, at which a phase modulation recurs.
    ratio = other_lag / lag
    if other < min(_SIMILAR, depth) and ratio < (_LONGER if depth > _SIMILAR else _SHORTER):
        difference, lag = other_difference, other_lag
    return float(_refined(difference, lag) * step)
