"""The peak and the trough: of the waveform, as the start of the cycles, and of each cycle."""

from typing import Any, Literal, get_args

import numpy as np
from scipy import linalg, ndimage

from ihte._checks import Floats, check_choice, magnitude
from ihte._paper.protophase import TURN
from ihte._paper.waveform import TABLE_SIZE, Waveform
from ihte._result.fitted import Fitted

Landmark = Literal["peak", "trough", "rise", "fall"]

# A landmark up to this share of a cycle before a cycle's start belongs to that cycle.
_AT_THE_START = 0.02
# A cycle's own extreme is sought at so many points, up to this share of each flank away.
_POINTS, _REACH = 65, 0.45
# The cycles are dealt into so many groups, whose differences show the noise; each has so many bins.
_GROUPS, _BINS = 8, 1024
# A further harmonic must have this many times the power of its noise, on average.
_HARMONIC_COST = 2.5
# Cycles are measured in blocks of about so many samples, which bounds the memory.
_BLOCK = 2**20


def _top(rows: Floats) -> Floats:
    """The place of each row's maximum, between its points. A row is taken as periodic."""
    top = np.argmax(rows, axis=1)
    before, peak, after = np.take_along_axis(rows, (top[:, None] + [-1, 0, 1]) % rows.shape[1], 1).T
    return np.asarray(top + (after - before) / (4 * peak - 2 * before - 2 * after + 1e-300))


def _shape(result: Fitted) -> tuple[Floats, float]:
    """The leading channel's waveform about its mean, in a unit of about its size; and that unit."""
    values = result._leading(result.waveform.values)
    unit = magnitude(values) * (float(np.std(values / magnitude(values))) or 1.0)
    return values / unit - np.mean(values / unit), unit


def phase_of(result: Fitted, landmark: Landmark) -> float:
    """Where the waveform has it, from -pi to pi."""
    check_choice(landmark, "the landmark", get_args(Landmark))
    values = _shape(result)[0]
    if landmark in ("rise", "fall"):
        values = np.roll(values, -1) - np.roll(values, 1)
    place = _top(values[None] if landmark in ("peak", "rise") else -values[None])[0]
    return float(TURN * ((place / values.size + 0.5) % 1 - 0.5))


