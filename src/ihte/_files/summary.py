"""A result in a few numbers."""

from typing import Any

import numpy as np

from ihte._recordings.result import Demodulation

# A long record has no room for a sorted copy, so a median is taken of at most so many samples.
_MEDIAN_SAMPLES = 2**22


def or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return None if np.isnan(value) else float(value)


def summarise(result: Demodulation) -> dict[str, Any]:
    """Plain values for a table or for JSON. Medians are over the valid samples, or None."""
    stride = 1 + result.t.size // _MEDIAN_SAMPLES
    errors = result.standard_error[::stride][result.valid[::stride]]

    return {
        "samples": result.t.size,
        "duration": float(result.t[-1] - result.t[0]),
        "cycles": result.cycle_times.size,
        "median_frequency": or_none(result.typical_frequency),
        "confidence": or_none(result.confidence),
        "valid_share": float(result.valid.mean()),
        "explained_variance": result.explained_variance,
        "median_standard_error": float(np.median(errors)) if errors.size else None,
        "converged": result.converged,
        "warnings": list(result.warnings),
        "invalid_cycles": result.invalid_cycles(),
        "alternatives": list(result.alternatives),
        "channel_weights": list(result.channel_weights),
        "notes": list(result.notes),
    }
