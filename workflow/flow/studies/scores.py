"""One point of a sweep: a signal, a method, and the score that all methods share."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import ihte
from flow.studies.methods import METHODS, line
from flow.synthesis import synthesise

SCORES = ("phase_error", "epsilon", "cycle_slips", "iterations_run", "warned", "failure")


def score(point: Mapping[str, Any]) -> dict[str, Any]:
    """The scores of a point, or the reason why it has none."""
    try:
        signal = synthesise(point["signal"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if point["method"] == "line":
                found = line(signal.phi)
            else:
                found = METHODS[point["method"]](signal.x, point["iterations"])
        theta = np.maximum.accumulate(found.theta)
        scores = {
            "phase_error": ihte.phase_error(theta, np.maximum.accumulate(signal.phi)),
            "epsilon": ihte.periodicity_error(signal.x, theta, 2 * np.pi).error,
            "cycle_slips": ihte.cycle_slips(found.theta, np.maximum.accumulate(signal.phi)),
            "iterations_run": found.iterations,
            "warned": int(found.warned),
        }
    except ImportError as error:
        raise SystemExit(
            f"{error}; `make studies` installs the peers, as does pip install '.[peers]'"
        ) from None
    except MemoryError:
        raise  # a fault of the machine, and no property of the point
    except Exception as error:
        scores = {"failure": f"{type(error).__name__}: {' '.join(str(error).split())[:120]}"}
    return dict.fromkeys(SCORES) | scores
