"""Lines in the spectrum of the error theta_n - phi, beside the linear theory."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

import ihte
from flow.synthesis import Floats, Signal, central, steps_of, synthesise
from flow.trials import Trials
from ihte import theory

Spec = Mapping[str, Any]
Parts = dict[str, list[dict[str, Any]]]
# The error is read at this step, far above any line of interest.
_READING_STEP = 0.05
# Combinations k f + l g - 2 m are tried up to these orders, and the strongest are kept.
_MAX_ORDER, _MAX_SHIFT, _COMPONENTS = 5, 4, 8
# The window's cosine series; importing it from scipy.signal would take longer than a job's work.
_BLACKMAN_HARRIS = (0.35875, -0.48829, 0.14128, -0.01168)
# Appendix B's spectrum is a comb of this many lines, 2 apart.
_COMB_START, _COMB_LINES = 1.5, 16


class _Spectrum:
    """Amplitudes of lines in the central 80 % of a signal."""

    def __init__(self, signal: Signal) -> None:
        inner = central(signal.t.size)
        self._kept = slice(
            inner.start, inner.stop, max(1, int(_READING_STEP / (signal.t[1] - signal.t[0])))
        )
        self._t = signal.t[self._kept]
        angle = np.linspace(0, 2 * np.pi, self._t.size)
        self._window = sum(c * np.cos(k * angle) for k, c in enumerate(_BLACKMAN_HARRIS))
        #: Lines closer than this run together.
        self.resolution = 4 * np.pi / np.ptp(self._t)

    def level(self, error: Floats) -> Floats:
        """The error without its straight line: a constant shift, and the length's period."""
        error = error[self._kept]
        return np.asarray(
            error - np.polyval(np.polyfit(self._t, error, 1, w=self._window), self._t)
        )

    def amplitude(self, error: Floats, omega: float) -> float:
        """Of a levelled error."""
        return float(
            2 * abs(np.average(error * np.exp(-1j * omega * self._t), weights=self._window))
        )


def _errors(signal: Signal, spectrum: _Spectrum, spec: Spec) -> Iterator[tuple[int, Floats]]:
    with suppress(ihte.BreakdownError):
        for step in steps_of(signal, spec):
            theta = (
                step.theta
                if spec["proxi"] == "analytic"
                else ihte.normalize_length(signal.x, step.theta)
            )
            yield step.n, spectrum.level(theta - signal.phi)


def _label(k: int, j: int, m: int) -> str:
    terms = [(k, "f"), (j, "g"), (-2 * m, "")]
    text = ""
    for count, name in sorted((term for term in terms if term[0]), key=lambda term: term[0] < 0):
        text += ("+" if count > 0 else "−") + (
            name if abs(count) == 1 and name else f"{abs(count)}{name}"
        )
    return text.removeprefix("+")


def _combinations(f: float, g: float, resolution: float) -> dict[float, str]:
    """The frequencies k f + j g - 2 m, each under its simplest name."""
    orders = range(-_MAX_ORDER, _MAX_ORDER + 1)
    triples = itertools.product(
        orders if f else [0], orders if g else [0], range(-_MAX_SHIFT, _MAX_SHIFT + 1)
    )
    found: dict[float, str] = {}
    for k, j, m in sorted(
        triples, key=lambda v: (abs(v[0]) + abs(v[1]) + 0.6 * abs(v[2]) + (v[0] * v[1] < 0), v)
    ):
        omega = round(k * f + j * g - 2 * m, 9)
        known = any(abs(omega - other) < resolution for other in found)
        if 0 < abs(k) + abs(j) <= _MAX_ORDER and omega > 2 * resolution and not known:
            found[omega] = _label(k, j, m)
    return found


def components(spec: Spec, trials: Trials) -> Parts:
    """Figure 3."""
    case, signal = trials.description, trials.signal
    spectrum = _Spectrum(signal)
    f, g = (case[frequency] if case[size] else 0 for size, frequency in ("af", "bg"))
    names = _combinations(f, g, spectrum.resolution)
    lines: dict[float, complex] = {f: -1j * case["a"]} if f else {}
    lines |= {g: lines.get(g, 0) + case["b"]} if g else {}
    # The theory does not cover a cascade that lands on the carrier.
    lines = {omega: size for omega, size in lines.items() if omega % 2 != 1}
    rows = []
    for n, error in _errors(signal, spectrum, spec):
        lines = theory.recursion_step(lines, "analytic")
        for omega, name in names.items():
            predicted = abs(lines[omega]) if omega in lines else None
            amplitude = spectrum.amplitude(error, omega)
            rows.append(
                {
                    "n": n,
                    "component": name,
                    "omega": omega,
                    "amplitude": amplitude,
                    "theory": predicted,
                }
            )
    peak = {
        omega: max((row["amplitude"] for row in rows if row["omega"] == omega), default=0)
        for omega in names
    }
    kept = {*sorted(peak, key=lambda omega: -peak[omega])[:_COMPONENTS], f, g}
    return {
        "lines": sorted(
            (row for row in rows if row["omega"] in kept), key=lambda r: (r["omega"], r["n"])
        )
    }


def cascade(spec: Spec, trials: Trials) -> Parts:
    """Figure 2: one line of amplitude 1 under the recursion."""
    rows = []
    for proxi in ("analytic", "length"):
        lines: dict[float, complex] = {spec["frequency"]: 1}
        for n in range(spec["iterations"] + 1):
            rows += [
                {"proxi": proxi, "n": n, "omega": w, "amplitude": abs(c)} for w, c in lines.items()
            ]
            lines = theory.recursion_step(lines, proxi)
    return {"lines": rows}


def responses(spec: Spec, trials: Trials) -> Parts:
    """What the iteration does to weak modulation, as shares of its amplitude."""
    size, fast = spec["amplitude"], spec["fast"]

    def run(lines: list[tuple[float, float]], iterations: int) -> tuple[_Spectrum, list[Floats]]:
        signal = synthesise({**trials.description, "lines": lines})
        spectrum = _Spectrum(signal)
        errors = _errors(signal, spectrum, {**spec, "iterations": iterations})
        return spectrum, [spectrum.level(signal.t - signal.phi), *(error for _, error in errors)]

    spectrum, errors = run([(spec["slow"], size)], 1)
    values = {"slow": spectrum.amplitude(errors[-1], spec["slow"]) / size}
    spectrum, errors = run([(fast, size)], 1)
    values |= {
        name: spectrum.amplitude(errors[-1], w) / size for name, w in (("A", fast), ("B", fast - 2))
    }
    comb = _COMB_START + 2 * np.arange(_COMB_LINES)
    spectrum, errors = run(
        [(w, size * np.exp(-spec["alpha"] * (w - _COMB_START))) for w in comb], spec["iterations"]
    )
    before, after = (spectrum.amplitude(error, _COMB_START) for error in errors[-2:])
    values["rate"] = after / before
    _, errors = run([(spec["harmonic"], size)], spec["iterations"])
    values["harmonic"] = float(errors[-1].std() / errors[0].std())
    return {"responses": [{"quantity": name, "value": value} for name, value in values.items()]}
