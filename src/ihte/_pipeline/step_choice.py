"""The choice of the working clock, for records that are sampled at several rates or in bursts.

The search takes any step of over a few units of its clock for a hole. The first unit is the median
step. Where that loses stretches whose steps are short for the rhythm, a longer unit is tried too.
"""

from collections.abc import Callable

import numpy as np

from ihte._record.no_rhythm import NoRhythmError
from ihte._record.pyramid import MAX_STEP
from ihte._record.record import Record
from ihte._result.result import Demodulation

# A step of up to this share of a cycle can be bridged.
_BRIDGEABLE = 0.25
# It takes so many lost steps (three cycles of eight), with this share of the time, to try again.
_MIN_LOST, _MIN_LOST_TIME = 24, 0.02
# The new unit is this quantile of the lost steps: it covers most of them, and ignores long gaps.
_QUANTILE = 0.9
# The later result must explain this many times as much, since more freedom always gains a little.
# Against a steady line it is the other way round.
_BETTER = 1.02
# Long steps within this ratio give a steady line exact aliases, so its frequency tells nothing.
_EVEN = 1.1


def _longer_step(record: Record, result: Demodulation | None, steady: bool) -> float | None:
    """The unit that would bridge the steps which `result` could not follow, if they matter."""
    steps = np.diff(record.taken)
    lost = steps > MAX_STEP * record.step
    if result is not None and lost.any() and result.valid.any():
        low, high = np.quantile(steps[lost], [1 - _QUANTILE, _QUANTILE])
        if not (steady and high < _EVEN * low):
            lost &= steps * np.nan_to_num(result.typical_frequency) < _BRIDGEABLE
        lost &= steady | ~(result.valid[1:] & result.valid[:-1])
    if np.count_nonzero(lost) < _MIN_LOST:
        return None
    step = float(np.quantile(steps[lost], _QUANTILE))
    bridged = steps < MAX_STEP * step
    return step if steps[lost & bridged].sum() > _MIN_LOST_TIME * steps[bridged].sum() else None


def _explained(result: Demodulation, record: Record) -> float:
    """The energy of the valid part of the rhythm, as an integral over time."""
    time = np.minimum(np.gradient(record.elapsed), MAX_STEP)
    if result.x.ndim > 1:  # channels have no common unit
        return float(result.explained_variance * np.sum(time, where=result.valid))
    waves = (result.waveform(result.phase) / record.unit) / record.scale
    waves -= np.mean(result.waveform.values / record.unit) / record.scale
    return float(np.sum(time * (result.amplitude * waves) ** 2, where=result.valid))


def on_best_clock(
    record: Record, solve: Callable[[Record], tuple[Demodulation, bool]]
) -> Demodulation:
    """The best result of `solve`, which also says whether it could only fit a steady line."""
    best, steady, failure = None, False, None
    while True:
        try:
            result, line = solve(record)
        except NoRhythmError as error:
            failure = failure or error
        else:
            bar = 1 / _BETTER if steady and not line else _BETTER
            if best is None or _explained(result, record) > bar * _explained(best, record):
                best, steady = result, line
        if (step := _longer_step(record, best, steady)) is None:
            break
        record = record.in_steps_of(step)
    if best is None:
        raise failure or NoRhythmError()
    return best
