"""The paper's linear theory: weak modulation of x = cos(phi), at unit carrier frequency.

The modulation that is left after n steps is a sum of lines Re(c exp(i omega t)), held as a
mapping from omega >= 0 to the complex amplitude c.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

from ihte._checks import as_positive, check_choice

__all__ = ["damping_factors", "eigenvalue", "recursion_step"]

Proxi = Literal["length", "analytic"]
# Frequencies that agree to this many decimals are one line.
_DECIMALS = 9


def damping_factors(omega: float, proxi: Proxi = "length") -> tuple[float, float]:
    """A(omega) and B(omega) in F_(n+1)(omega) = A F_n(omega) + B F_n(omega + 2), for omega > -1."""
    check_choice(proxi, "proxi", ("length", "analytic"))
    if proxi == "analytic":
        return 0.5, 0.5
    if omega == 0:
        raise ValueError("omega is 0: a line at 2 changes the length's period, not its modulation")
    return (omega - 1) / (2 * omega), (omega + 1) / (2 * omega)


def recursion_step(lines: Mapping[float, complex], proxi: Proxi = "length") -> dict[float, complex]:
    """The lines after one more iteration.

    A line below the carrier vanishes. One above it is damped by A, and feeds the line 2 below
    with the factor B. The theory says nothing at the carrier itself.
    """
    after: dict[float, complex] = defaultdict(complex)
    for omega, amplitude in lines.items():
        if omega < 0 or round(omega, _DECIMALS) == 1:
            raise ValueError(f"a line lies at {omega}; frequencies must be 0 or more, and not 1")
        if omega > 1:
            lower = round(omega - 2, _DECIMALS)
            after[round(omega, _DECIMALS)] += damping_factors(omega, proxi)[0] * amplitude
            fed = damping_factors(lower, proxi)[1] * complex(amplitude)
            after[abs(lower)] += fed if lower >= 0 else fed.conjugate()
    return dict(after)


def eigenvalue(alpha: float) -> float:
    """Appendix B: a spectrum ~ exp(-alpha omega) shrinks by (1 + exp(-2 alpha)) / 2 a step."""
    return (1 + math.exp(-2 * as_positive(alpha, "alpha"))) / 2
