"""The fit of a rhythm whose phase is a straight line."""

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._models.background import independent_share, likeliest_background, white
from ihte._paper.protophase import TURN
from ihte._paper.waveform import TABLE_SIZE
from ihte._precise.estimate import Estimate
from ihte._rhythm.proposers.periodogram import Line, design


def fit_line(t: Floats, y: Floats, line: Line, clock: Floats) -> Estimate:
    """The Fourier series of `line` through y(t), as an estimate at the times `clock`."""
    waves = np.ascontiguousarray(line.coefficients).view(complex).conj()
    rest, background = y - line.waves(t), white(t.size)
    drifting = likeliest_background(t, rest)
    if drifting.log_evidence(rest) > background.log_evidence(rest) + np.log(t.size):
        background = drifting
    residual = background.noise_in(rest)
    turned = (1j * np.arange(1, waves.size + 1) * waves).conj().view(float)
    slope = turned @ design(t, np.array([line.frequency]), waves.size)[0]
    # The errors of the line's offset and of its slope, about the centre of the information.
    information = slope**2 * independent_share(residual) / (np.var(residual) + 1e-30)
    centre = np.average(t, weights=information)
    variance = 1 / information.sum() + (clock - centre) ** 2 / np.sum(
        information * (t - centre) ** 2
    )
    return Estimate(
        theta=TURN * line.frequency * clock,
        speed=np.full(clock.size, TURN * line.frequency),
        standard_error=np.sqrt(variance),
        baseline=np.interp(clock, t, rest - residual),
        amplitude=np.ones(clock.size),
        shape=fft.irfft(np.append(0, waves / 2), TABLE_SIZE, norm="forward"),
        reliable=np.ones(clock.size, bool),
        errors=[2 * float(np.var(residual) / np.var(y))],
        converged=True,
        modes=0,
        steady=True,
        fit="Fourier series",
    )
