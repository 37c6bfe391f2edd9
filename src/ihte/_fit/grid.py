"""Where the fit has its points and its knots."""

from collections.abc import Sequence

import numpy as np

from ihte._checks import Floats
from ihte._fit.harmonics import fit_shape
from ihte._kernels.splines import read_shape
from ihte._models.frames import smooth
from ihte._paper.protophase import TURN
from ihte._tracking.track import Track

# The splines cope with a rate this far from that of their knots, in natural logs. Only what exceeds
# it bends the axis, so that the noise in the track's rate stays out of a steady rhythm's phase.
_PLAY = 0.4
# The rate is read at so many points a cycle, and averaged over so many cycles on each side.
_POINTS, _WIDTH = 4, 2.0
# Records with more samples a cycle than twice this are averaged down to it.
_SAMPLES = 512
# Knots a cycle. The most allows modulation at 15 times the carrier's frequency. With fewer than
# the least, a column of the system would be too long for `invert`.
MIN_KNOTS, _MAX_KNOTS = 3, 48
# Knots a cycle for a phase that diffuses, if the noise is low enough to show that.
_ROUGH_KNOTS = 256
# A knot is worth having if the data alone give its phase to this variance, in square radians.
_KNOT_VARIANCE = 0.2
_PROBES, _PROBE_HARMONICS = 2**15, 32


class Grid:
    """Position as a smooth function of time: 0 at `start`, and 1 more after each typical period, or
    after each local period where that is far from the typical one."""

    def __init__(self, track: Track, start: float, stop: float) -> None:
        count = max(2, int(np.ptp(track.cycles) * _POINTS))
        levels = np.linspace(track.cycles[0], track.cycles[-1], count + 1)
        times = np.interp(levels, track.cycles, track.times)
        lengths = np.maximum(np.diff(times) / np.diff(levels), 1.0)
        # A mean of logs, so that a long rest does not take the knots from the cycles beside it.
        deviation = smooth(np.log(lengths / track.period), _WIDTH * _POINTS)
        excess = smooth(deviation - deviation.clip(-_PLAY, _PLAY), _WIDTH * _POINTS)
        self._times = np.unique(np.concatenate([[start], times.clip(start, stop), [stop]]))
        excess = np.interp(self._times, (times[1:] + times[:-1]) / 2, excess)
        self._rate = np.exp(-excess) / track.period
        passed = np.diff(self._times) * (self._rate[1:] + self._rate[:-1]) / 2
        self._position = np.append(0, np.cumsum(passed))

    def rate(self, times: Floats) -> Floats:
        """The derivative of `position`."""
        return np.interp(times, self._times, self._rate)

    def position(self, times: Floats) -> Floats:
        """The integral of `rate`, which is linear between the points."""
        if np.ptp(self._rate) == 0:
            return np.asarray((times - self._times[0]) * self._rate[0])
        k = np.searchsorted(self._times[1:-1], times)
        mean_rate = (self._rate[k] + self.rate(times)) / 2
        return np.asarray(self._position[k] + (times - self._times[k]) * mean_rate)


def average_down(position: Floats, y: Floats, period: float) -> tuple[Floats, Floats, Floats]:
    """Positions in cycles, values and counts of at most about `_SAMPLES` points a cycle."""
    if period < 2 * _SAMPLES:
        return position, y, np.ones(y.size)
    first = np.flatnonzero(np.diff((position * period + 0.5) // (period // _SAMPLES), prepend=-1))
    count = np.diff(first, append=y.size).astype(float)
    return np.add.reduceat(position, first) / count, np.add.reduceat(y, first) / count, count


def _information(clock: Floats, y: Floats, track: Track) -> float:
    """The precision of the phase from one cycle, in 1 / rad**2."""
    keep = np.flatnonzero(track.present_at(clock))
    if not keep.size:
        return 0.0
    keep = keep[:: 1 + keep.size // _PROBES]
    cycles, baseline, gain = (
        np.interp(clock[keep], track.times, values)
        for values in (track.cycles, track.baseline, track.amplitude)
    )
    z = (y[keep] - baseline) / gain
    harmonics = int(np.clip((track.period - 1) / 2, 1, _PROBE_HARMONICS))
    table, _ = fit_shape(cycles, z, np.ones(z.size), harmonics)
    shape, slope = read_shape(table, cycles)
    return float(track.period * np.mean(slope**2) / TURN**2 / (np.var(z - shape) + 1e-12))


def knots_a_cycle(signals: Sequence[tuple[Floats, Floats, Track]], *, rough: bool = False) -> int:
    """As many as the samples and the noise can determine. More only cost time and precision.

    A `rough` phase changes from sample to sample, and may have a knot for each.
    """
    track, information = signals[0][2], sum(_information(*signal) for signal in signals)
    by_samples = track.period / (2 * track.fastest if track.fastest else 1 if rough else 2)
    most = min(by_samples, information * _KNOT_VARIANCE)
    return int(np.clip(most, MIN_KNOTS, _ROUGH_KNOTS if rough else _MAX_KNOTS))
