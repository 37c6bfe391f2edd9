"""A record seen at one time scale: a fixed number of frames a cycle, levelled and normalised."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Floats

# Enough for a narrow spike or ten harmonics; finer detail is left to the fit.
FRAMES = 48
# Widths in cycles. The baseline filter passes the carrier and removes a tenth of its frequency.
_BASELINE_WIDTH = 0.7
_AMPLITUDE_CYCLES = 7


def smooth(values: Floats, width: float) -> Floats:
    """A near-Gaussian mean of standard deviation `width` along the last axis; 0 beyond the ends."""
    size = 2 * round(width) + 1
    for _ in range(3):
        values = ndimage.uniform_filter1d(values, size, mode="constant")
    return values


def local_mean(values: Floats, weight: Floats, width: float) -> Floats:
    """The weighted mean nearby; 0 where nothing is near."""
    return smooth(values * weight, width) / (smooth(weight, width) + 1e-6)


def remove_line(values: Floats, weight: Floats, times: Floats) -> Floats:
    """Subtract the weighted straight line along the last axis; filters mishandle it at the ends."""

    def mean(a: Floats) -> Floats:
        return np.asarray(
            (a * weight).sum(-1, keepdims=True) / (weight.sum(-1, keepdims=True) + 1e-9)
        )

    values, times = values - mean(values), times - mean(times)
    return values - times * (mean(values * times) / (mean(times * times) + 1e-9))


def remove_baseline(values: Floats, weight: Floats, times: Floats) -> Floats:
    """Subtract all that is much slower than a cycle of frames."""
    values = remove_line(values, weight, times)
    for _ in range(2):
        values = values - local_mean(values, weight, _BASELINE_WIDTH * FRAMES)
    return values


class Resampler:
    """Means of a gappy record over any windows, from its running integral."""

    def __init__(self, clock: Floats, y: Floats) -> None:
        grid = np.arange(np.floor(clock[0]), np.ceil(clock[-1]) + 1)
        self.start, self.stop = float(grid[0]), float(grid[-1])
        steps = np.diff(clock)
        # Up to two samples in a row may be missing without leaving a hole.
        after = np.clip(np.searchsorted(clock, grid), 1, steps.size)
        near = np.minimum(grid - clock[after - 1], clock[after] - grid) < 0.75
        present = (steps[after - 1] <= 3.5) | near
        self._count = np.concatenate([[0.0], np.cumsum(present)])
        self._sum = np.concatenate([[0.0], np.cumsum(np.interp(grid, clock, y) * present)])
        self.covered = float(self._count[-1])

    def _integral(self, table: Floats, times: Floats) -> Floats:
        at = np.clip(times - self.start + 0.5, 0, table.size - 1)
        k = np.minimum(at.astype(np.int64), table.size - 2)
        return np.asarray(table[k] + (at - k) * (table[k + 1] - table[k]))

    def __call__(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean around each of `times` (increasing along the last axis), and its coverage."""
        half = np.maximum(np.gradient(times, axis=-1), 1.0) / 2
        count, total = (
            self._integral(table, times + half) - self._integral(table, times - half)
            for table in (self._count, self._sum)
        )
        return total / np.maximum(count, 1e-9), count / (2 * half)

    def time_of_share(self, shares: Floats) -> Floats:
        """The times by which these shares of the data have passed."""
        return np.asarray(self.start + np.searchsorted(self._count, shares * self.covered))


@dataclass(frozen=True, eq=False)
class Frames:
    """`raw` window means at `times`, and `z`: the same with no baseline and unit RMS."""

    times: Floats
    raw: Floats
    z: Floats
    weight: Floats
    amplitude: Floats


def take_frames(resampler: Resampler, times: Floats) -> Frames:
    """Frames at `times`; each row of a two-dimensional `times` is levelled by itself."""
    raw, weight = resampler(times)
    z = remove_baseline(raw, weight, times)
    power = local_mean(z * z, weight, FRAMES / 2)
    # A running median, so that an artefact does not shrink its neighbours.
    coarse = np.atleast_2d(power)[:, :: FRAMES // 2]
    coarse = ndimage.median_filter(coarse, (1, 2 * _AMPLITUDE_CYCLES + 1), mode="mirror")
    power = local_mean(
        coarse.repeat(FRAMES // 2, axis=1)[:, : z.shape[-1]].reshape(z.shape), weight, FRAMES / 2
    )
    # The floor keeps the noise in a dropout from being blown up to the size of the signal.
    typical = np.median(power[weight > 0]) if weight.any() else 0.0
    amplitude = np.sqrt(np.maximum(power, max(0.02 * typical, 1e-24)))
    return Frames(*(a.ravel() for a in (times, raw, z / amplitude, weight, amplitude)))
