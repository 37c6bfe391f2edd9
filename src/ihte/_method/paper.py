"""One step of the paper's second-order scheme."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.segments import multipole_integral
from ihte._method.analytic import angle, flatten_reversals

# Far below the scheme's own discretisation error at any practical step.
_TOL = 1e-10


def length_step(x: Floats, theta: Floats) -> Floats:
    """The length of the polygon through the points (x, H[x(theta)])."""
    dx, dy = np.diff(x), np.diff(multipole_integral(x, theta, _TOL))
    sides = np.sqrt(dx * dx + dy * dy)
    length = np.zeros(x.size)
    np.cumsum(np.maximum(sides, 4 * np.spacing(sides.sum())), out=length[1:])
    return length


def analytic_step(x: Floats, theta: Floats, max_reversal: float) -> Floats:
    """The angle of the points (x, H[x(theta)])."""
    return flatten_reversals(angle(x, multipole_integral(x, theta, _TOL)), theta, max_reversal)
