"""The public Hilbert transform."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_positive, as_series, check_choice, magnitude
from ihte._kernels.direct import direct_integral
from ihte._kernels.segments import multipole_integral


def hilbert_transform(
    x: ArrayLike,
    t: ArrayLike | None = None,
    *,
    method: Literal["multipole", "direct"] = "multipole",
    tol: float = 1e-10,
) -> Floats:
    """Hilbert transform on any increasing grid (Appendix A of the paper).

    y(t_i) = (1/pi) PV int x(s) / (t_i - s) ds, with x linear between samples and 0 outside the
    record. An offset therefore matters: subtract the mean first. At the first and last sample the
    integral diverges unless x is 0 there; the divergent term x_i ln(step / 0) is left out.

    Parameters
    ----------
    x
        Real, finite samples.
    t
        Strictly increasing sample positions in any unit; evenly spaced if omitted.
    method
        "multipole" takes O(N) time; "direct" is the O(N**2) sum.
    tol
        Largest error of "multipole" as a share of max|x|. Rounding limits it to about 1e-14.

    Returns
    -------
    The transform y, in the unit of x. The transform of cos is sin.
    """
    check_choice(method, "method", ("multipole", "direct"))
    if as_positive(tol, "tol") >= 1:
        raise ValueError(f"tol is a share of max|x| and must be below 1, got {tol}")
    x = as_series(x, "x")
    t = np.arange(x.size, dtype=float) if t is None else as_grid(t, "t", x.size)
    unit = magnitude(x)
    scaled = x if unit == 1 else x / unit
    y = direct_integral(scaled, t) if method == "direct" else multipole_integral(scaled, t, tol)
    if unit != 1:
        with np.errstate(over="ignore"):
            y *= unit
    if not np.isfinite(y).all():
        raise ValueError(
            f"the transform overflows for max|x| = {np.abs(x).max():g} on steps from "
            f"{np.diff(t).min():g} to {np.diff(t).max():g}; rescale x or t"
        )
    return y
