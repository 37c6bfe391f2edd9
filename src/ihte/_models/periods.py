"""How two periods relate: as the same, as a whole multiple, or as a rhythm and its hum."""

import numpy as np

from ihte._checks import Flags, Floats
from ihte._models.priors import HUM_RATIO, MAX_DRIFT, MAX_WAVES, WHOLE_TOLERANCE


def same_period(one: Floats | float, other: Floats | float, cycles: float = 1) -> Flags:
    """Whether two periods, or two rates, keep in step for so many `cycles`."""
    return np.asarray(cycles * np.abs(np.log(np.maximum(one / other, 1e-300))) < MAX_DRIFT)


def whole_ratio(ratio: Floats | float, most: float = MAX_WAVES) -> Flags:
    """Whether one of two cycles with this `ratio` is the other, or up to `most` of them."""
    ratio = np.maximum(ratio, 1 / np.maximum(ratio, 1e-300))
    return np.asarray(np.abs(ratio - np.minimum(np.rint(ratio), most)) < WHOLE_TOLERANCE)


def is_hum(period: float, rhythm: float) -> bool:
    """Whether a tone of this `period` is hum beside a `rhythm` of that one."""
    return rhythm > HUM_RATIO * period
