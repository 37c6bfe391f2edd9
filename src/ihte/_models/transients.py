"""A rhythm as a train of transients: one sharp event a cycle, of any shape, and rest between.

Warping onto one template loses the beats of another shape, and any that come far too early. Here
every peak of the envelope may be a cycle. Its log likelihood ratio comes from its size, between
that of the cycles and that of the other peaks nearby, and from its likeness to any shape that
recurs. The best chain of peaks under a prior on the intervals gives the cycles. Sizes, shapes and
rate are then learnt from that chain, and it is found again.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.chains import best_chain, likeliest_flags
from ihte._kernels.jit import frozen
from ihte._kernels.skyline import Indices
from ihte._models.grouping import Windows, running_median
from ihte._models.priors import (
    IRREGULAR_SCATTER,
    NEIGHBOURS,
    STEADY_PRIOR,
    STEADY_SCATTER,
    SWITCH_COST,
)
from ihte._record.pyramid import Pyramid

# Points a cycle, for a signal that has as many samples.
_POINTS = 128
# The envelope is taken in octaves around these harmonics. Slower waves are no transients, and
# faster detail is mostly noise.
_BANDS = np.array([3.0, 6.0, 12.0, 24.0])
#: In samples: a shorter cycle has room for only one band.
SHORTEST_TRAIN = 2 * _BANDS[1]
# The standard deviation of a band's natural log of the frequency.
_BAND_WIDTH = 0.5
# In noise, the log of a band's peak in a cycle exceeds that of its median by about this much.
_NOISE_CONTRAST = 0.8
# A transient reaches this share of a cycle to each side of its middle.
_HALF_WIDTH = 0.1
# Peaks within this share of a cycle are one.
_RESOLUTION = 1 / 16
# A template may move against a peak by this share of a cycle.
_REACH = 1 / 24
# The standard deviation of a peak's log size within its class.
_SIZE_SCATTER = 0.5
# The cycles' log size exceeds that of the other peaks by this much, until it is learnt.
_FIRST_MARGIN = 2.0
# Learnt margins are held to these limits. Beyond the second, a faint P wave could pass for a beat.
_MARGINS = (0.2, 2.6)
# The log likelihood ratio of a shape is this many nats for each unit of cosine above `_BY_CHANCE`.
_LIKENESS = 8.0
# About the best cosine of a peak of noise with a template.
_BY_CHANCE = 0.7
# A cycle of a new shape costs no more than this many nats.
_NEW_SHAPE = 3.0
# In periods: intervals beyond this are all alike.
_LONGEST = 4.0
# Noise comes in bursts, so its peaks are a median over few cycles.
_NOISE_NEIGHBOURS = 5
_PASSES = 3
# A cycle starts at a maximum, unless a trough beside it is this many times as deep.
_DEEPER = 2.0
# The greatest peak of noise in a cycle exceeds the others by up to this much, in log size.
_NOISE_MARGIN = 0.6
#: The cycles of a train are this many times as large as any other peak, as a log.
MIN_MARGIN = np.log(2.7)
# Nats that a mark must earn: the chain chose it, so even in noise it looks somewhat like a cycle.
_DOUBT = 1.5
# Nats for a start or a stop of the train.
_SWITCH = 4.0
# A landmark is found in the mean of up to so many cycles, so that it follows a changing shape.
_LANDMARK_CYCLES = 48
# So much of the cycle around a mark must have samples.
_MIN_COVER = 0.7
_MIN_MARKS = 4
# A rate sweeps far if it changes by this factor.
_SWEEP = 2.5


@dataclass(frozen=True, eq=False)
class Train:
    """The `marks` of the cycles in samples, with the `labels` of their shapes and their sizes.

    A mark is `clear` if it is told from noise. `margin` is the log ratio in size of the usual cycle
    and the next greatest peak. The commonest shape has a `power` and an RMS harmonic number, its
    `sharpness`; the level changes across it by a `step`, as a share of its height. The mean
    transient explains the share `alike` of each; it `stretches` with the cycle or keeps its length.
    """

    marks: Floats
    labels: Indices
    log_sizes: Floats
    clear: Flags
    margin: float
    power: float
    sharpness: float
    step: float
    alike: float = 0.0
    stretches: bool = False

    @property
    def period(self) -> float:
        """The median interval between clear marks."""
        lengths, both = np.diff(self.marks), self.clear[1:] & self.clear[:-1]
        return float(np.median(lengths[both] if both.any() else lengths))


def _envelope(y: Floats, period: float) -> tuple[Floats, Floats]:
    """The log envelope of the transients in `y`, and the signal in their bands.

    It is a mean of logs, so a peak must show in all bands: a T wave lacks the fast ones, and muscle
    noise the slow ones. A band counts unless it shows only noise.
    """
    cycle = round(period)
    size = fft.next_fast_len(y.size + 2 * cycle)
    padded = np.pad(y, (cycle, size - y.size - cycle), "edge")
    spectrum = fft.rfft((padded - np.linspace(y[0], y[-1], size)).astype(np.float32))
    harmonic = np.log(np.arange(spectrum.size) * period / size + 1e-9).astype(np.float32)
    centres = np.log(_BANDS[period / 2 > _BANDS], dtype=np.float32)[:, None]
    filters = np.exp(-(((harmonic - centres) / _BAND_WIDTH) ** 2) / 2)
    analytic = fft.ifft(spectrum * filters, size)[:, cycle : cycle + y.size]
    sizes = np.abs(analytic)
    sizes += 1e-6 * sizes.max() + 1e-30
    by_cycle = sizes[:, : y.size // cycle * cycle].reshape(len(sizes), -1, cycle)
    peaks = by_cycle.max(axis=2)
    contrast = np.median(np.log(peaks / np.median(by_cycle[..., ::4], axis=2)), axis=1)
    weights = np.clip(contrast - _NOISE_CONTRAST, 1e-3, 1)[:, None]
    weights /= weights.sum()
    scale = np.median(peaks, axis=1, keepdims=True)
    return np.sum(weights * np.log(sizes), axis=0), np.sum(weights / scale * analytic.real, axis=0)


def _chain(peaks: Indices, gain: Floats, period: Floats, steady_share: float) -> Indices:
    """Which of the `peaks` are cycles."""
    log_ratio = np.log((np.arange(256) + 0.5) * _LONGEST / 256)
    scatter = np.where(log_ratio < 0, *IRREGULAR_SCATTER)
    log_prior = np.log(
        steady_share / STEADY_SCATTER * np.exp(-((log_ratio / STEADY_SCATTER) ** 2) / 2)
        + (1 - steady_share) / IRREGULAR_SCATTER[1] * np.exp(-((log_ratio / scatter) ** 2) / 2)
    )
    log_prior[log_ratio > 0] = log_prior[log_ratio > 0].clip(-SWITCH_COST)
    total, previous = np.empty(peaks.size), np.empty(peaks.size, np.int64)
    best_chain(peaks.astype(float), frozen(gain), period, log_prior, _LONGEST, total, previous)
    chain, links = [int(np.argmax(total))], previous.tolist()
    while links[chain[-1]] >= 0:
        chain.append(links[chain[-1]])
    return np.array(chain[::-1])


def _other_peaks(
    peaks: Indices, size: Floats, chain: Indices, envelope: Floats, period: float
) -> Floats:
    """The greatest log size between each cycle's transient and the next one's."""
    marks = peaks[chain]
    after = np.searchsorted(marks, peaks).clip(1, marks.size - 1)
    distance = np.minimum(np.abs(peaks - marks[after - 1]), np.abs(peaks - marks[after]))
    others = np.maximum.reduceat(
        np.where(distance < 2 * _HALF_WIDTH * period, -np.inf, size), chain
    )
    return np.maximum(others[:-1], envelope[(marks[1:] + marks[:-1]) // 2])


def _shapes(
    windows: Windows, peaks: Indices, chain: Indices, over_usual: Floats, over_noise: Floats
) -> tuple[Floats, Floats]:
    """A row for any new shape and for each that recurs in the chain: the log likelihood ratio of
    each peak's waveform, and by how much that shape is smaller than the usual cycle."""
    groups = windows.group(peaks[chain])
    members = [chain[groups.labels == k] for k in range(len(groups.templates))]
    # Peaks of noise, and the waves of an oscillation, also fall into groups.
    real = [k for k, own in enumerate(members) if np.median(over_noise[own]) > _NOISE_MARGIN]
    cosine = windows.match(peaks, groups.templates[real])[0].T
    likeness = np.vstack([np.full(peaks.size, -_NEW_SHAPE), _LIKENESS * (cosine - _BY_CHANCE)])
    offsets = [0.0, *(min(0.0, np.median(over_usual[members[k]])) for k in real)]
    return likeness, np.array(offsets)[:, None]


