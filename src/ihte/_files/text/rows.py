"""The rows of a table of known layout, parsed by pandas."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ihte._files.text.layout import Layout
from ihte._files.text.notation import WHITESPACE, is_number

# A row may have so many cells of remarks or settings after those of the table.
_MAX_EXTRA = 16
SKIP_BAD = "pass --skip-rows bad to leave out such lines"


def _parse(source: Path | bytes, layout: Layout, width: int, **options: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return pd.read_csv(
            source.resolve() if isinstance(source, Path) else io.BytesIO(source),
            compression=None,
            skiprows=layout.first_row if isinstance(source, Path) else 0,
            sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
            header=None,
            names=range(width),
            index_col=False,
            decimal=layout.decimal,
            thousands=layout.thousands,
            skipinitialspace=True,
            **options,
        )


def _with_remarks(source: Path | bytes, layout: Layout, **options: Any) -> pd.DataFrame | None:
    """The table, if all cells beyond its width are remarks. A number there means a broken row."""
    width = layout.width
    try:
        frame = _parse(source, layout, width + _MAX_EXTRA, **options)
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        return None
    if len(layout.names) > width:  # the further cells have names of their own
        return frame.iloc[:, :width]
    # A stray delimiter among the numbers pushes one into the first column of text after them.
    start = width if layout.beside else min(width, max(layout.kinds, default=width) + 1)
    extra = frame.iloc[:, start:][frame.iloc[:, width:].notna().any(axis=1)]
    for row in extra.to_numpy(object):
        if is_number(next((str(cell) for cell in row if pd.notna(cell) and cell != ""), "")):
            return None
    return frame.iloc[:, :width]


def parse_rows(source: Path | bytes, layout: Layout, **options: Any) -> pd.DataFrame:
    """The table in a UTF-8 file, or in the bytes from its first row on; columns count from 0."""
    try:
        return _parse(source, layout, layout.width, **options)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if (frame := _with_remarks(source, layout, **options)) is not None:
            return frame
        found = re.search(r"line (\d+), saw (\d+)", str(error))
        if found is None:
            cause = (
                "a quotation mark is never closed"
                if "EOF" in str(error)
                else "the rows differ in length"
            )
            raise ValueError(f"{cause}; {SKIP_BAD}, or another --delimiter") from None
        line = int(found[1]) + layout.lines_before
        line += 0 if isinstance(source, Path) else layout.first_row
        raise ValueError(
            f"line {line} has {found[2]} cells, not {layout.width}; {SKIP_BAD}"
        ) from None
