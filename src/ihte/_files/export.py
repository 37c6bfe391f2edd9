"""Tables of results, in the format that the name of their file promises."""

import bz2
import csv
import gzip
import io
import lzma
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ihte._files.channel import import_extra
from ihte._files.formats import named_kind
from ihte._files.writing import atomic
from ihte._wording import one_line

_ROWS_AT_ONCE = 65536
# A sheet has room for so many rows under the names.
_SHEET_ROWS = 2**20 - 1
# The same results give the same bytes, so gzip gets no name and no date.
_PACKERS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, 0),
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb"),
}
# The library and the extra for each format that is no text.
_LIBRARIES = {".xlsx": ("openpyxl", "xlsx"), ".parquet": ("pyarrow", "parquet")}
# Neither written nor read, and no text table either.
_OTHERS = ".xls .ods .zip .zst .7z .json .feather .pkl .png .pdf .svg .jpg"


def _inner(path: Path) -> Path:
    """The name without the suffix of a compression."""
    return path.with_suffix("") if path.suffix.lower() in _PACKERS else path


def check_table_name(path: Path) -> None:
    """Refuse a name that promises a format in which no table can be written."""
    if path.suffix.lower() in _LIBRARIES:
        import_extra(*_LIBRARIES[path.suffix.lower()])
    elif named_kind(_inner(path)) != "text" or _inner(path).suffix.lower() in _OTHERS.split():
        raise ValueError(
            f"no table is written as {path.name}; use .csv or .tsv, also with "
            f"{', '.join(_PACKERS)}; or {' or '.join(_LIBRARIES)}"
        )


@contextmanager
def text_file(path: Path) -> Iterator[Callable[[str], object]]:
    """A function that writes text there atomically, compressed if the suffix says so."""
    with atomic(path) as plain, _PACKERS.get(path.suffix.lower(), lambda own: own)(plain) as stream:
        yield lambda text: stream.write(text.encode(errors="backslashreplace"))


def _delimiter(path: Path) -> str:
    return "\t" if _inner(path).suffix.lower() == ".tsv" else ","


def _write_frame(table: Any, path: Path) -> None:
    import pandas as pd

    frame = pd.DataFrame(table)
    if sheet := path.suffix.lower() == ".xlsx":
        if len(frame) > _SHEET_ROWS:
            raise ValueError(
                f"{len(frame):,} rows do not fit the sheet {path}; use .csv or .parquet"
            )
        if "date" in frame:  # a sheet has no time zones
            frame["date"] = frame["date"].dt.tz_localize(None)
    with atomic(path) as stream:
        (frame.to_excel if sheet else frame.to_parquet)(stream, index=False)


def _cells(values: Any) -> Iterator[str]:
    """Floats have the fewest digits that read back exactly, and dates are ISO."""
    if values.dtype.kind == "M":
        return (date.isoformat(timespec="microseconds") for date in values)
    return map(repr, values.tolist())


def write_columns(columns: Mapping[str, Any], path: Path) -> None:
    """Numbers, flags and dates. A flag is 1 or 0."""
    columns = {k: own.view(np.uint8) if own.dtype == bool else own for k, own in columns.items()}
    if path.suffix.lower() in _LIBRARIES:
        return _write_frame(columns, path)
    arrays, joined = list(columns.values()), _delimiter(path).join
    with text_file(path) as write:
        write(f"{joined(columns)}\n")
        for start in range(0, arrays[0].size, _ROWS_AT_ONCE):
            cells = (_cells(own[start : start + _ROWS_AT_ONCE]) for own in arrays)
            write("\n".join(map(joined, zip(*cells, strict=True))) + "\n")
    return None


def _cell(value: Any) -> Any:
    value = " | ".join(map(str, value)) if isinstance(value, list) else value
    # A spreadsheet would run such text as a formula.
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def write_summaries(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """A list becomes one cell, and None an empty one."""
    rows = [{key: _cell(value) for key, value in row.items()} for row in rows]
    if path.suffix.lower() in _LIBRARIES:
        printable = (
            {k: one_line(v) if isinstance(v, str) else v for k, v in r.items()} for r in rows
        )
        return _write_frame(printable, path)
    text, keys = io.StringIO(), list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, keys, delimiter=_delimiter(path), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with text_file(path) as write:
        write(text.getvalue())
    return None
