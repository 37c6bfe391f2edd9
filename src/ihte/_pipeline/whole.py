"""A record that is taken at once: from samples to a `Demodulation`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_positive, as_seconds, as_series
from ihte._fit.outcome import Report
from ihte._models.priors import MIN_CYCLES
from ihte._pipeline.joint import by_channels
from ihte._pipeline.step_choice import on_best_clock
from ihte._record.no_rhythm import NoRhythmError
from ihte._record.record import Record, condition, condition_channels
from ihte._result.assembly import assemble
from ihte._result.result import Demodulation


def demodulate_whole(
    x: ArrayLike,
    fs: float | None,
    t: ArrayLike | None,
    frequency_range: tuple[float, float] | None,
    cycle_marks: ArrayLike | None,
    report: Report,
) -> Demodulation:
    """`demodulate`, with all samples in memory many times over."""
    table = None
    if np.ndim(x) > 2 or (np.ndim(x) == 2 and np.shape(x)[1] > 1):
        records, given, names = condition_channels(x, fs, t)
        table = given, names
    else:
        records = [condition(x, fs, t)]
    first = next(record for record in records if record is not None)
    bounds = None
    if frequency_range is not None:
        even = bool(np.all(first.elapsed == np.rint(first.elapsed)))
        bounds = checked_bounds(frequency_range, first.step, np.ptp(first.taken), even=even)
    times = None
    if cycle_marks is not None:
        times = checked_marks(
            as_seconds(cycle_marks, first.t if t is None else t), first.t, first.step
        )

    def solve(timed: Record) -> tuple[Demodulation, bool]:
        """The result on one clock, and whether it is only a steady line."""
        marks = None if times is None else np.interp(times, timed.taken, timed.clock)
        periods = None
        if bounds is not None:
            periods = float(1 / (bounds[1] * timed.step)), float(1 / (bounds[0] * timed.step))
        asked = [
            record and replace(record.on_clock_of(timed), periods=periods, marks=marks)
            for record in records
        ]
        outcomes, weights = by_channels(asked, report)
        report("checking", 0.95)
        steady = any(outcome and outcome.estimate.steady for outcome in outcomes)
        return assemble(outcomes, weights, table), steady

    return on_best_clock(first, solve)


def checked_bounds(
    frequency_range: tuple[float, float], step: float, span: float, *, even: bool
) -> Floats:
    """The user's range, for samples that are usually one `step` apart and cover this `span`."""
    if np.shape(frequency_range) != (2,):
        raise ValueError(f"frequency_range must be (low, high), got {frequency_range!r}")
    low, high = (as_positive(f, "each bound of frequency_range") for f in frequency_range)
    if not low < high:
        raise ValueError(
            f"frequency_range is ({low:g}, {high:g}); its first bound must lie below the second"
        )
    if low * step >= 0.5 and even:
        raise ValueError(
            f"frequency_range is ({low:g}, {high:g}); for even times, its first bound must lie "
            f"below half the sampling rate ({0.5 / step:g})"
        )
    if high * span < MIN_CYCLES:
        raise NoRhythmError(
            f"frequency_range is ({low:g}, {high:g}), but the record lasts {span:g}, which is at "
            f"most {high * span:.2g} such cycles; about three are needed"
        )
    return np.array([low, high])


def checked_marks(cycle_marks: ArrayLike, t: Floats, step: float) -> Floats:
    """Those of the user's marks that lie within the times `t`."""
    marks = as_series(cycle_marks, "cycle_marks", min_length=0)
    marks = as_grid(marks, "cycle_marks", marks.size)
    inside = marks[(marks >= t[0]) & (marks <= t[-1])]
    if inside.size < max(3, marks.size / 2):
        raise ValueError(
            f"only {inside.size} of {marks.size} cycle_marks lie within the record, from "
            f"{t[0]:g} to {t[-1]:g}; give at least 3, as times and not as indices"
        )
    if (spacing := np.median(np.diff(inside)) / step) < 2:
        raise ValueError(f"cycle_marks are {spacing:.2g} samples apart; give one mark a cycle")
    return inside
