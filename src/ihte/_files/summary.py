"""A table with the summary of each result."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ihte._files.writing import atomic


def _cell(value: Any) -> Any:
    value = " | ".join(map(str, value)) if isinstance(value, list) else value
    # A spreadsheet would run such text as a formula.
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def write_summaries(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """A list becomes one cell, and None an empty one."""
    text = io.StringIO()
    keys = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, keys, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    with atomic(path) as stream:
        stream.write(text.getvalue().encode(errors="replace"))
