"""Phase response curves from `ihte.phase_response`, beside the true ones."""

import cmath
import math

import numpy as np

import ihte
from flow.signals.waveforms import TURN, Floats, harmonics
from flow.studies import van_der_pol
from flow.trial import Parts, Trial, rows_of
from ihte import signals

_ANGLES = TURN * np.arange(64) / 64
# A pulse lasts for this share of a cycle, and moves the state by so much.
_WIDTH, _KICK = 1 / 25, 0.1
# Pulses are between so many cycles apart.
_APART = (1.5, 3.5)
# The oscillator's own noise a unit of time, and that of the signal as a share of its SD.
_OWN_NOISE, _NOISE = 0.005, 0.05


def _pulses(t: Floats, rng: np.random.Generator) -> Floats:
    step = t[1] - t[0]
    starts = np.cumsum(rng.uniform(*_APART, int(t[-1] / TURN)) * TURN / step).astype(int)
    width = max(1, round(_WIDTH * TURN / step))
    return np.convolve(np.isin(np.arange(t.size), starts), np.full(width, _KICK / (width * step)))[
        : t.size
    ]


def _compared(t: Floats, x: Floats, p: Floats, phase: Floats, true: Floats) -> Parts:
    """The artefact of the pulses is as large as the signal's SD."""
    rest = _NOISE * np.random.default_rng(1).standard_normal(t.size) + p / p.max()
    result = ihte.demodulate(x + x.std() * rest, t=t)
    at = _ANGLES + np.angle(np.mean(np.exp(1j * (result.phase - phase))))
    try:
        found = ihte.phase_response(result, p)
    except ValueError:  # the record is too short for enough pulses
        return {"curves": rows_of(phase=_ANGLES, true=true, recovered=np.nan, error=np.nan)}
    columns = {"recovered": found.curve(at), "error": found.standard_error(at)}
    return {"curves": rows_of(phase=_ANGLES, true=true, **columns)}


def of_stuart_landau(trial: Trial) -> Parts:
    """Pulses take the place of the force. The adjoint equation gives Z = -sin - alpha cos."""
    own, rng = trial.description, np.random.default_rng(0)
    t = signals.time_grid(own["periods"], step := own["step"])
    p, alpha, state, states = _pulses(t, rng), own["alpha"], 1 + 0j, []
    for kick in (p * step + _OWN_NOISE * step**0.5 * rng.standard_normal(t.size)).tolist():
        states.append(state)
        # Between kicks, the radius follows a logistic curve and the true phase is uniform.
        radius, angle = cmath.polar(state + kick / 2)
        later = (1 + (radius**-2 - 1) * math.exp(-2 * own["mu"] * step)) ** -0.5
        state = cmath.rect(later, angle + step + alpha * math.log(later / radius)) + kick / 2
    phase = np.unwrap(np.angle(states)) - alpha * np.log(np.abs(states))
    x = np.polynomial.polynomial.polyval(states, harmonics(own["waveform"])).real
    return _compared(t, x, p, phase, -np.sin(_ANGLES) - alpha * np.cos(_ANGLES))


def of_van_der_pol(trial: Trial) -> Parts:
    """The first of the pair alone, with pulses on its velocity. Z is from direct kicks."""
    pair = trial.description | {"strength": 0.0}
    t = signals.time_grid(pair["periods"], pair["step"])
    x, phases = van_der_pol.simulate(pair, t, 0, p := _pulses(t, np.random.default_rng(0)))
    # The peaks are those of the mean cycle, as the noise moves each single one.
    waves = np.exp(1j * np.outer(np.arange(1, 8), phases[0])) @ x[0]
    fine = np.linspace(0, TURN, 1024)
    peak = fine[np.argmax((np.exp(-1j * np.outer(fine, np.arange(1, 8))) @ waves).real)]
    return _compared(t, x[0], p, phases[0] - peak, van_der_pol.response_to_kicks(pair, _ANGLES))
