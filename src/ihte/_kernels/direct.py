"""Appendix A as printed: an O(N**2) sum."""

import math

import numpy as np

from ihte._checks import Floats
from ihte._kernels.jit import frozen, kernel
from ihte._kernels.threads import in_parts


def direct_integral(x: Floats, t: Floats) -> Floats:
    """The principal value of (1/pi) int x(s) / (t_i - s) ds, for x linear between samples."""
    out = np.empty(x.size)
    in_parts(lambda start, stop: _sum(frozen(x), frozen(t), out, start, stop), x.size, x.size)
    return out


@kernel
def _sum(x: Floats, t: Floats, out: Floats, start: int, stop: int) -> None:
    last = x.size - 1
    for i in range(start, stop):
        total = x[max(i - 1, 0)] - x[min(i + 1, last)]
        if 0 < i < last:
            total += x[i] * math.log((t[i] - t[i - 1]) / (t[i + 1] - t[i]))
        for k in range(last):
            if k == i or k == i - 1:
                continue
            step, rise = t[k + 1] - t[k], x[k + 1] - x[k]
            # log1p keeps I_k accurate far from the target, where its two terms nearly cancel.
            if k < i:
                logarithm = math.log1p(step / (t[i] - t[k + 1]))
            else:
                logarithm = -math.log1p(step / (t[k] - t[i]))
            total += (x[k] + rise * ((t[i] - t[k]) / step)) * logarithm - rise
        out[i] = total / math.pi
