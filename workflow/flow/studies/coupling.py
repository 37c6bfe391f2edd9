"""The coupling function Q in dphi/dt = 1 + Q(phi, psi) of a forced oscillator, from its phase."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ihte
from flow.synthesis import Floats, central
from flow.trials import Trials

_GRID = 48


def _basis(phi: Floats, psi: Floats, order: int) -> Floats:
    modes = [(k, j) for k in range(order + 1) for j in range(-order, order + 1) if (k, j) > (0, 0)]
    angles = np.stack([k * phi + j * psi for k, j in modes], axis=-1)
    return np.concatenate([np.ones((*phi.shape, 1)), np.cos(angles), np.sin(angles)], axis=-1)


def recover(spec: Mapping[str, Any], trials: Trials) -> dict[str, list[dict[str, Any]]]:
    """Fit a double Fourier series to the phase's derivative; the force's phase psi is known."""
    oscillator, signal = trials.description, trials.signal
    inner = central(signal.t.size)
    result = ihte.demodulate(signal.x, t=signal.t)
    # A phase has no natural zero. For the comparison only, it is moved onto the true one.
    estimate = result.phase - np.angle(np.mean(np.exp(1j * (result.phase - signal.phi))[inner]))
    phi, psi = np.meshgrid(*2 * [2 * np.pi * (np.arange(_GRID) + 0.5) / _GRID])

    def fitted(phase: Floats) -> Floats:
        design = _basis(phase[inner], oscillator["nu"] * signal.t[inner], spec["order"])
        weights = np.linalg.lstsq(design, np.gradient(phase, signal.t)[inner] - 1)[0]
        return np.asarray(_basis(phi, psi, spec["order"]) @ weights)

    true, recovered = fitted(signal.phi), fitted(estimate)
    first_order = (
        -oscillator["force"] * (np.sin(phi) + oscillator["alpha"] * np.cos(phi)) * np.cos(psi)
    )
    errors = {
        "phase_error": ihte.phase_error(result.phase, signal.phi),
        "q_error": float(np.linalg.norm(recovered - true) / np.linalg.norm(true)),
        "first_order_error": float(np.linalg.norm(first_order - true) / np.linalg.norm(true)),
    }
    cells = zip(*(a.ravel().tolist() for a in (phi, psi, true, recovered)), strict=True)
    names = ("phi", "psi", "true", "recovered")
    return {"errors": [errors], "maps": [dict(zip(names, cell, strict=True)) for cell in cells]}
