"""Which intervals are regular: in a heart, those from one normal beat to the next."""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._models.priors import NEIGHBOURS, PREMATURE, PREMATURE_DEVIATIONS

# The scatter of the intervals, and the level that a run of early ones leaves, are medians over so
# many of them.
_WIDE = NEIGHBOURS**2
# The SD of normal noise over its median size.
_SD_BY_MEDIAN = 1.4826
# The second pass measures the scatter without the intervals that the first one found.
_PASSES = 2


def _end_early(lengths: Floats, usual: Flags) -> Flags:
    """The log `lengths` that fall suddenly below the `usual` ones, for as long as they stay there.

    Sudden is measured by the rhythm's own scatter, which spares a deep sinus arrhythmia.
    """
    index, own = np.arange(lengths.size), lengths[usual]
    near, wide = (ndimage.median_filter(own, size, mode="mirror") for size in (NEIGHBOURS, _WIDE))
    scatter = _SD_BY_MEDIAN * ndimage.median_filter(np.abs(own - near), _WIDE, mode="mirror")
    level, limit = (
        np.interp(index, index[usual], values)
        for values in (np.maximum(near, wide), np.clip(PREMATURE_DEVIATIONS * scatter, *PREMATURE))
    )
    short = lengths < level - limit
    sudden = short & (np.diff(lengths, prepend=level[0]) < -limit)
    began, ended = (np.maximum.accumulate(np.where(k, index, -1)) for k in (sudden, ~short))
    return np.asarray(began > ended)


def regular_intervals(durations: Floats, valid: Flags, odd: Flags) -> Flags:
    """Those that are `valid`, and neither begin nor end on a premature beat or on an `odd` one.

    `odd` is for the beat at the start of each. A beat beside an invalid stretch is odd too.
    """
    beats = np.append(odd, False) | np.append(~valid, False) | np.append(False, ~valid)
    regular = plain = ~beats[:-1] & ~beats[1:]
    for _ in range(_PASSES):
        if regular.any():
            early = _end_early(np.log(durations + 1e-300), regular)
            regular = plain & ~early & ~np.append(False, early[:-1])
    return np.asarray(regular)
