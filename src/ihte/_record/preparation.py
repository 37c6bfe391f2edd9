"""Taking out of a record what no hypothesis about its rhythm should have to explain."""

from dataclasses import replace

import numpy as np

from ihte._record.faults import dropouts
from ihte._record.levels import levelled
from ihte._record.record import MIN_SAMPLES, Record


def prepared(record: Record) -> Record:
    """A copy in which dropouts are gaps, and a large trend or jumps of the level are set aside."""
    usable = record.usable & ~dropouts(record.x, record.y, record.clock)
    if np.count_nonzero(usable) < MIN_SAMPLES or np.ptp(record.y[usable]) == 0:
        usable = record.usable
    return levelled(replace(record, usable=usable))
