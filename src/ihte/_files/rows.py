"""The rows of a table of known layout, parsed by pandas."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ihte._files.layout import WHITESPACE, Layout


def parse_rows(source: Path | bytes, layout: Layout, **options: Any) -> pd.DataFrame:
    """The table in a UTF-8 file, or in the bytes from its first row on; columns count from 0."""
    skipped = layout.first_row if isinstance(source, Path) else 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            return pd.read_csv(
                source.resolve() if isinstance(source, Path) else io.BytesIO(source),
                compression=None,
                skiprows=skipped,
                sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
                header=None,
                names=range(layout.width),
                index_col=False,
                decimal=layout.decimal,
                thousands=layout.thousands,
                skipinitialspace=True,
                **options,
            )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            found = re.search(r"line (\d+), saw (\d+)", str(error))
            if found is None:
                raise ValueError(f"the rows do not form a table: {error}") from None
            line = layout.first_row - skipped + int(found[1])
            raise ValueError(f"line {line} has {found[2]} cells, not {layout.width}") from None
