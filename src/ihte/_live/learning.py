"""What the tracker learns from an analysed stretch.

The offline fit gives the waveform, and a first guess of how each state changes. No model of a real
signal is exact. So those sizes are then tuned until the causal phase is nearest to the offline one,
and the error that is left scales the standard error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, signal

from ihte._checks import Flags, Floats
from ihte._kernels import mixture as m
from ihte._live.model import Dynamics, Filter, cells_for, table_of
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform
from ihte._result.fitted import Fitted
from ihte._result.landmarks import mean_cycle

# Samples are averaged until a cycle has about so many steps for each cell.
_STEPS_A_CELL = 2
# The tuning uses at most so many cycles, and so many steps times cells.
_MAX_CYCLES, _MAX_WORK = 300, 1.5e6
# Each size is tried at these factors, in turn. A change must lower the error by this share.
_FACTORS, _WORTH = (4.0, 2.5, 2.5, 1.6, 1.6), 0.003
# An error of this many radians is not worth lowering: the filter would only become stiff.
_GOOD_ENOUGH = 0.02
# A stretch may happen to be steady, so each size stays within these limits.
_LEAST = Dynamics(1e-3, 3e-3, 1e-3, 0.2, 0.1, 0.02, 0.02, 1e-3, 0.005, 3e-3)
_MOST = Dynamics(1.5, 0.3, 1.0, 30.0, 100.0, 3.0, 1.0, 10.0, 2.0, 30.0)
# The rhythm is lost when its power over the rest falls to this share of the usual, or to this.
_LOST_SHARE, _LOST_RATIO = 0.2, 1.5


@dataclass(frozen=True, eq=False)
class Learnt:
    """A `filter` for the means of `stride` samples, less the `level` and over the `unit`.

    The variance of its phase is to be multiplied by `scale`, and then raised by `floor`.
    """

    filter: Filter
    stride: int
    level: float
    unit: float
    scale: float
    floor: float


def _on_grid(result: Fitted, step: float, stride: int, span: slice) -> tuple[Floats, Floats]:
    """The times of the steps, and the mean of x in each; NaN for none."""
    t, x = result._taken[span], result._leading(result.x[span])
    index, known = np.rint((t - t[0]) / step).astype(np.int64) // stride, np.isfinite(x)
    counts = np.bincount(index, known)
    means = np.bincount(index, np.where(known, x, 0) / counts[index].clip(1))
    times = t[0] + step * (stride * np.arange(counts.size) + (stride - 1) / 2)
    return times, np.where(counts > 0, means, np.nan)


def _first_guess(phase: Floats, levels: list[Floats], rest: Floats, steps: float) -> Dynamics:
    """From the offline phase, baseline and gain, and the `rest` of the samples."""
    cycle, rate = max(1, round(steps)), np.gradient(phase) * steps / TURN
    fast = rate - ndimage.gaussian_filter1d(rate, 2 * steps)
    frequencies, power = signal.welch(fast, steps, nperseg=min(fast.size, 16 * cycle))
    period = 1 / np.average(frequencies, weights=power**2 + 1e-300).clip(1e-3)
    walks = (np.std(own[cycle:] - own[:-cycle]) for own in (rate - fast, *levels))
    slow, baseline, gain = map(float, walks)
    white = np.mean(np.diff(rest, 2) ** 2) / 6
    noise = max(np.var(rest) - white, white / 100) ** 0.5
    swing = np.std(fast)
    return Dynamics(
        0.3 * swing, slow, swing, period, period, baseline, gain, noise, 0.1, white**0.5
    )


def _errors(found: Floats, phase: Floats, valid: Flags) -> Floats:
    """About the squared error where that is small, and at most 4."""
    return np.asarray(2 - 2 * np.cos(found[:, m.ANGLE] - phase)[valid])


def _tuned(error: Callable[[Floats], float], guess: Dynamics, least: Dynamics) -> Floats:
    """The sizes with the least `error`, by a search along each in turn."""
    sizes = np.clip(guess, least, _MOST)
    lowest = error(sizes) + _GOOD_ENOUGH**2
    for factor, (k, name) in product(_FACTORS, enumerate(Dynamics._fields)):
        step = factor ** (0.25 if name == "swing_period" else 1)  # a resonance is narrow
        for change in (step, 1 / step):
            start = sizes
            while True:
                other = np.clip(sizes * change ** (np.arange(sizes.size) == k), least, _MOST)
                own = lowest if other[k] == sizes[k] else error(other) + _GOOD_ENOUGH**2
                if not own < (1 - _WORTH) * lowest:
                    break
                sizes, lowest = other, own
            if sizes is not start:
                break
    return np.asarray(sizes)


def _span(result: Fitted, cycles: float) -> slice:
    """The last so many cycles up to the last valid sample."""
    stop = result.valid.size - int(np.argmax(result.valid[::-1]))
    start = int(np.searchsorted(result.phase, result.phase[stop - 1] - TURN * cycles))
    return slice(start + int(np.argmax(result.valid[start:])), stop)


def learn(result: Fitted, step: float) -> Learnt:
    """From a `result` whose samples are one `step` apart, but for gaps."""
    waveform, unit = mean_cycle(result, _span(result, _MAX_CYCLES))
    cells, samples = cells_for(waveform), 1 / (result.typical_frequency * step)
    steps = samples / (stride := max(1, round(samples / (_STEPS_A_CELL * cells))))
    span = _span(result, min(_MAX_CYCLES, _MAX_WORK / (steps * cells)))
    times, x = _on_grid(result, step, stride, span)
    levels = (result._leading(own[span]) for own in (result.baseline, result.amplitude))
    phase, seen, baseline, gain = (
        np.interp(times, result._taken[span], own)
        for own in (result.phase[span], 1.0 * result.valid[span], *levels)
    )
    level, valid = baseline[-1], (seen == 1) & np.isfinite(x)
    x, baseline = x / unit - level / unit, baseline / unit - level / unit
    rest = (x - baseline - gain * Waveform(waveform)(phase))[valid]
    table = table_of(waveform, (stride - 1) / samples, phase[valid], rest)
    start = phase[0] - TURN / steps, TURN / steps, baseline[0], gain[0]

    guess = _first_guess(phase, [baseline, gain], rest, steps)
    least = _LEAST._replace(white=max(_LEAST.white, guess.white))

    def tried(sizes: Floats) -> tuple[float, Filter, Floats]:
        found = (own := Filter(table, cells, steps, Dynamics(*sizes), start)).run(x)
        return float(np.mean(_errors(found, phase, valid))), own, found

    error, own, found = tried(_tuned(lambda sizes: tried(sizes)[0], guess, least))
    own.settings[m.LEAST_RATIO] = min(_LOST_RATIO, _LOST_SHARE * np.median(found[valid, m.RATIO]))
    own.loosen()
    scale = error / float(np.mean(found[valid, m.VARIANCE].clip(1e-12, 2)))
    # The offline phase has an error too, but hardly more than the causal one.
    floor = min(error, float(np.median(result.standard_error[span][result.valid[span]])) ** 2)
    return Learnt(own, stride, float(level), float(unit), scale, floor)
