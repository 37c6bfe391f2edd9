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
from ihte._files.text.across import turned
from ihte._files.text.blocks import block_starts, channels_of_blocks
from ihte._files.text.bounds import fits, footer_length
from ihte._files.text.cell_units import without_units
from ihte._files.text.columns import Text, columns_of
from ihte._files.text.edits import edited, skipped
from ihte._files.text.encoding import to_utf8
from ihte._files.text.layout import Layout, content_of, find_layout, tail_of
from ihte._files.text.notation import HASH, TRAILING, WHITESPACE, is_comment, split
from ihte._files.text.rows import SKIP_BAD, parse_rows
from ihte._files.text.sidecar import Sidecar, read_sidecar
from ihte._files.text.templates import without_template

# The layout is read from this many bytes and lines; from more bytes only if lines are very long.
_HEAD, _HEAD_LINES = 2**18, 3000
_FEW_LINES, _LONG_HEAD = 4 * MIN_SAMPLES, 2**23
_PIECE = 2**26
# A packed file that unpacks to more than this is measured before it is held.
_UNMEASURED = 2**29
_EMPTY_ROWS = "empty rows were skipped; write nan for a missing sample"


def _check_last_row(raw: Text, layout: Layout) -> None:
    """Columns may end early, so the last row need only be as long as the one before it."""
    rest, _, last = raw[-_HEAD:].decode(errors="replace").rpartition("\n")
    before = rest.rstrip("\r\n").rpartition("\n")[2]
    count, usual = (len(split(line, layout.delimiter)) for line in (last, before))
    if last.strip() and count < min(layout.width, usual):
        raise ValueError(f"truncated: the last line has {count} of {usual} cells; {SKIP_BAD}")


def _tidy(raw: bytes, hints: Hints) -> bytes:
    """UTF-8 with ordinary line ends, and the user's edits."""
    raw = to_utf8(raw, hints.encoding, hints.skip_rows is not None)
    if b"\n" not in raw[:_HEAD] or b"\r\r" in raw[:_HEAD]:
        raw = re.sub(rb"\r+\n?", b"\n", raw)
    return edited(raw, hints)


def _head_lines(raw: Text) -> list[str]:
    """Empty lines at the top do not count, since the user may have skipped any number."""
    size = _HEAD + (blank := len(re.match(rb"\n*", raw)[0]))  # type: ignore[index]
    while size < min(len(raw), _LONG_HEAD) and raw[blank:size].count(b"\n") < _FEW_LINES:
        size *= 2
    lines = raw[:size].split(b"\n", blank + _HEAD_LINES)
    cut = len(lines) > blank + 1 and (len(raw) > size or len(lines) > blank + _HEAD_LINES)
    return [line.decode() for line in (lines[:-1] if cut else lines)]


def _without_comments(rows: bytes) -> bytes:
    if b"#" not in rows and not re.search(rb'\n[ \t]*"?[%/]', rows):
        return rows
    return re.sub(rf'(?m)^[ \t]*+"?(?:{HASH}|%|//)[^\r\n]*|{TRAILING}'.encode(), b"", rows)


def _without_bad_lines(raw: bytes, layout: Layout) -> tuple[bytes, list[str]]:
    """With the lines blank that do not fit the table, and a note on them."""
    lines, bad = raw.decode().split("\n"), []
    for k in range(layout.first_row, len(lines)):
        cells = split(line := re.sub(TRAILING, "", lines[k]), layout.delimiter)
        whole = len(cells) == layout.width or len(cells) == len(layout.names)
        whole = whole and line.count('"') % 2 == 0 and fits(cells, layout.kinds)
        if any(cells) and not whole and not is_comment(line):
            lines[k] = ""
            bad.append(layout.lines_before + k + 1)
    note = (
        f"{len(bad)} lines that do not fit the table were skipped, from line {min(bad, default=0)}"
    )
    return "\n".join(lines).encode(), [note] * bool(bad)


def _without_footer(raw: Text, start: int, layout: Layout) -> tuple[Text, list[str]]:
    """The text up to the last row of the table, and a note if more followed."""
    lines = raw[max(start, len(raw) - _HEAD) :].split(b"\n")[1:]
    texts = (line.decode(errors="replace") for line in reversed(lines))
    rows = (
        [] if is_comment(t) else split(re.sub(TRAILING, "", t), layout.delimiter) for t in texts
    )
    if not layout.kinds or not (length := footer_length(rows, layout.kinds)):
        return raw, []
    footer = b"\n".join(lines[-length:])
    begins = footer.strip().decode(errors="replace").splitlines()[0][:40]
    return raw[: len(raw) - len(footer)], [f"the text from {begins!r} on was taken for a footer"]


def _count_lines(raw: Text, start: int) -> int:
    """The lines from `start` to the last one that holds anything."""
    tail = raw[-_HEAD:]
    codes = np.frombuffer(raw, np.uint8)[start : len(raw) - len(tail) + len(tail.rstrip())]
    pieces = range(0, codes.size, _HEAD)
    return 1 + sum(int(np.count_nonzero(codes[k : k + _HEAD] == ord("\n"))) for k in pieces)


