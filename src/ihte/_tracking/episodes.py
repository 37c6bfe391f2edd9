"""Stretches in which a train of transients gives way to a continuous oscillation, as in flutter."""

from dataclasses import replace

import numpy as np

from ihte._checks import Floats
from ihte._models.priors import MAX_WAVES, SWITCH_COST
from ihte._models.transients import Train
from ihte._models.waves import find_waves
from ihte._record.pyramid import Pyramid

# An episode lasts at least this many of the train's periods.
_MIN_PERIODS = 4
# Its waves have at least this share of the train's power.
_MIN_SHARE = 0.5


def _crests(pyramid: Pyramid, start: float, stop: float, train: Train) -> Floats | None:
    """The time of each clear wave's maximum between two times."""
    if (waves := find_waves(pyramid, start, stop)) is None or waves.evidence < SWITCH_COST:
        return None
    swings = waves.sizes[waves.clear]
    if waves.period > train.period or np.median(swings**2) / 8 < _MIN_SHARE * train.power:
        return None
    crests = waves.times[waves.turns[1::2]]
    return np.asarray(crests[waves.clear_at(crests)])


def with_episodes(pyramid: Pyramid, train: Train) -> Train:
    """The train with the waves of each episode as cycles, which all have one further shape."""
    ends = np.r_[0, train.marks[train.clear], pyramid.span]
    kept, found = np.ones(train.marks.size, bool), []
    for k in np.flatnonzero(np.diff(ends) > _MIN_PERIODS * train.period):
        rest = train.period / MAX_WAVES
        start, stop = ends[k] + rest, ends[k + 1] - rest
        if (crests := _crests(pyramid, start, stop, train)) is not None and crests.size:
            kept &= (
                (train.marks < crests[0] - rest) | (train.marks > crests[-1] + rest) | train.clear
            )
            found.append(crests)
    if not found:
        return train
    marks = np.concatenate([train.marks[kept], *found])
    order, added = np.argsort(marks), marks.size - np.count_nonzero(kept)
    return replace(
        train,
        marks=marks[order],
        labels=np.append(train.labels[kept], np.full(added, train.labels.max() + 1))[order],
        log_sizes=np.interp(marks[order], train.marks, train.log_sizes),
        clear=np.append(train.clear[kept], np.ones(added, bool))[order],
    )
