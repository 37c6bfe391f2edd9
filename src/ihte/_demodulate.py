"""The whole job: from samples to a `Demodulation`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ihte._long import source
from ihte._long.pieces import result_bytes
from ihte._long.result import demodulate_long
from ihte._recordings.memory import free_bytes, spare_bytes, working_bytes
from ihte._recordings.result import Demodulation
from ihte._recordings.whole import demodulate_whole

# A record of up to this many pieces' length is taken at once.
_AT_ONCE = 1.5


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
    MemoryError
        At the start, with the size that it would need, for a record that cannot fit. It is also a
        `ValueError`.
    """
    if frequency_range is not None and cycle_marks is not None:
        raise ValueError("both frequency_range and cycle_marks were given; pass one of them")
    report = progress or (lambda stage, share: None)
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
