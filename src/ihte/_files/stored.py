"""A whole result in a versioned NumPy archive."""

import os
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ihte._checks import NO_DATE
from ihte._files.binary.arrays import load_npz
from ihte._files.writing import atomic
from ihte._paper.waveform import Waveform
from ihte._result.result import Demodulation

# Raise this with any change to the arrays, and teach `load` to convert the older ones.
FORMAT_VERSION = 5
# The fields that later versions added. They are empty in older files, or NaN.
_ADDED = {
    "alternatives": 2,
    "channel_names": 3,
    "channel_weights": 3,
    "cycle_shapes": 4,
    "confidence": 4,
    "notes": 4,
    "_waves": 4,
    "_origin": 4,
    "method": 5,
    "cycle_confidences": 5,
    "_zone": 5,
}
_MISSING = {"confidence": np.nan, "_origin": NO_DATE, "method": "", "_zone": ""}
_TUPLES = ("warnings", "notes", "alternatives", "channel_names", "channel_weights")


def save(result: Demodulation, path: str | os.PathLike[str]) -> None:
    """Write `result` to an NPZ file of plain arrays, atomically. `load` reads it back."""
    arrays: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(result)}
    arrays |= {"waveform": result.waveform.values}
    arrays |= {name: np.array(arrays[name], str) for name in ("warnings", "notes")}
    with atomic(path) as stream:
        np.savez(stream, format_version=FORMAT_VERSION, **arrays)


def load(path: str | os.PathLike[str]) -> Demodulation:
    """Read a result that `save` or `ihte demodulate` wrote. Nothing is unpickled."""
    try:
        arrays: dict[str, Any] = load_npz(Path(path))
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        raise ValueError(f"{path} is not a readable NPZ file: {error}") from None
    version = arrays.pop("format_version", None)
    if version is None:
        raise ValueError(f"{path} is not a result of ihte: it has no format_version")
    if version.tolist() not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade ihte"
        )
    for name, since in _ADDED.items():
        if version < since:
            arrays[name] = _MISSING.get(name, np.empty(0))
    names = [field.name for field in fields(Demodulation)]
    if missing := [name for name in names if name not in arrays]:
        raise ValueError(f"{path} is damaged: it lacks {', '.join(missing)}")
    arrays |= {
        "waveform": Waveform(arrays["waveform"]),
        **{name: tuple(arrays[name].tolist()) for name in _TUPLES},
        "confidence": float(arrays["confidence"]),
        "explained_variance": float(arrays["explained_variance"]),
        "_origin": arrays["_origin"][()],
        **{name: str(arrays[name]) for name in ("method", "_zone")},
        "converged": bool(arrays["converged"]),
    }
    return Demodulation(**{name: arrays[name] for name in names})
