"""The whole job: from samples to a `Demodulation`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import as_times, first_date, zone_of
from ihte._files.signal import Signal, clock_of
from ihte._fit.outcome import Report
from ihte._pipeline.long import source
from ihte._pipeline.long.pieces import result_bytes
from ihte._pipeline.long.result import demodulate_long
from ihte._pipeline.memory import free_bytes, spare_bytes, working_bytes
from ihte._pipeline.whole import demodulate_whole
from ihte._record.clock.times import unused_index
from ihte._result.cautions import with_channel_name
from ihte._result.result import Demodulation

# A record of up to this many pieces' length is taken at once.
_AT_ONCE = 1.5


def demodulate(
    x: ArrayLike | Signal,
    fs: float | None = None,
    *,
    t: ArrayLike | None = None,
    frequency_range: tuple[float, float] | None = None,
    cycle_marks: ArrayLike | None = None,
    interference: ArrayLike | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Demodulation:
    """Find the phase and the waveform of a rhythm of unknown shape.

    Parameters
    ----------
    x
        Real samples; NaN marks a missing one. With the shape (samples, channels), one phase is
        fitted to all channels, whatever their units and signs. What `read` returns brings its
        own times and dates.
    fs, t
        The sampling rate, or the sorted time of each sample. With neither, time is in samples.
        Dates and durations, of NumPy or pandas, become seconds; dates count from the first.
    frequency_range
        (low, high) bounds on the typical frequency, in cycles per unit of time. A rhythm within
        them needs less evidence. For uneven times they may exceed half the mean sampling rate.
    cycle_marks
        One time in each cycle, such as detected peaks, to use instead of searching for the cycles.
    interference
        Signals that disturb x, at the same times, with the shape (samples,) or (samples, signals).
        What they explain is taken out first, and is part of the result's `baseline`.
    progress
        Called with the name of the current stage and the share of the work that is done.

    Raises
    ------
    ValueError
        For unusable input; the subclass `NoRhythmError` if no cycles are found.
    MemoryError
        At the start, with the size that it would need, for a record that cannot fit. It is also a
        `ValueError`.
    """
    if frequency_range is not None and cycle_marks is not None:
        raise ValueError("both frequency_range and cycle_marks were given; pass one of them")
    origin, zone = first_date(t), zone_of(t)
    if isinstance(x, Signal):
        if fs is not None or t is not None:
            raise ValueError("x came from read, and has its own times; pass neither fs nor t")
        (origin, zone), t = clock_of(x), x.t
        x = x.x
        cycle_marks = None if cycle_marks is None else as_times(cycle_marks, "cycle_marks", origin)
    report = progress or (lambda stage, share: None)
    if interference is None:
        result = _of_any_length(x, fs, t, frequency_range, cycle_marks, report)
    else:
        report("regressing", 0.0)
        result = _without(interference, x, fs, t, frequency_range, cycle_marks, report)
    return replace(result, _origin=origin, _zone=zone)


def _of_any_length(
    x: ArrayLike,
    fs: float | None,
    t: ArrayLike | None,
    frequency_range: tuple[float, float] | None,
    cycle_marks: ArrayLike | None,
    report: Report,
) -> Demodulation:
    shape = np.shape(x)
    size, channels = (*shape, 1, 1)[:2]
    if len(shape) > 2 or channels > size:  # refused for its shape, whatever its size
        return demodulate_whole(x, fs, t, frequency_range, cycle_marks, report)
    at_once = working_bytes(size, channels)
    if size > _AT_ONCE * source.PIECE:
        spare_bytes(result_bytes(size, channels) + working_bytes(source.PIECE, channels), size)
        long = source.Source.checked(x, fs, t, frequency_range, cycle_marks)
        if at_once > free_bytes() or not long.is_clean():
            report("finding cycles", 0.0)
            if size > _AT_ONCE * (length := long.piece_length()):
                return demodulate_long(long, length, report)
        del long
    spare_bytes(at_once, size)
    return demodulate_whole(x, fs, t, frequency_range, cycle_marks, report)


def _without(
    interference: ArrayLike,
    x: ArrayLike,
    fs: float | None,
    t: ArrayLike | None,
    frequency_range: tuple[float, float] | None,
    cycle_marks: ArrayLike | None,
    report: Report,
) -> Demodulation:
    """`demodulate` on what the interference leaves, with that put back into the baseline."""
    from ihte._pipeline.interference import as_interference, explained_part

    given = source.Source.checked(x, fs, t, frequency_range, cycle_marks)
    size, channels = given.t.size, len(given.columns)
    others = as_interference(interference, size)
    spare_bytes(result_bytes(size, 2 * channels + len(others)), size)
    rate = None if given.bounds is None else float(np.sqrt(given.bounds.prod()))
    rate = rate if given.marks is None else 1 / float(np.median(np.diff(given.marks)))
    parts = [explained_part(column, others, given.taken, rate) for column in given.columns]
    whole, part = (np.column_stack(c) if given.names else c[0] for c in (given.columns, parts))
    result = _of_any_length(whole - part, fs, t, frequency_range, cycle_marks, report)
    warnings = [with_channel_name(warning, given.names) for warning in result.warnings]
    return replace(
        result,
        x=whole.copy(),
        baseline=result.baseline + part,
        channel_names=given.names,
        warnings=(*warnings, *(unused_index(x) if t is None else ())),
    )
