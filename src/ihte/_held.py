"""Signals in which each value holds until the next."""

import numpy as np

from ihte._checks import Flags, Floats


def integrals(values: Floats | Flags, t: Floats, edges: Floats) -> Floats:
    """From each of the `edges` to the next, of `values` that start at the times `t`."""
    return np.diff(np.interp(edges, t, np.append(0, np.cumsum(values[:-1] * np.diff(t)))))