def _layout(raw: Text, hints: Hints, lines_before: int) -> tuple[Layout, int]:
    """The layout, and the byte at which the data start."""
    lines = _head_lines(raw)
    layout = find_layout([line.rstrip("\r") for line in lines], hints, lines_before)
    return layout, sum(len(line.encode()) + 1 for line in lines[: layout.first_row])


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
    raw: Text, hints: Hints, side: Sidecar, path: Path | None = None, before: int | None = None
) -> list[tuple[list[Column], list[str], Layout]]:
    """Columns and notes, for each header in `raw`. `path` holds just `raw`, and is read faster.

    If `raw` is one block of a file, so many lines stand `before` it.
    """
    layout, start = _layout(raw, hints, before or 0)
    layout, size = replace(layout, rate=side.rate or layout.rate), len(raw)
    cut = _without_bad_lines(raw[:], layout) if skipped(hints).bad else None
    raw, remarks = cut or _without_footer(raw, start, layout)
    source = raw[start:] if path is None or len(raw) < size or b'"' in raw[:start] else path
    frame, comments = None, 0
    with suppress(ValueError):
        frame = parse_rows(source, layout)
    # Comments and further headers show as a fault or as text, so only then are they searched for.
    if frame is None or any(kind.kind not in "iuf" for kind in frame.dtypes):
        raw = raw[:]
        if before is None and (starts := block_starts(raw, start, layout)):
            tables, before = [], 0
            for a, b in pairwise([0, *starts, len(raw)]):
                tables += _tables(raw[a:b], hints, side, before=before)
                hints, before = replace(hints, names_row=None), before + raw.count(b"\n", a, b)
            tables[-1][1].extend(remarks)
            return tables
        rows = _without_comments(raw[start:])
        if frame is None or len(rows) < len(raw) - start:
            comments = len(re.findall(rb"(?m)^[ \t]*+[#%/]", raw[start:]))
            raw, source, frame = raw[:start] + rows, rows, parse_rows(rows, layout)
    _check_last_row(raw, layout)
    if layout.width == 1:
        gaps = _count_lines(raw, start) - comments > len(frame)
    else:
        frame, gaps = _without_empty_rows(frame, source, layout)
    columns, notes = columns_of(frame, layout, raw, side.names, hints.fs)
    return [(columns, notes + remarks + [_EMPTY_ROWS] * gaps, layout)]


def read_table(
    raw: Text, hints: Hints, side: Sidecar | None = None, path: Path | None = None
) -> Contents:
    """The channels in UTF-8 text."""
    side, remarks = side or Sidecar(), list[str]()
    if across := turned(raw, hints):
        (raw, remarks), path, hints = across, None, replace(hints, delimiter="tab")
    rows = tail_of(content_of([line.rstrip("\r") for line in _head_lines(raw)], hints))
    raw, units = without_units(raw, rows, hints)
    path = None if units else path
    if not hints.delimiter and (plain := without_template(raw, rows, hints.decimal)):
        raw, path, hints = plain[0], None, replace(hints, delimiter=WHITESPACE)
        if any(plain[1]):  # labels are names, whatever stands above them
            side = replace(side, names=plain[1])
            hints = replace(hints, names_row=hints.names_row or 0)
    tables = _tables(raw, hints, side, path)
    for columns, *_ in tables:
        columns[:] = [replace(c, unit=units.get(c.position or 0, c.unit)) for c in columns]
    # A header that is repeated only in part keeps the rate of the one before it.
    for (before, *_), (columns, *_) in pairwise(tables):
        columns[:] = [replace(column, rate=column.rate or before[0].rate) for column in columns]
    channels = channels_of_blocks([columns for columns, *_ in tables], hints)
    notes = dict.fromkeys([*remarks, *(note for _, notes, _ in tables for note in notes)])
    if channels and channels[0].clock is not None:
        notes.pop(_EMPTY_ROWS, None)
    columns, _, layout = tables[0]
    found = {
        "names_row": None if layout.names_row is None else layout.names_row + 1,
        "first_row": layout.first_row + 1,
        "delimiter": layout.delimiter if layout.width > 1 else None,
    }
    return Contents(channels, list(notes), side.files, columns if len(tables) == 1 else [], found)


def read_text(path: Path, hints: Hints) -> Contents:
    """Delimited text."""
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    head, side = mapped[:_HEAD], read_sidecar(path)
    plain = len(mapped) > _HEAD and not hints.encoding and head.isascii() and mapped.find(b"\0") < 0
    if plain and not (hints.skip_rows or hints.missing) and _tidy(head, hints) == head:
        with suppress(UnicodeDecodeError):  # not ASCII further down, after all
            return read_table(mapped, hints, side, path)
    return read_table(_tidy(mapped[:], hints), hints, side)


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
        size = len(pieces[0])
        while piece := stream.read(_PIECE):
            check_bytes(size := size + len(piece))
            pieces += [piece] * (size <= _UNMEASURED)
        if size > _UNMEASURED:
            stream.seek(0)
            pieces = [stream.read(size)]
    raw = b"".join(pieces)
    del pieces
    return read_table(_tidy(raw, hints), hints, read_sidecar(path))
