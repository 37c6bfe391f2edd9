"""What the figures share."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ihte._files.writing import atomic

BLUE, ORANGE, RED, GREY = "#0072B2", "#E69F00", "#D7001E", "#555555"
#: A record of any length is drawn from about this many dots a panel.
DOTS = 20000
# The characters of a warning that fit across a figure.
_LINE = 160


def finish(
    figure: Figure, heading: str, cautions: Sequence[str], path: str | os.PathLike[str] | None
) -> Figure:
    """Add plain text above and below, and save atomically; the suffix sets the format."""
    figure.suptitle(heading.strip(), parse_math=False)
    if cautions:
        text = "\n".join(textwrap.fill(caution, _LINE) for caution in cautions)
        figure.supxlabel(text, fontsize=9, color=RED, parse_math=False)
    if path is not None:
        with atomic(path) as stream, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            figure.savefig(stream, format=Path(path).suffix[1:].lower() or "png")
    return figure
