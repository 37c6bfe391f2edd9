"""How much independent information a residual holds."""

from ihte._checks import Floats
from ihte._kernels.pointwise import dot


def correlation_length(residual: Floats, window: int) -> float:
    """How many samples count as one: how much more than white noise their sums vary."""
    window = max(1, min(window, residual.size // 4))
    sums = residual[: residual.size // window * window].reshape(-1, window).sum(axis=1)
    return max(1.0, dot(sums, sums) / (dot(residual, residual) + 1e-300))
