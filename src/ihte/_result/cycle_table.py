"""One row for each cycle of a result."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ihte._result.result import Demodulation


def cycle_columns(result: "Demodulation") -> dict[str, NDArray[Any]]:
    """The columns of `Demodulation.cycles`."""
    times, gain = result.cycle_times, result.amplitude
    if gain.ndim > 1:
        gain = gain[:, np.argmax(result.channel_weights)]
    edges = np.searchsorted(result.t, times).clip(max=result.t.size - 1)
    counts, durations = np.diff(edges), np.diff(times)
    spoilt = np.logical_or.reduceat(~result.valid, edges)[:-1]
    return {
        "cycle": np.arange(durations.size),
        "start": times[:-1],
        "duration": durations,
        "score": result.cycle_scores,
        "valid": ~spoilt & (counts > 0),
        "shape": result.cycle_shapes,
        "frequency": 1 / durations,
        "amplitude": np.add.reduceat(gain, edges)[:-1] / counts.clip(1),
    }
