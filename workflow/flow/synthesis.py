"""A signal, with its true phase, from its description in a job."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import ihte
from ihte import signals

Floats = NDArray[np.float64]
TURN = 2 * np.pi


class Signal(NamedTuple):
    t: Floats
    x: Floats
    phi: Floats


def central(size: int) -> slice:
    """The central 80 % of a record, on which the paper measures."""
    return slice(size // 10, size - size // 10)


def synthesise(spec: Mapping[str, Any]) -> Signal:
    """x = (1 + m sin(w t)) S(phi(t)) + noise."""

    def pick(*keys: str) -> dict[str, float]:
        return {key: spec[key] for key in keys if key in spec}

    family, waveform = spec["family"], signals.FourierWaveform(**spec["waveform"])
    start = -np.pi * spec["periods"] if family == "arbitrary" else 0.0
    t = signals.time_grid(spec["periods"], spec["step"], start)
    if family == "stuart_landau":
        state, phi = signals.stuart_landau(t, **pick("mu", "alpha", "force", "nu"))
        state = state * np.exp(1j * spec.get("turn", 0))
        # The observable is a polynomial in the state, and equals the waveform on the cycle.
        x = sum(c * (state**k).real for k, c in enumerate(waveform.cos, start=1))
        x = x + sum(s * (state**k).imag for k, s in enumerate(waveform.sin, start=1))
    else:
        if family == "quasiperiodic":
            phi = signals.quasiperiodic_phase(t, **pick("R", "a", "b", "omega1", "omega2"))
        elif family == "two_frequency":
            phi = signals.two_frequency_phase(t, **pick("a", "f", "b", "g"))
        elif family == "arbitrary":
            phi = signals.arbitrary_phase(t)
        else:
            phi = t + sum(size * np.cos(omega * t) for omega, size in spec["lines"])
        x = waveform(phi)
    x = np.asarray(x)
    if depth := spec.get("amplitude_modulation"):
        x = x * (1 + depth * np.sin(spec["am_frequency"] * t))
    if noise := spec.get("noise"):
        x = x + noise * x.std() * np.random.default_rng(spec["seed"]).standard_normal(x.size)
    return Signal(t, x, phi)


def steps_of(signal: Signal, spec: Mapping[str, Any]) -> Iterator[ihte.Iteration]:
    """The iterations that a job asks for."""
    options = {key: spec[key] for key in ("proxi", "scheme", "max_reversal") if key in spec}
    return islice(ihte.iterate(signal.x, signal.t, **options), spec["iterations"])
