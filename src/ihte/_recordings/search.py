"""Which rhythm a record holds, if any: every time scale is tried, and compared with noise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._kernels.threads import in_parallel
from ihte._recordings.alignment import (
    Alignment,
    default_trust,
    grow,
    guided_templates,
    seed_templates,
    train,
)
from ihte._recordings.estimate import Doubts
from ihte._recordings.frames import FRAMES, Frames, Resampler, take_frames

# A seed may be 0.75 to 1.3 scales long, so scales this far apart overlap.
_SCALE_RATIO = 2**0.5
MIN_SCALE, MIN_PERIOD = 2**1.5, 2.5  # samples
MIN_CYCLES = 2.7
# A long record is judged on this many blocks of this many cycles.
_BLOCKS, _BLOCK_CYCLES = 6, 16
MAX_MULTIPLE = 6
# No random walk of 600 gave more evidence than this, or a smaller misfit.
_LUCKY_EVIDENCE, _LUCKY_MISFIT = 0.45, 0.035
# A faster rhythm wins against at most this many times its own variance.
_MAX_ADVANTAGE = 10
# A guess is shown for this many cycles: fewer are too few anyway, and more are not worth the wait.
_GUESS_CYCLES = 12, 5000


class NoRhythmError(ValueError):
    """The record shows no cycles that repeat better than noise does."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A template that was learned at one `scale`, and its mean `period`, both in samples."""

    scale: float
    frames: Frames
    alignment: Alignment
    period: float

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The variance of the fitted signal, and the mean frequency of its spectrum."""
        frames = self.frames
        fitted = (frames.z - self.alignment.residual) * frames.weight
        power = np.abs(fft.rfft(fitted, fft.next_fast_len(fitted.size, real=True))) ** 2 + 1e-300
        frequency = np.linspace(0, 0.5, power.size) * FRAMES / self.scale
        amplitude = np.median(frames.amplitude[frames.weight > 0]) if frames.weight.any() else 0.0
        variance = power.mean() * amplitude**2 / (frames.weight.sum() + 1e-9)
        return float(variance), float(np.average(frequency, weights=power))

    @property
    def variance(self) -> float:
        """The variance of the fitted signal."""
        return self._moments[0]

    @property
    def pitch(self) -> float:
        """The mean frequency of the fitted signal, in cycles a sample."""
        return self._moments[1]

    @property
    def strength(self) -> float:
        """The area that the Hilbert embedding of the fitted signal sweeps in unit time.

        Unlike the variance, it favours a rhythm over a slow wander; and it is the same for a
        template of one cycle and of several.
        """
        return self.variance * self.pitch


def _excerpt(resampler: Resampler, scale: float) -> Frames:
    span, step = resampler.stop - resampler.start, scale / FRAMES
    if span <= _BLOCKS * _BLOCK_CYCLES * scale:
        return take_frames(resampler, np.arange(resampler.start, resampler.stop, step))
    length = _BLOCK_CYCLES * scale
    starts = resampler.time_of_share((np.arange(_BLOCKS) + 0.5) / _BLOCKS) - length / 2
    starts = np.clip(starts, resampler.start, resampler.stop - length)
    frames = take_frames(resampler, starts[:, None] + step * np.arange(_BLOCK_CYCLES * FRAMES))
    # Leave the path room to jump between blocks.
    by_block = frames.weight.reshape(_BLOCKS, -1)
    by_block[:, : FRAMES // 2] = by_block[:, -FRAMES // 2 :] = 0
    return frames


def rhythm_at(
    resampler: Resampler, scale: float, guide: tuple[Floats, Floats] | None = None
) -> Rhythm:
    """The best template of about `scale` samples. `guide` is a rough (times, cycles)."""
    frames = _excerpt(resampler, scale)
    if guide is None:
        seeds = seed_templates(frames.z, frames.weight)
    else:
        seeds = guided_templates(frames.z, frames.weight, np.interp(frames.times, *guide))
    found = grow(frames.z, frames.weight, seeds, default_trust(scale))
    speed = np.average(np.diff(found.cycles), weights=frames.weight[1:] + 1e-9) * FRAMES
    return Rhythm(scale, frames, found, scale / max(speed, 0.1))


def _colour(rhythm: Rhythm) -> float:
    """The exponent of the power law 1 / f**colour through the octaves around the rhythm."""
    size = min(rhythm.frames.raw.size, _BLOCK_CYCLES * FRAMES)
    raw, weight = (
        a[: a.size // size * size].reshape(-1, size)
        for a in (rhythm.frames.raw, rhythm.frames.weight)
    )
    # Differencing first keeps a steep spectrum from leaking; it lowers the exponent by 2.
    steps = np.diff(raw) * weight[:, 1:] * weight[:, :-1] * np.hanning(size - 1)
    power = np.mean(np.abs(fft.rfft(steps)) ** 2, axis=0)
    frequency = np.arange(power.size) * FRAMES / size
    bands = [
        (frequency >= f) & (frequency < 2 * f) for f in (0.25, 0.5, 1, 2) if 4 * f <= rhythm.scale
    ]
    levels = [np.log2(power[band].mean() + 1e-300) for band in bands if band.any()]
    slope = np.polyfit(np.arange(len(levels)), levels, 1)[0] if len(levels) > 1 else 0.0
    return float(np.clip(2 - slope, 0, 4))


@lru_cache(maxsize=512)
def _noise_misfit(colour: float, scale: float, cycles: int) -> float:
    """The misfit that the same search reaches on noise with the spectrum 1 / f**colour."""
    rng, size = np.random.default_rng(0), int(scale * cycles)
    misfits = []
    for _ in range(int(np.clip(128 // cycles, 2, 8))):
        spectrum = fft.rfft(rng.standard_normal(4 * size))
        spectrum /= np.maximum(np.arange(spectrum.size), 1) ** (colour / 2)
        noise = fft.irfft(spectrum)[:size]
        resampler = Resampler(np.arange(size, dtype=float), noise / noise.std())
        misfits.append(rhythm_at(resampler, scale).alignment.misfit)
    return float(np.exp(np.mean(np.log(misfits))))


def _evidence(rhythm: Rhythm) -> float:
    """The log of how much better the fit is than any that warping is likely to make of noise."""
    cycles = max(rhythm.frames.weight.sum() / FRAMES, 3)
    rounded = round(2 ** (round(2 * np.log2(cycles)) / 2))
    # Over a few cycles, a random walk can show any slope by chance.
    colour = max(round(2 * _colour(rhythm)) / 2, 1.5 if cycles < 12 else 0)
    noise = _noise_misfit(colour, min(rhythm.scale, 64.0), rounded)
    # About three standard deviations of the log misfit, as measured on noise of several colours.
    margin = (0.3 + 2.4 / cycles**0.5) * max(1, colour / 2)
    return float(np.log(noise / rhythm.alignment.misfit) - margin)


def _repeats_within(rhythm: Rhythm, shortest: float) -> int:
    """How many equal cycles the template holds."""
    z, weight, found = rhythm.frames.z, rhythm.frames.weight, rhythm.alignment
    free = train(z, weight, found, passes=1).misfit
    for repeats in range(min(2 * MAX_MULTIPLE, int(rhythm.period / shortest)), 1, -1):
        tiled = train(z, weight, found, passes=3, repeats=repeats)
        # At a lower speed, a tiled template could stand in for the whole one.
        same_pace = abs(np.ptp(tiled.cycles) / np.ptp(found.cycles) - 1) < 0.3 / repeats
        if same_pace and tiled.misfit <= 1.25 * free + 0.003:
            return repeats
    return 1


def _shortest_part(best: Rhythm, candidates: list[Rhythm]) -> Rhythm:
    """A whole fraction of `best` that is as good a rhythm, or `best` itself.

    A template of several cycles can win by absorbing modulation that nearly recurs. Should the
    fraction be a mere harmonic, that shows later, in cycles that differ in turn.
    """
    for part in sorted(candidates, key=lambda r: r.period):
        ratio = best.period / part.period
        divides = abs(ratio / max(1, round(ratio)) - 1) < 0.01
        # Amplitude modulation makes a template of a few of the same waves, in no exact ratio.
        same_waves = 0.9 < best.pitch * part.period < 1.15
        if (
            ratio > 1.5
            and (divides or same_waves)
            and part.strength > 0.8 * best.strength
            # Shorter frames average less, so they hold that much more white noise.
            and part.alignment.misfit < max(2, ratio) * best.alignment.misfit + 0.01 * same_waves
            and _evidence(part) > (0.4 if divides else 0.6) * _evidence(best)
        ):
            return part
    return best


def _best_guess(resampler: Resampler, candidates: list[Rhythm]) -> Rhythm:
    """For a record without a coherent rhythm: the shortest scale with much of the variance."""
    most = max((rhythm.variance for rhythm in candidates), default=0.0)
    guess = next((rhythm for rhythm in candidates if rhythm.variance > 0.3 * most), None)
    if (
        guess is None
        or not _GUESS_CYCLES[0] <= resampler.covered / guess.period <= _GUESS_CYCLES[1]
    ):
        raise NoRhythmError(
            "no rhythm found: x repeats no better than noise does, or has fewer than about three "
            "cycles (within the frequency range, if one was given); pass a longer or cleaner "
            "record, or give the cycle marks"
        )
    return guess


def _strongest(
    candidates: list[Rhythm], boost: Callable[[Rhythm], float]
) -> tuple[Rhythm | None, float]:
    """The coherent candidate of the greatest boosted strength, and that score."""
    best, best_score = None, 0.0
    for rhythm in sorted(candidates, key=lambda r: -r.strength * boost(r)):
        strength = rhythm.strength * boost(rhythm)
        if strength <= best_score:
            break
        score = strength * (1 - np.exp(-max(_evidence(rhythm), 0))) ** 2
        if score > best_score:
            best, best_score = rhythm, score
    return best, best_score


def find_rhythm(resampler: Resampler, periods: tuple[float, float] | None) -> tuple[Rhythm, Doubts]:
    """The strongest coherent rhythm, with its period within `periods` (in samples) if given."""
    shortest, longest = periods or (MIN_PERIOD, np.inf)
    top = min(longest * 1.2, resampler.covered / MIN_CYCLES)
    longest = min(longest, top)
    scales = MIN_SCALE * _SCALE_RATIO ** np.arange(np.log(top / MIN_SCALE) / np.log(_SCALE_RATIO))
    tried = [scale for scale in (*scales, top) if scale >= max(shortest / 1.3, MIN_PERIOD)]
    candidates = in_parallel(lambda scale: rhythm_at(resampler, scale), tried)
    candidates = [rhythm for rhythm in candidates if shortest <= rhythm.period <= longest]
    best, score = _strongest(candidates, lambda _: 1.0)
    if best is None:
        return _best_guess(resampler, candidates), Doubts(evidence=0.0)
    # Strength grows with the rate, which would let a faint mains hum beat any slow rhythm.
    period, rival = best.period, None
    slower = [r for r in candidates if r.pitch * _MAX_ADVANTAGE < 1 / period]
    slower = [r for r in slower if r.strength * r.period > score * period]
    slow, slow_score = _strongest(slower, lambda r: r.period / period)
    if slow is not None and slow_score > _MAX_ADVANTAGE * score:
        best, rival = slow, period
    elif slow is not None and slow_score > _MAX_ADVANTAGE / 3 * score:
        rival = slow.period
    # The best of many scales can pass by luck, but only just, and never with a close fit.
    evidence = _evidence(best)
    lucky = evidence < _LUCKY_EVIDENCE and best.alignment.misfit > _LUCKY_MISFIT
    doubts = Doubts(0.0 if lucky else evidence, rival)
    best = _shortest_part(best, candidates)
    repeats = _repeats_within(best, shortest)
    return (best if repeats == 1 else rhythm_at(resampler, best.period / repeats)), doubts
