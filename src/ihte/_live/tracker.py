"""The phase of a stream of samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Flags, Floats, as_series
from ihte._kernels import mixture as m
from ihte._live.learning import learn
from ihte._models.priors import MAX_DRIFT
from ihte._paper.protophase import TURN
from ihte._result.result import Demodulation

# It learns from no fewer valid cycles than this.
_MIN_CYCLES = 5
# This share of the steps between samples must be within a quarter of the usual one.
_EVEN = 0.8
# The expected phase is followed at so many points a cycle, for so many cycles.
_POINTS, _AHEAD = 64, 4
# A sample beyond so many SD of the waveform is a fill value, and counts as missing.
_WILD = 1e6


@dataclass(frozen=True, eq=False)
class LivePhase:
    """What a `Tracker` knows at each sample of a block, from that sample and the earlier ones.

    Attributes
    ----------
    phase
        Unwrapped radians, with the zero of the offline phase. A new sample may move it back.
    standard_error
        Of `phase`, in radians.
    valid
        False in a gap, and where the rhythm or its phase is lost.
    frequency
        In cycles per unit of time.
    """

    phase: Floats
    standard_error: Floats
    valid: Flags
    frequency: Floats


def _step(result: Demodulation) -> float:
    """The time between samples, of a result that a tracker can learn from."""
    if not isinstance(result, Demodulation):
        raise ValueError(f"result must come from demodulate, got {type(result).__name__}")
    if (cycles := result.cycle_times.size - result.invalid_cycles()) < _MIN_CYCLES or np.isnan(
        result.typical_frequency
    ):
        raise ValueError(
            f"the result has {cycles} valid cycles, and {_MIN_CYCLES} are needed to learn from"
        )
    if not result._is_waveform():
        raise ValueError(
            "the rhythm is in the envelope of x; rectify and smooth x, then demodulate and track it"
        )
    steps = np.diff(result._taken[-(2**20) :])
    if np.mean(even := np.abs(steps - np.median(steps)) < np.median(steps) / 4) < _EVEN:
        raise ValueError("the times of the result are uneven; a stream needs one sampling rate")
    return float(steps[even].mean())


class Tracker:
    """Follows the rhythm of a `result` in new samples, at the same sampling rate.

    Of several channels, it follows the one with the most weight. Learning takes some seconds.
    """

    def __init__(self, result: Demodulation) -> None:
        self._step = _step(result)
        self._learnt = learn(result, self._step)
        self._channels = len(result.channel_names)
        self._leader = int(np.argmax(result.channel_weights or [1]))
        # The samples of the step that has begun, and the filter's answer to the one before.
        self._waiting, self._last = (
            np.zeros(0),
            self._learnt.filter.kept[None, : m.RATIO + 1].copy(),
        )
        self._valid = False

    def _checked(self, samples: ArrayLike) -> Floats:
        if self._channels:
            table = np.atleast_2d(np.asanyarray(samples))
            if table.size and table.shape[1:] != (self._channels,):
                raise ValueError(
                    f"samples must have the shape (samples, {self._channels}), as the result's "
                    f"channels do; got {np.shape(samples)}"
                )
            samples = table.reshape(-1, self._channels)[:, self._leader]
        x = as_series(np.atleast_1d(samples), "samples", min_length=0, allow_missing=True)
        with np.errstate(over="ignore"):
            x = (x - self._learnt.level) / self._learnt.unit
        return np.where(np.abs(x) < _WILD, x, np.nan)

    def update(self, samples: ArrayLike) -> LivePhase:
        """Take the next samples, of any number. NaN marks a missing one."""
        x, learnt, stride = self._checked(samples), self._learnt, self._learnt.stride
        steps, since = np.divmod(self._waiting.size + 1 + np.arange(x.size), stride)
        waiting = np.append(self._waiting, x)
        rows = waiting[: waiting.size // stride * stride].reshape(-1, stride)
        # A running sum has one order, however many rows there are.
        sums, counts = np.nancumsum(rows, axis=1)[:, -1], np.isfinite(rows).sum(axis=1)
        means = np.where(2 * counts > stride, sums / counts.clip(1), np.nan)
        found = np.vstack([self._last, learnt.filter.run(means)])
        self._waiting, self._last = waiting[rows.size :].copy(), found[-1:].copy()
        angle, variance, rate, swing, ratio = found[steps].T
        speed = (rate + swing) / stride
        error = np.sqrt(learnt.scale * variance + learnt.floor).clip(max=np.pi)
        there = ratio > learnt.filter.settings[m.LEAST_RATIO]
        valid = np.isfinite(x) & there & (np.sqrt(variance).clip(error) < TURN * MAX_DRIFT / 2)
        self._valid = bool(valid[-1]) if valid.size else self._valid
        phase = angle + speed * (since + (stride - 1) / 2)
        error = np.where(there, error, error.clip(TURN * MAX_DRIFT / 2))
        return LivePhase(phase, error, valid, speed / (TURN * self._step))

    def time_until(self, phase: float, after: float = 0.0) -> float:
        """The time from the last sample until this `phase` next comes; NaN unless that was valid.

        It is at least `after`. So with a device's delay as `after`, fire at the result less that.
        """
        if not (np.isfinite(phase) and 0 <= after < np.inf):
            raise ValueError(f"phase must be finite and after at least 0, got {phase} and {after}")
        if not self._valid:
            return np.nan
        own, stride = self._learnt.filter, self._learnt.stride
        cycle = TURN / own.kept[m.MEAN_RATE] * stride * self._step
        times = after + cycle * np.arange(_AHEAD * _POINTS) / _POINTS
        samples = times / self._step + self._waiting.size + (stride - 1) / 2
        phases = np.maximum.accumulate(own.ahead(samples / stride))
        return float(np.interp(phases[0] + (phase - phases[0]) % TURN, phases, times))
