"""The cycles of plain waves, one for each crest: where the rate or the size leaps, or stops."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, optimize
from scipy.interpolate import PchipInterpolator

from ihte._checks import Floats
from ihte._models.candidate import Candidate
from ihte._models.frames import Proposal, take_frames
from ihte._models.grouping import running_median
from ihte._models.periods import same_period
from ihte._models.priors import MIN_PERIOD, NEIGHBOURS, NOTCH_SHARE
from ihte._models.waves import Waves
from ihte._paper.protophase import TURN
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.track import Track, along

# The waves take over from a template if they gain this share of their number over what they lose.
_GAIN = 0.015
# From groups of them, they take over if they hold this share of the template's energy,
_COVERED = 0.95
# and this share of them are plain.
_PLAIN = 0.98
# A waveform has several crests unless their number changes in this share of its cycles.
_CHANGING = 0.2
# Points from one turn to the next.
_POINTS = 8


def _changing_count(phases: Floats, alike: bool) -> float:
    """The share of the cycles that hold another number of these `phases` than the one before.

    If the waves are all `alike`, no harmonic came or went, and all cycles must hold one number.
    """
    around = np.sort(phases % 1)
    gaps = np.diff(around, append=around[0] + 1)
    cycle = np.floor(phases - around[np.argmax(gaps)] - gaps.max() / 2).astype(np.int64)
    counts = np.bincount(cycle - cycle.min())[1:-1]
    if alike and counts.any():
        return float(1 - np.bincount(counts)[1:].max() / np.count_nonzero(counts))
    return float(np.mean(np.diff(counts) != 0)) if counts.size > 1 else 1.0


def _in_groups(waves: Waves, phase: Candidate, passed: Floats) -> bool:
    """Whether the signal is nothing but plain waves, and a template's cycles are uneven groups."""
    frames, alike = phase.frames, bool(waves.evidence > waves.clear.size / 2)
    weights = frames.steps * phase.present * (frames.z[0] * frames.gain[0]) ** 2 + 1e-300
    return bool(
        np.average(waves.clear_at(frames.times), weights=weights) > _COVERED
        and np.mean(waves.plain[waves.clear]) > _PLAIN
        and waves.lengths[waves.clear].sum() > phase.duration / 3
        and 2 * _POINTS < waves.period < phase.period
        and not same_period(waves.period, phase.period)
        and min(_changing_count(passed[k::2], alike) for k in (0, 1)) > _CHANGING
    )


def _better(waves: Waves, phase: Candidate, asked: bool) -> bool:
    """Whether the waves are a template's cycles and more, or uneven groups of them are."""
    passed = np.interp(waves.middles, phase.frames.times, phase.cycles)
    seen = (np.interp(waves.middles, phase.frames.times, phase.present) > 0.5)[1:-1]
    clear = waves.clear[2:] & waves.clear[1:-1] & waves.clear[:-2]
    gains = passed[2:] - passed[:-2]
    if np.sum(same_period(gains, 1) & clear & seen) <= np.sum(clear & seen) / 2:
        return not asked and _in_groups(waves, phase, passed)
    # A wave far greater than its neighbours sets the template's gain for them all.
    sizes, agree = waves.sizes[1:-1], seen & same_period(gains, 1)
    misleading = np.zeros(seen.size, bool)
    misleading[seen] = sizes[seen] * NOTCH_SHARE > running_median(sizes[seen], 2 * NEIGHBOURS)
    sure = waves.regular[1:-1] | ndimage.maximum_filter1d(misleading, NEIGHBOURS)
    # To overrule its count, they must have no notch, like sizes, and several samples a flank.
    low, high = (f(sizes, 5) for f in (ndimage.minimum_filter1d, ndimage.maximum_filter1d))
    plain = ndimage.minimum_filter1d(waves.plain & (waves.lengths > 2), NEIGHBOURS // 2)[1:-1]
    sure &= ~seen | (plain & ((high < 2 * low) | ndimage.maximum_filter1d(misleading, 5)))
    won = np.sum(clear & (misleading | (sure & ~agree)))
    lost = np.sum(gains.clip(0, 1), where=seen & ~waves.clear[1:-1]) + np.sum(
        clear & ~sure & ~agree
    )
    return bool(waves.evidence > 0 and won - lost > _GAIN * clear.sum())


def _knots(waves: Waves) -> tuple[Floats, Floats]:
    """Times, and the phase at each.

    The middle of a flank places it. Where the wave comes to rest, only its value tells the phase.
    """
    order, steps = np.arange(waves.middles.size), np.diff(waves.middles)
    up = np.median((steps[:-1] / (steps[1:] + steps[:-1] + 1e-9))[::2])
    phases = order // 2 + np.clip(up, 0.1, 0.9) * (order % 2)
    times, levels = [waves.middles[~waves.rest]], [phases[~waves.rest]]
    for k in np.flatnonzero(waves.rest):
        span = slice(waves.turns[k], waves.turns[k + 1] + 1)
        values, at = waves.values[span], waves.times[span]
        height = optimize.isotonic_regression((values - values[0]) / (values[-1] - values[0])).x
        angles = np.linspace(0, np.pi, _POINTS + 1)
        times.append(np.interp(np.sin(angles / 2) ** 2, height + 1e-9 * (at - at[0]), at))
        levels.append(phases[k] + (angles - np.pi / 2) / TURN * 2 * min(up, 1 - up))
    at, first = np.unique(np.concatenate(times), return_index=True)
    return at, np.maximum.accumulate(np.concatenate(levels)[first])


def track(ranking: Ranking) -> Track | None:
    """The waves that were proposed, or those that give the cycles of a template better."""
    first, waves = ranking.first, ranking.model(Waves)
    if waves is None or first.record.band:
        return None
    if waves is not first.model and not (
        isinstance(first.model, Candidate)
        and _better(waves, first.model, bool(first.record.periods))
    ):
        return None
    pyramid, (times, phases) = first.record.pyramid, _knots(waves)
    lengths = np.maximum(np.diff(times) / np.diff(phases).clip(1 / _POINTS / 4), MIN_PERIOD)
    frames = take_frames(pyramid, Proposal((times[1:] + times[:-1]) / 2, lengths, 1, waves.period))
    inside = frames.times.clip(times[0], times[-1])
    cycles = PchipInterpolator(times, phases)(inside)
    cycles += (frames.times - inside) / np.where(frames.times < inside, lengths[0], lengths[-1])
    # A stretch of waves reaches half a wave beyond its first and its last turn.
    clear = waves.clear_at(frames.times)
    nearest = ndimage.distance_transform_edt(~clear, None, False, True)[0]
    reach = frames.steps[nearest] * frames.per_cycle / 2
    present = np.abs(frames.times - frames.times[nearest]) < reach
    return replace(
        along(pyramid, frames, cycles, waves.period),
        present=present,
        strict=True,
        landmarks=pyramid.start + waves.middles[waves.clear],
        log_odds=waves.evidence,
    )