def _mean_wave(y: Floats, centres: Floats, half: int) -> Floats:
    """The mean of y around `centres`, less its median."""
    rows = np.rint(centres[:: 1 + centres.size // 256]).astype(np.int64)
    wave = y.take(rows[:, None] + np.arange(-half, half + 1), mode="clip").mean(axis=0)
    return np.asarray(wave - np.median(wave))


def _landmark(y: Floats, centres: Floats, period: float) -> float:
    """How far from `centres` their mean transient has the middle of its largest excursion."""
    half = max(2, round(_HALF_WIDTH * period))
    wave = _mean_wave(y, centres, 3 * half)
    inner = wave[2 * half : 4 * half + 1]
    wave = wave if inner.max() * _DEEPER > -inner.min() else -wave
    top = 2 * half + int(np.argmax(wave[2 * half : 4 * half + 1]))
    above = wave - 0.75 * wave[top]
    lobes = np.cumsum(above <= 0)
    weights = np.where(lobes == lobes[top], above.clip(0), 0) + 1e-300
    return float(np.average(np.arange(wave.size), weights=weights) - 3 * half)


def _placed(y: Floats, peaks: Indices, period: float) -> tuple[Floats, Indices]:
    """The landmark of the transient at each of the `peaks`, and the number of its shape.

    Shapes are told apart on the whole signal, since they may differ in their slow parts only.
    """
    levelled = y - ndimage.uniform_filter1d(y, round(period / 2) | 1, mode="nearest")
    windows = Windows(levelled, 3 * _HALF_WIDTH * period, round(2 * _REACH * period))
    groups, marks = windows.group(peaks), peaks.astype(float)
    for k, template in enumerate(groups.templates):
        if (own := groups.labels == k).any():
            marks[own] += windows.match(peaks[own], template[None])[1][:, 0]
            for run in np.array_split(np.flatnonzero(own), 1 + own.sum() // _LANDMARK_CYCLES):
                marks[run] += _landmark(y, marks[run], period)
    for i in np.flatnonzero(groups.labels == len(groups.templates)):
        marks[i] += _landmark(y, marks[i : i + 1], period)
    return marks, groups.labels


def _described(y: Floats, marks: Floats, period: float) -> tuple[float, float, float]:
    """The power, the sharpness and the step of the mean cycle around `marks`."""
    wave = _mean_wave(y, marks, round(period / 2))
    before, after = map(np.median, np.array_split(wave, 2))
    step = abs(after - before) / (np.ptp(wave) + 1e-300)
    wave -= np.linspace(wave[0], wave[-1], wave.size)
    powers = np.abs(fft.rfft(wave)[1:]) ** 2
    wide = np.mean(np.abs(wave) > np.abs(wave).max() * 0.75) > 2.5 * _HALF_WIDTH
    if wide or powers[1:].max() > powers.sum() / 2:  # a plateau or an oscillation is no pulse
        return float(np.var(wave)), 0.0, float(step)
    sharpness = np.std(np.diff(wave)) * period / (2 * np.pi * np.std(wave) + 1e-300)
    return float(np.var(wave)), float(sharpness), float(step)


def _clear(margin: Floats, likeness: Floats) -> Flags:
    """The stretches of the chain that stand out of the noise, by their size or by their shape."""
    by_size = _NOISE_MARGIN * (margin - _NOISE_MARGIN) / _SIZE_SCATTER**2
    return likeliest_flags(by_size + likeness - _DOUBT, _SWITCH)


def _alike(y: Floats, marks: Floats, period: float) -> float:
    """The mean squared cosine of the transients with their mean."""
    half = round(3 * _HALF_WIDTH * period)
    rows = np.rint(marks[:: 1 + marks.size // 1024]).astype(np.int64)
    waves = y.take(rows[:, None] + np.arange(-half, half + 1), mode="clip")
    waves = waves - waves.mean(axis=1, keepdims=True)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-300
    return float(np.sum(waves.mean(axis=0) ** 2))


def find_train(pyramid: Pyramid, period: float) -> Train | None:
    """The train whose cycles last about `period` samples; None if there are too few of either.

    If its rate sweeps far, as a shaft's does, the transients may stretch with their cycles. They
    are then found again at a fixed number of points a cycle, and the more alike ones are kept.
    """
    step = max(1.0, period / _POINTS)
    train = _train_at(pyramid, np.arange(0, pyramid.span, step), period / step)
    if train is None or train.marks.size < NEIGHBOURS:
        return train
    # The two edges of a wide pulse may have passed for two cycles, of which one is very short.
    lengths = running_median(ndimage.maximum_filter1d(np.diff(train.marks), 2), NEIGHBOURS)
    if lengths.max() < _SWEEP * lengths.min():
        return train
    lengths = ndimage.uniform_filter1d(lengths, NEIGHBOURS, mode="nearest")
    edges = np.r_[0, train.marks[1:-1], pyramid.span]
    points = np.append(0, np.cumsum(np.diff(edges) / lengths)) * period / step
    other = _train_at(pyramid, np.interp(np.arange(points[-1]), points, edges), period / step)
    # Half of what the first leaves is no chance.
    better = other is not None and 1 - other.alike < (1 - train.alike) / 2
    return replace(other, stretches=True) if other and better else train


def _train_at(pyramid: Pyramid, times: Floats, period: float) -> Train | None:
    """The train in the record as read at these `times`, of which a cycle has about `period`."""
    if period <= SHORTEST_TRAIN or times.size < 2 * period:
        return None
    y, _, cover = pyramid.read(times, steps := np.gradient(times))
    envelope, passed = _envelope(y, period)
    highest = ndimage.maximum_filter1d(envelope, 2 * int(_RESOLUTION * period + 0.5) + 1)
    peaks = np.flatnonzero(
        (envelope == highest) & (np.diff(envelope, prepend=np.inf) > 0) & (cover > 0.5)
    )
    if peaks.size < _MIN_MARKS:
        return None
    windows = Windows(passed, 2 * _HALF_WIDTH * period, max(1, round(_REACH * period)))
    size, hop = envelope[peaks].astype(float), int(period / 2)
    tops = ndimage.maximum_filter1d(envelope, 3 * hop)[::hop]
    usual = np.interp(peaks / hop, np.arange(tops.size), running_median(tops))
    noise, expected = usual - _FIRST_MARGIN, np.full(peaks.size, period)
    likeness, offsets = np.zeros((1, peaks.size)), np.zeros((1, 1))
    for done in range(_PASSES):
        margin = np.maximum(np.minimum(usual - noise, _MARGINS[1]) + offsets, _MARGINS[0])
        by_size = margin * (np.minimum(size - usual - offsets, 0) + margin / 2) / _SIZE_SCATTER**2
        gain = np.max(by_size + likeness, axis=0)
        chain = _chain(peaks, gain, expected, STEADY_PRIOR * (done > 0))
        if chain.size < _MIN_MARKS:
            return None
        marks = peaks[chain]
        between, others = (
            (marks[1:] + marks[:-1]) / 2,
            _other_peaks(peaks, size, chain, envelope, period),
        )
        usual = np.interp(peaks, marks, running_median(size[chain], NEIGHBOURS))
        noise = np.interp(peaks, between, running_median(others, _NOISE_NEIGHBOURS))
        expected = np.interp(peaks, between, running_median(np.diff(marks) * 1.0, NEIGHBOURS))
        if done == 0:
            if np.quantile(size[chain] - noise[chain], 0.75) < MIN_MARGIN:
                return None
            likeness, offsets = _shapes(windows, peaks, chain, size - usual, size - noise)

    (placed, labels), margins = _placed(y, marks, period), (size - noise)[chain]
    # Where the chain has taken the artefacts too, only the mean envelope still shows them.
    floor = np.interp(marks, between, np.add.reduceat(envelope, marks)[:-1] / np.diff(marks))
    clear = _clear(
        np.minimum(margins, size[chain] - floor - _NOISE_CONTRAST), likeness.max(axis=0)[chain]
    )
    # The edge of a gap is no transient.
    clear &= ndimage.uniform_filter1d(cover, round(period))[marks] > _MIN_COVER
    kept = np.append(True, placed[1:] > np.maximum.accumulate(placed)[:-1] + _RESOLUTION * period)
    # Nor can one be placed that the record cuts off.
    kept &= (np.minimum(marks, times.size - marks) > _HALF_WIDTH * period) | (
        np.bincount(labels)[labels] > 2
    )
    if np.count_nonzero(clear & kept) < _MIN_MARKS:
        return None
    commonest = labels == np.bincount(labels[clear]).argmax()
    inside = placed[kept].astype(np.int64).clip(0, times.size - 1)
    return Train(
        times[inside] + (placed[kept] - inside) * steps[inside],
        labels[kept],
        size[chain][kept],
        clear[kept],
        float(np.median(margins[clear])),
        *_described(y, placed[commonest & clear], period),
        _alike(y, placed[clear], period),
    )
