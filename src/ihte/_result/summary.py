"""A result in a few plain numbers."""

from typing import Any

import numpy as np

from ihte._checks import as_dates
from ihte._result.fitted import Fitted
from ihte._result.tables import intervals
from ihte._result.trends import first_peak, height_and_damping, mean_period

# A long record has no room for a sorted copy, so a median is taken of at most so many samples.
_MEDIAN_SAMPLES = 2**22
_OF_PERIOD = ("mean_period", "period_standard_error", "cycle_sd", "cycle_rmssd")
_OF_WAVES = (
    "first_peak", "first_peak_standard_error", "height", "height_standard_error", "damping",
    "damping_standard_error",
)  # fmt: skip
_LISTS = ("warnings", "alternatives", "channel_weights", "notes")
_KEYS = (
    "samples", "duration", "cycles", "median_frequency", "confidence", "valid_share",
    "explained_variance", "median_standard_error", "converged", "warnings", "invalid_cycles",
    "alternatives", "channel_weights", "notes", *_OF_PERIOD, "method", *_OF_WAVES,
    "first_peak_time_of_day",
)  # fmt: skip


def or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return None if np.isnan(value) else float(value)


def blank_summary() -> dict[str, Any]:
    """The keys of `summarise`, for where there is no result."""
    return {key: [] if key in _LISTS else None for key in _KEYS}


def _variability(result: Fitted) -> tuple[float, float]:
    """The SD of the regular intervals, and the RMS of their successive differences; or NaN."""
    table = intervals(result)
    lengths = np.where(table["regular"], table["duration"], np.nan)
    steps = np.diff(lengths)
    lengths, steps = lengths[np.isfinite(lengths)], steps[np.isfinite(steps)]
    return (
        float(np.std(lengths, ddof=1)) if lengths.size > 1 else np.nan,
        float(np.sqrt(np.mean(steps**2))) if steps.size else np.nan,
    )


def _time_of_day(result: Fitted, time: float) -> str | None:
    if np.isnat(result._origin) or np.isnan(time):
        return None
    return f"{as_dates(np.array([time]), result._origin, result._zone)[0]:%H:%M:%S}"


def summarise(result: Fitted) -> dict[str, Any]:
    """Plain values for a table or for JSON. Medians are over the valid samples, or None."""
    stride = 1 + result.t.size // _MEDIAN_SAMPLES
    errors = result.standard_error[::stride][result.valid[::stride]]
    period = map(or_none, (*mean_period(result), *_variability(result)))
    peak, peak_error = first_peak(result)
    waves = map(or_none, (peak, peak_error, *height_and_damping(result)))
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
        **dict(zip(_OF_WAVES, waves, strict=True)),
        "first_peak_time_of_day": _time_of_day(result, peak),
    }
