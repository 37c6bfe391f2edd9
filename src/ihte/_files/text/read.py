"""CSV, TSV and plain text, also compressed."""

import bz2
import gzip
import lzma
import mmap
import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ihte._files.channel import MIN_SAMPLES, Column, Contents, Hints, check_bytes
from ihte._files.formats import FIRST_BYTES, kind_of
from ihte._files.text.blocks import block_starts, channels_of_blocks
from ihte._files.text.columns import Text, columns_of
from ihte._files.text.encoding import to_utf8
from ihte._files.text.layout import Layout, find_layout
from ihte._files.text.notation import HASH, split
from ihte._files.text.rows import parse_rows
from ihte._files.text.sidecar import Sidecar, read_sidecar

# The layout is read from this many bytes and lines at most.
_HEAD, _HEAD_LINES = 2**18, 3000
_PIECE = 2**26
_EMPTY_ROWS = "empty rows were skipped; write nan for a missing sample"


def _check_last_row(raw: Text, layout: Layout) -> None:
    last = raw[-_HEAD:].rpartition(b"\n")[2].decode(errors="replace")
    if last.strip() and len(cells := split(last, layout.delimiter)) < layout.width:
        raise ValueError(
            f"truncated: the last line has {len(cells)} of {layout.width} cells; "
            "remove it if the rest is complete"
        )


def _tidy(raw: bytes, encoding: str | None = None) -> bytes:
    """UTF-8 with ordinary line ends; one long row of samples is turned into a column."""
    raw = to_utf8(raw, encoding)
    if b"\n" not in raw[:_HEAD] or b"\r\r" in raw[:_HEAD]:
        raw = re.sub(rb"\r+\n?", b"\n", raw)
    if raw.find(b"\n", 0, len(raw) - 4) >= 0:
        return raw
    row = raw.strip()  # with this many cells it is a signal, not a table with one sample
    delimiter = next((d for d in (b"\t", b";", b", ", b" ", b",") if d in row), b",")
    return row.replace(delimiter, b"\n") if row.count(delimiter) >= MIN_SAMPLES else raw


def _head_lines(raw: Text) -> list[bytes]:
    lines = raw[:_HEAD].split(b"\n", _HEAD_LINES)
    return lines[:-1] if len(raw) > _HEAD or len(lines) > _HEAD_LINES else lines


def _without_comments(rows: bytes) -> bytes:
    if b"#" not in rows and not re.search(rb'\n[ \t]*"?[%/]', rows):
        return rows
    comment = rf'(?m)^[ \t]*"?(?:{HASH}|%|//)[^\r\n]*(?:\r?\n|\Z)|[ \t]+{HASH}[^\r\n]*'
    return re.sub(comment.encode(), b"", rows)


def _count_lines(raw: Text, start: int) -> int:
    """The lines from `start` to the last one that holds anything."""
    tail = raw[-_HEAD:]
    codes = np.frombuffer(raw, np.uint8)[start : len(raw) - len(tail) + len(tail.rstrip())]
    pieces = range(0, codes.size, _HEAD)
    return 1 + sum(int(np.count_nonzero(codes[k : k + _HEAD] == ord("\n"))) for k in pieces)


def _layout(raw: Text, hints: Hints) -> tuple[Layout, int]:
    """The layout, and the byte at which the data start."""
    lines = _head_lines(raw)
    layout = find_layout([line.decode().rstrip("\r") for line in lines], hints.decimal)
    return layout, sum(len(line) + 1 for line in lines[: layout.first_row])


def _without_empty_rows(
    frame: pd.DataFrame, source: Path | bytes, layout: Layout
) -> tuple[pd.DataFrame, bool]:
    """A row of "nan" is a missing sample; a row of nothing is no sample. Say if one was amid."""
    if not (frame[0].hasnans and frame.isna().all(axis=1).any()):
        return frame, False
    cells = parse_rows(source, layout, dtype=str, keep_default_na=False).fillna("")
    empty = (cells == "").all(axis=1).to_numpy()
    return frame[~empty], bool(np.any(empty[:-1] & ~empty[1:]))


def _tables(
    raw: Text, hints: Hints, side: Sidecar, path: Path | None = None, whole: bool = True
) -> list[tuple[list[Column], list[str]]]:
    """Columns and notes, for each header in `raw`. `path` holds just `raw`, and is read faster."""
    layout, start = _layout(raw, hints)
    layout = replace(layout, rate=side.rate or layout.rate)
    source = raw[start:] if path is None or b'"' in raw[:start] else path
    frame = None
    with suppress(ValueError):
        frame = parse_rows(source, layout)
    # Comments and further headers show as a fault or as text, so only then are they searched for.
    if frame is None or any(kind.kind not in "iuf" for kind in frame.dtypes):
        raw = raw[:]
        if whole and (starts := block_starts(raw, start, layout)):
            pieces = (raw[a:b] for a, b in pairwise([0, *starts, len(raw)]))
            return [t for piece in pieces for t in _tables(piece, hints, side, whole=False)]
        rows = _without_comments(raw[start:])
        if frame is None or len(rows) < len(raw) - start:
            raw, source, frame = raw[:start] + rows, rows, parse_rows(rows, layout)
    _check_last_row(raw, layout)
    if layout.width == 1:
        skipped = _count_lines(raw, start) > len(frame)
    else:
        frame, skipped = _without_empty_rows(frame, source, layout)
    columns, notes = columns_of(frame, layout, raw, side.names, hints.fs)
    return [(columns, notes + [_EMPTY_ROWS] * skipped)]


def read_table(
    raw: Text, hints: Hints, side: Sidecar | None = None, path: Path | None = None
) -> Contents:
    """The channels in UTF-8 text."""
    side = side or Sidecar()
    tables = _tables(raw, hints, side, path)
    # A header that is repeated only in part keeps the rate of the one before it.
    for (before, _), (columns, _) in pairwise(tables):
        columns[:] = [replace(column, rate=column.rate or before[0].rate) for column in columns]
    channels = channels_of_blocks([columns for columns, _ in tables], hints)
    notes = dict.fromkeys(note for _, notes in tables for note in notes)
    if channels and channels[0].clock is not None:
        notes.pop(_EMPTY_ROWS, None)
    return Contents(channels, list(notes), side.files, tables[0][0] if len(tables) == 1 else [])


def read_text(path: Path, hints: Hints) -> Contents:
    """Delimited text."""
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    head, side = mapped[:_HEAD], read_sidecar(path)
    plain = len(mapped) > _HEAD and not hints.encoding and head.isascii() and mapped.find(b"\0") < 0
    if plain and _tidy(head) == head:
        with suppress(UnicodeDecodeError):  # not ASCII further down, after all
            return read_table(mapped, hints, side, path)
    return read_table(_tidy(mapped[:], hints.encoding), hints, side)


def read_packed(path: Path, hints: Hints) -> Contents:
    """Text in gzip, bzip2 or xz."""
    with path.open("rb") as file:
        module = {b"\x1f": gzip, b"B": bz2}.get(file.read(1), lzma)
    with module.open(path) as stream:
        pieces = [stream.read(_HEAD)]
        if (kind := kind_of(pieces[0][:FIRST_BYTES])) != "text":
            raise ValueError(f"this is a compressed {kind} file; unpack it first")
        if b"\0" * 4 in pieces[0]:
            raise ValueError("this is a compressed binary file or archive; unpack it first")
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            check_bytes(sum(map(len, pieces)))
    return read_table(_tidy(b"".join(pieces), hints.encoding), hints, read_sidecar(path))
