"""The figure of two rhythms: their synchrogram, and the coupling function in both directions."""

import os
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ihte._interaction.coupling import Coupling
from ihte._interaction.synchronization import Synchronization
from ihte._method.protophase import TURN
from ihte._plot.look import BLUE, DOTS, finish
from ihte._recordings.result import Demodulation
from ihte._units import SECONDS, unit_for

_GRID = 96
# A coupling that chance explains this often is drawn pale.
_SIGNIFICANT = 0.05
_ANGLES = [0, np.pi, TURN], ["0", "π", "2π"]


def _synchrogram(
    axes: Axes,
    results: Sequence[Demodulation],
    names: Sequence[str],
    ratio: tuple[int, int],
    unit: str,
) -> None:
    """The slower rhythm's phase at each cycle of the faster one. Locking shows as level stripes."""
    k = int(ratio[0] > ratio[1])
    fast, slow, turns = results[k], results[1 - k], min(ratio)
    times = fast.cycle_times
    both = [np.interp(times, r.t, r.valid, left=0, right=0) == 1 for r in results]
    times = times[both[0] & both[1]]
    times = times[:: 1 + times.size // DOTS]
    cycles = np.interp(times, slow.t, slow.phase) / TURN % turns
    axes.plot(times / SECONDS[unit], cycles, ".", color=BLUE, markersize=3, rasterized=True)
    axes.set(xlabel=f"time ({unit})", ylim=(0, turns))
    axes.set_ylabel(f"phase of {names[1 - k]} (cycles)", parse_math=False)
    axes.set_title(f"Synchrogram: one dot a cycle of {names[k]}", parse_math=False)


def _function(axes: Axes, found: Coupling, names: Sequence[str], unit: str) -> None:
    axes.set(xlim=(0, TURN), ylim=(0, TURN), box_aspect=1)
    axes.set_xlabel(f"phase of {names[0]} (rad)", parse_math=False)
    axes.set_ylabel(f"phase of {names[1]} (rad)", parse_math=False)
    axes.set_xticks(*_ANGLES)
    axes.set_yticks(*_ANGLES)
    title = f"What {names[1]} does to {names[0]}"
    if not (found.determined and found.strength):
        text = textwrap.fill(found.warnings[0], 36) if found.warnings else "no term stands out"
        axes.text(np.pi, np.pi, text, ha="center", va="center")
    else:
        grid = TURN * (np.arange(_GRID) + 0.5) / _GRID
        q = SECONDS[unit] * found.function(grid, grid[:, None])
        limit, sure = np.abs(q).max(), found.p_value < _SIGNIFICANT
        image = axes.imshow(
            q, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=(0, TURN, 0, TURN)
        )
        image.set_alpha(1 if sure else 0.3)
        axes.figure.colorbar(image, ax=axes, label=f"Q (rad / {unit})")
        title += "" if sure else ": may be chance"
    if found.determined:
        title += (
            f"\nstrength {SECONDS[unit] * found.strength:.2g} rad / {unit}, p = {found.p_value:.2g}"
        )
    axes.set_title(title, parse_math=False)


def plot_interaction(
    results: Sequence[Demodulation],
    names: Sequence[str],
    locking: Synchronization,
    couplings: Sequence[Coupling],
    path: str | os.PathLike[str],
    title: str,
) -> Figure:
    """For two `results` in seconds; each of `couplings` is what the other does to that one."""
    figure = Figure(figsize=(11, 8), dpi=120, layout="constrained")
    axes = figure.subplot_mosaic("ss;ab", height_ratios=[1, 1.6])
    unit = unit_for(1 / min(r.typical_frequency for r in results))
    names = [name[:24] for name in names]
    _synchrogram(axes["s"], results, names, locking.ratio, unit)
    _function(axes["a"], couplings[0], names, unit)
    _function(axes["b"], couplings[1], names[::-1], unit)
    n, m = locking.ratio
    facts = f"synchronisation index {locking.index:.2f} at {n}:{m}, p = {locking.p_value:.2g}"
    return finish(figure, f"{title[:120]}\n{facts}", locking.warnings, path)
