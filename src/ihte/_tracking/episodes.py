"""Stretches in which a train of transients gives way to a continuous oscillation, as in flutter."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._models.candidate import follow
from ihte._models.frames import Proposal
from ihte._models.priors import DEFAULT_MIN_PERIOD
from ihte._models.transients import Train
from ihte._record.pyramid import Pyramid
from ihte._rhythm.choice import log_odds_against_noise

# The oscillation is up to this many times as fast as the train, and no slower.
_FASTEST = 6.0
# An episode lasts at least this many of the train's periods.
_MIN_PERIODS = 4
# Its waves have at least this share of the train's power, and of all power in the episode.
_MIN_SHARE = 0.5


def _crests(pyramid: Pyramid, start: int, stop: int, train: Train) -> Floats | None:
    """The time of each wave's maximum between two samples, if they hold an oscillation."""
    y = pyramid.levels[0][0][start:stop]
    power = np.abs(fft.rfft((y - y.mean()) * np.hanning(y.size)))
    slowest = int(y.size / train.period)
    line = slowest + int(np.argmax(power[slowest : int(_FASTEST * slowest)]))
    if (period := y.size / line) < DEFAULT_MIN_PERIOD or y.var() < _MIN_SHARE * train.power:
        return None
    part = Pyramid(np.arange(y.size, dtype=float), y)
    wave = follow(part, Proposal.constant(period))
    least = _MIN_SHARE * max(part.variance, train.power)
    if wave.energies[0] < least * part.span or log_odds_against_noise(wave, part) < 0:
        return None
    cycles = np.maximum.accumulate(wave.cycles)
    crest = np.angle(np.sum(wave.frames.z[0] * np.exp(2j * np.pi * cycles))) / (2 * np.pi)
    levels = crest + np.arange(np.ceil(cycles[0] - crest), cycles[-1] - crest)
    present = np.interp(levels, cycles, wave.present) > 0.5
    return np.asarray(start + np.interp(levels[present], cycles, wave.frames.times))


def with_episodes(pyramid: Pyramid, train: Train) -> Train:
    """The train with the waves of each episode as cycles, which all have one further shape."""
    ends = np.r_[0, train.marks[train.clear], pyramid.span]
    kept, found = np.ones(train.marks.size, bool), []
    for k in np.flatnonzero(np.diff(ends) > _MIN_PERIODS * train.period):
        rest = train.period / _FASTEST
        start, stop = int(ends[k] + rest), int(ends[k + 1] - rest)
        if (crests := _crests(pyramid, start, stop, train)) is not None and crests.size:
            kept &= (
                (train.marks < crests[0] - rest) | (train.marks > crests[-1] + rest) | train.clear
            )
            found.append(crests)
    marks = np.concatenate([train.marks[kept], *found])
    order, added = np.argsort(marks), marks.size - np.count_nonzero(kept)
    return replace(
        train,
        marks=marks[order],
        labels=np.append(train.labels[kept], np.full(added, train.labels.max() + 1))[order],
        log_sizes=np.interp(marks[order], train.marks, train.log_sizes),
        clear=np.append(train.clear[kept], np.ones(added, bool))[order],
    )
