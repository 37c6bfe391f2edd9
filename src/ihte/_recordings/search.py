"""Which rhythm a record holds, if any: every time scale is tried, and compared with noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._recordings.alignment import STATES, Alignment, from_scratch, train
from ihte._recordings.frames import FRAMES, Frames, Resampler, take_frames

# A seed may be 0.75 to 1.3 scales long, so scales this far apart overlap.
_SCALE_RATIO = 2**0.5
_SHORTEST = 4.0
MIN_CYCLES = 2.7
# A long record is judged on this many blocks of this many cycles.
_BLOCKS, _BLOCK_CYCLES = 6, 16
MAX_MULTIPLE = 6


class NoRhythmError(ValueError):
    """The record shows no cycles that repeat better than noise does."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A template that was learned at one `scale`, and its mean `period`, both in samples."""

    scale: float
    frames: Frames
    alignment: Alignment
    period: float

    @property
    def strength(self) -> float:
        """The area that the template's Hilbert embedding sweeps in unit time.

        Unlike the variance, it favours a rhythm over a slow wander; and it is the same for a
        template of one cycle and of several.
        """
        power = np.abs(fft.rfft(self.alignment.template) / STATES) ** 2
        amplitude = np.median(self.frames.amplitude[self.frames.weight > 0])
        return float(np.sum(np.arange(power.size) * power) * amplitude**2 / self.period)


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
    found = from_scratch(frames.z, frames.weight)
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


def _coherence(rhythm: Rhythm) -> float:
    """1 for a perfect fit; 0 or less for one that warping could have made out of noise."""
    cycles = max(rhythm.frames.weight.sum() / FRAMES, 3)
    rounded = round(2 ** (round(2 * np.log2(cycles)) / 2))
    noise = _noise_misfit(round(2 * _colour(rhythm)) / 2, min(rhythm.scale, 64.0), rounded)
    # The misfit of noise scatters, the more so the fewer cycles there are and the lower it is.
    chance = noise * np.exp(-(0.1 + 2.2 * (1.2 - noise) / cycles**0.5 + (7 / cycles) ** 2 / 2))
    return float(1 - rhythm.alignment.misfit / chance)


def _repeats_within(rhythm: Rhythm, shortest: float) -> int:
    """How many equal cycles the template holds."""
    z, weight, found = rhythm.frames.z, rhythm.frames.weight, rhythm.alignment
    free = train(z, weight, found, passes=1).misfit
    for repeats in range(min(2 * MAX_MULTIPLE, int(rhythm.period / shortest)), 1, -1):
        if train(z, weight, found, passes=3, repeats=repeats).misfit <= 1.25 * free + 0.003:
            return repeats
    return 1


def find_rhythm(resampler: Resampler, periods: tuple[float, float] | None) -> Rhythm:
    """The strongest coherent rhythm, with its period within `periods` (samples) if given."""
    shortest, longest = periods or (2.5, np.inf)
    longest = min(longest, resampler.covered / MIN_CYCLES)
    top = min(longest * 1.2, resampler.covered / MIN_CYCLES)
    scales = _SHORTEST * _SCALE_RATIO ** np.arange(
        -1, np.log(top / _SHORTEST) / np.log(_SCALE_RATIO)
    )
    candidates = [rhythm_at(resampler, s) for s in (*scales, top) if max(shortest / 1.3, 2.5) <= s]
    best, best_score = None, 0.0
    for rhythm in sorted(candidates, key=lambda r: -r.strength):
        if rhythm.strength <= best_score:
            break
        if shortest <= rhythm.period <= longest:
            score = rhythm.strength * max(_coherence(rhythm), 0)
            if score > best_score:
                best, best_score = rhythm, score
    if best is None:
        raise NoRhythmError(
            "no rhythm found"
            + (" in the given frequency range" if periods else "")
            + ": x repeats no better than noise does, or has fewer than about three cycles; "
            "pass a longer or cleaner record, or give the cycle marks"
        )
    repeats = _repeats_within(best, shortest)
    return best if repeats == 1 else rhythm_at(resampler, best.period / repeats)
