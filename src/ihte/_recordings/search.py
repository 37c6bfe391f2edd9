"""Which rhythm a record holds, if any: every time scale is tried, and compared with noise."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._kernels.threads import in_parallel
from ihte._recordings.alignment import Alignment, default_trust, from_scratch, train
from ihte._recordings.frames import FRAMES, Frames, Resampler, take_frames

# A seed may be 0.75 to 1.3 scales long, so scales this far apart overlap.
_SCALE_RATIO = 2**0.5
MIN_SCALE, MIN_PERIOD = 2**1.5, 2.5  # samples
MIN_CYCLES = 2.7
# A long record is judged on this many blocks of this many cycles.
_BLOCKS, _BLOCK_CYCLES = 6, 16
MAX_MULTIPLE = 6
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
    def strength(self) -> float:
        """The area that the Hilbert embedding of the fitted signal sweeps in unit time.

        Unlike the variance, it favours a rhythm over a slow wander; and it is the same for a
        template of one cycle and of several.
        """
        frames = self.frames
        fitted = (frames.z - self.alignment.residual) * frames.weight
        power = np.abs(fft.rfft(fitted, fft.next_fast_len(fitted.size, real=True))) ** 2
        frequency = np.arange(power.size) / power.size * FRAMES / self.scale
        amplitude = np.median(frames.amplitude[frames.weight > 0])
        return float(np.sum(frequency * power) / power.size * amplitude**2 / frames.weight.sum())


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


def rhythm_at(resampler: Resampler, scale: float) -> Rhythm:
    """The best template of about `scale` samples."""
    frames = _excerpt(resampler, scale)
    found = from_scratch(frames.z, frames.weight, default_trust(scale))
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


def _best_guess(resampler: Resampler, shortest: float, longest: float) -> Rhythm:
    """For a record that swings often but not coherently: the scale of those swings."""
    swings = resampler.swings()
    scale = 2 * resampler.covered / max(swings, 1)
    if not _GUESS_CYCLES[0] <= swings / 2 <= _GUESS_CYCLES[1] or not shortest <= scale <= longest:
        raise NoRhythmError(
            "no rhythm found: x repeats no better than noise does, or has fewer than about three "
            "cycles (within the frequency range, if one was given); pass a longer or cleaner "
            "record, or give the cycle marks"
        )
    return rhythm_at(resampler, scale)


def find_rhythm(resampler: Resampler, periods: tuple[float, float] | None) -> tuple[Rhythm, float]:
    """The strongest coherent rhythm, and the evidence for it: 0 or less if it is a mere guess.

    Its period lies within `periods` (in samples) if they are given.
    """
    shortest, longest = periods or (MIN_PERIOD, np.inf)
    top = min(longest * 1.2, resampler.covered / MIN_CYCLES)
    longest = min(longest, top)
    scales = MIN_SCALE * _SCALE_RATIO ** np.arange(np.log(top / MIN_SCALE) / np.log(_SCALE_RATIO))
    tried = [scale for scale in (*scales, top) if scale >= max(shortest / 1.3, MIN_PERIOD)]
    candidates = in_parallel(lambda scale: rhythm_at(resampler, scale), tried)
    best, best_score, best_evidence = None, 0.0, 0.0
    for rhythm in sorted(candidates, key=lambda r: -r.strength):
        if rhythm.strength <= best_score:
            break
        if shortest <= rhythm.period <= longest and (evidence := _evidence(rhythm)) > 0:
            score = rhythm.strength * (1 - np.exp(-evidence)) ** 2
            if score > best_score:
                best, best_score, best_evidence = rhythm, score, evidence
    if best is None:
        return _best_guess(resampler, shortest, longest), 0.0
    repeats = _repeats_within(best, shortest)
    return (best if repeats == 1 else rhythm_at(resampler, best.period / repeats)), best_evidence
