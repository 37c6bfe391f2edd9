"""Measurements along the iteration. Each returns named parts, and each part is a list of rows."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

import ihte
from flow.synthesis import Signal, steps_of, synthesise
from ihte import signals
from ihte._checks import Floats
from ihte._kernels.stencils import interpolate
from ihte._method.analytic import central
from ihte._method.protophase import TURN

Spec = Mapping[str, Any]
Parts = dict[str, list[dict[str, Any]]]
# Enough for a smooth curve, in a figure of ordinary size.
_POINTS_A_PERIOD, _CURVE_POINTS, _CLOUD_POINTS = 250, 1500, 6000


def _rows(**columns: Any) -> list[dict[str, Any]]:
    arrays = [array.tolist() for array in np.broadcast_arrays(*columns.values())]
    return [dict(zip(columns, row, strict=True)) for row in zip(*arrays, strict=True)]


def _curve(signal: Signal, theta: Floats, n: int, step: float) -> list[dict[str, Any]]:
    inner = central(theta.size)
    kept = slice(inner.start, inner.stop, max(1, int(TURN / step / _POINTS_A_PERIOD)))
    return _rows(n=n, x=signal.x[kept], y=ihte.hilbert_transform(signal.x, theta)[kept])


def _follow(signal: Signal, spec: Spec) -> tuple[Parts, Floats]:
    """The error at each step, the embeddings that are `shown`, how it ended, and the last theta."""
    errors, theta, shown, outcome = [], signal.t, spec.get("shown", []), "completed"
    curves = _curve(signal, theta, 0, spec["signal"]["step"]) if 0 in shown else []
    period = TURN if spec["proxi"] == "analytic" else None
    try:
        for step in steps_of(signal, spec):
            theta = step.theta
            errors.append(
                {"n": step.n, "error": ihte.periodicity_error(signal.x, theta, period).error}
            )
            if step.n in shown:
                curves += _curve(signal, theta, step.n, spec["signal"]["step"])
    except ihte.BreakdownError:
        outcome = "breakdown"
    end = {
        "max_reversal": spec.get("max_reversal"),
        "policy": spec.get("policy") if period else None,
        "outcome": outcome,
        "iterations": len(errors),
        # Later steps of a bridged run are chaotic, and would not be reproducible.
        "least_error_by_20": min((row["error"] for row in errors[:20]), default=None),
    }
    return {"errors": errors, "curves": curves, "outcome": [end]}, theta


def convergence(spec: Spec) -> Parts:
    """Figures 4 and 5."""
    return _follow(synthesise(spec["signal"]), spec)[0]


def embeddings(spec: Spec) -> Parts:
    """Figure 1. A step that was not reached has no error."""
    signal = synthesise(spec["signal"])
    parts, _ = _follow(signal, spec)
    errors = {row["n"]: row["error"] for row in parts["errors"]}
    errors[0] = ihte.periodicity_error(signal.x, signal.t).error
    return parts | {"shown": [{"n": n, "error": errors.get(n)} for n in spec["shown"]]}


def arbitrary(spec: Spec) -> Parts:
    """Figure 6."""
    signal = synthesise(spec["signal"])
    t = np.linspace(signal.t[0], signal.t[-1], 2 * _CURVE_POINTS)
    return _follow(signal, spec)[0] | {
        "frequency": _rows(t=t, omega=signals.arbitrary_frequency(t))
    }


def protophase(spec: Spec) -> Parts:
    """Figure 7, on the central 80 %. Each estimate is shifted onto the true phase."""
    signal = synthesise(spec["signal"])
    last = deque(steps_of(signal, spec), maxlen=1)[0]
    inner = central(signal.x.size)
    theta, phi = ihte.normalize_length(signal.x, last.theta)[inner], signal.phi[inner]
    deviations, points = [], []
    for kind, estimate in (("protophase", theta), ("phase", ihte.protophase_to_phase(theta))):
        deviation = estimate - phi - np.mean(estimate - phi)
        rms, largest = float(deviation.std()), float(np.abs(deviation).max())
        deviations.append(
            {"n": last.n, "kind": kind, "rms_deviation": rms, "max_deviation": largest}
        )
        kept = slice(None, None, 1 + phi.size // _CLOUD_POINTS)
        points += _rows(kind=kind, phi=phi[kept] % TURN, deviation=deviation[kept])
    return {"deviations": deviations, "points": points}


def precision(spec: Spec) -> Parts:
    """Figure 8: the error by iteration, at the end, and cycle by cycle from the record's start."""
    signal = synthesise(spec["signal"])
    parts: Parts = {}
    if spec["scheme"] == "demodulate":
        theta = ihte.demodulate(signal.x, t=signal.t).protophase
    else:
        parts, length = _follow(signal, spec)
        theta = ihte.normalize_length(signal.x, length)
    squares = (interpolate(theta + TURN, theta, signal.x) - signal.x) ** 2 / np.mean(signal.x**2)
    cycle = ((signal.phi - signal.phi[0]) // TURN).astype(int)
    profile = (np.bincount(cycle, squares) / np.bincount(cycle))[: cycle[-1] // 2]
    floor = {
        "error": ihte.periodicity_error(signal.x, theta, TURN).error,
        "phase_error": ihte.phase_error(theta, signal.phi),
    }
    return parts | {
        "floor": [floor],
        "profile": _rows(cycle=np.arange(profile.size), error=profile),
    }
