"""Whether a record is a train of transients, whose count then replaces that of the warping."""

from collections.abc import Iterator

import numpy as np

from ihte._checks import Floats
from ihte._models.candidate import Candidate, paced
from ihte._models.evidence import score_phase
from ihte._models.frames import take_frames
from ihte._models.transients import MIN_MARGIN, SHORTEST_TRAIN, Train, find_train
from ihte._record.pyramid import Pyramid
from ihte._rhythm.ridges import Periods
from ihte._runs import runs
from ihte._tracking.crests import plain_wave
from ihte._tracking.episodes import with_episodes

# Transients stand out if this quantile of an envelope is `_SPARSE` times its median. Gaussian noise
# reaches about half of that ratio.
_PEAKS, _SPARSE = 0.98, 3.0
# A transient starts where the envelope passes this share of that quantile.
_ONSET = 0.4
# The upper quartile of a rhythm's intervals is under this many times the lower one; that of random
# events is 4.8 times it.
_REGULAR = 2.5
# A period within this ratio serves to find a train.
_NEAR = 1.4
# A waveform whose RMS harmonic number is lower, such as a pulse wave, is better warped.
_MIN_SHARPNESS = 2.5
# A transient leaves the level changed by under this share of its height; else it is an edge.
_MAX_STEP = 0.35
# Two counts, or two spans of time, agree within this share.
_AGREE = 0.1
# A train that replaces a slower rhythm needs this share of its power: the rest may be the slow
# waves of the same cycles.
_MIN_POWER = 0.25
# And it must last for this share of the rhythm's time.
_MIN_COVER = 0.7
# Cycles are steady if the lengths of nine tenths of them are within this ratio.
_STEADY = 1.6
# Hum makes at least so many cycles within one transient.
_HUM = 3
# A rhythm gives way to a train that has this many times its evidence.
_SURER = 2
# Nats that one interval can give. Even parts of a clock's cycle are as regular as the cycle.
_MAX_EACH = 2.0
# A train is evident from so many cycles,
_EVIDENT_CYCLES = 500
# if its waveform is this sharp: a smoother one may be under fast modulation.
_EVIDENT_SHARPNESS = 3.5
# Patterns of 2 to 6 marks are sought in runs of so many, which they all divide.
_RUN = 60
# A pattern has this share of a run's variance. Chance gives under a tenth.
_PATTERN = 0.2
_PROBES = 2**14


