"""The figures of a phase response curve, and of a network."""

import numpy as np
from matplotlib.figure import Figure

from ihte._interaction.network import Network
from ihte._interaction.pair import SIGNIFICANT
from ihte._interaction.response import PhaseResponse
from ihte._paper.protophase import TURN
from ihte._plot.look import ANGLES, BLUE, GREY, finish
from ihte._plot.signal import unit_of


def plot_response(response: PhaseResponse, title: str, time_unit: str) -> Figure:
    """The curve with its error, above the waveform."""
    figure = Figure(figsize=(7, 6), dpi=110, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[2.5, 1])
    angles = np.linspace(0, TURN, 257)
    curve, band = response.curve(angles), 2 * response.standard_error(angles)
    above.fill_between(angles, curve - band, curve + band, color=BLUE, alpha=0.2, linewidth=0)
    above.plot(angles, curve, color=BLUE)
    above.axhline(0, color=GREY, linewidth=0.5)
    above.set_ylabel(f"advance ± 2 errors\n(rad for stimulus × {time_unit})", parse_math=False)
    shape = response._waveform / unit_of(response._waveform)
    below.plot(TURN * np.arange(shape.size) / shape.size, shape, color=GREY)
    below.set(xlabel="phase at the stimulus (rad)", ylabel="waveform", xlim=(0, TURN), yticks=[])
    below.set_xticks(*ANGLES)
    facts = f"phase response curve, p = {response.p_value:.2g}"
    return finish(figure, f"{title[:70]}\n{facts}", response.warnings)


def plot_network(network: Network, title: str, time_unit: str) -> Figure:
    """A table of the links: the colour is the strength, and the number the p-value."""
    size, names = 3.5 + 0.55 * len(network.names), [name[:16] for name in network.names]
    figure = Figure(figsize=(size + 1.5, size), dpi=110, layout="constrained")
    axes, most = figure.subplots(), np.nan_to_num(network.strengths).max() or 1
    image = axes.imshow(network.strengths, "Blues", vmin=0, vmax=1.6 * most)
    axes.set_facecolor("0.85")
    for (a, b), p in np.ndenumerate(network.p_values):
        text, weight = "?" if np.isnan(p) else f"{p:.2g}", "bold" if p < SIGNIFICANT else None
        axes.text(b, a, text * (a != b), ha="center", va="center", fontsize=8, fontweight=weight)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", parse_math=False)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel="this rhythm", ylabel="acts on this one")
    bar = figure.colorbar(image, ax=axes, shrink=0.7)
    bar.set_label(f"strength (rad / {time_unit})", parse_math=False)
    return finish(
        figure, f"{title[:60]}\nthe p-value of each link, given the others", network.warnings
    )
