"""A result in a few numbers, and a table of those."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ihte._files.writing import atomic
from ihte._result.period import mean_period, variability
from ihte._result.result import Demodulation

# A long record has no room for a sorted copy, so a median is taken of at most so many samples.
_MEDIAN_SAMPLES = 2**22
_OF_PERIOD = ("mean_period", "period_standard_error", "cycle_sd", "cycle_rmssd")
_LISTS = ("warnings", "alternatives", "channel_weights", "notes")
_KEYS = (
    "samples", "duration", "cycles", "median_frequency", "confidence", "valid_share",
    "explained_variance", "median_standard_error", "converged", "warnings", "invalid_cycles",
    "alternatives", "channel_weights", "notes", *_OF_PERIOD, "method",
)  # fmt: skip


def or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return None if np.isnan(value) else float(value)


def blank_summary() -> dict[str, Any]:
    """The keys of `summarise`, for where there is no result."""
    return {key: [] if key in _LISTS else None for key in _KEYS}


def summarise(result: Demodulation) -> dict[str, Any]:
    """Plain values for a table or for JSON. Medians are over the valid samples, or None."""
    stride = 1 + result.t.size // _MEDIAN_SAMPLES
    errors = result.standard_error[::stride][result.valid[::stride]]
    period = map(or_none, (*mean_period(result), *variability(result)))
    return blank_summary() | {
        "samples": result.t.size,
        "duration": float(result.t[-1] - result.t[0]),
        "cycles": result.cycle_times.size,
        "median_frequency": or_none(result.typical_frequency),
        "confidence": or_none(result.confidence),
        "valid_share": float(result.valid.mean()),
        "explained_variance": result.explained_variance,
        "median_standard_error": float(np.median(errors)) if errors.size else None,
        "converged": result.converged,
        "method": result.method,
        "invalid_cycles": result.invalid_cycles(),
        **{name: list(getattr(result, name)) for name in _LISTS},
        **dict(zip(_OF_PERIOD, period, strict=True)),
    }


def _cell(value: Any) -> Any:
    value = " | ".join(map(str, value)) if isinstance(value, list) else value
    # A spreadsheet would run such text as a formula.
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def write_summaries(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """A list becomes one cell, and None an empty one."""
    text = io.StringIO()
    keys = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, keys, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    with atomic(path) as stream:
        stream.write(text.getvalue().encode(errors="replace"))