def restarted(result: Fitted, landmark: Landmark) -> dict[str, Any]:
    """The fields that change if the cycles start at the `landmark`."""
    own, t = phase_of(result, landmark), result._taken
    shift = own + TURN * np.floor((result.phase[0] - own) / TURN)
    phase, size = result.phase - shift, len(result.waveform.values)
    starts = TURN * np.arange(1, phase[-1] // TURN + 1)
    times = np.interp(starts, phase, t)
    # Each new cycle is made of the parts of two old ones.
    old = (starts[:-1] + shift - np.interp(result.cycle_times[0], t, result.phase)) / TURN
    count = result.cycle_scores.size
    first, second, nearest = (
        np.floor(old + ahead).astype(np.int64).clip(0, count - 1)
        for ahead in (_AT_THE_START, 1 - _AT_THE_START, 0.5)
    )
    return {
        "phase": phase,
        "protophase": result.protophase - np.interp(TURN, phase, result.protophase) + TURN,
        "waveform": Waveform(result.waveform(own + TURN * np.arange(size) / size)),
        "cycle_times": times,
        "cycle_scores": np.interp(old, np.arange(count), result.cycle_scores),
        "cycle_shapes": result.cycle_shapes[nearest],
        "cycle_confidences": np.minimum(*result.cycle_confidences[[first, second],]),
    }


def _detail(phase: Floats, gain: Floats, rest: Floats) -> Floats:
    """The harmonics that the `rest` of the samples still shows, as a table like the waveform's.

    The fit keeps few, lest its phase lock on to noise. But the lack of one moves an extreme.
    """
    known = np.isfinite(rest)
    turns, total = phase[known] / TURN, np.sum(gain[known] ** 2) + 1e-300
    cells = (np.rint(turns * _BINS).astype(np.int64)) % (_GROUPS * _BINS)
    sums = np.bincount(cells, (gain * rest)[known], _GROUPS * _BINS).reshape(_GROUPS, _BINS)
    most = int(min(turns.size * TURN / (np.ptp(phase) + TURN) / 2, _BINS / 8))
    groups = np.fft.rfft(sums)[:, : most + 1] * _GROUPS / total
    series, noise = groups.mean(axis=0), groups.var(axis=0, ddof=1) / _GROUPS
    gains = np.abs(series) ** 2 / (ndimage.uniform_filter1d(noise, 3) + 1e-18) - _HARMONIC_COST
    count = int(np.argmax(np.cumsum(np.append(0, gains[1:]))))
    return np.fft.irfft(series[: count + 1], TABLE_SIZE, norm="forward")


def mean_cycle(result: Fitted, span: slice) -> tuple[Floats, float]:
    """The leading waveform about its mean, with all detail that a `span` shows; and its unit."""
    (shape, unit), phase = _shape(result), result.phase[span]
    x, baseline, gain = (
        result._leading(values[span]) for values in (result.x, result.baseline, result.amplitude)
    )
    rest = x / unit - baseline / unit - gain * Waveform(shape)(phase)
    detail = _detail(phase, gain, np.where(result.valid[span], rest, np.nan))
    return Waveform(shape)(TURN * np.arange(TABLE_SIZE) / TABLE_SIZE) + detail, unit


def _corrections(phase: Floats, wave: Floats, rest: Floats, at: Floats, levels: Floats) -> Floats:
    """What the `rest` of the samples adds to the model's extremes, which lie `at` these phases.

    Each flank of the `wave` is stretched between the `levels` of its ends, by least squares. In a
    clean signal, the samples near an end decide; in a noisy one, the whole flank does.
    """
    known = np.isfinite(rest) & (phase >= at[0]) & (phase < at[-1])
    phase, wave, rest = phase[known], wave[known], rest[known]
    if rest.size < 3:
        return np.zeros(at.size)
    flank = np.searchsorted(at, phase, "right") - 1
    up = ((wave - levels[flank]) / (np.diff(levels)[flank] + 1e-300)).clip(0, 1)
    along = (phase - at[flank]) / np.diff(at)[flank]
    noise = np.mean(np.diff(rest, 2) ** 2) / 6 + 1e-18
    # The misfit is common to all samples of a flank, and is 0 at its ends.
    misfit = max(np.mean(rest**2) - noise, 0) * rest.size / at.size
    weight = 1 / (noise + misfit * (2 * along * (1 - along)) ** 2)

    def sums(power: int, values: Floats) -> Floats:
        ends = ((flank, 1 - up), (flank + 1, up))
        return np.sum([np.bincount(k, weight * s**power * values, at.size) for k, s in ends], 0)

    diagonal, pull = sums(2, np.ones(1)), sums(1, rest)
    beside = np.bincount(flank + 1, weight * up * (1 - up), at.size)
    # The prior variance of a correction is what their scatter leaves beyond the noise.
    prior = max(np.sum(pull**2 - diagonal) / np.sum(diagonal**2), noise / rest.size)
    return np.asarray(linalg.solveh_banded([beside, diagonal + 1 / prior], pull))


def _extremes(result: Fitted, usual: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """The times and the values of the peaks and troughs that alternate near the `usual` phases."""
    first, last = np.searchsorted(result.phase, [usual[0] - TURN, usual[-1] + TURN])
    near = slice(max(0, first - 1), last + 1)
    phase, (shape, unit) = result.phase[near], _shape(result)
    x, baseline, gain = (
        result._leading(values[near]) for values in (result.x, result.baseline, result.amplitude)
    )
    typical = Waveform(shape)
    wave = result._leading(result._waves[near]) if result._waves.size else typical(phase)
    # Only a cycle's difference from the waveform is interpolated, so few samples blunt no peak.
    own, rest = wave - typical(phase), np.full(phase.size, np.nan)
    if result._is_waveform():  # an envelope cannot be compared with x
        rest = np.where(result.valid[near], x / unit - baseline / unit - gain * wave, np.nan)
        detail = Waveform(_detail(phase, gain, rest))
        typical = Waveform(typical(TURN * np.arange(TABLE_SIZE) / TABLE_SIZE) + detail.values)
        wave, rest = wave + detail(phase), rest - gain * detail(phase)
    flanks = np.pad(np.diff(usual), 1, "reflect")
    reach = np.linspace(-_REACH, _REACH, _POINTS)
    grid = usual[:, None] + reach * np.minimum(flanks[1:], flanks[:-1])[:, None]
    place = _top(signs[:, None] * (typical(grid) + np.interp(grid, phase, own)))
    at = grid[:, 0] + place.clip(0, _POINTS - 1) * (grid[:, 1] - grid[:, 0])
    levels = typical(at) + np.interp(at, phase, own)
    values = np.interp(at, phase, baseline / unit) + np.interp(at, phase, gain) * levels
    values += _corrections(phase, wave, rest, at, levels)
    with np.errstate(over="ignore"):
        return np.interp(at, phase, result._taken[near]), values * unit


def of_cycles(result: Fitted) -> dict[str, Floats]:
    """The columns of `Demodulation.cycles` that describe the peak and the trough."""
    count, start = result.cycle_scores.size, result.cycle_times[0]
    peak, trough = (
        (phase_of(result, name) / TURN + _AT_THE_START) % 1 - _AT_THE_START
        for name in ("peak", "trough")
    )
    # One more cycle at each end, since an extreme is measured on both of its flanks.
    turns = round(np.interp(start, result._taken, result.phase) / TURN) + np.arange(-1, count + 1)
    usual = TURN * (turns[:, None] + [min(peak, trough), max(peak, trough) + 1e-9]).ravel()
    signs = np.resize([1.0, -1.0] if peak < trough else [-1.0, 1.0], usual.size)
    each = 2 * max(1, _BLOCK * count // max(result.t.size, _POINTS * count))
    blocks = (slice(k - 2, k + each + 2) for k in range(2, usual.size - 2, each))
    times, values = np.hstack(
        [np.array(_extremes(result, usual[own], signs[own]))[:, 2:-2] for own in blocks]
    )
    peaks, troughs = (slice(int(later), None, 2) for later in (peak >= trough, peak < trough))
    with np.errstate(over="ignore", invalid="ignore"):
        return {
            "peak_time": times[peaks],
            "peak": values[peaks],
            "trough_time": times[troughs],
            "trough": values[troughs],
            "height": values[peaks] - values[troughs],
            "rise": (times[peaks] - times[troughs]) / np.diff(result.cycle_times) % 1,
        }
