"""A trend, and a level for each stretch between gaps: what every hypothesis may have.

The search takes its baseline from a few cycles around, which fails at a jump and at the ends of a
steep trend. So these are taken out first, where they are large.
"""

from dataclasses import replace

import numpy as np

from ihte._checks import Floats
from ihte._kernels.skyline import Indices
from ihte._record.pyramid import GAP
from ihte._record.record import Record

# The degree of the trend. A cubic follows a decay, but little of three cycles.
_DEGREE = 3
# The trend or the levels are taken out if they hold this share of the variance. A rhythm of three
# cycles gives a cubic under a third.
_LARGE = 0.4
# The fit is made on at most about so many samples.
_PROBES = 2**14


def _stretches(t: Floats, y: Floats) -> Indices:
    """For each time, the number of its stretch."""
    starts = np.append(0, np.flatnonzero(np.diff(t) > GAP) + 1)
    usual = np.median(np.maximum.reduceat(y, starts) - np.minimum.reduceat(y, starts))
    # The level is free at every gap, once the signal has crossed one by more than its range.
    if not usual or not np.any(np.abs(y[starts[1:]] - y[starts[1:] - 1]) > usual):
        starts = starts[:1]
    return np.searchsorted(starts[1:], np.arange(t.size), "right")


def _fitted(t: Floats, y: Floats, stretch: Indices) -> Floats:
    """The least-squares polynomial plus a constant for each stretch."""
    count, along = np.bincount(stretch), 2 * (t - t[0]) / np.ptp(t) - 1
    probes = slice(None, None, 1 + t.size // _PROBES)

    def means(values: Floats) -> Floats:
        return np.asarray((np.bincount(stretch, values) / count)[stretch])

    own = stretch[probes]
    rows = np.array([*(along[probes] ** k for k in range(1, _DEGREE + 1)), y[probes]])
    rows -= np.array([np.bincount(own, row) / np.bincount(own).clip(1) for row in rows])[:, own]
    gram = np.einsum("in,jn->ij", rows, rows)
    slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-9)[0]
    trend = np.polynomial.polynomial.polyval(along, np.append(0, slopes))
    return np.asarray(trend + means(y - trend))


def levelled(record: Record) -> Record:
    """The record without its trend and its levels, if they are large."""
    t, y = record.elapsed[record.usable], record.y[record.usable]
    left = np.var(y - (level := _fitted(t, y, _stretches(t, y))))
    if not 1e-20 * np.var(y) < left < (1 - _LARGE) * np.var(y):
        return record
    level = np.interp(record.elapsed, t, level)
    return replace(record, y=(record.y - level) * record.usable, level=level)
