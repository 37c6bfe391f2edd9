"""Running means and means by phase, for rows so short that a call of scipy costs more than they."""

from ihte._checks import Floats
from ihte._kernels.jit import kernel


@kernel
def triple_box(values: Floats, reach: int, work: Floats) -> None:
    """Three times over and in place, the mean of each row over `reach` values to either side.

    The rows are mirrored at their ends. `work` has room for a row and 2 * `reach` more.
    """
    size, scale = values.shape[1], 1 / (2 * reach + 1)
    for row in range(values.shape[0]):
        for _ in range(3):
            for i in range(size):
                work[reach + i] = values[row, i]
            for i in range(reach):
                k = i % (2 * size)
                k = min(k, 2 * size - 1 - k)
                work[reach - 1 - i], work[reach + size + i] = values[row, k], values[row, -1 - k]
            total = 0.0
            for i in range(2 * reach + 1):
                total += work[i]
            values[row, 0] = total * scale
            for i in range(1, size):
                total += work[i + 2 * reach] - work[i - 1]
                values[row, i] = total * scale


@kernel
def mean_by_phase(
    cycles: Floats, weight: Floats, values: Floats, bell: Floats, sums: Floats, template: Floats,
    fitted: Floats,
) -> None:  # fmt: skip
    """The `template` of each row of `values` at 2**n phases, and its value at each of `cycles`.

    The sums at each phase are smoothed with `bell`. `sums` starts as zeros, and has one row more.
    """
    rows, states = template.shape
    for i in range(cycles.size):
        state = round(cycles[i] * states) & (states - 1)
        sums[rows, state] += weight[i]
        for row in range(rows):
            sums[row, state] += weight[i] * values[row, i]
    for row in range(rows):
        for state in range(states):
            total, count = 0.0, 1e-6
            for k in range(bell.size):
                at = (state + k - bell.size // 2) & (states - 1)
                total, count = total + bell[k] * sums[row, at], count + bell[k] * sums[rows, at]
            template[row, state] = total / count
        for i in range(cycles.size):
            fitted[row, i] = template[row, round(cycles[i] * states) & (states - 1)]
