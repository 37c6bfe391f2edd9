"""A record at every resolution."""

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.resample import read_levels
from ihte._runs import from_runs

# Lagrange's half-band filter of order 8: flat to a third of the Nyquist frequency.
_HALF_BAND = np.array([-5, 0, 49, 0, -245, 0, 1225, 2048, 1225, 0, -245, 0, 49, 0, -5]) / 4096
# Smooths a power before every other sample is dropped.
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
# Detail is what this filter removes: all that is faster than about seven samples.
_DETAIL = np.convolve(_BINOMIAL, _BINOMIAL)
#: Up to two samples in a row may be missing without leaving a hole.
MAX_STEP = 3.5
#: A step of this many usual steps is a gap, after which the level may be another.
GAP = 10
# The coarsest level has at least so many samples.
_SHORTEST_LEVEL = 16
# With this many samples a step of the clock, they are averaged and not just read.
_DENSE = 1.5


def _thinned(clock: Floats, y: Floats, steps: int) -> tuple[Floats, Floats]:
    if clock.size < _DENSE * steps:
        return clock, y
    first = np.flatnonzero(np.diff(np.rint(clock), prepend=-np.inf))
    count = np.diff(first, append=y.size)
    return np.add.reduceat(clock, first) / count, np.add.reduceat(y, first) / count


class Pyramid:
    """Even samples, halved in rate again and again. Time is in samples from `start`.

    Each level has three rows: the value, the power of all detail, and the share of the time
    that is covered by samples.
    """

    def __init__(self, clock: Floats, y: Floats, *, of_envelope: bool = False) -> None:
        #: Whether y is the envelope of a signal.
        self.of_envelope = of_envelope
        self.start = float(np.floor(clock[0]))
        grid = np.arange(self.start, np.ceil(clock[-1]) + 1)
        self.span = float(grid.size - 1)
        sizes = [grid.size]
        while sizes[-1] >= 2 * _SHORTEST_LEVEL:
            sizes.append((sizes[-1] + 1) // 2)
        self._starts = np.cumsum([0, *sizes])
        self._all = np.zeros((3, self._starts[-1]))
        self.levels = np.split(self._all, self._starts[1:-1], axis=1)

        value, _, cover = self.levels[0]
        value[:], cover[:] = np.interp(grid, *_thinned(clock, y, grid.size)), 1
        before = np.flatnonzero(np.diff(clock) > MAX_STEP)
        holes = np.column_stack([clock[before] + 1, clock[before + 1]]) - self.start
        cover[from_runs(np.rint(holes).astype(np.int64), cover.size)] = 0
        self.covered = float(cover.sum())
        finer = np.zeros(grid.size)
        for k, (value, power, cover) in enumerate(self.levels):
            detail = value - ndimage.correlate1d(value, _DETAIL, mode="nearest")
            power[:] = ndimage.correlate1d(finer + detail**2, _BINOMIAL)
            if k + 1 < len(self.levels):
                slow = ndimage.correlate1d(value, _HALF_BAND, mode="nearest")
                finer = ndimage.correlate1d(finer + (value - slow) ** 2, _BINOMIAL)[::2]
                self.levels[k + 1][0] = slow[::2]
                self.levels[k + 1][2] = ndimage.correlate1d(cover, _BINOMIAL)[::2]
        self.variance = float(self.levels[0][0].var())
        self._powers = [float(level[1].mean()) for level in self.levels[:-1]] + [self.variance]

    def read(self, times: Floats, steps: Floats) -> Floats:
        """The three rows at `times`, each averaged over about its own one of `steps`."""
        out = np.empty((3, times.size))
        read_levels(self._all, self._starts, frozen(times), frozen(steps), out)
        np.maximum(out[1], 0, out=out[1])
        np.clip(out[2], 0, 1, out=out[2])
        return out

    def level_for(self, step: float) -> int:
        """The coarsest level whose samples are at most `step` apart."""
        return int(np.clip(np.log2(step), 0, len(self.levels) - 1))

    def loudness(self, edges: Floats, period: float) -> Floats:
        """The integral, from each of `edges` to the next, of the RMS of all up to that period."""
        level = self.level_for(period / 8)
        _, power, cover = self.levels[level]
        total = np.cumsum(np.sqrt(power) * cover + 1e-30)
        return np.diff(np.interp(edges / 2**level, np.arange(total.size), total))

    def power_up_to(self, period: float) -> float:
        """The mean power of all that is faster than two to four times `period`."""
        return self._powers[self.level_for(period / 2)]
