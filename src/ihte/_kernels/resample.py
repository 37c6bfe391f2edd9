"""Reading a signal at any times and any resolution, from its copies at halved rates."""

import math

from ihte._checks import Floats
from ihte._kernels.jit import kernel
from ihte._kernels.skyline import Indices


@kernel
def read_levels(levels: Floats, starts: Indices, times: Floats, steps: Floats, out: Floats) -> None:
    """out[:, i] is the three rows of `levels` at times[i], without detail finer than steps[i].

    Level j holds every 2**j-th sample, in the columns starts[j] to starts[j + 1]. The filter is
    Keys's cubic, stretched to the step; at steps up to 1 it interpolates.
    """
    level, spacing = 0, 1.0
    for i in range(times.size):
        while steps[i] >= 2 * spacing and level < starts.size - 2:
            level, spacing = level + 1, 2 * spacing
        while steps[i] < spacing and level > 0:
            level, spacing = level - 1, spacing / 2
        at, width = times[i] / spacing, min(max(steps[i] / spacing, 1.0), 2.0)
        last, inverse = starts[level + 1] - starts[level] - 1, 1 / width
        total = first = second = third = 0.0
        for k in range(math.ceil(at - 2 * width), math.floor(at + 2 * width) + 1):
            d = abs(k - at) * inverse
            weight = 1 + d * d * (1.5 * d - 2.5) if d < 1 else 0.5 * (1 - d) * (2 - d) * (2 - d)
            column = starts[level] + min(max(k, 0), last)
            total += weight
            first += weight * levels[0, column]
            second += weight * levels[1, column]
            third += weight * levels[2, column]
        out[0, i], out[1, i], out[2, i] = first / total, second / total, third / total
