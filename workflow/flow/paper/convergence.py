"""Measurements along the iteration. Each returns named parts, and each part is a list of rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ihte
from flow.synthesis import TURN, Floats, central
from flow.trials import Trials
from ihte import signals

Spec = Mapping[str, Any]
Parts = dict[str, list[dict[str, Any]]]
# Enough for a smooth curve, in a figure of ordinary size.
_POINTS_A_PERIOD, _CURVE_POINTS, _CLOUD_POINTS = 250, 1500, 6000


def _rows(**columns: Any) -> list[dict[str, Any]]:
    arrays = [array.tolist() for array in np.broadcast_arrays(*columns.values())]
    return [dict(zip(columns, row, strict=True)) for row in zip(*arrays, strict=True)]


def _curves(task: Spec, trials: Trials) -> list[dict[str, Any]]:
    """The embeddings that are `shown`, as far as the iteration got."""
    x, thetas, rows = trials.signal.x, trials.trace(task).thetas, []
    inner, stride = central(x.size), int(TURN / trials.description["step"] / _POINTS_A_PERIOD)
    kept = slice(inner.start, inner.stop, max(1, stride))
    for n in filter(thetas.__contains__, task["shown"]):
        rows += _rows(n=n, x=x[kept], y=ihte.hilbert_transform(x, thetas[n])[kept])
    return rows


def _last_protophase(task: Spec, trials: Trials) -> Floats:
    return ihte.normalize_length(trials.signal.x, trials.trace(task).thetas[task["iterations"]])


def errors(task: Spec, trials: Trials) -> Parts:
    """Figures 4 and 5: the error at each step, and how the run ended."""
    trace = trials.trace(task)
    values = trace.errors[: task["iterations"]]
    end = {
        "max_reversal": task.get("max_reversal"),
        "policy": task.get("policy") if task["proxi"] == "analytic" else None,
        "outcome": "completed" if len(values) == task["iterations"] else trace.ending,
        "iterations": len(values),
        "least_error_by_20": min(values[:20], default=None),
    }
    return {"errors": _rows(n=np.arange(1, len(values) + 1), error=values), "outcome": [end]}


def embeddings(task: Spec, trials: Trials) -> Parts:
    """Figure 1. A step that was not reached has no error."""
    first = ihte.periodicity_error(trials.signal.x, trials.signal.t).error
    by_step = dict(enumerate([first, *trials.trace(task).errors]))
    shown = [{"n": n, "error": by_step.get(n)} for n in task["shown"]]
    return {"shown": shown, "curves": _curves(task, trials)}


def arbitrary(task: Spec, trials: Trials) -> Parts:
    """Figure 6."""
    t = np.linspace(*trials.signal.t[[0, -1]], 2 * _CURVE_POINTS)
    frequency = _rows(t=t, omega=signals.arbitrary_frequency(t))
    return errors(task, trials) | {"curves": _curves(task, trials), "frequency": frequency}


def protophase(task: Spec, trials: Trials) -> Parts:
    """Figure 7, on the central 80 %. Each estimate is shifted onto the true phase."""
    inner = central(trials.signal.x.size)
    theta, phi = _last_protophase(task, trials)[inner], trials.signal.phi[inner]
    deviations, points = [], []
    for kind, estimate in (("protophase", theta), ("phase", ihte.protophase_to_phase(theta))):
        deviation = estimate - phi - np.mean(estimate - phi)
        rms, largest = float(deviation.std()), float(np.abs(deviation).max())
        deviations.append(
            {"n": task["iterations"], "kind": kind, "rms_deviation": rms, "max_deviation": largest}
        )
        kept = slice(None, None, 1 + phi.size // _CLOUD_POINTS)
        points += _rows(kind=kind, phi=phi[kept] % TURN, deviation=deviation[kept])
    return {"deviations": deviations, "points": points}


def precision(task: Spec, trials: Trials) -> Parts:
    """Figure 8: the error by iteration, at the end, and cycle by cycle from the record's start."""
    signal, parts = trials.signal, {}
    if task["scheme"] == "demodulate":
        theta = ihte.demodulate(signal.x, t=signal.t).protophase
    else:
        parts, theta = errors(task, trials), _last_protophase(task, trials)
    # The true phase one turn of theta later gives the signal there.
    later = signal.phi + np.nan_to_num(ihte.link_function(theta, signal.phi))
    waveform = signals.FourierWaveform(**trials.description["waveform"])
    squares = (waveform(later) - signal.x) ** 2 / np.mean(signal.x**2)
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
