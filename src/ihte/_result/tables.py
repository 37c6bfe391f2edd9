"""A result as columns: with a row for each cycle, or for each sample."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._checks import as_dates
from ihte._result import landmarks
from ihte._result.fitted import Fitted
from ihte._result.regular import regular_intervals


def _dated(result: Fitted, times: Any) -> dict[str, Any]:
    return (
        {} if np.isnat(result._origin) else {"date": as_dates(times, result._origin, result._zone)}
    )


def intervals(result: Fitted) -> dict[str, NDArray[Any]]:
    """The columns of `Demodulation.cycles` that need no look at the signal."""
    times, gain = result.cycle_times, result._leading(result.amplitude)
    edges = np.searchsorted(result.t, times).clip(max=result.t.size - 1)
    counts, durations = np.diff(edges), np.diff(times)
    valid = ~np.logical_or.reduceat(~result.valid, edges)[:-1] & (counts > 0)
    return {
        "cycle": np.arange(durations.size),
        "start": times[:-1],
        "duration": durations,
        "score": result.cycle_scores,
        "valid": valid,
        "shape": result.cycle_shapes,
        "frequency": 1 / durations,
        "amplitude": np.add.reduceat(gain, edges)[:-1] / counts.clip(1),
        "confidence": result.cycle_confidences,
        "regular": regular_intervals(durations, valid, result.cycle_shapes > 0),
    }


def cycle_table(result: Fitted) -> dict[str, Any]:
    """The columns of `Demodulation.cycles`."""
    table, own = intervals(result), landmarks.of_cycles(result)
    table |= {name: np.where(table["valid"], values, np.nan) for name, values in own.items()}
    return table | _dated(result, table["start"])


def phase_table(result: Fitted) -> dict[str, Any]:
    """The first columns of `Demodulation.samples`."""
    names = ("phase", "protophase", "frequency", "valid")
    return {"time": result.t} | {name: getattr(result, name) for name in names}


def sample_table(result: Fitted) -> dict[str, Any]:
    """The columns of `Demodulation.samples`."""
    cycle = np.searchsorted(result.cycle_times, result._taken, "right") - 1
    cycle[cycle == result.cycle_scores.size] = -1
    table = phase_table(result) | {"standard_error": result.standard_error, "cycle": cycle}
    names: Any = result.channel_names
    ends = [f"_{name}" for name in (names if len({*names}) == len(names) else range(len(names)))]
    for field in ("x", "baseline", "amplitude"):
        columns = getattr(result, field).reshape(result.t.size, -1).T
        table |= {field + end: own for end, own in zip(ends or [""], columns, strict=True)}
    return table | _dated(result, result.t)
