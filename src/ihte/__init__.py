"""Phase demodulation by iterated Hilbert transform embeddings.

`demodulate` does the whole job. The other names are the steps of the paper's method.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ihte._demodulate import demodulate
    from ihte._files.reading import read
    from ihte._files.stored import load, save
    from ihte._interaction.coupling import Coupling, coupling
    from ihte._interaction.synchronization import Synchronization, synchronization
    from ihte._kernels.hilbert import hilbert_transform
    from ihte._method.analytic import BreakdownError
    from ihte._method.iteration import Iteration, iterate
    from ihte._method.periodicity import Periodicity, normalize_length, periodicity_error
    from ihte._method.protophase import protophase_to_phase
    from ihte._method.scoring import cycle_slips, phase_error
    from ihte._method.waveform import Waveform, link_function, recover_waveform
    from ihte._plot.diagnostic import plot
    from ihte._recordings.outcome import NoRhythmError
    from ihte._recordings.result import Demodulation
    from ihte._units import TIME_UNITS

__version__ = "0.1.0"

# Names are imported on first use, so that `import ihte` and `ihte --help` load no numba.
_HOMES = {
    "BreakdownError": "_method.analytic",
    "Coupling": "_interaction.coupling",
    "Demodulation": "_recordings.result",
    "Iteration": "_method.iteration",
    "NoRhythmError": "_recordings.outcome",
    "Periodicity": "_method.periodicity",
    "Synchronization": "_interaction.synchronization",
    "TIME_UNITS": "_units",
    "Waveform": "_method.waveform",
    "coupling": "_interaction.coupling",
    "cycle_slips": "_method.scoring",
    "demodulate": "_demodulate",
    "hilbert_transform": "_kernels.hilbert",
    "iterate": "_method.iteration",
    "link_function": "_method.waveform",
    "load": "_files.stored",
    "normalize_length": "_method.periodicity",
    "periodicity_error": "_method.periodicity",
    "phase_error": "_method.scoring",
    "plot": "_plot.diagnostic",
    "protophase_to_phase": "_method.protophase",
    "read": "_files.reading",
    "recover_waveform": "_method.waveform",
    "save": "_files.stored",
    "synchronization": "_interaction.synchronization",
}

__all__ = [
    "TIME_UNITS",
    "BreakdownError",
    "Coupling",
    "Demodulation",
    "Iteration",
    "NoRhythmError",
    "Periodicity",
    "Synchronization",
    "Waveform",
    "coupling",
    "cycle_slips",
    "demodulate",
    "hilbert_transform",
    "iterate",
    "link_function",
    "load",
    "normalize_length",
    "periodicity_error",
    "phase_error",
    "plot",
    "protophase_to_phase",
    "read",
    "recover_waveform",
    "save",
    "synchronization",
]


def __getattr__(name: str) -> Any:
    if name in ("signals", "theory"):
        return import_module(f"ihte.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ihte' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"ihte.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "signals", "theory"]
