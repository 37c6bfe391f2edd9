"""A phase that is a straight line: at sparse times, or for a few damped cycles."""

import numpy as np

from ihte._rhythm.hypothesis import Ranking
from ihte._rhythm.proposers.damped import COHERENCE, DampedWave
from ihte._rhythm.proposers.periodogram import Line
from ihte._tracking.track import Track


def track(ranking: Ranking) -> Track | None:
    """One cycle in each period."""
    model, period = ranking.first.model, ranking.first.rhythm.period
    if not isinstance(model, Line | DampedWave):
        return None
    t = ranking.first.record.usable_samples()[0]
    cycles, ones = (t - t[0]) / period, np.ones(t.size)
    if isinstance(model, Line):
        return Track(t, cycles, ones > 0, 0 * ones, ones, period, solution=model)
    return Track(t, cycles, model.visible, model.baseline, model.amplitude, period, COHERENCE)
