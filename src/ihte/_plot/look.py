"""What the figures share."""

import math
import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ihte._files.writing import atomic
from ihte._units import SECONDS, unit_for

BLUE, ORANGE, RED, GREY = "#0072B2", "#E69F00", "#D7001E", "#555555"
#: A record of any length is drawn from about this many dots a panel.
DOTS = 20000
#: Ticks for a phase, and their labels.
ANGLES = [0, math.pi, 2 * math.pi], ["0", "π", "2π"]
# The characters of a warning that fit into an inch.
_AN_INCH = 13


def shown_unit(time_unit: str, period: float) -> tuple[str, float]:
    """The unit in which to draw times, and its length. Seconds become one that suits the period."""
    unit = unit_for(period) if time_unit == "s" else time_unit
    return unit, SECONDS[unit] if time_unit == "s" else 1.0


def finish(figure: Figure, heading: str, cautions: Sequence[str]) -> Figure:
    """Add plain text above and below."""
    figure.suptitle(heading.strip(), parse_math=False)
    if cautions:
        line = int(_AN_INCH * figure.get_figwidth())
        text = "\n".join(textwrap.fill(caution, line) for caution in cautions)
        figure.supxlabel(text, fontsize=9, color=RED, parse_math=False)
    return figure


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Atomically; the suffix sets the format."""
    with atomic(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(stream, format=Path(path).suffix[1:].lower() or "png")
