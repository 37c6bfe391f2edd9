"""The cycles between the user's marks."""

from dataclasses import replace

import numpy as np

from ihte._models.alignment import realign, sharpened
from ihte._models.candidate import Candidate
from ihte._models.priors import MAX_DRIFT
from ihte._paper.protophase import TURN
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.track import Track, along

_PASSES = 3


def track(ranking: Ranking) -> Track | None:
    """One cycle from each mark to the next, aligned in between."""
    record, period = ranking.first.record, ranking.first.rhythm.period
    if record.marks is None or not isinstance(phase := ranking.first.model, Candidate):
        return None
    marks, count = record.marks - record.pyramid.start, np.arange(record.marks.size)
    frames, cycles = phase.frames, phase.cycles
    for _ in range(_PASSES):
        aligned = realign(frames, cycles, 1)
        lead = np.interp(marks, frames.times, aligned) - count
        # The alignment starts at any whole turn, and may slip; the marks keep the count.
        usual = np.angle(np.mean(np.exp(1j * TURN * lead))) / TURN
        excess = lead - np.clip(lead - np.rint(lead - usual) - usual, -MAX_DRIFT, MAX_DRIFT)
        cycles = np.maximum.accumulate(aligned - np.interp(frames.times, marks, excess))
    # Nothing vouches for the cycles far from any mark.
    present = np.maximum(marks[0] - frames.times, frames.times - marks[-1]) <= period
    found = along(record.pyramid, frames, sharpened(frames, cycles), period)
    return replace(found, present=present)
