"""Following a rhythm through the whole record: a first, rough phase with the right cycles."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._recordings.alignment import Alignment, align, learn, read_template
from ihte._recordings.estimate import Doubts
from ihte._recordings.frames import (
    FRAMES,
    Frames,
    Resampler,
    local_mean,
    remove_baseline,
    remove_line,
    take_frames,
)
from ihte._recordings.noise import correlation_length
from ihte._recordings.search import MAX_MULTIPLE, MIN_CYCLES, Rhythm, find_rhythm, rhythm_at

# The expected rate follows the found one over this many cycles.
_RATE_CYCLES = 15
# Cycles that differ in turn by this share of the variance, times the length of the pattern, are
# parts of a longer cycle.
_MIN_ALTERNATION = 0.003
# Such a pattern must keep in step for this many cycles.
_PATTERN_CYCLES = 24


@dataclass(frozen=True, eq=False)
class Track:
    """A rough phase in `cycles` at `times`, with the signal `z` = (y - baseline) / amplitude."""

    times: Floats
    cycles: Floats
    z: Floats
    weight: Floats
    baseline: Floats
    amplitude: Floats

    @property
    def period(self) -> float:
        """The typical length of a cycle, in samples."""
        marks = np.arange(np.ceil(self.cycles[0]), self.cycles[-1])
        if marks.size < 8:
            return float(np.ptp(self.times) / max(np.ptp(self.cycles), 1))
        return float(np.median(np.diff(np.interp(marks, self.cycles, self.times))))


def _first_track(frames: Frames, cycles: Floats) -> Track:
    baseline = frames.raw - frames.z * frames.amplitude
    return Track(frames.times, cycles, frames.z, frames.weight, baseline, frames.amplitude)


def _trust(found: Alignment, weight: Floats) -> float:
    """Nats per squared misfit, now that the size and the memory of the misfit are known."""
    memory = correlation_length(np.clip(found.residual, -2, 2) * weight, FRAMES // 4)
    return 1 / (2 * (found.misfit + 0.02) * max(memory, 1.5))


def _credit(found: Alignment, z: Floats, weight: Floats) -> Floats:
    """Less than 1 where the misfit is far above the usual: there the rhythm goes on by inertia."""
    usual = 4 * found.misfit + 0.1
    # A pause misses the template too, but by what is absent, and the path should stop there.
    misfit, power = (local_mean(a**2, weight, FRAMES / 2) for a in (found.residual, z))
    # Warping can hide an artefact's misfit, but not that it has several times the usual power.
    return usual / np.maximum(np.clip(misfit, power - 3, power), usual)


def _paced_times(track: Track) -> Floats:
    """New frame times that follow the slow drift of the rate."""
    marks = np.arange(track.cycles[0], track.cycles[-1])
    if marks.size < _RATE_CYCLES:
        return np.arange(track.times[0], track.times[-1], track.period / FRAMES)
    passages = np.interp(marks, track.cycles, track.times)
    lengths = ndimage.median_filter(np.diff(passages), _RATE_CYCLES, mode="mirror")
    lengths = ndimage.gaussian_filter1d(lengths, _RATE_CYCLES / 4, mode="nearest")
    rate = np.interp(track.times, (passages[1:] + passages[:-1]) / 2, FRAMES / lengths)
    count = np.concatenate([[0.0], np.cumsum(rate[1:] * np.diff(track.times))])
    return np.interp(np.arange(count[-1]), count, track.times)


def _relevel(frames: Frames, cycles: Floats) -> Track:
    """Take the baseline from what the template leaves. A filter on the signal itself also removes
    the slow part of a modulated rhythm."""
    track = _first_track(frames, cycles)
    level = frames.weight * (np.abs(frames.z) < 8)
    for _ in range(2):
        template = learn(track.z, track.weight, cycles, respace=False)
        rest = frames.raw - frames.amplitude * read_template(template, cycles)
        baseline = rest - remove_baseline(rest, level, frames.times)
        z = (frames.raw - baseline) / frames.amplitude
        track = Track(frames.times, cycles, z, frames.weight, baseline, frames.amplitude)
    return track


def _follow(resampler: Resampler, rhythm: Rhythm) -> Track:
    times = np.arange(resampler.start, resampler.stop, rhythm.period / FRAMES)
    frames = take_frames(resampler, times)
    trust = min(rhythm.alignment.trust, _trust(rhythm.alignment, rhythm.frames.weight))
    found = align(frames.z, frames.weight, rhythm.alignment.template, trust)
    track = _first_track(frames, found.cycles)
    for _ in range(3):
        trust, times = _trust(found, frames.weight), _paced_times(track)
        credit = np.interp(times, frames.times, _credit(found, track.z, frames.weight))
        frames = take_frames(resampler, times)
        track = _relevel(frames, np.interp(times, track.times, track.cycles))
        weight = credit**2 * track.weight
        found = align(track.z, weight, learn(track.z, weight, track.cycles), trust)
        track = _relevel(frames, found.cycles)
    return replace(track, weight=track.weight * _credit(found, track.z, track.weight))


def _pattern_power(shapes: Floats, multiple: int) -> float:
    """The power of what repeats after `multiple` rows, and no sooner; 0 if it does not last."""
    # The centred mean over `multiple` rows holds the common shape and slow change, but no pattern.
    window = np.convolve(np.ones(multiple), np.ones(2 - multiple % 2))
    own = shapes - ndimage.convolve1d(shapes, window / window.sum(), axis=0)
    own = own[window.size // 2 : -(window.size // 2)]
    most = min(2 * len(own) // 3, _PATTERN_CYCLES)
    if most < multiple:
        return 0.0
    products = [np.mean(own[lag:] * own[: len(own) - lag], axis=1) for lag in range(most + 1)]
    products = [np.clip(p, *np.quantile(p, [0.1, 0.9])) for p in products]  # against artefacts
    power, *covariance = map(np.mean, products)
    # A pattern peaks at its multiples; whatever is slow is the same at the lags before.
    groups = np.reshape(covariance[: most // multiple * multiple], (-1, multiple))
    shared = groups[:, -1] - groups.mean(axis=1)
    chance = 0.05 * power + 3 * np.std(products[multiple]) / len(own) ** 0.5
    # A rhythm that is only near a multiple, like breathing under a pulse, drifts out of step.
    lasting = shared[:3].min() > chance and shared.min() > 0.1 * multiple * shared[0]
    return float(shared[:3].mean()) if lasting else 0.0


def _cycles_in_pattern(resampler: Resampler, track: Track, most: int) -> tuple[int, float]:
    """After how many cycles their shapes repeat, and how clearly: from 1, it was a harmonic."""
    points = FRAMES // 2
    marks = np.arange(np.ceil(track.cycles[0]), np.floor(track.cycles[-1]), 1 / points)
    marks = marks[: marks.size // points * points][: 4096 * points]
    if marks.size < 6 * points:
        return 1, 0.0
    times = np.interp(marks, track.cycles, track.times)
    values, weight = resampler(times)
    amplitude = np.interp(times, track.times, track.amplitude)
    values = np.where(weight > 0.5, values, np.interp(times, track.times, track.baseline))
    values = remove_line(values, weight, times)
    shapes = (values / (local_mean(amplitude, weight, MAX_MULTIPLE * points) + 1e-12)).reshape(
        -1, points
    )
    # Only the levels count. On the flanks, cycles also differ by modulation too fast to align.
    template = np.median(np.interp(times, track.times, track.z).reshape(-1, points), axis=0)
    steepness = (np.roll(template, 1) - np.roll(template, -1)) ** 2
    flat = 1 / (1 + 4 * steepness / (steepness.mean() + 1e-12))
    shapes *= flat / np.sqrt(np.mean(flat**2))
    # One harmonic is a sinusoid. Under a richer cycle, a slow wave is a wandering baseline, and
    # only a marked alternation counts.
    spectrum = np.abs(fft.rfft(template)[1:]) ** 2
    rich = spectrum[0] < 0.6 * spectrum.sum()
    multiples = range(2, (min(most, 2) if rich else most) + 1)
    powers = np.array([0.0, 0.0] + [_pattern_power(shapes, m) for m in multiples])
    multiple = max(1, int(np.argmax(powers >= 0.8 * powers.max())))
    return multiple, float(powers[multiple] / (_MIN_ALTERNATION * multiple * (1.6 if rich else 1)))


def find_cycles(resampler: Resampler, periods: tuple[float, float] | None) -> tuple[Track, Doubts]:
    """The rough phase of the strongest rhythm, with its period within `periods` if given."""
    rhythm, doubts = find_rhythm(resampler, periods)
    track = _follow(resampler, rhythm)
    longest = min(periods[1] if periods else np.inf, resampler.covered / MIN_CYCLES)
    multiple, clarity = _cycles_in_pattern(
        resampler, track, min(MAX_MULTIPLE, int(longest / track.period))
    )
    if 0.3 < clarity < 1:
        doubts = replace(doubts, pattern=multiple)
    elif clarity >= 1:
        guide = track.times, track.cycles / multiple
        track = _follow(resampler, rhythm_at(resampler, multiple * track.period, guide))
    return track, doubts


def from_marks(resampler: Resampler, marks: Floats) -> Track:
    """The phase that is linear between one mark a cycle."""
    lengths = np.diff(marks)
    frames = take_frames(
        resampler, np.arange(resampler.start, resampler.stop, np.median(lengths) / FRAMES)
    )
    cycles = np.interp(frames.times, marks, np.arange(marks.size))
    cycles += np.minimum(frames.times - marks[0], 0) / lengths[0]
    cycles += np.maximum(frames.times - marks[-1], 0) / lengths[-1]
    return _relevel(frames, cycles)
