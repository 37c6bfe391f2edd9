"""A signal without noise, which the paper's iteration demodulates to the limit of rounding."""

from dataclasses import replace

import numpy as np

from ihte._models.periods import same_period
from ihte._paper.protophase import TURN
from ihte._precise.clean import demodulate_clean
from ihte._record.record import Record
from ihte._rhythm.hypothesis import Hypothesis, Rhythm


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The cycles of the iteration, if it converges and they are the ones that were asked for."""
    if np.any(record.level):  # a few cycles of a clean signal may have looked like a trend
        record = replace(record, y=(record.y + record.level) * record.usable, level=0.0)
    if (estimate := demodulate_clean(*record.usable_samples(), record.clock)) is None:
        return None
    period = float(TURN * record.clock[-1] / np.ptp(estimate.theta))
    if record.marks is not None:
        turns = np.diff(np.interp(record.marks, record.clock, estimate.theta)) / TURN
        if not same_period(np.median(turns), 1):
            return None
    if not record.allows(period):
        return None
    return Hypothesis(Rhythm(period, np.inf), record, estimate, decisive=True)
