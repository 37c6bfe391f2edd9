"""The figure of two rhythms: their locking over time, and the coupling in both directions."""

import textwrap
from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ihte._interaction.coupling import Coupling
from ihte._interaction.course import WINDOW
from ihte._interaction.synchronization import Synchronization
from ihte._paper.protophase import TURN
from ihte._plot.look import ANGLES, BLUE, GREY, ORANGE, finish, shown_unit

_GRID = TURN * (np.arange(96) + 0.5) / 96


def _locking(
    axes: Sequence[Axes], locking: Synchronization, names: Sequence[str], time_unit: str
) -> str:
    """Draw the synchrogram and the index, and return the main numbers in words."""
    if (course := locking._course) is None:
        raise ValueError("this Synchronization holds no phases; compute it again to draw it")
    (n, m), (unit, length) = locking.ratio, shown_unit(time_unit, course.period)
    (times, cycles), (t, index), k = course.synchrogram, course.index, int(n > m)
    axes[0].plot(times / length, cycles, ".", color=BLUE, markersize=3, rasterized=True)
    axes[0].set(ylim=(0, min(n, m)))
    axes[0].set_ylabel(f"phase of {names[1 - k]}\n(cycles)", parse_math=False)
    title = f"Synchrogram: one dot a cycle of {names[k]}; episodes of locking are orange"
    axes[0].set_title(title, parse_math=False)
    axes[1].sharex(axes[0])
    axes[1].plot(t / length, index, color=BLUE)
    axes[1].set(ylabel=f"index over\n{WINDOW} cycles", ylim=(0, 1.05))
    axes[1].set_xlabel(f"time ({unit})", parse_math=False)
    for own, (start, stop) in product(axes, locking.episodes / length):
        own.axvspan(start, stop, color=ORANGE, alpha=0.3, linewidth=0)
    facts = f"synchronisation index {locking.index:.2f} at {n}:{m}, p = {locking.p_value:.2g}"
    return facts + f", lag {locking.lag:.2f} rad" * bool(locking.episodes.size)


def _function(
    axes: Axes, cut: Axes, found: Coupling, names: Sequence[str], unit: str, length: float
) -> None:
    """The map of Q, and a `cut` through it with its error. The `unit` of time has this `length`."""
    title = f"What {names[1]} does to {names[0]}"
    if found.determined:
        title += f"\n{length * found.strength:.2g} rad / {unit}, p = {found.p_value:.2g}"
    axes.set_title(title, parse_math=False)
    if not (found.determined and found.strength):
        words = "no term stands out" if found.determined else found.warnings[0]
        axes.text(0.5, 0.5, textwrap.fill(words, 30), ha="center", va="center")
        axes.set(xticks=[], yticks=[], box_aspect=1)
        cut.set_axis_off()
        return
    q, error = (length * of(_GRID, _GRID[:, None]) for of in (found.function, found.standard_error))
    limit, unknown = np.abs(q).max(), np.abs(q) < 2 * error
    image = axes.imshow(
        np.ma.masked_where(unknown, q),
        "RdBu_r",
        vmin=-limit,
        vmax=limit,
        origin="lower",
        extent=(0, TURN, 0, TURN),
    )
    axes.set_facecolor("0.85")
    axes.figure.colorbar(image, ax=axes, shrink=0.6, label=f"Q (rad / {unit}); grey: may be 0")
    # With a response curve, the cut runs along it; otherwise along the phase of the driver.
    row, column = np.unravel_index(np.argmax(q), q.shape)
    k = int(found.response is None)
    line, band = (values[:, column] if k else values[row] for values in (q, 2 * error))
    (axes.axvline if k else axes.axhline)(_GRID[column if k else row], color=GREY, linestyle=":")
    cut.fill_between(_GRID, line - band, line + band, color=BLUE, alpha=0.2, linewidth=0)
    cut.plot(_GRID, line, color=BLUE)
    cut.axhline(0, color=GREY, linewidth=0.5)
    cut.set(ylabel=f"Q ± 2 errors\n(rad / {unit})")
    cut.set_title("Along the dotted line" + ": the response curve" * (1 - k), fontsize=10)
    for own, name in ((axes, names[0]), (cut, names[k])):
        own.set_xlabel(f"phase of {name} (rad)", parse_math=False)
        own.set_xticks(*ANGLES)
        own.set_xlim(0, TURN)
    axes.set_ylabel(f"phase of {names[1]} (rad)", parse_math=False)
    axes.set_yticks(*ANGLES)


def plot_synchronization(locking: Synchronization, title: str, time_unit: str) -> Figure:
    """The synchrogram, and the index over time."""
    figure = Figure(figsize=(11, 5), dpi=110, layout="constrained")
    axes = list(figure.subplots(2, height_ratios=[2, 1]))
    facts = _locking(axes, locking, "ab", time_unit)
    return finish(figure, f"{title[:120]}\n{facts}", locking.warnings)


def plot_coupling(found: Coupling, title: str, time_unit: str) -> Figure:
    """The coupling function, and a cut through it."""
    figure = Figure(figsize=(6, 7.5), dpi=110, layout="constrained")
    axes, cut = figure.subplots(2, height_ratios=[2.2, 0.9])
    _function(axes, cut, found, "ab", time_unit, 1.0)
    return finish(figure, title[:60], found.warnings * found.determined)


def plot_interaction(
    names: Sequence[str],
    locking: Synchronization,
    couplings: Sequence[Coupling],
    title: str,
    cautions: Sequence[str],
) -> Figure:
    """For two rhythms in seconds; each of `couplings` is what the other does to that one."""
    figure = Figure(figsize=(11, 11), dpi=110, layout="constrained")
    axes = figure.subplot_mosaic("ss;ii;ab;cd", height_ratios=[1.2, 0.6, 2.2, 0.9])
    names = [name[:24] for name in names]
    facts = _locking([axes["s"], axes["i"]], locking, names, "s")
    unit = shown_unit("s", locking._course.period if locking._course else 1)
    _function(axes["a"], axes["c"], couplings[0], names, *unit)
    _function(axes["b"], axes["d"], couplings[1], names[::-1], *unit)
    return finish(figure, f"{title[:120]}\n{facts}", cautions)
