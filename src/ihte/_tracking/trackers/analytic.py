"""The cycles of bursts: the angle of their band's analytic signal."""

import numpy as np
from scipy import ndimage

from ihte._paper.protophase import TURN
from ihte._rhythm.hypothesis import Ranking
from ihte._rhythm.proposers.bursts import Bursts
from ihte._tracking.track import Track


def track(ranking: Ranking) -> Track | None:
    """That angle within the bursts, and whole turns between them."""
    if not isinstance(bursts := ranking.first.model, Bursts):
        return None
    pyramid, period = ranking.first.record.pyramid, ranking.first.rhythm.period
    z, present, times = (
        bursts.z,
        bursts.present,
        pyramid.start + np.arange(bursts.z.size, dtype=float),
    )
    speed = np.angle(z[1:] * z[:-1].conj()).clip(TURN / period / 2, 2 * TURN / period) / TURN
    # Whatever the clipping added is made good before the next burst.
    cycles = np.append(0, np.cumsum(speed))
    lead = np.unwrap((np.angle(z) - TURN * cycles)[present]) / TURN
    cycles = np.maximum.accumulate(cycles + np.interp(times, times[present], lead))
    baseline, size = ndimage.gaussian_filter1d([pyramid.levels[0][0], np.abs(z)], period)
    size = np.maximum(size, 1e-3 * size.max()) / 2**0.5
    return Track(times, cycles, present, baseline, size, period, strict=True)
