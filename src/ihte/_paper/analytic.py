"""The analytic proxi-phase, and what happens when it turns backwards."""

import numpy as np

from ihte._checks import Floats

# The share of the record at each end that the paper discards as spoilt by the boundary.
END_SHARE = 0.1
# Across a tolerated reversal, theta advances at this share of the speed of the previous one.
_BRIDGE_SPEED = 0.25


class BreakdownError(ValueError):
    """The analytic proxi-phase turned backwards, so it cannot serve as the next time."""


def central(size: int) -> slice:
    """The central 80 % of a record."""
    margin = int(END_SHARE * size)
    return slice(margin, size - margin)


def angle(x: Floats, y: Floats) -> Floats:
    """theta = arg(x + iy), unwrapped."""
    wrapped = np.arctan2(y, x)
    turns = np.cumsum(np.rint(np.diff(wrapped) / (2 * np.pi)))
    wrapped[1:] -= 2 * np.pi * turns
    return wrapped


def flatten_reversals(theta: Floats, previous: Floats, max_reversal: float) -> Floats:
    """Bridge the stretches where theta turns back, from the middle of the record outwards.

    A reversal deeper than `max_reversal` radians in the central 80 % is a breakdown. Those
    nearer the ends come from cutting the record off, and are always flattened.
    """
    inner = theta[central(theta.size)]
    depth = float(np.max(np.maximum.accumulate(inner) - inner))
    if depth > max_reversal:
        raise BreakdownError(
            f"the analytic proxi-phase turns back by {depth:.2g} rad; "
            f"use proxi='length', or raise max_reversal (now {max_reversal:g})"
        )
    middle = theta.size // 2
    # A slope far below any real one keeps the held stretches strictly increasing.
    slope = 16 * np.spacing(np.abs(theta).max()) * np.arange(theta.size)
    if depth > 0:
        # On a level bridge x would jump, and its transform would have a logarithmic peak.
        slope += _BRIDGE_SPEED * np.ptp(theta) / np.ptp(previous) * (previous - previous[0])
    held = theta - slope
    held[middle:] = np.maximum.accumulate(held[middle:])
    held[middle::-1] = np.minimum.accumulate(held[middle::-1])
    return np.asarray(held + slope)
