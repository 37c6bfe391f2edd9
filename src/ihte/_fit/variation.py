"""How the waveform differs from the commonest one: by the shape of a cycle, and over time.

Each further shape has a Fourier series of its own. Beyond that, a cycle differs from the mean of
its shape as its neighbours do: each harmonic is regressed on their mean. No cycle takes part in its
own prediction, so the drift cannot fit noise, and a fixed waveform gets none.
"""

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Complexes, Floats
from ihte._fit.harmonics import shrinkage, taper
from ihte._kernels.jit import frozen
from ihte._kernels.rows import add_rows, deposit_rows, neighbour_means
from ihte._kernels.skyline import Indices

# In a long record, up to this many cycles share a row, which saves time.
_MAX_BLOCK = 4
# That starts from this many cycles.
_FEW_CYCLES = 512
# Limits on the bins of a row; within them it has about one for each sample of a cycle.
_BINS = (8, 256)
# The neighbours' weights fall by e over one of these numbers of rows, whichever predicts best.
_SPANS = (0.7, 4.0, 24.0)
# A harmonic drifts if its covariance with the neighbours' has this many standard errors.
_SIGNIFICANCE = 4.0


class Variation:
    """The waveform of each block of cycles, for samples in the cells `cell` with these `labels`."""

    def __init__(self, cell: Indices, labels: Indices, period: float) -> None:
        block = min(_MAX_BLOCK, 1 + labels.size // _FEW_CYCLES)
        order, counts = np.argsort(labels, stable=True), np.bincount(labels)
        rows = -(-counts // block)
        rank = np.arange(labels.size) - (np.cumsum(counts) - counts).repeat(counts)
        row = np.empty(labels.size, np.int64)
        row[order] = (np.cumsum(rows) - rows).repeat(counts) + rank // block
        self._row_of_cell, self._row = row, frozen(row[cell])
        self._label = np.arange(rows.size).repeat(rows)
        self._bins = int(np.clip(2 ** np.floor(np.log2(1.2 * period)), *_BINS))
        self._usual = (self._label == 0).astype(float)
        self._tables: Floats | None = None
        #: Which samples have the commonest shape.
        self.usual = (labels == 0)[cell]

    def add(
        self, cycles: Floats, shape: Floats, slope: Floats, cell: Indices | None = None
    ) -> None:
        """Turn the commonest `shape` and its `slope` into each sample's own, in place."""
        if self._tables is not None:
            row = self._row if cell is None else frozen(self._row_of_cell[cell])
            add_rows(self._tables, frozen(cycles), row, self._usual, shape, slope)

    def update(
        self, cycles: Floats, rest: Floats, weight: Floats, table: Floats, drift: bool
    ) -> None:
        """Fit the `rest`: the signal, less the commonest waveform `table` where it applies."""
        if not drift and not self._label[-1]:
            return
        binned = self._binned(cycles, rest, weight)
        by_shape, totals = self._by_shape(binned)
        measured, count = by_shape[self._label], by_shape.shape[1] - 1
        by_shape[0] = 0
        for own, total in zip(by_shape[1:, 1:], totals[1:], strict=True):
            own *= shrinkage(np.abs(own) ** 2, np.full(count, 1 / (total + 1e-100)))
        series = by_shape[self._label]
        if drift:
            series += self._drift(binned, measured, series + self._commonest(table))[0]
        series[:, 1:] *= taper(count)
        self._tables = fft.irfft(series, 4 * self._bins, norm="forward") if series.any() else None

    def drifting_share(
        self, cycles: Floats, residual: Floats, weight: Floats, table: Floats
    ) -> float:
        """The share of the `residual` that a drift of the commonest waveform would explain."""
        binned = self._binned(cycles, residual, weight * self.usual)
        return self._drift(binned, self._by_shape(binned)[0][self._label], self._commonest(table))[
            1
        ]

    def _commonest(self, table: Floats) -> Complexes:
        return self._usual[:, None] * fft.rfft(table, norm="forward")[: self._bins // 2]

    def _binned(self, cycles: Floats, value: Floats, weight: Floats) -> Floats:
        binned = np.zeros((2, self._label.size, self._bins))
        deposit_rows(frozen(cycles), self._row, frozen(weight), frozen(value), binned)
        return binned

    def _by_shape(self, binned: Floats) -> tuple[Complexes, Floats]:
        starts = np.searchsorted(self._label, np.arange(self._label[-1] + 1))
        return self._harmonics(np.add.reduceat(binned, starts, axis=1))

    def _harmonics(self, binned: Floats) -> tuple[Complexes, Floats]:
        """The series of each row's mean by bin, and the row's weight."""
        weight, total = binned
        means = total / (weight + 1e-3 * weight.mean(axis=1, keepdims=True) + 1e-300)
        series = fft.rfft(means, norm="forward")[:, :-1]
        return series / np.sinc(np.arange(series.shape[1]) / self._bins) ** 2, weight.sum(axis=1)

    @staticmethod
    def _across(change: Complexes, waveform: Complexes) -> Complexes:
        """The `change` less any shift, gain and level: the fit has other terms for those."""
        change[:, 0] = waveform[:, 0] = 0
        for direction in (waveform, 1j * np.arange(waveform.shape[1]) * waveform):
            a, b = change.view(float), direction.view(float)
            along = np.einsum("ij,ij->i", a, b) / (np.einsum("ij,ij->i", b, b) + 1e-300)
            change -= along[:, None] * direction
        return change

    def _drift(
        self, binned: Floats, mean: Complexes, waveform: Complexes
    ) -> tuple[Complexes, float]:
        """What the neighbours predict of each row's change from the `mean`, and its share in it."""
        by_row, weight = self._harmonics(binned)
        change = self._across(by_row - mean, waveform)

        def by_harmonic(weights: Floats, a: Floats, b: Floats) -> Floats:
            sums = np.einsum("i,ij,ij->j", weights, a, b).reshape(-1, 2).sum(axis=1)
            return np.asarray(ndimage.convolve1d(sums, [0.5, 1, 0.5], mode="constant"))

        own, best, most = change.view(float), np.zeros_like(change), 0.0
        squares, work = own**2, np.zeros(sum(own.shape))
        for span in _SPANS:
            others = np.zeros_like(own)
            neighbour_means(own, weight, self._label, np.exp(-1 / span), work, others)
            shared, power = by_harmonic(weight, own, others), by_harmonic(weight, others, others)
            # Each pair of rows enters the covariance twice.
            chance = 2 * _SIGNIFICANCE**2 * by_harmonic(weight**2, squares, others**2)
            sure = (1 - chance / (shared**2 + 1e-300)).clip(0)
            slope = sure * np.clip(shared / (power + 1e-300), 0, 1)
            if (gain := float(np.sum(slope * shared))) > most:
                best, most = slope * others.view(complex), gain
        return best, most / (by_harmonic(weight, own, own).sum() + 1e-300)
