"""Stamps that show when a batch of samples arrived, not when each sample was taken."""

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats

SPREAD_NOTE = "the time stamps come in batches, and were spread evenly between them"
_DOUBT = (
    "the time stamps come in batches, and were taken to be true; if they show when the samples "
    "arrived, use the sampling rate instead"
)

# Within a batch, stamps are at most this share of the mean step apart. Random times have a fifth
# of their steps so short; batches need this share, or this one of equal stamps on unequal samples.
_CLOSE, _MIN_CLOSE, _MIN_EQUAL = 0.2, 0.4, 0.1
# Arrival is late by varying amounts. That is smoothed over so many batches, and over such spans
# the flow of samples is steady to this share.
_SPAN, _STEADY = 15, 0.07
# A batch is followed by a gap if it has this many times the usual time a sample.
_GAP = 1.5
# Seams rank among all steps as chance allows: within so many standard deviations, and this margin.
_SIGMAS, _MARGIN = 3, 0.03
# Each batch is joined to so many others at random.
_JOINS = 8
# Against noise, samples are summed over this part of a batch, but over no more than so many.
_PARTS, _MAX_WIDTH = 16, 256
_PROBES = 2**17


def _mean_step(t: Floats) -> float:
    """Over stretches that hold many batches, but mostly no long gap."""
    reach = max(1, t.size // 4)
    return float(np.median(t[reach :: 1 + reach // 64] - t[: -reach : 1 + reach // 64]) / reach)


def _seams_show(x: Floats, first: NDArray[np.int64], width: int) -> bool | None:
    """Whether x jumps between batches, as it does if the stamps are true; None if it cannot tell.

    The sum of `width` samples is predicted from the two sums before it. The errors at the seams are
    ranked among the others, and so are those of batches that were joined at random.
    """
    x = x[:_PROBES]
    known = np.isfinite(x)
    x = np.where(known, x, np.nan) / (np.abs(x[known]).max(initial=0) or 1)
    x = np.convolve(x - x[known].sum() / max(1, known.sum()), np.ones(width), "valid")
    rows = np.arange(2 * width, x.size)
    rows = rows[np.isfinite(x[rows] + x[rows - width] + x[rows - 2 * width])]
    at_seam = np.isin(rows, first)
    if at_seam.all() or not at_seam.any():
        return None
    before = np.column_stack([x[rows - width], x[rows - 2 * width]])
    expected = before @ np.linalg.lstsq(before, x[rows])[0]
    inner = np.sort(np.abs(x[rows] - expected)[~at_seam])

    def excess(errors: Floats) -> float:
        ranks = sum(np.searchsorted(inner, np.abs(errors), side) for side in ("left", "right"))
        return float(np.mean(ranks) / (2 * inner.size) - 0.5)

    starts, expected = x[rows[at_seam]], expected[at_seam]
    own = excess(starts - expected)
    random = excess(np.random.default_rng(0).choice(starts, (_JOINS, starts.size)) - expected)
    chance = _SIGMAS * np.sqrt((1 / starts.size + 1 / inner.size) / 12) + _MARGIN
    if own > chance:
        return True
    return False if random - own > chance else None


def _flows_steadily(arrival: Floats, first: NDArray[np.int64]) -> bool:
    span = max(1, min(_SPAN, first.size // 4))
    steps = np.diff(arrival[::span]) / np.diff(first[::span])
    changes = np.abs(np.diff(np.log(steps)))
    # A span with a gap differs from both of its neighbours; they each still have a like one.
    nearest = np.minimum(np.append(changes, np.inf), np.append(np.inf, changes))
    return steps.size > 1 and bool(np.median(nearest) < _STEADY)


def _without_delays(arrival: Floats, first: NDArray[np.int64]) -> Floats:
    """A running median of the lag keeps lost batches as gaps. Without any, it is a line."""
    from scipy.ndimage import median_filter  # only now, so that `ihte info` starts quickly

    span = min(_SPAN, first.size // 2)
    step = np.median((arrival[span:] - arrival[:-span]) / (first[span:] - first[:-span]))
    smooth = step * first + median_filter(arrival - step * first, _SPAN, mode="mirror")
    line = np.polynomial.Polynomial.fit(first, smooth, 1)(first)
    if np.abs(smooth - line).max() < np.median(np.diff(arrival)) / 4:
        return np.asarray(line)
    return smooth if np.all(np.diff(smooth) > 0) else arrival


def batch_starts(t: Floats) -> NDArray[np.int64] | None:
    """The first sample of each batch, if the sorted stamps `t` come in batches."""
    head = np.diff(t[:_PROBES])
    close = _CLOSE * _mean_step(t)
    if np.mean(head <= close) < _MIN_CLOSE:
        if np.mean(head == 0) < _MIN_EQUAL:
            return None
        close = 0
    first = np.flatnonzero(np.diff(t, prepend=-np.inf) > close)
    clustered = close == 0 or np.median(np.diff(first, append=t.size)) > 1
    return first if first.size > 1 and clustered else None


def spread(t: Floats, first: NDArray[np.int64]) -> Floats:
    """The times at which the samples were taken, counted so that the first one keeps its stamp."""
    arrival, count = t[first] - t[0], np.diff(first, append=t.size)
    if _flows_steadily(arrival, first):
        arrival = _without_delays(arrival, first)
    own = np.diff(arrival) / count[:-1]
    usual = np.pad(own, (_SPAN // 2, _SPAN // 2 + 1), mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(usual, _SPAN), axis=1)
    own = np.append(own, np.inf)
    step = np.where(own < _GAP * usual, own, usual).repeat(count)
    within = np.arange(t.size) - first.repeat(count)
    return np.asarray(t[0] + ((arrival - arrival[0]).repeat(count) + within * step))


def sampling_times(t: Floats, x: Floats) -> tuple[Floats, tuple[str, ...]]:
    """When the samples `x` with the sorted stamps `t` were taken, and what was assumed."""
    if (first := batch_starts(t)) is None:
        return t, ()
    seams = _seams_show(x, first, 1)
    if seams is None and (width := min(t.size // first.size // _PARTS, _MAX_WIDTH)) > 1:
        seams = _seams_show(x, first, width)
    if seams:  # true bursts, or repeated measurements at one time
        return t, ()
    head, equal = x[:_PROBES], np.diff(t[:_PROBES]) == 0
    if np.mean(equal & (head[1:] != head[:-1])) >= _MIN_EQUAL:
        return spread(t, first), (SPREAD_NOTE,)
    if np.mean(equal) >= _MIN_EQUAL or not _flows_steadily(t[first], first):
        return t, ()
    return (t, (_DOUBT,)) if seams is None else (spread(t, first), (SPREAD_NOTE,))