def _spacing(pyramid: Pyramid) -> float | None:
    """The usual interval between the peaks of the sparsest envelope that has regular ones."""
    best, spacing = _SPARSE, None
    for level, (_, power, _) in enumerate(pyramid.levels):
        median, peak = np.sqrt(np.quantile(power[:: 1 + power.size // _PROBES], [0.5, _PEAKS]))
        if peak > best * median:
            intervals = np.diff(runs(power > (_ONSET * peak) ** 2)[:, 0])
            if intervals.size >= 3:
                # By time, so that the notches within a transient count for little.
                low, middle, high = np.quantile(
                    intervals, [0.25, 0.5, 0.75], weights=np.sqrt(intervals), method="inverted_cdf"
                )
                if high < _REGULAR * low:
                    best, spacing = peak / (median + 1e-300), float(middle) * 2**level
    return spacing


def _is_sharp(rhythm: Candidate) -> bool:
    """Whether the signal has enough fast detail to be a train at this rhythm's period."""
    z, size = rhythm.frames.z[0], rhythm.frames.per_cycle
    return bool(np.std(np.diff(z)) * size / (2 * np.pi) > _MIN_SHARPNESS / _NEAR * np.std(z))


def _trains(pyramid: Pyramid, rhythm: Candidate | None) -> Iterator[Train]:
    """The trains at the rhythm's period and at the peaks' own spacing."""
    tried: list[float] = []
    for period in (rhythm.period if rhythm and _is_sharp(rhythm) else None, _spacing(pyramid)):
        for _ in range(2):
            if period is None or any(1 / _NEAR < period / other < _NEAR for other in tried):
                break
            tried.append(period)
            if (train := find_train(pyramid, period)) is None:
                break
            if 1 / _NEAR < train.period / period < _NEAR:
                yield train
            period = train.period


def log_odds_of_regularity(train: Train) -> float:
    """The log likelihood ratio of log-normal intervals to those of random events, less its BIC."""
    lengths = np.diff(train.marks)[train.clear[1:] & train.clear[:-1]]
    if lengths.size < 3:
        return -np.inf
    # The chain takes no events that follow each other closely, so random ones have a dead time.
    waits = lengths - lengths.min() / 2
    entropy = (
        np.mean(np.log(lengths)) + np.log(2 * np.pi * np.e * np.var(np.log(lengths)) + 1e-9) / 2
    )
    each = min(np.log(waits.mean()) + 1 - entropy, _MAX_EACH)
    return float(lengths.size * each - np.log(lengths.size))


def _recurs(pyramid: Pyramid, marks: Floats, rhythm: Candidate) -> bool:
    """Whether nearly every transient is there again one cycle of the rhythm later and earlier."""
    times, cycles = rhythm.frames.times, np.maximum.accumulate(rhythm.cycles)
    phases = np.interp(marks, times, cycles)
    phases = phases[(phases > cycles[0] + 1) & (phases < cycles[-1] - 1)]
    if not phases.size:
        return True
    steps = np.full(phases.size, rhythm.period / 32)
    sizes = [pyramid.read(np.interp(phases + k, cycles, times), steps)[1] for k in (0, -1, 1)]
    return bool(np.mean(np.minimum(*sizes[1:]) > sizes[0] / 4) > 1 - _AGREE)


def _in_equal_groups(marks: Floats, rhythm: Candidate) -> bool:
    """Whether nearly every cycle of the rhythm holds the same number of marks, two or more."""
    phases = np.interp(marks, rhythm.frames.times, rhythm.cycles)
    most = min(marks.size // 2, 2 + round(rhythm.period / np.median(np.diff(marks))))
    return any(
        np.mean(np.abs(phases[parts:] - phases[:-parts] - 1) < 0.25 / parts) > 1 - _AGREE
        for parts in range(2, most)
    )


def _one_waveform(pyramid: Pyramid, marks: Floats, rhythm: Candidate) -> bool:
    """Whether the transients are parts of the rhythm's cycle, as two heart sounds are."""
    if np.mean(np.diff(np.interp(marks, rhythm.frames.times, rhythm.cycles)) < 0.75) < _AGREE:
        return False
    if _in_equal_groups(marks, rhythm):
        return True
    edges = np.interp(rhythm.score.edges, np.arange(rhythm.cycles.size), rhythm.frames.times)
    low, high = np.quantile(np.diff(edges), [_AGREE / 2, 1 - _AGREE / 2])
    return high < _STEADY * low and _recurs(pyramid, marks, rhythm)


def _replaces(train: Train, rhythm: Candidate) -> bool:
    """Whether the train is the same rhythm, or a greater one."""
    both = train.clear[1:] & train.clear[:-1]
    gains = np.diff(np.interp(train.marks, rhythm.frames.times, rhythm.cycles))[both]
    lengths, power = np.diff(train.marks)[both], rhythm.energies[0] / rhythm.duration
    if lengths.sum() < _MIN_COVER * rhythm.duration - 2 * train.period:
        return False
    if np.average(np.abs(gains - 1) < 0.25, weights=lengths) > 0.5:
        return True
    if np.median(gains) > 1.25:
        return bool(train.power > power and np.median(gains) > _HUM * train.sharpness)
    return bool(train.power > _MIN_POWER * power)


def _changing_count(phases: Floats) -> float:
    """The share of the cycles that hold another number of these `phases` than the one before."""
    around = np.sort(phases % 1)
    gaps = np.diff(around, append=around[0] + 1)
    cycle = np.floor(phases - around[np.argmax(gaps)] - gaps.max() / 2).astype(np.int64)
    counts = np.bincount(cycle - cycle.min())[1:-1]
    return float(np.mean(np.diff(counts) != 0)) if counts.size > 1 else 1.0


def by_its_waves(pyramid: Pyramid, rhythm: Candidate) -> Candidate:
    """The rhythm, or the plain wave of which it took only the large cycles, or uneven groups."""
    if (wave := plain_wave(pyramid, _NEAR * rhythm.period)) is None:
        return rhythm
    times, phases = wave
    crests, period = times[1::2], float(np.median(np.diff(times[1::2])))
    # A waveform may have several crests, but their number does not change from cycle to cycle.
    passed = np.interp(times, rhythm.frames.times, rhythm.cycles)
    if min(_changing_count(passed[::2]), _changing_count(passed[1::2])) < 2 * _AGREE:
        return rhythm
    proposal = paced(crests, 1, period)
    frames = take_frames(pyramid, proposal)
    cycles = np.interp(frames.times, times, phases)
    cycles += (frames.times - frames.times.clip(times[0], times[-1])) / period
    return Candidate(proposal, frames, cycles, score_phase(frames, cycles, 1, two_shapes=True))


def _is_train(train: Train, periods: Periods | None) -> bool:
    return bool(
        train.margin > MIN_MARGIN
        and train.sharpness > _MIN_SHARPNESS
        and train.step < _MAX_STEP
        and np.any(train.clear[1:] & train.clear[:-1])
        and (periods is None or periods[0] <= train.period <= periods[1])
    )


def _patterned(train: Train) -> bool:
    """Whether the intervals or the sizes recur every few marks, in most of the record."""
    values = np.array([np.log(np.diff(train.marks)), train.log_sizes[1:]])
    rows = values[:, : values.shape[1] // _RUN * _RUN].reshape(2, -1, _RUN)
    rows = rows - rows.mean(axis=2, keepdims=True)
    for parts in range(2, 7):
        lasting = rows.reshape(2, -1, _RUN // parts, parts).mean(axis=2).var(axis=2)
        if np.any(np.mean(lasting > _PATTERN * rows.var(axis=2), axis=1) > _MIN_COVER):
            return True
    return False


def evident_train(pyramid: Pyramid, periods: Periods | None) -> Train | None:
    """A long train that leaves the search nothing to decide, and so spares most of the work."""
    spacing = _spacing(pyramid) if pyramid.covered > _EVIDENT_CYCLES * SHORTEST_TRAIN else None
    if spacing is None or pyramid.covered < _EVIDENT_CYCLES * spacing:
        return None
    for train in _trains(pyramid, None):
        if (
            _is_train(train, periods)
            and train.sharpness > _EVIDENT_SHARPNESS
            and train.power > _MIN_POWER * pyramid.power_up_to(train.period)
            and np.count_nonzero(train.clear)
            > max(_EVIDENT_CYCLES, _MIN_COVER * pyramid.covered / train.period)
            and log_odds_of_regularity(train) > 0
            and not _patterned(train)
        ):
            return with_episodes(pyramid, train)
    return None


def train_in(pyramid: Pyramid, rhythm: Candidate | None, periods: Periods | None) -> Train | None:
    """The train that gives the cycles of `rhythm` better, or that the search missed; or None."""
    for train in _trains(pyramid, rhythm):
        if not _is_train(train, periods):
            continue
        # Beside a far surer train, the rhythm is mere luck.
        if log_odds_of_regularity(train) > (_SURER * rhythm.evidence if rhythm else 0):
            return with_episodes(pyramid, train)
        if rhythm and not _one_waveform(pyramid, train.marks[train.clear], rhythm):
            train = with_episodes(pyramid, train)
            if _replaces(train, rhythm):
                return train
    return None
