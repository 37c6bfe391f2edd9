"""How the locking of two rhythms goes over time, in few enough points for a figure."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._interaction.pair import Pair, Ratio
from ihte._interaction.rhythm import Rhythm
from ihte._paper.protophase import TURN

#: The index is taken in windows of so many cycles of the slower rhythm.
WINDOW = 10
_POINTS = 20000


@dataclass(frozen=True, eq=False)
class Course:
    """The synchrogram and the index, each as a row of times and a row of values.

    The synchrogram is the slower rhythm's phase, in cycles, at each cycle of the faster one.
    """

    synchrogram: Floats
    index: Floats
    period: float


def course_of(rhythms: tuple[Rhythm, Rhythm], pair: Pair, ratio: Ratio) -> Course:
    """At this `ratio`."""
    fast, slow = rhythms[:: -1 if ratio[0] > ratio[1] else 1]
    times = fast.cycle_times()
    times = times[fast.valid_at(times) & slow.valid_at(times)]
    times = times[:: 1 + times.size // _POINTS]
    cycles = np.interp(times, slow.t, slow.phase) / TURN % min(ratio)
    size = int(min(WINDOW * TURN / pair.speeds().min(), pair.t.size))
    sums, share = (
        ndimage.uniform_filter1d(values * pair.valid, size, mode="constant")
        for values in (np.exp(1j * pair.difference(ratio)), 1.0)
    )
    index = np.abs(sums) / np.where(pair.valid & (share > 0.5), share, np.nan)
    shown = slice(None, None, 1 + index.size // _POINTS)
    period = 1 / min(fast.rate, slow.rate)
    return Course(np.array([times, cycles]), np.array([pair.t[shown], index[shown]]), period)
