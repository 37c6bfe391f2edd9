"""The cycles of a clean signal, as the paper's iteration found them."""

import numpy as np

from ihte._paper.protophase import TURN
from ihte._precise.estimate import Estimate
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.track import Track


def track(ranking: Ranking) -> Track | None:
    """The iteration's own phase."""
    first = ranking.first
    if not isinstance(found := first.model, Estimate):
        return None
    clock, levels = first.record.clock, (found.baseline, found.amplitude)
    present = np.ones(clock.size, bool)
    return Track(clock, found.theta / TURN, present, *levels, first.rhythm.period, solution=found)
