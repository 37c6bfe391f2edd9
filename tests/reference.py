"""Naive references and shared test signals. Nothing here uses the package's kernels."""

from itertools import islice
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from ihte import signals

ROOT = Path(__file__).parents[1]
TURN = 2 * np.pi
WAVEFORMS = {"simple": signals.SIMPLE, "complex": signals.COMPLEX}


def appendix_a(x, t):
    """The broken line's Hilbert integral in extended precision, with the ends' convention."""
    x, t = x.astype(np.longdouble), t.astype(np.longdouble)
    step, rise, y = np.diff(t), np.diff(x), np.zeros(x.size, np.longdouble)
    for i in range(x.size):
        left, right = slice(0, max(i - 1, 0)), slice(i + 1, x.size - 1)
        for k, log in (
            (left, np.log1p(step[left] / (t[i] - t[1:][left]))),
            (right, -np.log1p(step[right] / (t[right] - t[i]))),
        ):
            y[i] += np.sum((x[k] + rise[k] * (t[i] - t[k]) / step[k]) * log - rise[k])
        y[i] += x[max(i - 1, 0)] - x[min(i + 1, x.size - 1)]
        if 0 < i < x.size - 1:
            y[i] += x[i] * np.log(step[i - 1] / step[i])
    return (y / np.longdouble(np.pi)).astype(float)


def epsilon(x, theta, period=TURN):
    """The periodicity error on the central 80 %, through a spline of degree 7."""
    inner = slice(x.size // 10, -(x.size // 10))
    x, theta = x[inner], theta[inner]
    room = theta + period <= theta[-1]
    difference = make_interp_spline(theta, x, k=7)(theta[room] + period) - x[room]
    return np.trapezoid(difference**2, theta[room]) / np.trapezoid(x[room] ** 2, theta[room])


def deviation(phase, phi, harmonics=20):
    """phase - phi in the central 80 %, less the periodic function of phi that fits it best."""
    inner = slice(phi.size // 10, -(phi.size // 10))
    angles = phi[inner, None] * np.arange(harmonics + 1)
    basis, difference = np.hstack([np.cos(angles), np.sin(angles[:, 1:])]), (phase - phi)[inner]
    return difference - basis @ np.linalg.lstsq(basis, difference)[0], inner


def modulated(waveform="complex", R=1, step=0.03, periods=40, noise=0.0, seed=0, depth=0.3):
    t = signals.time_grid(periods, step)
    phi = signals.quasiperiodic_phase(t, R, a=depth, b=depth)
    x = WAVEFORMS.get(waveform, waveform)(phi) if isinstance(waveform, str) else waveform(phi)
    return t, x + noise * x.std() * np.random.default_rng(seed).standard_normal(t.size), phi


def spiky(phi):
    """A narrow spike and a broad wave, like a heartbeat."""
    return np.exp(100 * (np.cos(phi) - 1)) + 0.3 * np.exp(10 * (np.cos(phi - 1.8) - 1))


def nth(steps, n):
    return next(islice(steps, n - 1, None))
