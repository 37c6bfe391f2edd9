"""The look that all figures share."""

import io
import math
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flow.tables import write_bytes

# Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#777777"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, "#882255")
MARKERS = "so^vDP<>"
HOLLOW = {"markerfacecolor": "none", "linestyle": "--"}
#: Widths of a journal's page and column, in inches.
PAGE, COLUMN = 7.0, 3.5
EPSILON = "periodicity error $\\varepsilon$"
_R_COLOURS = dict(
    zip((0.25, 0.5, 1, 2, 4, 8), (BLUE, SKY, GREEN, ORANGE, RED, PURPLE), strict=True)
)

mpl.rcParams.update(
    {
        "font.size": 8,
        "axes.titlesize": 8,
        "axes.titlelocation": "left",
        "legend.frameon": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.5,
        "xtick.direction": "in",
        "ytick.direction": "in",
        "pdf.fonttype": 42,
    }
)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure; sizes in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, outputs: list[Path]) -> None:
    """Write a rule's PNG and PDF, without the dates and versions that would make them differ."""
    for path in outputs:
        stream, unstated = io.BytesIO(), "Software" if path.suffix == ".png" else "CreationDate"
        figure.savefig(stream, format=path.suffix[1:], dpi=200, metadata={unstated: None})
        write_bytes(path, stream.getvalue())
        figure.set_layout_engine("none")  # the layout is found once


def letter(index: int) -> str:
    """The mark of a panel."""
    return f"({chr(ord('a') + index)})" if index < 26 else f"({index + 1})"


def colour_of(R: float) -> Any:
    """One R has one colour, whichever others are drawn."""
    return _R_COLOURS.get(R) or mpl.colormaps["cividis"](0.8 * (math.log2(R) * 0.618 % 1))


def error_curves(
    axes: Axes, rows: pd.DataFrame, *, filled: bool = True, labelled: bool = False
) -> None:
    """ε against n, one curve for each R."""
    for R, curve in rows.groupby("R"):
        axes.semilogy(
            curve.n,
            curve.error,
            "o-" if filled else "s--",
            color=colour_of(R),
            markerfacecolor=None if filled else "white",
            markevery=max(1, len(curve) // 12),
            label=f"$R$ = {R:g}" if labelled else None,
        )
    axes.set(xlabel="iteration $n$")
    axes.grid(axis="y", linewidth=0.3)


def angle_ticks(axis: Any) -> None:
    """Ticks for an angle from 0 to 2π."""
    axis.set_ticks([0, np.pi, 2 * np.pi], ["0", "$\\pi$", "$2\\pi$"])


def scientific(value: float) -> str:
    """A number as mathematics, to one digit."""
    digit, power = f"{value:.0e}".split("e")
    return f"{value:.1g}" if -2 < int(power) < 1 else f"{digit}\\times10^{{{int(power)}}}"
