"""A signal at even steps of a phase: resampling by angle."""

import numpy as np
from scipy import ndimage, signal

from ihte._checks import Flags, Floats
from ihte._paper.protophase import TURN

# Both filters leave so many decibels less of what they stop.
_ATTENUATION = 50.0
# They pass everything up to this share of the highest frequency that the samples can hold.
_PASSED = 0.94
# A block of cycles has about so many fine points at most, which bounds the memory.
_BLOCK = 2**21
# A step is a gap if it is this many times as long as the short ones,
_GAP_STEPS = 2.5
# and holds this share of a cycle.
_GAP_CYCLES = 1 / 16


def _low_pass(factor: int) -> Floats:
    """For a rate that is `factor` times too high. It stops all from half of the lower rate on."""
    length, beta = signal.kaiserord(_ATTENUATION, (1 - _PASSED) / factor)
    cutoff = (1 + _PASSED) / (2 * factor)
    return np.asarray(signal.firwin(length | 1, cutoff, window=("kaiser", beta)))


def _between_samples(y: Floats, index: Floats) -> Floats:
    """Band-limited interpolation, in the sample index. Missing samples are bridged."""
    fir = _low_pass(2)
    start = max(0, int(index[0]) - fir.size)
    y = y[start : int(index[-1]) + fir.size]
    known = np.flatnonzero(np.isfinite(y))
    if not known.size:
        return np.zeros(index.size)
    y = np.interp(np.arange(y.size), known, y[known])
    # Only what a spline would miss goes through the filter, so a slow signal stays exact.
    smooth = ndimage.gaussian_filter1d(y, 2, mode="nearest")
    rest = signal.resample_poly(y - smooth, 2, 1, window=fir, padtype="reflect")
    return np.asarray(
        ndimage.map_coordinates(smooth, [index - start], order=5, mode="nearest")
        + ndimage.map_coordinates(rest, [2 * (index - start)], order=5, mode="nearest")
    )


def _filled(values: Floats, known: Flags) -> Floats:
    """A hole gets the mean cycle, joined to its ends, so that the filter meets no edge there."""
    mean = np.sum(values, axis=0, where=known) / known.sum(axis=0).clip(1)
    rest, at = (values - mean).ravel(), np.flatnonzero(known)
    return np.asarray(mean + np.interp(np.arange(rest.size), at, rest[at]).reshape(values.shape))


class Resampler:
    """For the `phase` at the times `clock`, and a signal at the times `t`.

    `steps` says from which of those times to the next the phase is valid.
    """

    def __init__(self, clock: Floats, phase: Floats, steps: Flags, t: Floats, points: int) -> None:
        self._clock, self._phase, self._steps, self._t = clock, phase, steps, t
        self._points, lengths = points, np.diff(t)
        self._gaps = np.flatnonzero(lengths > _GAP_STEPS * np.quantile(lengths[lengths > 0], 0.2))
        turns = (
            np.diff(np.interp(t[np.c_[self._gaps, self._gaps + 1]], clock, phase)).ravel() / TURN
        )
        self._gaps = self._gaps[turns > _GAP_CYCLES]

    def _located(self, y: Floats, cycles: Floats) -> tuple[Floats, Flags]:
        """The index of y at these counts of cycles, and whether y and the phase are known there."""
        ends = np.searchsorted(self._phase, TURN * cycles[[0, -1]])
        near = slice(max(0, ends[0] - 1), ends[1] + 1)
        times = np.interp(TURN * cycles, self._phase[near], self._clock[near])
        own, step = (
            (np.searchsorted(t, times) - 1).clip(0, t.size - 2) for t in (self._clock, self._t)
        )
        before, after = self._t[step], self._t[step + 1]
        known = self._steps[own] & (times >= before) & (times <= after)
        known &= (TURN * cycles >= self._phase[0]) & (TURN * cycles <= self._phase[-1])
        known &= np.isfinite(y[step]) & np.isfinite(y[step + 1]) & ~np.isin(step, self._gaps)
        return step + np.clip((times - before) / (after - before + 1e-300), 0, 1), known

    def rows(self, y: Floats, first: int, count: int) -> Floats:
        """A row for each of `count` cycles, from the one at the phase 2 pi `first`."""
        points = self._points
        margin = _low_pass(2).size // (4 * points) + 1
        cycles = first - margin + np.arange((count + 2 * margin) * points) / points
        if count > 1 and cycles.size > _BLOCK:
            return self._in_halves(y, first, count)
        index, known = self._located(y, cycles)
        if not known.any():
            return np.full((count, points), np.nan)
        # At a rate as high as that of y, nothing folds down before the filter has removed it.
        factor = 2 + int(np.max(np.diff(index), where=known[1:] & known[:-1], initial=0))
        if count > 1 and cycles.size * factor > _BLOCK:
            return self._in_halves(y, first, count)
        index, fine = self._located(
            y, cycles[0] + np.arange(cycles.size * factor) / (points * factor)
        )
        shape = -1, points * factor
        values = _between_samples(y, index)
        level = values[fine].mean()
        values = _filled((values - level).reshape(shape), fine.reshape(shape)).ravel()
        values = level + signal.resample_poly(values, 1, factor, window=_low_pass(factor))
        return np.where(known, values, np.nan).reshape(-1, points)[margin:-margin]

    def _in_halves(self, y: Floats, first: int, count: int) -> Floats:
        half = count // 2
        return np.vstack([self.rows(y, first, half), self.rows(y, first + half, count - half)])
