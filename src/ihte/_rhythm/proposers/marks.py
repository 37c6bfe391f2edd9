"""The cycles that the user marked."""

import numpy as np

from ihte._record.record import Record
from ihte._rhythm.hypothesis import Hypothesis, Rhythm


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """One cycle from each mark to the next."""
    if record.marks is None:
        return None
    period = float(np.median(np.diff(record.marks)))
    return Hypothesis(Rhythm(period, np.inf), record, decisive=True)
