"""A result in a few numbers."""

from typing import Any

import numpy as np

from ihte._recordings.result import Demodulation


def summarise(result: Demodulation) -> dict[str, Any]:
    """Plain values for a table or for JSON. Medians are over the valid samples, or None."""

    def median(values: Any) -> float | None:
        return (
            float(np.median(values[result.valid], overwrite_input=True))
            if result.valid.any()
            else None
        )

    return {
        "samples": result.t.size,
        "duration": float(result.t[-1] - result.t[0]),
        "cycles": result.cycle_times.size,
        "median_frequency": None
        if np.isnan(result.typical_frequency)
        else result.typical_frequency,
        "valid_share": float(result.valid.mean()),
        "explained_variance": result.explained_variance,
        "median_standard_error": median(result.standard_error),
        "converged": result.converged,
        "warnings": list(result.warnings),
        "invalid_cycles": result.invalid_cycles(),
        "alternatives": list(result.alternatives),
        "channel_weights": list(result.channel_weights),
    }
