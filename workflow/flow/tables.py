"""Writing and reading the workflow's tables."""

import csv
import io
import json
import re
import uuid
from bisect import bisect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Measurements are rounded, so that the last bits of a processor do not show in a table.
_DIGITS = 5
# An error is a small difference of large numbers, so the smaller it is, the fewer digits hold.
# These are the least squared errors that get one, two and three; any less is written as FLOOR.
FLOOR = 1e-17
_ERROR_DIGITS = (FLOOR, 1e-13, 1e-11)
# The power that makes a squared error of each such column.
_ERRORS = {"error": 1, "least_error_by_20": 1, "epsilon": 1, "phase_error": 2}


def write_bytes(path: str | Path, content: bytes) -> None:
    """Write a whole file, or none. `planning.restart` clears away what a kill leaves."""
    target = Path(path).resolve()
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write text as UTF-8."""
    write_bytes(path, text.encode())


def write_json(path: str | Path, value: Any, indent: int | None = None) -> None:
    """Write plain data."""
    write_text(path, json.dumps(value, indent=indent) + "\n")


def read_json(path: str | Path) -> Any:
    """Read plain data."""
    return json.loads(Path(path).read_bytes())


def exact(labels: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters in a form that `write_table` does not round."""
    return {
        key: _Exact(value) if isinstance(value, float) else value for key, value in labels.items()
    }


class _Exact(float):
    pass


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula, unless it is a number.
        return f"'{value}" if re.match(r"\s*([=+@]|-(?![\d.e-]+$))", value) else value
    if isinstance(value, float) and column in _ERRORS:
        value = max(value, FLOOR ** (1 / _ERRORS[column]))
        return f"{value:.{max(1, bisect(_ERROR_DIGITS, value ** _ERRORS[column]))}g}"
    if isinstance(value, float):
        return repr(float(value)) if isinstance(value, _Exact) else f"{value:.{_DIGITS}g}"
    return value


def write_table(path: str | Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows as CSV; a cell that a row lacks is empty."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: _cell(key, value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def read_table(path: str | Path) -> "pd.DataFrame":
    """Read a table; names stay text even if they look like numbers."""
    import pandas as pd  # most jobs only write

    if not Path(path).read_bytes()[:2].strip():  # every run broke down at its first step
        return pd.DataFrame()
    names = dict.fromkeys(("waveform", "case", "component"), str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
