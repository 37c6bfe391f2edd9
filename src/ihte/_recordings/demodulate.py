"""The whole job: from samples to a `Demodulation`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_positive, as_seconds, as_series
from ihte._recordings.assembly import assemble
from ihte._recordings.clocks import on_best_clock
from ihte._recordings.joint import by_channels
from ihte._recordings.record import Record, condition, condition_channels
from ihte._recordings.result import Demodulation
from ihte._recordings.routes import (
    Outcome,
    Report,
    by_iteration,
    by_marks,
    by_search,
)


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
        Real samples; NaN marks a missing one. With the shape (samples, channels), one phase is
        fitted to all channels, whatever their units and signs.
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
    table = None
    if np.ndim(x) == 2 and np.shape(x)[1] > 1:
        records, given, names = condition_channels(x, fs, t)
        table = given, names
    else:
        records = [condition(x, fs, t)]
    first = next(record for record in records if record is not None)
    if frequency_range is not None and cycle_marks is not None:
        raise ValueError("both frequency_range and cycle_marks were given; pass one of them")
    bounds = None if frequency_range is None else _bounds(frequency_range, first)
    times = None
    if cycle_marks is not None:
        times = _marks(as_seconds(cycle_marks, first.t if t is None else t), first)

    def solve(timed: Record) -> tuple[Demodulation, bool]:
        """The result on one clock, and whether it is only a steady line."""
        marks = None if times is None else np.interp(times, timed.taken, timed.clock)
        alone = partial(_outcome, bounds, marks)
        outcomes: list[Outcome | None]
        if table is None:
            outcomes, weights = [alone(timed, report)], np.ones(1)
        else:
            timely = [record and record.on_clock_of(timed) for record in records]
            outcomes, weights = by_channels(timely, alone, report)
        report("checking", 0.95)
        steady = any(outcome and outcome.estimate.steady for outcome in outcomes)
        return assemble(outcomes, weights, marks, table), steady

    return on_best_clock(first, solve)


def _outcome(
    bounds: Floats | None, marks: Floats | None, record: Record, report: Report
) -> Outcome:
    """Of one channel, by the first route that serves."""
    periods = None
    if bounds is not None:
        periods = float(1 / (bounds[1] * record.step)), float(1 / (bounds[0] * record.step))
    report("iterating", 0.0)
    if outcome := by_iteration(record, periods, marks, report):
        return outcome
    report("finding cycles", 0.1)
    return by_search(record, periods, report) if marks is None else by_marks(record, marks, report)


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
