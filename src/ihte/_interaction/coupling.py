"""The coupling function Q in d phase_a / dt = omega + Q(phase_a, phase_b)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Flags, Floats
from ihte._interaction.pair import SURROGATES, Pair, on_common_times, p_value
from ihte._interaction.series import Complexes, Regression, Terms, terms_up_to, waves
from ihte._interaction.synchronization import index_of, near_ratios
from ihte._method.protophase import TURN
from ihte._method.waveform import Waveform
from ihte._recordings.result import Demodulation

# Terms up to this order are tried, as far as the phases cover their torus this evenly for them.
_MAX_ORDER, _MIN_ORDER, _MIN_SPREAD = 5, 2, 0.05
# Rhythms are locked above this index at a ratio k:1 or k:2; other ratios still cover the torus.
_LOCKED = 0.8
# The errors of the terms come from leaving out each of so many parts, of at least a cycle each.
_PARTS = 16
# A term is kept if its power exceeds its variance this many times, and this many more for each
# order: high orders have many terms, and few of them are real.
_BAR, _BAR_AN_ORDER = 2.0, 3.0
# A term is restored by at most this factor.
_MAX_GAIN = 3.0
# Q factorises if one product holds this share of its power.
_FACTORISES = 0.9
# The p-value tests the terms up to this order, at so many points at most. Each surrogate also
# gains up to so many cycles over the record; a shift alone does nothing to a steady rhythm.
_TEST_ORDER, _TEST_POINTS, _DETUNING = 2, 2**13, 6
_TABLE = 256


@dataclass(frozen=True, eq=False)
class Coupling:
    """What one rhythm, b, does to another, a. Where Q is not `determined`, its numbers are NaN.

    Attributes
    ----------
    strength
        The RMS of the part of Q that depends on b, in radians per unit of time.
    p_value
        The share of surrogates of b that act on a as strongly.
    order
        The highest harmonic of either phase that the data support.
    response, forcing
        If Q factorises, it is response(phase_a) * forcing(phase_b): the phase response curve, and a
        force with an RMS of 1 that is positive at phase 0. Otherwise they are None.
    warnings
        Why Q is undetermined, or what limits it, in words.
    """

    strength: float
    p_value: float
    order: int = 0
    response: Waveform | None = None
    forcing: Waveform | None = None
    warnings: tuple[str, ...] = ()
    _terms: Terms = field(default_factory=lambda: terms_up_to(0), repr=False)
    _coefficients: Complexes = field(default_factory=lambda: np.zeros(0, complex), repr=False)

    @property
    def determined(self) -> bool:
        """False for locked rhythms, and for too few cycles."""
        return not np.isnan(self.strength)

    def function(self, phase_a: ArrayLike, phase_b: ArrayLike) -> Floats:
        """Q without its mean, in radians per unit of time. The phases broadcast."""
        a, b = np.broadcast_arrays(np.asarray(phase_a, float), np.asarray(phase_b, float))
        values = (waves(self._terms, a, b) @ self._coefficients).real
        return np.asarray(values if self.determined else values + np.nan)


def _undetermined(reason: str) -> Coupling:
    return Coupling(np.nan, np.nan, warnings=(f"the coupling function is undetermined: {reason}",))


def _left_in_the_signal(result: Demodulation, pair: Pair) -> tuple[Floats, Floats]:
    """The phase that smoothing left in the residual at each of the common times, and its weight.

    To first order, x - model = slope * (true phase - fitted phase) + noise.
    """
    step, size = 1e-3, result.t.size
    here, ahead, behind = (
        result.waveform(result.phase + d).reshape(size, -1) for d in (0, step, -step)
    )
    unit = np.ptp(result.waveform.values, axis=0) + 1e-300
    gain = result.amplitude.reshape(size, -1) / unit
    slope = gain * (ahead - behind) / (2 * step)
    residual = gain * (result.levelled().reshape(size, -1) - here)
    inside = result.valid & (result.t >= pair.t[0]) & (result.t <= pair.t[-1])
    # An artefact in one of several channels, or the fast detail under an envelope, says nothing.
    known = inside[:, None] & np.isfinite(residual) & (slope != 0)
    noise = np.array(
        [
            np.median(np.abs(r[k])) if k.any() else 1
            for r, k in zip(residual.T, known.T, strict=True)
        ]
    )
    known &= np.abs(np.nan_to_num(residual)) < np.maximum(8 * noise, 0.05)
    weight = np.where(known, slope / (noise + 1e-9) ** 2, 0)
    at = (
        np.rint((result.t - pair.t[0]) / (pair.t[1] - pair.t[0]))
        .clip(0, pair.t.size - 1)
        .astype(int)
    )
    total, information = (
        np.bincount(at, (weight * np.where(known, values, 0)).sum(axis=1), pair.t.size)
        for values in (residual, slope)
    )
    return total / (information + 1e-300), information.astype(float)


def _p_value(pair: Pair, rate: Floats) -> float:
    """By the rate's power at the low terms that hold b, each over its mean in the surrogates."""
    stride = 1 + pair.t.size // _TEST_POINTS
    edges = np.arange(0, pair.t.size, stride)
    at, orders = np.minimum(edges + stride // 2, pair.t.size - 1), np.arange(1, _TEST_ORDER + 1)
    rate = np.where(pair.valid_a, rate - np.mean(rate[pair.valid_a]), 0)
    harmonics = np.arange(-_TEST_ORDER, _TEST_ORDER + 1)[:, None]
    own = np.add.reduceat(rate * np.exp(-1j * harmonics * pair.a), edges, axis=1)
    drifts = np.append(0, np.random.default_rng(0).uniform(-1, 1, SURROGATES - 1))
    ramp, powers = TURN * _DETUNING * at / pair.t.size, []
    for drift, (other, valid) in zip(drifts, pair.surrogates(at), strict=True):
        forcing = (valid * np.exp(-1j * (other + drift * ramp)))[:, None] ** orders
        powers.append(np.abs(own @ forcing).ravel() ** 2 / max(1, valid.sum()))
    return p_value((powers / (np.mean(powers, axis=0) + 1e-300)).sum(axis=1))


def _factors(terms: Terms, coefficients: Complexes) -> tuple[Waveform | None, Waveform | None]:
    grid, driven = np.linspace(0, TURN, _TABLE, endpoint=False), terms[:, 1] != 0
    if not driven.any():
        return None, None
    first, second = (np.exp(1j * np.outer(grid, k)) for k in terms[driven].T)
    left, sizes, right = np.linalg.svd(((first * coefficients[driven]) @ second.T).real)
    if sizes[0] ** 2 < _FACTORISES * np.sum(sizes**2):
        return None, None
    scale = np.copysign(np.sqrt(_TABLE), right[0, 0])
    return Waveform(left[:, 0] * sizes[0] / scale), Waveform(right[0] * scale)


def coupling(a: Demodulation, b: Demodulation) -> Coupling:
    """What `b` does to `a`: Q in d phase_a / dt = omega + Q(phase_a, phase_b).

    Q is a double Fourier series of the terms that stand out from their own error. It is fitted to
    the rate of `a`, over the samples that are valid in both. Demodulation smooths the phase, and so
    shrinks the fast terms; what it took from each is found again in the residual, and added back.

    Parameters
    ----------
    a, b
        Results of `demodulate` on one clock, at any two sampling rates.
    """
    pair = on_common_times(a, b)
    if (cycles := min(pair.cycles())) < _PARTS:
        return _undetermined(f"{cycles:.0f} cycles are valid in both, and {_PARTS} are needed")
    rate = np.gradient(pair.a, pair.t)
    valid = pair.valid & np.roll(pair.valid, 1) & np.roll(pair.valid, -1)
    terms, phases = terms_up_to(_MAX_ORDER), (pair.a[valid], pair.b[valid])
    direct = Regression(terms, *phases, rate[valid], np.ones(valid.sum()), _PARTS)
    orders = np.abs(terms).max(axis=1)
    most = sum(direct.spread(orders <= order) > _MIN_SPREAD for order in range(1, _MAX_ORDER + 1))
    index, (n, m) = max((index_of(pair, r), r) for r in near_ratios(pair) if min(r) <= 2)
    if most < _MIN_ORDER or index > _LOCKED:
        return _undetermined(
            f"the rhythms are locked, or nearly so (index {index:.2f} at {n}:{m}), and most pairs "
            "of phases never occur"
        )

    lag, information = _left_in_the_signal(a, pair)
    rest = Regression(terms, *phases, lag[valid], information[valid] + 1e-300, _PARTS)
    speeds = terms @ [np.mean(np.gradient(phase, pair.t)[valid]) for phase in (pair.a, pair.b)]
    # The central difference of the rate is too small by this factor.
    seen = np.sinc(speeds * (pair.t[1] - pair.t[0]) / np.pi)

    def fitted(kept: Flags) -> tuple[Complexes, Complexes]:
        """The terms as smoothing left them, and with what it took."""
        smoothed = direct.solve(kept) / seen[kept]
        return smoothed, smoothed + 1j * speeds[kept] * rest.solve(kept)

    # A term that only the rate shows was made by smoothing; one that only the residual shows is a
    # change of shape.
    kept = orders <= most
    bar = (_BAR + _BAR_AN_ORDER * orders[kept]) * (_PARTS - 1)
    kept[kept] = np.all(
        [abs(c[0]) ** 2 > bar * np.var(c[1:], axis=0) for c in fitted(kept)], axis=0
    )
    terms, (smoothed, whole) = terms[kept], (c[0] for c in fitted(kept))
    # Smoothing scales a term, and does not turn it.
    coefficients = smoothed * np.clip((whole / smoothed).real, 0, _MAX_GAIN)
    strength = float(np.sqrt(np.sum(np.abs(coefficients[terms[:, 1] != 0]) ** 2) / 2))
    return Coupling(
        strength,
        _p_value(pair, rate),
        int(orders[kept].max(initial=0)),
        *_factors(terms, coefficients),
        (),
        terms,
        coefficients,
    )
