"""The precise scheme: everything is a smooth function of the sample index s.

    y'(s) = theta'(s) (1/pi) PV int x'(r) / (theta(s) - theta(r)) dr,   theta'_next = hypot(x', y')

The trapezoid rule on the points at an odd distance from s gives that integral to spectral accuracy.
"""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.alternating import AlternatingSum
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import curve_speed, ramp
from ihte._kernels.stencils import derivative, running_integral, step_integrals
from ihte._paper.analytic import angle, flatten_reversals

# Errors of this size in y' add about their square to the periodicity error.
_TOL = 1e-10
# The taper stays clear of the central 80 %, where errors are measured.
_TAPER_SHARE = 0.08


def taper_margin(size: int) -> int:
    """The number of tapered samples at each end of an open record."""
    return max(1, int(_TAPER_SHARE * size))


def _fill_taper(theta: Floats, margin: int, taper: Floats) -> None:
    """Fade out over `margin` samples at each end.

    The fade is smooth in theta. One that is smooth in s carries the modulation, which mixes with
    the carrier into slow terms that reach far into the record.
    """
    ramp(frozen(theta[:margin]), theta[0], theta[margin], taper[:margin])
    ramp(frozen(theta[-margin:]), theta[-1], theta[-margin - 1], taper[-margin:])


class LengthMap:
    """The length proxi-phase as a map on `speed` = theta', in memory of its own.

    `dx` is x', for x of about unit size. After changing `speed`, call `integrate`.
    """

    def __init__(self, dx: Floats, margin: int) -> None:
        self._dx, self._margin = dx, margin
        self._sum = AlternatingSum(dx.size, _TOL)
        self._sum.charges[:] = dx
        self._taper = np.ones(dx.size)
        # The mean speed of a circle, so that tapered and untapered stretches start out alike.
        self.speed = np.full(dx.size, np.pi / 2 * np.abs(dx).mean())
        self.theta = np.empty(dx.size)
        self.integrate()

    def integrate(self) -> Floats:
        """Bring `theta` up to date with `speed`."""
        running_integral(self.speed, self.theta)
        return self.theta

    def advance(self) -> None:
        """Replace `speed` with that of the Hilbert embedding in `theta`."""
        _fill_taper(self.theta, self._margin, self._taper)
        for end in (slice(None, self._margin), slice(-self._margin, None)):
            np.multiply(self._dx[end], self._taper[end], out=self._sum.charges[end])
        curve_speed(self._sum.charges, self._sum(self.theta), self._taper, self.speed)


def analytic_step(x: Floats, theta: Floats, max_reversal: float) -> Floats:
    """The angle of (x, H[x(theta)]); under the taper its steps fade to those of `theta`."""
    margin, taper = taper_margin(x.size), np.ones(x.size)
    _fill_taper(theta, margin, taper)
    rule = AlternatingSum(x.size, _TOL)
    x, speed = taper * x, derivative(theta)
    # Applied to x itself, the rule amplifies odd-even noise in theta by 1/step an iteration. So
    # y is the integral of y', and that direct value only sets the constant.
    rule.charges[:] = derivative(x)
    y = np.concatenate([[0.0], np.cumsum(step_integrals(speed * rule(theta)))])
    rule.charges[:] = x * speed
    y += np.average(rule(theta) - y, weights=taper)
    raw = angle(x, 2 / np.pi * y)
    steps, old = np.diff(raw), np.diff(theta)
    old *= steps[margin:-margin].sum() / old[margin:-margin].sum()
    steps += (1 - taper[1:]) * (old - steps)
    total = np.concatenate([[0.0], np.cumsum(steps)])
    return flatten_reversals(total + (raw - total)[x.size // 2], theta, max_reversal)
