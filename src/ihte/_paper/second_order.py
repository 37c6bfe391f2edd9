"""One step of the paper's second-order scheme."""

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import polygon_length
from ihte._kernels.segments import multipole_integral
from ihte._paper.analytic import angle, flatten_reversals

# Far below the scheme's own discretisation error at any practical step.
_TOL = 1e-10


def length_step(x: Floats, theta: Floats) -> Floats:
    """The length of the polygon through the points (x, H[x(theta)])."""
    length = np.empty(x.size)
    polygon_length(frozen(x), multipole_integral(x, theta, _TOL), length)
    return length


def analytic_step(x: Floats, theta: Floats, max_reversal: float) -> Floats:
    """The angle of the points (x, H[x(theta)])."""
    return flatten_reversals(angle(x, multipole_integral(x, theta, _TOL)), theta, max_reversal)
