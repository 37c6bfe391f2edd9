"""Sorting cycles by their waveform, as a Holter recorder sorts heartbeats."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.matching import match, sort_windows
from ihte._kernels.simd import LANES
from ihte._kernels.skyline import Indices
from ihte._models.priors import NEIGHBOURS

#: Cycles with this cosine have one shape: they differ by about a third of their power.
ALIKE = 0.825
# In noise, they may differ by this many times as much as neighbours usually do.
_SCATTER = 3.0
# Sizes within this ratio are those of one shape under a changing gain.
_SIZE_RATIO = 2.0
# A template follows about this many of its latest cycles, so a drifting shape stays one.
_MEMORY = 32.0
# So many templates are at hand at a time.
_SLOTS = 24
# The most shapes that are kept; each costs time in every later step.
_MAX_SHAPES = 12
# Fewer cycles than this make no shape: two may be alike by chance.
_MIN_MEMBERS = 3
# The noise is judged from so many runs of neighbours.
_PROBES = 16


def running_median(values: Floats, count: int = NEIGHBOURS) -> Floats:
    """The median of `count` neighbours, or of all if there are fewer."""
    if values.size <= count:
        return np.full(values.size, np.median(values))
    return np.asarray(ndimage.median_filter(values, count, mode="mirror"))


def by_abundance(labels: Indices) -> Indices:
    """The same groups, numbered from 0 for the largest."""
    _, inverse, counts = np.unique(labels, return_inverse=True, return_counts=True)
    return np.asarray(np.argsort(np.argsort(-counts, kind="stable"))[inverse])


@dataclass(frozen=True, eq=False)
class Groups:
    """A `template` for each shape, the commonest first, and each cycle's number among them.

    A cycle like none of them has the label len(templates).
    """

    templates: Floats
    labels: Indices


class Windows:
    """Stretches of about `width` samples of a signal, which may each move by `reach` samples."""

    def __init__(self, signal: Floats, width: float, reach: int) -> None:
        self._width, self._reach = LANES * max(1, round(width / LANES)), reach
        self._margin = self._width + 2 * reach + 1
        self._signal = frozen(np.pad(signal.astype(float), self._margin))

    def _starts(self, centres: Indices) -> Indices:
        return frozen(centres + self._margin - self._width // 2)

    def _cut(self, centres: Indices) -> Floats:
        return self._signal[self._starts(centres)[:, None] + np.arange(self._width)]

    def match(self, centres: Indices, templates: Floats) -> tuple[Floats, Floats]:
        """The best cosine of each window with each template, and its lag in samples."""
        cosine, lags = np.empty((2, centres.size, len(templates)))
        match(self._signal, self._starts(centres), frozen(templates), self._reach, cosine, lags)
        return cosine, lags

    def _usual_cosine(self, centres: Indices) -> float:
        """Between a cycle and the most similar quarter of its neighbours, which share its shape."""
        runs = np.array_split(centres, max(1, centres.size // NEIGHBOURS))
        cosines = [
            np.quantile(self.match(run, self._cut(run))[0], 0.75, axis=1, method="lower")
            for run in runs[:: 1 + len(runs) // _PROBES]
        ]
        return float(np.median(np.concatenate(cosines)))

    def group(self, centres: Indices) -> Groups:
        """Sort the windows around `centres` by their shape, and by any great difference in size."""
        size = np.sqrt(np.sum(self._cut(centres) ** 2, axis=1)) + 1e-150
        log_size = np.log(size / running_median(size, NEIGHBOURS))
        least = min(ALIKE, 1 - _SCATTER * (1 - self._usual_cosine(centres)))
        labels, lags = np.empty((2, centres.size), np.int64)
        sort_windows(
            self._signal, self._starts(centres), log_size, self._reach, least, np.log(_SIZE_RATIO),
            _MEMORY, np.zeros((_SLOTS, self._width)), np.zeros((_SLOTS, 4)), labels, lags,
        )  # fmt: skip
        return self._merged(centres + lags, by_abundance(labels), log_size, least)

    def _merged(self, centres: Indices, labels: Indices, log_size: Floats, least: float) -> Groups:
        """Join the groups that chance set apart: each goes to a larger one that it resembles."""
        cut, counts = self._cut(centres), np.bincount(labels)
        cut /= np.sqrt(np.sum(cut**2, axis=1, keepdims=True)) + 1e-150
        means = np.zeros((counts.size, self._width))
        np.add.at(means, labels, cut / counts[labels, None])
        sizes = np.bincount(labels, log_size) / counts
        large = int(np.clip(np.count_nonzero(counts >= _MIN_MEMBERS), 1, _SLOTS))
        alike = similarity(means, sizes, means[:large], sizes[:large], self._reach)
        kept = [0]
        for k in range(1, large):
            if alike[k, kept].max() < least and len(kept) < _MAX_SHAPES:
                kept.append(k)
        alike[kept, kept] = np.inf
        joined = np.where(alike[:, kept].max(axis=1) >= least, alike[:, kept].argmax(axis=1), -1)
        order = np.argsort(
            -np.bincount(joined[labels] + 1, minlength=len(kept) + 1)[1:], stable=True
        )
        return Groups(means[kept][order], np.append(np.argsort(order), len(kept))[joined[labels]])


def similarity(
    rows: Floats, log_sizes: Floats, others: Floats, other_log_sizes: Floats, reach: int
) -> Floats:
    """Of each of the `rows` to each of the `others`, as `sort_windows` measures it."""
    width = rows.shape[1]
    spaced = Windows(np.pad(rows, ((0, 0), (0, reach))).ravel(), width, reach)
    cosine = spaced.match(np.arange(len(rows)) * (width + reach) + width // 2, others)[0]
    excess = np.abs(log_sizes[:, None] - other_log_sizes) - np.log(_SIZE_RATIO)
    return np.asarray(cosine / np.cosh(excess.clip(0, 100)))
