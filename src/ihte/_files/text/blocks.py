"""Files that hold several tables, each under its own header."""

import re
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np

from ihte._files.channel import ALL, Channel, Column, Hints, held
from ihte._files.table import channels_of
from ihte._files.text.bounds import fits
from ihte._files.text.layout import Layout
from ihte._files.text.notation import is_data, split


def block_starts(raw: bytes, start: int, layout: Layout) -> list[int]:
    """Where, after the first row of data at `start`, a line of the header comes again."""
    words = set(re.findall(rb'(?m)^[ \t,;"*]*((?:[A-Za-z_]|[\x80-\xff])+)', raw[:start]))
    if not words:
        return []
    again = re.compile(rb'\n([ \t,;"*]*(?:' + b"|".join(words) + rb")[^\n]*)")
    starts, end = [], start

    def is_row(line: bytes) -> bool:
        cells = split(line.decode(errors="replace").rstrip("\r"), layout.delimiter)
        return is_data(cells) and fits(cells, layout.kinds)

    for found in again.finditer(raw, start):
        if not is_row(found[1]):
            between = raw[end : found.start()].split(b"\n", layout.first_row + 2)
            if sum(map(is_row, between[: layout.first_row + 2])) > 1:
                starts.append(found.start(1))
            end = found.end()
    return starts if re.search(rb"\d", raw[end:]) else starts[:-1]


def _joined(columns: tuple[Column, ...]) -> Column:
    length = sum(column.length for column in columns)
    if broken := [column for column in columns if column.broken]:
        return replace(broken[0], length=length)
    values = np.concatenate([column.read(ALL) for column in columns])
    return replace(columns[0], length=length, read=held(values))


def channels_of_blocks(tables: list[list[Column]], hints: Hints) -> list[Channel]:
    """Tables with like columns are one, in which the clock decides where a block ends."""
    if len(tables) == 1:
        return channels_of(tables[0], hints)
    channels: list[Channel] = []
    for _, like in groupby(tables, lambda table: [(c.name, c.is_text, c.rate) for c in table]):
        group, before = list(like), 1 + max((c.block for c in channels), default=-1)
        seams = list(accumulate(table[0].length for table in group[:-1]))
        columns = [_joined(parts) for parts in zip(*group, strict=True)]
        channels += [replace(c, block=before + c.block) for c in channels_of(columns, hints, seams)]
    return channels
