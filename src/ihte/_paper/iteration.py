"""The iteration theta_(n+1) = P[x(theta_n)]."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_series, check_choice, check_varies
from ihte._kernels.stencils import REACH, derivative, interpolate
from ihte._paper import high_order, second_order

Steps = Iterator[tuple[int, Floats]]


@dataclass(frozen=True, eq=False)
class Iteration:
    """The proxi-phase `theta`, one read-only value a sample, after `n` steps."""

    n: int
    theta: Floats

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.theta.flags.writeable = False  # pickle and deepcopy make arrays writable


def repeat(step: Callable[[Floats], Floats], theta: Floats) -> Steps:
    """The one loop that every scheme runs in."""
    for n in itertools.count(1):
        theta = step(theta)
        yield n, theta


def iterate(
    x: ArrayLike,
    t: ArrayLike | None = None,
    *,
    proxi: Literal["length", "analytic"] = "length",
    scheme: Literal["paper", "precise"] = "paper",
    max_reversal: float = 0.0,
) -> Iterator[Iteration]:
    """Iterate Hilbert transform embeddings, lazily and without end.

    Each step takes y = H[x(theta_n)], starting from theta_0 = t, and reads theta_(n+1) off the
    curve (x, y). This is the bare method, for clean signals; `demodulate` does the whole job.

    Parameters
    ----------
    x
        Real, finite samples.
    t
        Strictly increasing times in any unit; evenly spaced if omitted.
    proxi
        "length" is the curve's length, in the unit of x; "analytic" is its angle, in radians.
    scheme
        "paper" is the second-order scheme of Appendix A. "precise" is of high order and tapers
        the outer 8 % at each end, where theta is then no protophase.
    max_reversal
        For the analytic proxi-phase: the deepest reversal, in radians, that is flattened. A
        deeper one in the central 80 % raises `BreakdownError` when that step is reached.

    Yields
    ------
    An `Iteration` for n = 1, 2, ...
    """
    check_choice(proxi, "proxi", ("length", "analytic"))
    check_choice(scheme, "scheme", ("paper", "precise"))
    if not max_reversal >= 0:
        raise ValueError(f"max_reversal must be 0 or more radians, got {max_reversal!r}")
    x = as_series(x, "x", min_length=4 if scheme == "paper" else 4 * REACH)
    t = np.arange(x.size, dtype=float) if t is None else as_grid(t, "t", x.size)
    check_varies(x)
    size = float(np.abs(x).max())
    unit = size if proxi == "length" else 1.0
    run = _run_paper if scheme == "paper" else _run_precise
    steps = run(x / size, t, proxi, max_reversal)
    return (_publish(n, theta, unit) for n, theta in steps)


def _publish(n: int, theta: Floats, unit: float) -> Iteration:
    if float(np.abs(theta[[0, -1]]).max()) * unit == np.inf:
        raise ValueError(f"the curve's length overflows for max|x| = {unit:g}; rescale x")
    theta = theta * unit
    theta.flags.writeable = False
    return Iteration(n, theta)


def is_even(t: Floats) -> bool:
    """Whether `t` is evenly spaced, as far as its own rounding can tell."""
    rounding = 4 * np.spacing(max(abs(t[0]), abs(t[-1])))
    return bool(np.abs(t - np.linspace(t[0], t[-1], t.size)).max() <= rounding)


def _run_paper(x: Floats, t: Floats, proxi: str, max_reversal: float) -> Steps:
    t = t.copy()  # the steps are lazy, and the caller may reuse the array
    if proxi == "length":
        return repeat(lambda theta: second_order.length_step(x, theta), t)
    return repeat(lambda theta: second_order.analytic_step(x, theta, max_reversal), t)


def _run_precise(x: Floats, t: Floats, proxi: str, max_reversal: float) -> Steps:
    if not is_even(t):
        # Jittered times are no smooth function of the index, so iterate on an even grid.
        t = t - t[0]
        size = int(np.clip(t[-1] / np.median(np.diff(t)), t.size, 4 * t.size))
        even = np.linspace(0, t[-1], size)
        steps = _run_precise(interpolate(even, t, x), even, proxi, max_reversal)
        return ((n, np.maximum.accumulate(interpolate(t, even, theta))) for n, theta in steps)
    if proxi == "analytic":
        index = np.arange(x.size, dtype=float)
        return repeat(lambda theta: high_order.analytic_step(x, theta, max_reversal), index)
    length = high_order.LengthMap(derivative(x), high_order.taper_margin(x.size))

    def step(_: Floats) -> Floats:
        length.advance()
        return length.integrate()

    return repeat(step, length.theta)
