"""Tables of one cycle each, in rows: one row for each block of cycles."""

import math

from ihte._checks import Floats
from ihte._kernels.jit import kernel
from ihte._kernels.skyline import Indices


@kernel
def deposit_rows(turns: Floats, row: Indices, weight: Floats, value: Floats, out: Floats) -> None:
    """Spread weight (out[0]) and weight * value (out[1]) linearly onto each row's 2**n bins."""
    mask = out.shape[2] - 1
    for i in range(turns.size):
        at = turns[i] * out.shape[2]
        k = math.floor(at)
        right = weight[i] * (at - k)
        left = weight[i] - right
        out[0, row[i], k & mask] += left
        out[0, row[i], (k + 1) & mask] += right
        out[1, row[i], k & mask] += left * value[i]
        out[1, row[i], (k + 1) & mask] += right * value[i]


@kernel
def add_rows(
    tables: Floats, turns: Floats, row: Indices, kept: Floats, value: Floats, slope: Floats
) -> None:
    """Scale `value` and `slope` by kept[row], and add that row's table and its slope per turn."""
    size = tables.shape[1]
    for i in range(turns.size):
        at, r = turns[i] * size, row[i]
        k = math.floor(at)
        low = tables[r, k & (size - 1)]
        rise = tables[r, (k + 1) & (size - 1)] - low
        value[i] = kept[r] * value[i] + low + (at - k) * rise
        slope[i] = kept[r] * slope[i] + rise * size


@kernel
def neighbour_means(
    values: Floats, weight: Floats, group: Indices, decay: float, work: Floats, out: Floats
) -> None:
    """The mean of the other rows of each row's `group`, by `weight` and by decay**distance.

    A group's rows are consecutive. `work` has one row of room and one number for each row.
    """
    rows, width = values.shape
    for backward in range(2):
        total = 0.0
        for step in range(rows):
            r = rows - 1 - step if backward else step
            last = r + 1 if backward else r - 1
            keep = decay if step and group[last] == group[r] else 0.0
            share = weight[last] if keep else 0.0
            last = last if keep else r
            total = keep * total + share
            scale = 1 / (work[width + r] + total + 1e-300) if backward else 1.0
            work[width + r] = total
            for j in range(width):
                work[j] = keep * work[j] + share * values[last, j]
                out[r, j] = (backward * out[r, j] + work[j]) * scale
