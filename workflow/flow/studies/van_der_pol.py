"""Two noisy van der Pol oscillators, of which the second acts on the first; and their true phases.

x'' = mu (1 - x^2) x' - omega^2 x + noise, and the first also gets strength (x2' - x1').
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flow.signals.waveforms import TURN, Floats

# A state has settled once its distance from the cycle has fallen by e to this power.
_SETTLED = 8.0
# One cycle is tabulated at this step.
_FINE = 0.02
# The size of a kick that measures the response.
_NUDGE = 1e-3


def _advanced(state: Floats, mu: float, omega: Floats, step: float, strength: float = 0) -> Floats:
    """One step of Runge and Kutta. The axes are (x or x', oscillator, any other)."""

    def velocity(z: Floats) -> Floats:
        force = mu * (1 - z[0] ** 2) * z[1] - omega**2 * z[0]
        force[0] += strength * (z[1, 1] - z[1, 0])
        return np.array([z[1], force])

    slopes = [velocity(state)]
    for share in (0.5, 0.5, 1):
        slopes.append(velocity(state + share * step * slopes[-1]))
    return np.asarray(state + step * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6)


def _asymptotic_phases(states: Floats, mu: float, omega: Floats, step: float) -> Floats:
    """Left alone, each state settles onto the cycle, where its angle tells the time."""
    for _ in range(round(_SETTLED / min(mu, 1) / step)):
        states = _advanced(states, mu, omega, step)
    orbit = [states[..., :1]]
    for _ in range(round((2 * TURN + 2 * mu / omega.min()) / omega.min() / _FINE)):
        orbit.append(_advanced(orbit[-1], mu, omega, _FINE))
    on_cycle, angles = (np.arctan2(-z[1], z[0]) for z in (np.concatenate(orbit, axis=2), states))
    phases = []
    for known, angle in zip(np.unwrap(on_cycle), angles, strict=True):
        turned = np.append((angle - known[0]) % TURN, TURN)
        times = np.interp(known[0] + turned, known, np.arange(known.size))
        phases.append(np.unwrap(TURN * times[:-1] / times[-1]))
    return np.array(phases)


def simulate(
    pair: Mapping[str, Any], t: Floats, seed: int, stimulus: Floats | None = None
) -> tuple[Floats, Floats]:
    """x and the true phase, with a row for each oscillator. A `stimulus` accelerates the first."""
    omega, step = np.array(pair["frequencies"], float)[:, None], float(t[1] - t[0])
    kicks = pair["kicks"] * np.sqrt(step) * np.random.default_rng(seed).normal(size=(t.size, 2, 1))
    if stimulus is not None:
        kicks[1:, 0, 0] += step * stimulus[:-1]
    state, states = np.array([[[2.0], [0.0]], [[0.0], [2.0]]]), []
    for kick in kicks:
        state = _advanced(state, pair["mu"], omega, step, pair["strength"])
        state[1] += kick
        states.append(state)
    path = np.concatenate(states, axis=2)
    return path[0], _asymptotic_phases(path, pair["mu"], omega, step)


def response_to_kicks(pair: Mapping[str, Any], angles: Floats) -> Floats:
    """The lasting shift of the first one's phase for a small kick to its velocity, by its size.

    The `angles` count from the peak of x.
    """
    mu, omega = pair["mu"], np.array(pair["frequencies"], float)[:, None]
    orbit = [np.array([[[2.0], [2.0]], [[0.0], [0.0]]])]
    cycle = round((2 * TURN + 2 * mu / omega.min()) / omega.min() / _FINE)
    for _ in range(round(_SETTLED / min(mu, 1) / _FINE) + cycle):
        orbit.append(_advanced(orbit[-1], mu, omega, _FINE))
    states = np.concatenate(orbit[-cycle:], axis=2)
    kick = np.array([0, _NUDGE])[:, None, None]
    # In one call, so that all phases have one zero.
    moved = np.concatenate([states, states + kick, states - kick], axis=2)
    at, up, down = _asymptotic_phases(moved, mu, omega, _FINE)[0].reshape(3, -1)
    at -= np.angle(np.exp(1j * at[np.argmax(states[0, 0])]))
    return np.interp(angles, at, np.angle(np.exp(1j * (up - down))) / (2 * _NUDGE), period=TURN)
