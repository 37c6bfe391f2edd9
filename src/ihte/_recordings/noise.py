"""How much independent information a residual holds."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.pointwise import dot


def correlation_length(residual: Floats, window: int, slope: Floats | None = None) -> float:
    """How many samples count as one: how much more than white noise their sums vary.

    With the waveform's `slope`, only the third of the windows in which it adds up to least are
    used. In the others, a lasting residual may be phase that is yet to be found.
    """
    window = max(1, min(window, residual.size // 12))
    whole = residual.size // window * window
    rows = residual[:whole].reshape(-1, window)
    if slope is not None:
        lever = np.abs(slope[:whole].reshape(-1, window).sum(axis=1))
        rows = rows[lever <= np.quantile(lever, 1 / 3)]
    sums, values = rows.sum(axis=1), rows.ravel()
    return max(1.0, dot(sums, sums) / (dot(values, values) + 1e-300))
