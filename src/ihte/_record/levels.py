"""A trend, and a level for each stretch between gaps or steps: what every hypothesis may have.

The search takes its baseline from a few cycles around, which fails at a jump and at the ends of a
steep trend. So these are taken out first, where they are large.
"""

from dataclasses import replace

import numpy as np

from ihte._checks import Floats
from ihte._kernels.skyline import Indices
from ihte._record.no_rhythm import NO_RHYTHM, NoRhythmError
from ihte._record.pyramid import GAP
from ihte._record.record import Record
from ihte._runs import from_runs, runs

# The degree of the trend. A cubic follows a decay, but little of three cycles.
_DEGREE = 3
# The trend or the levels are taken out if they hold this share of the variance. A rhythm of three
# cycles gives a cubic under a third.
_LARGE = 0.4
# A step takes up to so many samples, and is this many times the signal's own steep changes.
_STEP_SAMPLES, _STEP_RATIO = 3, 3.0
# More steps than this may be the edges of a rhythm.
_MAX_STEPS = 4
# The fit is made on at most about so many samples.
_PROBES = 2**14
# A record is nothing but its trend if that leaves under this share of the variance.
_ROUNDING = 1e-20


def _steps(y: Floats) -> Floats:
    """The level that a few lasting jumps make, if they are far greater than any other change."""
    changes = np.abs(y[_STEP_SAMPLES:] - y[:-_STEP_SAMPLES])
    tops = np.flatnonzero(
        changes > _STEP_RATIO * np.quantile(changes[:: 1 + y.size // _PROBES], 0.9)
    )
    spans = runs(from_runs(np.column_stack([tops, tops + _STEP_SAMPLES]), y.size))
    if len(spans) > _MAX_STEPS:
        sizes = np.maximum.reduceat(changes, spans[:, 0])
        spans = spans[sizes > _STEP_RATIO * np.sort(sizes)[-_MAX_STEPS - 1]]
    level, near, far = np.zeros(y.size), 2 * _STEP_SAMPLES, max(_STEP_SAMPLES, y.size // 10)
    for start, stop in spans[(spans[:, 0] >= near) & (spans[:, 1] < y.size - near)]:
        # Two parallel lines through the samples on both sides give its size.
        at = np.r_[start - near : start, stop + 1 : stop + 1 + near]
        jump = np.linalg.lstsq(np.column_stack([at > start, at - start, at**0]), y[at])[0][0]
        # The onset of a wave is a jump too, but does not last.
        if (y[stop:][:far].mean() - y[:start][-far:].mean()) * jump > jump**2 / 4:
            level[start + 1 + np.argmax(np.abs(np.diff(y[start : stop + 1]))) :] += jump
    return level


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
    level = _steps(y)
    level += _fitted(t, y - level, _stretches(t, y - level))
    left = np.var(y - level)
    if left < _ROUNDING * np.var(y):
        raise NoRhythmError(NO_RHYTHM)
    if left > (1 - _LARGE) * np.var(y):
        return record
    level = np.interp(record.elapsed, t, level)
    return replace(record, y=(record.y - level) * record.usable, level=level)
