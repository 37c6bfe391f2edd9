"""Phase demodulation by iterated Hilbert transform embeddings.

`demodulate` does the whole job. The other names are the steps of the paper's method.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ihte._demodulate import demodulate
    from ihte._files.reading import read
    from ihte._files.stored import load, save
    from ihte._interaction.coupling import Coupling, coupling
    from ihte._interaction.network import Network, network
    from ihte._interaction.response import PhaseResponse, phase_response
    from ihte._interaction.synchronization import Synchronization, synchronization
    from ihte._kernels.hilbert import hilbert_transform
    from ihte._live.tracker import LivePhase, Tracker
    from ihte._paper.analytic import BreakdownError
    from ihte._paper.iteration import Iteration, iterate
    from ihte._paper.periodicity import Periodicity, normalize_length, periodicity_error
    from ihte._paper.protophase import protophase_to_phase
    from ihte._paper.scoring import cycle_slips, phase_error
    from ihte._paper.waveform import Waveform, link_function, recover_waveform
    from ihte._plot.any import plot
    from ihte._record.no_rhythm import NoRhythmError
    from ihte._result.result import Demodulation
    from ihte._units import TIME_UNITS

__version__ = "0.1.0"

# Names are imported on first use, so that `import ihte` and `ihte --help` load no numba.
_HOMES = {
    "BreakdownError": "_paper.analytic",
    "Coupling": "_interaction.coupling",
    "Demodulation": "_result.result",
    "Iteration": "_paper.iteration",
    "LivePhase": "_live.tracker",
    "Network": "_interaction.network",
    "NoRhythmError": "_record.no_rhythm",
    "Periodicity": "_paper.periodicity",
    "PhaseResponse": "_interaction.response",
    "Synchronization": "_interaction.synchronization",
    "TIME_UNITS": "_units",
    "Tracker": "_live.tracker",
    "Waveform": "_paper.waveform",
    "coupling": "_interaction.coupling",
    "cycle_slips": "_paper.scoring",
    "demodulate": "_demodulate",
    "hilbert_transform": "_kernels.hilbert",
    "iterate": "_paper.iteration",
    "link_function": "_paper.waveform",
    "load": "_files.stored",
    "network": "_interaction.network",
    "normalize_length": "_paper.periodicity",
    "periodicity_error": "_paper.periodicity",
    "phase_error": "_paper.scoring",
    "phase_response": "_interaction.response",
    "plot": "_plot.any",
    "protophase_to_phase": "_paper.protophase",
    "read": "_files.reading",
    "recover_waveform": "_paper.waveform",
    "save": "_files.stored",
    "synchronization": "_interaction.synchronization",
}

__all__ = [
    "TIME_UNITS",
    "BreakdownError",
    "Coupling",
    "Demodulation",
    "Iteration",
    "LivePhase",
    "Network",
    "NoRhythmError",
    "Periodicity",
    "PhaseResponse",
    "Synchronization",
    "Tracker",
    "Waveform",
    "coupling",
    "cycle_slips",
    "demodulate",
    "hilbert_transform",
    "iterate",
    "link_function",
    "load",
    "network",
    "normalize_length",
    "periodicity_error",
    "phase_error",
    "phase_response",
    "plot",
    "protophase_to_phase",
    "read",
    "recover_waveform",
    "save",
    "synchronization",
]

# A pickle names the module that its class had when it was written. Those modules lead here.
_FORMER_HOMES = {"_method": ("iteration", "periodicity", "waveform"), "_recordings": ("result",)}
for _folder, _modules in _FORMER_HOMES.items():
    for _name in (_folder, *(f"{_folder}.{_module}" for _module in _modules)):
        sys.modules[f"ihte.{_name}"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    if name in ("signals", "theory"):
        return import_module(f"ihte.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ihte' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"ihte.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "signals", "theory"]
