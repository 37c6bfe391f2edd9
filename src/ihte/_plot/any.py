"""One function that draws any result."""

import os
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from ihte._interaction.coupling import Coupling
from ihte._interaction.network import Network
from ihte._interaction.response import PhaseResponse
from ihte._interaction.synchronization import Synchronization
from ihte._plot.diagnostic import plot_result
from ihte._plot.dynamics import plot_network, plot_response
from ihte._plot.interaction import plot_coupling, plot_synchronization
from ihte._plot.look import save
from ihte._result.result import Demodulation

_FIGURES: dict[type, Callable[[Any, str, str], Figure]] = {
    Demodulation: plot_result,
    Coupling: plot_coupling,
    Synchronization: plot_synchronization,
    PhaseResponse: plot_response,
    Network: plot_network,
}


def plot(
    result: Demodulation | Coupling | Synchronization | PhaseResponse | Network,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "",
    time_unit: str = "s",
) -> Figure:
    """Draw a result.

    A `Demodulation` shows the signal, its cycles, embeddings, waveform, rates and spectrum. Of
    several channels, that is the one with the most weight, and the waveform of each.

    Parameters
    ----------
    result
        From `demodulate`, `load`, `coupling`, `synchronization`, `phase_response` or `network`.
    path
        Where to save the figure, atomically; the suffix sets the format.
    title
        Plain text for the heading.
    time_unit
        The unit of the times, as plain text. Seconds are shown in a unit that suits the rhythm.
    """
    draw = next((draw for kind, draw in _FIGURES.items() if isinstance(result, kind)), None)
    if draw is None:
        kinds = ", ".join(kind.__name__ for kind in _FIGURES)
        raise ValueError(f"result must be one of {kinds}, got {type(result).__name__}")
    figure = draw(result, title, time_unit)
    if path is not None:
        save(figure, path)
    return figure
