"""High-order derivatives, running integrals and interpolation."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ihte._checks import Floats
from ihte._kernels.jit import frozen, kernel
from ihte._kernels.simd import LANES, lane, load, load_clamped, splat, store, sum_all
from ihte._kernels.threads import in_parts

# Samples on each side of a stencil. Order 16 differentiates 8 samples a wave to 1e-7.
REACH = 8
_IDENTITY = np.eye(LANES)
# Interpolation weights whose squares add up to more than this would amplify noise.
_MAX_NOISE_GAIN = 400.0


def _stencil_weights() -> tuple[Floats, Floats]:
    """Weights of the derivative at 0, and of the integral from 0 to 1, of the interpolant."""

    def basis(nodes: range) -> list[Polynomial]:
        parts = [Polynomial.fromroots([m for m in nodes if m != k]) for k in nodes]
        return [
            p / math.prod(k - m for m in nodes if m != k) for p, k in zip(parts, nodes, strict=True)
        ]

    slopes = np.array([p.deriv()(0) for p in basis(range(-REACH, REACH + 1))])
    return slopes, np.array([p.integ()(1) for p in basis(range(1 - REACH, REACH + 1))])


_DERIVATIVE, _INTEGRAL = _stencil_weights()


@kernel
def _apply(a: Floats, weights: Floats, offset: int, out: Floats, start: int, stop: int) -> None:
    for i in range(start * LANES, stop * LANES, LANES):
        total = splat(0.0)
        if i + offset >= 0 and i + offset + weights.size + LANES <= a.size:
            for k in range(weights.size):
                total += weights[k] * load(a, i + offset + k)
            store(out, i, total)
        else:
            for k in range(weights.size):
                total += weights[k] * load_clamped(a, i + offset + k, a.size - 1)
            for k in range(min(LANES, a.size - i)):
                out[i + k] = lane(total, k)


def _correlate(a: Floats, weights: Floats, out: Floats) -> None:
    vectors = -(-a.size // LANES)
    in_parts(lambda *part: _apply(frozen(a), weights, -REACH, out, *part), vectors, LANES // 4)


def derivative(a: Floats) -> Floats:
    """da/ds for the sample index s; of low order within REACH samples of the ends."""
    out = np.empty(a.size)
    _correlate(a, _DERIVATIVE, out)
    return out


def step_integrals(a: Floats) -> Floats:
    """The integral of `a` from each sample to the next."""
    out = np.empty(a.size)
    _correlate(a, _INTEGRAL, out)
    return out[1:]


@kernel
def _accumulate(speed: Floats, out: Floats) -> None:
    total = out[0] = 0.0
    for i in range(1, out.size):
        # At a cusp the stencil can undershoot, and a tiny step can be lost to rounding.
        step = max(out[i], 0.1 * (speed[i - 1] + speed[i]))
        total = max(total + step, total * (1 + 1e-15))
        out[i] = total


def running_integral(speed: Floats, out: Floats) -> None:
    """Fill `out` with the integral of a positive `speed` over the index; strictly increasing."""
    _correlate(speed, _INTEGRAL, out)
    _accumulate(frozen(speed), out)


@kernel
def _lagrange(
    nodes: Floats, values: Floats, at: Floats, out: Floats, start: int, stop: int
) -> None:
    left, last = 0, nodes.size - 2
    for i in range(start, stop):
        point = at[i]
        # Gallop to a bracket, then bisect it.
        left = left if nodes[left] <= point else 0
        stride = 1
        while left + stride <= last and nodes[left + stride] <= point:
            left += stride
            stride *= 2
        while stride > 1:
            stride //= 2
            if left + stride <= last and nodes[left + stride] <= point:
                left += stride
        step = nodes[left + 1] - nodes[left]
        share = (point - nodes[left]) / step if step > 0 else 0.0
        out[i] = values[left] + share * (values[left + 1] - values[left])
        if nodes.size < LANES:
            continue
        first = min(max(left - LANES // 2 + 1, 0), nodes.size - LANES)
        scale = 1.0 / step
        own = load(nodes, first)
        above = below = splat(1.0)
        for k in range(LANES):
            skip, other = load(_IDENTITY, k * LANES), nodes[np.uint64(first + k)]
            above *= ((point - other) * scale) * (1.0 - skip) + skip
            below *= (own - other) * scale + skip
        weights = above / below
        rise = load(values, first) - values[left]
        value = values[left] + lane(sum_all(weights * rise), 0)
        if not lane(sum_all(weights * weights), 0) < _MAX_NOISE_GAIN:
            # Smooth values still interpolate well, and then stay as near to the straight line as
            # they are to their own chord.
            slope = (lane(rise, LANES - 1) - lane(rise, 0)) / (lane(own, LANES - 1) - lane(own, 0))
            bend = rise - lane(rise, 0) - (own - lane(own, 0)) * slope
            if not (value - out[i]) ** 2 < lane(sum_all(bend * bend), 0):
                continue
        out[i] = value


def interpolate(at: Floats, nodes: Floats, values: Floats) -> Floats:
    """Interpolate through the eight nearest of any sorted `nodes`, at the points `at`.

    Where uneven nodes make this amplify noise in the values, the two nearest are used.
    """
    out = np.empty(at.size)
    arrays = frozen(nodes), frozen(values), frozen(at), out
    in_parts(lambda start, stop: _lagrange(*arrays, start, stop), at.size)
    return out
