"""What the data say of the phase of a: the samples of its channels, or the times of its events.

Each kind gives one linear equation for each step of the common times, in the changes of the states
at the step's two ends.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ihte._checks import Floats, magnitude
from ihte._interaction.rhythm import Rhythm
from ihte._kernels.splines import read_shape
from ihte._paper.protophase import TURN
from ihte._result.result import Demodulation

# Of a joint phase, so many channels are fitted again. More would add time, and little else.
_CHANNELS = 3
# A channel needs this share of the best one's weight.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Equations:
    """For each step: the `count` of readings, their mean `residual`, and its `slopes`.

    The slopes have the shape (steps, 2, states), for the step's start and its end.
    """

    count: Floats
    residual: Floats
    slopes: Floats


def _averaged(nodes: Floats, t: Floats, residual: Floats, slopes: list[Floats]) -> Equations:
    step = (np.searchsorted(nodes, t, "right") - 1).clip(0, nodes.size - 2)
    part = (t - nodes[step]) / (nodes[step + 1] - nodes[step])
    count = np.bincount(step, minlength=nodes.size - 1)

    def mean(values: Floats) -> Floats:
        return np.bincount(step, values, count.size) / count.clip(1)

    ends = [[mean(share * slope) for slope in slopes] for share in (1 - part, part)]
    return Equations(count.astype(float), mean(residual), np.transpose(ends, (2, 0, 1)))


def _between(t: Floats, nodes: Floats) -> slice:
    return slice(np.searchsorted(t, nodes[0]), np.searchsorted(t, nodes[-1], "right"))


def of_events(rhythm: Rhythm, nodes: Floats, phase: Floats) -> Equations:
    """At each event, the `phase` at the times `nodes` should be the event's own."""
    inside = _between(rhythm.t, nodes)
    t = rhythm.t[inside]
    residual = rhythm.phase[inside] - np.interp(t, nodes, phase)
    return _averaged(nodes, t, residual, [np.ones(t.size)])


def _spread(values: Floats) -> float:
    """The SD, also where the squares would overflow."""
    size = float(np.ptp(values)) + 1e-300
    return size * float(np.std(values / size)) + 1e-300


class Samples:
    """One channel: x = baseline + exp(log gain) * waveform(phase), in SD of the waveform."""

    def __init__(self, result: Demodulation, channel: int) -> None:
        def own(values: Floats) -> Floats:
            return values.reshape(len(values), -1)[:, channel]

        self._t, self._valid = result._taken, result.valid
        self._x, self._baseline = own(result.x), own(result.baseline)
        self._amplitude, values = own(result.amplitude), own(result.waveform.values)
        self._magnitude = magnitude(values)
        values = values / self._magnitude
        self._level, self._unit = values.mean(), _spread(values)
        #: With a mean of 0, at even steps of the phase.
        self.waveform = (values - self._level) / self._unit
        series = fft.rfft(self.waveform)
        #: The waveform's, by radian.
        self.slope = fft.irfft(1j * np.arange(series.size) * series, values.size)
        #: The length of the waveform's features, in radians.
        self.reach = 1 / (float(np.std(self.slope)) + 1e-9)
        #: The radians that a unit of x passes for, in the flatter half of the cycle.
        self.flatness = min(np.pi, 1 / (float(np.median(np.abs(self.slope))) + 1e-9))
        power = np.abs(series * np.arange(series.size)) ** 2
        #: The RMS harmonic of the slope: 1 for a sine, and more for a waveform with corners.
        self.sharpness = float(
            np.sqrt(power @ np.arange(series.size) ** 2 / (power.sum() + 1e-300))
        )

    def _scaled(self, values: Floats) -> Floats:
        return np.asarray((values / self._magnitude - self._level) / self._unit)

    def levels(self, t: Floats) -> tuple[Floats, Floats]:
        """The baseline and the log gain that the result holds."""
        gain = np.interp(t, self._t, self._amplitude).clip(1e-3)
        return self._scaled(np.interp(t, self._t, self._baseline)), np.log(gain)

    def equations(self, nodes: Floats, states: Floats) -> Equations:
        """For `states` with the columns phase, baseline and log gain, at the times `nodes`."""
        inside = _between(self._t, nodes)
        known = self._valid[inside] & np.isfinite(self._x[inside])
        t, x = self._t[inside][known], self._scaled(self._x[inside][known])
        phase, baseline, log_gain = (np.interp(t, nodes, state) for state in states.T)
        shape, slope = np.exp(log_gain) * read_shape(self.waveform, phase / TURN)
        return _averaged(nodes, t, x - baseline - shape, [slope / TURN, np.ones(t.size), shape])


def channels_of(result: Demodulation | None) -> list[Samples]:
    """Those that show the waveform, the weightiest first."""
    if result is None or not result._is_waveform():
        return []
    weights = np.array(result.channel_weights or [1.0])
    best = np.argsort(-weights, stable=True)[:_CHANNELS]
    return [Samples(result, k) for k in best if weights[k] >= _LEAST_WEIGHT * weights.max()]
