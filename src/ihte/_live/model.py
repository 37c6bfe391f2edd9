"""The state space of the tracker, and the filter that runs in it.

    x = baseline + gain * waveform(phase) + coloured noise + white noise

The phase gains the rate and a swing, and diffuses. The swing is a damped oscillation, as breathing
makes in a heart's rate. The rate, the baseline and the gain are random walks. x is in SD of the
waveform, and time in steps.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._kernels import mixture as m
from ihte._kernels.jit import frozen
from ihte._paper.protophase import TURN

_TABLE = 2048
# The power of the noise is smoothed over this share of a cycle. This share of it is even.
_SMOOTH, _EVEN_SHARE = 1 / 32, 0.1
# The cycle has so many cells for each RMS harmonic of the waveform's slope, within these limits.
_CELLS, _CELL_LIMITS = 12, (24, 128)


class Dynamics(NamedTuple):
    """How the states change. Sizes are SD, those of the walks after a cycle; times are in cycles.

    The sizes of the rate and the swing are shares of the usual rate.
    """

    phase: float
    rate: float
    swing: float
    swing_period: float
    swing_decay: float
    baseline: float
    gain: float
    noise: float
    noise_decay: float
    white: float


def cells_for(waveform: Floats) -> int:
    """So many cells make a `waveform` nearly straight within each."""
    power = np.abs(fft.rfft(waveform) * (k := np.arange(waveform.size // 2 + 1))) ** 2
    return int(np.clip(_CELLS * np.sqrt(power @ k**2 / power.sum()), *_CELL_LIMITS))


def table_of(waveform: Floats, blur: float, phase: Floats, rest: Floats) -> Floats:
    """The `waveform` and its derivatives, as a mean over this share of a cycle sees them.

    The last column is how much the `rest` of the samples changes at each `phase`. So the filter
    trusts those parts of the cycle most that repeat best.
    """
    series = fft.rfft(waveform, norm="forward")[: _TABLE // 2]
    k, bins = np.arange(series.size), (phase[1:] / TURN * _TABLE).astype(np.int64) % _TABLE
    rows = [series * np.sinc(k * blur) * (1j * k) ** order for order in range(3)]
    power, count = (
        ndimage.gaussian_filter1d(np.bincount(bins, own, _TABLE), _SMOOTH * _TABLE, mode="wrap")
        for own in (np.diff(rest) ** 2 + 1e-30, np.ones(bins.size))
    )
    power /= count + 1e-9
    relative = _EVEN_SHARE + (1 - _EVEN_SHARE) * power / power.mean()
    table = np.column_stack([*fft.irfft(rows, _TABLE, norm="forward"), relative])
    return frozen(np.vstack([table, table[:2]]))


class Filter:
    """For a rhythm of so many `steps` a cycle. It starts at a known `phase` and `baseline`."""

    def __init__(
        self, table: Floats, cells: int, steps: float, own: Dynamics, start: tuple[float, ...]
    ) -> None:
        rate, turn = TURN / steps, TURN / (steps * own.swing_period)
        swing, noise = np.exp(-1 / (steps * np.array([own.swing_decay, own.noise_decay])))
        sizes = [
            own.phase,
            own.rate * rate,
            *[own.swing * rate] * 2,
            own.baseline,
            own.gain,
            own.noise,
        ]
        shares = [1 / steps, 1 / steps, *[1 - swing**2] * 2, 1 / steps, 1 / steps, 1 - noise**2]
        others = [own.white**2, swing * np.cos(turn), swing * np.sin(turn), noise, rate, 0]
        self.settings, self._table = np.append(np.square(sizes) * shares, others), table
        self._bank = np.zeros((2 * cells + 3, m.STATES + 1, m.STATES + 1))
        self._bank[0] = np.diag([*np.square(sizes), 1])
        self._bank[0, m.STATES, [m.PHASE, m.RATE, m.BASELINE, m.GAIN]] = start
        self.kept = np.zeros(m.KEPT)
        self.kept[[m.ANGLE, m.SCALE, m.POWER, m.GAINED]] = start[0], 1, 1, 1
        self.kept[m.LEFT] = own.noise**2 + own.white**2

    def run(self, x: Floats) -> Floats:
        """A row for each sample: the phase, its variance, the rate, the swing and the ratio."""
        out = np.empty((x.size, m.RATIO + 1))
        m.follow(frozen(x), self._table, self.settings, self._bank, self.kept, out)
        return out

    def loosen(self) -> None:
        """Allow for a pause of unknown length: any phase is now as likely as the one it had."""
        cells = self._bank[: (len(self._bank) - 3) // 2]
        best, empty = cells[np.argmax(cells[:, -1, -1])].copy(), cells[:, -1, -1] == 0
        best[m.PHASE, :-1] = best[:-1, m.PHASE] = 0
        best[m.PHASE, m.PHASE], best[-1, -1] = (np.pi / len(cells)) ** 2, 1 / len(cells)
        cells[empty] = best
        cells[empty, -1, m.PHASE] = TURN * (np.flatnonzero(empty) + 0.5) / len(cells)

    def ahead(self, steps: Floats) -> Floats:
        """The phase that is expected so many `steps` from now."""
        turn = complex(self.settings[m.COSINE], -self.settings[m.SINE])
        swing = complex(self.kept[m.MEAN_SWING], self.kept[m.MEAN_SWUNG])
        swung = (swing * (1 - turn**steps) / (1 - turn)).real
        return np.asarray(self.kept[m.ANGLE] + self.kept[m.MEAN_RATE] * steps + swung)
