"""Parquet tables, read a batch at a time."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import Column, Contents, Hints, import_extra
from ihte._files.table import channels_of
from ihte._files.times.names import may_be_time
from ihte._files.times.rates import stated_rate

_BATCH, _BUFFER = 2**18, 2**20


def _as_numpy(cells: Any, types: Any) -> NDArray[Any]:
    if types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if types.is_decimal(cells.type) or types.is_boolean(cells.type):
        cells = cells.cast("float64")
    values = cells.to_numpy(zero_copy_only=False)
    return np.asarray(values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values)


def _steps(steps: range, rows: slice) -> NDArray[Any]:
    return np.arange(steps[rows].start, steps[rows].stop, steps.step)


def read_parquet(path: Path, hints: Hints) -> Contents:
    """Columns of numbers, dates, durations or text. The file's metadata may state the rate."""
    parquet, types = (import_extra(f"pyarrow.{name}", "parquet") for name in ("parquet", "types"))
    with parquet.ParquetFile(path) as file:
        layout, schema = file.metadata, file.schema_arrow
    edges = np.cumsum([0, *(layout.row_group(k).num_rows for k in range(layout.num_row_groups))])

    def read(name: str, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(layout.num_rows)
        groups = np.flatnonzero((edges[1:] > start) & (edges[:-1] < stop)).tolist()
        at, pieces = int(edges[groups[0]]), []
        with parquet.ParquetFile(
            path, metadata=layout, buffer_size=_BUFFER, pre_buffer=False
        ) as file:
            for batch in file.iter_batches(_BATCH, groups, [name], use_threads=False):
                if at + len(batch) > start:
                    pieces.append(_as_numpy(batch.column(0)[max(0, start - at) : stop - at], types))
                if (at := at + len(batch)) >= stop:
                    break
        return np.concatenate(pieces)

    own = {key: value for key, value in (schema.metadata or {}).items() if key != b"pandas"}
    rate = stated_rate((b"%s: %s" % pair).decode(errors="replace") for pair in own.items())
    numbers = (
        types.is_integer,
        types.is_floating,
        types.is_decimal,
        types.is_boolean,
        types.is_duration,
    )
    columns = [
        Column(
            "" if field.name.startswith("__index_level_") else field.name,
            layout.num_rows,
            partial(read, field.name),
            unit="s" if types.is_duration(field.type) else None,
            is_text=not any(test(field.type) for test in numbers),
            rate=rate,
            position=k,
            zone=getattr(field.type, "tz", None) or "",
        )
        for k, field in enumerate(schema)
        if layout.num_rows and not types.is_nested(field.type)
    ]
    # pandas stores its index last, and a clock is looked for first.
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    columns.sort(key=lambda column: schema.names[column.position] not in index)
    # Of an index with even steps, it stores only those.
    for kept in index:
        if isinstance(kept, dict) and may_be_time(name := str(kept["name"]), None):
            steps = range(kept["start"], kept["stop"], kept["step"])
            if columns and len(steps) == layout.num_rows:
                columns.append(
                    Column(name, len(steps), partial(_steps, steps), position=len(schema))
                )
    return Contents(channels_of(columns, hints))
