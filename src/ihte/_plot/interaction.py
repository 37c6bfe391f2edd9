"""The figure of two rhythms: their locking over time, and the coupling in both directions."""

import os
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from ihte._checks import Floats
from ihte._interaction.coupling import Coupling
from ihte._interaction.pair import Pair, Ratio, on_common_times
from ihte._interaction.rhythm import Rhythm, as_rhythm
from ihte._interaction.synchronization import Synchronization
from ihte._paper.protophase import TURN
from ihte._plot.look import BLUE, DOTS, GREY, ORANGE, finish
from ihte._result.result import Demodulation
from ihte._units import SECONDS, unit_for

_GRID = TURN * (np.arange(96) + 0.5) / 96
# The index is drawn for windows of so many cycles of the slower rhythm.
_WINDOW = 10
_ANGLES = [0, np.pi, TURN], ["0", "π", "2π"]


def _synchrogram(
    axes: Axes, rhythms: Sequence[Rhythm], names: Sequence[str], ratio: Ratio, unit: str
) -> None:
    """The slower rhythm's phase at each cycle of the faster one. Locking shows as level stripes."""
    k = int(ratio[0] > ratio[1])
    fast, slow, turns = rhythms[k], rhythms[1 - k], min(ratio)
    times = fast.cycle_times()
    times = times[fast.valid_at(times) & slow.valid_at(times)]
    times = times[:: 1 + times.size // DOTS]
    cycles = np.interp(times, slow.t, slow.phase) / TURN % turns
    axes.plot(times / SECONDS[unit], cycles, ".", color=BLUE, markersize=3, rasterized=True)
    axes.set(ylim=(0, turns))
    axes.set_ylabel(f"phase of {names[1 - k]}\n(cycles)", parse_math=False)
    title = f"Synchrogram: one dot a cycle of {names[k]}; episodes of locking are orange"
    axes.set_title(title, parse_math=False)


def _index(axes: Axes, pair: Pair, ratio: Ratio, unit: str) -> None:
    size = int(min(_WINDOW * TURN / pair.speeds().min(), pair.t.size))
    sums, share = (
        ndimage.uniform_filter1d(values * pair.valid, size, mode="constant")
        for values in (np.exp(1j * pair.difference(ratio)), 1.0)
    )
    index = np.abs(sums) / np.where(pair.valid & (share > 0.5), share, np.nan)
    shown = slice(None, None, 1 + index.size // DOTS)
    axes.plot(pair.t[shown] / SECONDS[unit], index[shown], color=BLUE)
    axes.set(xlabel=f"time ({unit})", ylabel=f"index over\n{_WINDOW} cycles", ylim=(0, 1.05))


def _function(axes: Axes, cut: Axes, found: Coupling, names: Sequence[str], unit: str) -> None:
    """The map of Q, and a `cut` through it with its error."""
    title = f"What {names[1]} does to {names[0]}"
    if found.determined:
        title += f"\n{SECONDS[unit] * found.strength:.2g} rad / {unit}, p = {found.p_value:.2g}"
    axes.set_title(title, parse_math=False)
    if not (found.determined and found.strength):
        words = "no term stands out" if found.determined else found.warnings[0]
        axes.text(0.5, 0.5, textwrap.fill(words, 30), ha="center", va="center")
        axes.set(xticks=[], yticks=[], box_aspect=1)
        cut.set_axis_off()
        return
    q, error = (
        SECONDS[unit] * of(_GRID, _GRID[:, None]) for of in (found.function, found.standard_error)
    )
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
        own.set_xticks(*_ANGLES)
        own.set_xlim(0, TURN)
    axes.set_ylabel(f"phase of {names[1]} (rad)", parse_math=False)
    axes.set_yticks(*_ANGLES)


def plot_interaction(
    given: Sequence[Demodulation | Floats],
    names: Sequence[str],
    locking: Synchronization,
    couplings: Sequence[Coupling],
    path: str | os.PathLike[str],
    title: str,
    cautions: Sequence[str],
) -> Figure:
    """For two rhythms in seconds; each of `couplings` is what the other does to that one."""
    figure = Figure(figsize=(11, 11), dpi=110, layout="constrained")
    axes = figure.subplot_mosaic("ss;ii;ab;cd", height_ratios=[1.2, 0.6, 2.2, 0.9])
    rhythms, names = [as_rhythm(one, "") for one in given], [name[:24] for name in names]
    unit = unit_for(1 / min(rhythm.rate for rhythm in rhythms))
    axes["i"].sharex(axes["s"])
    _synchrogram(axes["s"], rhythms, names, locking.ratio, unit)
    _index(axes["i"], on_common_times(*rhythms), locking.ratio, unit)
    for start, stop in locking.episodes / SECONDS[unit]:
        for key in "si":
            axes[key].axvspan(start, stop, color=ORANGE, alpha=0.3, linewidth=0)
    _function(axes["a"], axes["c"], couplings[0], names, unit)
    _function(axes["b"], axes["d"], couplings[1], names[::-1], unit)
    n, m = locking.ratio
    facts = f"synchronisation index {locking.index:.2f} at {n}:{m}, p = {locking.p_value:.2g}"
    facts += f", lag {locking.lag:.2f} rad" * bool(locking.episodes.size)
    return finish(figure, f"{title[:120]}\n{facts}", cautions, path)
