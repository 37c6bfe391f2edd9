"""The whole job: from samples to a `Demodulation`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_positive, as_seconds, as_series
from ihte._kernels.stencils import interpolate
from ihte._method.protophase import TURN, PhaseMap
from ihte._method.waveform import TABLE_SIZE, Waveform
from ihte._recordings.cautions import cautions, invalid_share
from ihte._recordings.clocks import on_best_clock
from ihte._recordings.record import Record, condition
from ihte._recordings.result import Demodulation
from ihte._recordings.routes import (
    NoRhythmError,
    Outcome,
    Report,
    by_iteration,
    by_marks,
    by_search,
)
from ihte._recordings.trust import Assessment


def demodulate(
    x: ArrayLike,
    fs: float | None = None,
    *,
    t: ArrayLike | None = None,
    frequency_range: tuple[float, float] | None = None,
    cycle_marks: ArrayLike | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Demodulation:
    """Find the phase and the waveform of a rhythm of unknown shape.

    Parameters
    ----------
    x
        One channel of real samples. NaN marks a missing one.
    fs, t
        The sampling rate, or the sorted time of each sample. With neither, time is in samples.
        Dates and durations, of NumPy or pandas, become seconds; dates count from the first.
    frequency_range
        (low, high) bounds on the typical frequency, in cycles per unit of time. A rhythm within
        them needs less evidence. For uneven times they may exceed half the mean sampling rate.
    cycle_marks
        One time in each cycle, such as detected peaks, to use instead of searching for the cycles.
    progress
        Called with the name of the current stage and the share of the work that is done.

    Raises
    ------
    ValueError
        For unusable input; the subclass `NoRhythmError` if no cycles are found.
    """
    report = progress or (lambda stage, share: None)
    record = condition(x, fs, t)
    if frequency_range is not None and cycle_marks is not None:
        raise ValueError("both frequency_range and cycle_marks were given; pass one of them")
    bounds = None if frequency_range is None else _bounds(frequency_range, record)
    marks = (
        None
        if cycle_marks is None
        else _marks(as_seconds(cycle_marks, record.t if t is None else t), record)
    )
    return on_best_clock(record, lambda record: _solve(record, bounds, marks, report))


def _solve(
    record: Record, bounds: Floats | None, times: Floats | None, report: Report
) -> tuple[Demodulation, bool]:
    """The result on one clock, and whether it is only a steady line."""
    periods = None
    if bounds is not None:
        periods = float(1 / (bounds[1] * record.step)), float(1 / (bounds[0] * record.step))
    marks = None if times is None else np.interp(times, record.taken, record.clock)
    report("iterating", 0.0)
    outcome = by_iteration(record, periods, marks, report)
    if outcome is None:
        report("finding cycles", 0.1)
        outcome = (
            by_search(record, periods, report) if marks is None else by_marks(record, marks, report)
        )
    report("checking", 0.95)
    return _finish(outcome, marks), outcome.estimate.steady


def _bounds(frequency_range: tuple[float, float], record: Record) -> Floats:
    if np.shape(frequency_range) != (2,):
        raise ValueError(f"frequency_range must be (low, high), got {frequency_range!r}")
    low, high = (as_positive(f, "each bound of frequency_range") for f in frequency_range)
    if not low < high:
        raise ValueError(
            f"frequency_range is ({low:g}, {high:g}); its first bound must lie below the second"
        )
    if low * record.step >= 0.5 and np.all(record.elapsed == np.rint(record.elapsed)):
        raise ValueError(
            f"frequency_range is ({low:g}, {high:g}); for even times, its first bound must lie "
            f"below half the sampling rate ({0.5 / record.step:g})"
        )
    return np.array([low, high])


def _marks(cycle_marks: ArrayLike, record: Record) -> Floats:
    marks = as_series(cycle_marks, "cycle_marks", min_length=0)
    marks = as_grid(marks, "cycle_marks", marks.size)
    inside = marks[(marks >= record.t[0]) & (marks <= record.t[-1])]
    if inside.size < max(3, marks.size / 2):
        raise ValueError(
            f"only {inside.size} of {marks.size} cycle_marks lie within the record, from "
            f"{record.t[0]:g} to {record.t[-1]:g}; give at least 3, as times and not as indices"
        )
    if (spacing := np.median(np.diff(inside)) / record.step) < 2:
        raise ValueError(f"cycle_marks are {spacing:.2g} samples apart; give one mark a cycle")
    return inside


def _origin(outcome: Outcome, marks: Floats | None) -> float:
    """The theta at which a cycle starts."""
    record, estimate = outcome.record, outcome.estimate
    if marks is not None:
        return float(np.angle(np.mean(np.exp(1j * np.interp(marks, record.clock, estimate.theta)))))
    shape = estimate.shape
    top = int(np.argmax(shape))
    before, peak, after = shape[np.array([top - 1, top, top + 1]) % shape.size]
    return float(
        TURN * (top + (after - before) / (4 * peak - 2 * before - 2 * after + 1e-300)) / shape.size
    )


def _finish(outcome: Outcome, marks: Floats | None) -> Demodulation:
    """Count from the start of a cycle, judge the result, make it uniform, and restore the units."""
    record, estimate, origin = outcome.record, outcome.estimate, _origin(outcome, marks)
    shape, level = Waveform(estimate.shape), float(estimate.shape.mean())
    model = shape(estimate.theta) - level
    theta = estimate.theta
    theta -= origin + TURN * np.floor((theta[0] - origin) / TURN)
    if theta[-1] < 2 * TURN:
        raise NoRhythmError(f"x holds {np.ptp(theta) / TURN:.1f} cycles; about three are needed")
    estimate.baseline = estimate.baseline + level * estimate.amplitude
    verdict = Assessment(outcome, model)
    valid, scores, explained = verdict.valid, verdict.scores, verdict.explained
    warnings = list(cautions(outcome, verdict))
    del verdict, model

    uniform = PhaseMap(record.clock, theta, valid, most=estimate.modes)
    phase, slope = np.maximum.accumulate(uniform(theta)), uniform.slope(theta)
    grid = np.linspace(0, TURN, 8 * estimate.shape.size + 1)
    at = interpolate(np.linspace(0, TURN, TABLE_SIZE, endpoint=False), uniform(grid), grid)
    typical = (valid if valid.any() else record.usable).nonzero()[0][:: 1 + theta.size // 65536]
    gain, floor = np.median(estimate.amplitude[typical]), np.median(estimate.baseline[typical])
    values = record.restore(floor + gain * (shape(at + origin) - level))
    starts = TURN * np.arange(1, scores.size + 2)
    result = Demodulation(
        t=record.t,
        x=record.given,
        phase=phase,
        protophase=theta,
        frequency=slope * estimate.speed / (TURN * record.step),
        valid=valid,
        standard_error=slope * estimate.standard_error,
        baseline=record.restore(estimate.baseline),
        amplitude=estimate.amplitude / gain,
        waveform=Waveform(values),
        cycle_times=np.interp(starts, theta, record.taken),
        cycle_scores=scores,
        explained_variance=explained,
        errors=np.array(estimate.errors),
        converged=estimate.converged,
        warnings=(),
        alternatives=tuple(1 / (period * record.step) for period in outcome.rivals),
    )
    return replace(result, warnings=(*record.remarks, *warnings, *invalid_share(result)))
