"""The diagnostic figure of a result."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.signal import hilbert

from ihte._checks import Floats
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform
from ihte._plot.look import BLUE, DOTS, GREY, ORANGE, RED, finish
from ihte._plot.signal import COLUMNS, limit, rate_unit, spectrum, trace, unit_of, usual_range
from ihte._result.fitted import BY_SAMPLE
from ihte._result.result import Demodulation
from ihte._result.tables import intervals
from ihte._runs import runs
from ihte._units import SECONDS, rhythm_in_words, unit_for

# The waveforms of several channels stand so many in a row.
_IN_A_ROW = 4
_DETAIL_CYCLES, _EMBEDDED_CYCLES = 10, 40
# The panel of rates spans at least this share of the rate to each side.
_LEAST_SPREAD = 0.01
# The details are drawn from at most so many samples, unless that is too few cycles.
_EXCERPT = 2**21


def _shade_invalid(axes: Axes, result: Demodulation, length: float) -> None:
    """One strip a screen column, as dark as the share of invalid samples in it."""
    t = result.t
    edges = np.linspace(t[0], t[-1], COLUMNS // 4 + 1)
    index = np.searchsorted(t, edges)
    spoilt = np.array([np.count_nonzero(~result.valid[a:b]) for a, b in pairwise(index)])
    edges /= length
    spans = [(edges[a], edges[b] - edges[a]) for a, b in runs(spoilt > 0.2 * np.diff(index))]
    for extent, alpha in (((0, 1), 0.3), ((0.94, 0.06), 1)):
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, extent, transform=place, color=RED, alpha=alpha, linewidth=0)


def _good_stretch(result: Demodulation, cycles: int) -> slice:
    """So many cycles from the middle of the longest valid run, or from around it."""
    spans = runs(result.valid)
    middle = int(spans[np.argmax(np.diff(spans))].mean()) if len(spans) else result.t.size // 2
    low = np.clip(result.phase[middle] - np.pi * cycles, None, result.phase[-1] - TURN * cycles)
    low = max(low, result.phase[0])
    start, stop = np.searchsorted(result.phase, [low, low + TURN * cycles])
    return slice(start, max(stop, start + 2))


def _typical(result: Demodulation) -> float:
    """The typical frequency; if no cycle is valid, the mean one of the guess."""
    mean = (result.phase[-1] - result.phase[0]) / (TURN * (result.t[-1] - result.t[0]))
    return float(np.nan_to_num(result.typical_frequency, nan=mean))


def _excerpt(result: Demodulation) -> Demodulation:
    """A good part of a long record, which has no room for working copies of all its arrays."""
    if result.t.size <= _EXCERPT:
        return result
    cycles = max(_EMBEDDED_CYCLES, result.cycle_times.size * _EXCERPT // result.t.size)
    part = _good_stretch(result, cycles)
    return replace(result, **{name: getattr(result, name)[part] for name in ("t", "x", *BY_SAMPLE)})


def _embedding(axes: Axes, along: Floats, x: Floats, colour: str, title: str) -> None:
    known, limits = np.isfinite(x), usual_range(x)
    if known.sum() > 1:
        even = np.interp(
            np.linspace(along[0], along[-1], DOTS), along[known], x[known].clip(*limits)
        )
        z = hilbert(even - even.mean())[DOTS // 10 : -DOTS // 10]
        axes.plot(z.real, z.imag, color=colour, linewidth=0.4)
    axes.set(title=title, xlabel="x", ylabel="Hilbert transform of x")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(axis="x", nbins=3)
    axes.ticklabel_format(scilimits=(-2, 4))


def _folded(axes: Axes, result: Demodulation, levelled: Floats) -> None:
    shown = np.flatnonzero(result.valid if result.valid.any() else np.isfinite(result.x))
    shown = shown[:: 1 + shown.size // DOTS]
    wrapped = (result.phase[shown] + np.pi) % TURN - np.pi
    axes.plot(wrapped, levelled[shown], ".", color=BLUE, markersize=1.5, alpha=0.3, rasterized=True)
    grid = np.linspace(-np.pi, np.pi, 721)
    axes.plot(grid, result.waveform(grid), color=ORANGE)
    low, high = usual_range(np.append(levelled[shown], np.tile(result.waveform(grid), 8)))
    if low < high:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    axes.set(title="Waveform", xlabel="phase (rad)", ylabel="x, levelled", xlim=(-np.pi, np.pi))
    axes.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])


def _rates(axes: Axes, result: Demodulation, length: float, unit: str) -> None:
    """Each valid cycle's own rate, over the frequency within the cycles."""
    table = intervals(result)
    times = (table["start"] + table["duration"] / 2)[table["valid"]] / length
    rates = table["frequency"][table["valid"]] * length
    trace(axes, result.t, result.frequency, "0.8", length, 1 / length, result.valid)
    size = 5 if rates.size < COLUMNS / 4 else 1.5
    axes.plot(times, rates, ".", color=BLUE, markersize=size, rasterized=True)
    if rates.size:
        low, high = usual_range(rates) if rates.size > _DETAIL_CYCLES else np.sort(rates)[[0, -1]]
        margin = max(0.3 * (high - low), _LEAST_SPREAD * high)
        axes.set_ylim(low - margin, high + margin)
        if beyond := np.count_nonzero((rates < low - margin) | (rates > high + margin)):
            axes.set_title(f"{beyond} beyond the scale", loc="right", fontsize=8)
    axes.set_title("The rate of each valid cycle; the frequency within the cycles is grey")
    axes.set_ylabel(rate_unit(unit), parse_math=False)


def _in_units(result: Demodulation, length: float, size: float) -> Demodulation:
    return replace(
        result,
        t=result.t / length,
        cycle_times=result.cycle_times / length,
        frequency=result.frequency * length,
        alternatives=tuple(other * length for other in result.alternatives),
        x=result.x / size,
        baseline=result.baseline / size,
        waveform=Waveform(result.waveform.values / size),
    )


def _one_channel(result: Demodulation, k: int) -> Demodulation:
    return replace(
        result,
        x=result.x[:, k],
        baseline=result.baseline[:, k],
        amplitude=result.amplitude[:, k],
        waveform=Waveform(result.waveform.values[:, k]),
    )


def _waveforms(figure: SubFigure, result: Demodulation, rows: int) -> None:
    for k, name in enumerate(result.channel_names):
        axes, own = figure.add_subplot(rows, _IN_A_ROW, k + 1), _one_channel(result, k)
        if np.isfinite(own.x).any():
            own = _in_units(own, 1.0, unit_of(own.x))
            _folded(axes, own, own.levelled())
        axes.set_title(f"{name[:24]}: weight {result.channel_weights[k]:.0%}", parse_math=False)


def plot_result(result: Demodulation, title: str, time_unit: str) -> Figure:
    """The signal, its cycles, embeddings, waveform, rates and spectrum."""
    typical, period, length = _typical(result), "", 1.0
    if time_unit == "s" and typical > 0:
        period = f", {rhythm_in_words(typical)}" if result.valid.any() else ""
        time_unit = unit_for(1 / typical)
        length = SECONDS[time_unit]
    rows = -(-len(result.channel_names) // _IN_A_ROW)
    figure = Figure(figsize=(12, 9 + 2.2 * rows), dpi=120, layout="constrained")
    top: Figure | SubFigure = figure
    signal = "Signal"
    if rows:  # the channel with the most weight stands for all
        top, below = figure.subfigures(2, squeeze=False, height_ratios=[9, 2.2 * rows]).flat
        _waveforms(below, _excerpt(result), rows)
        leader = int(np.argmax(result.channel_weights))
        result, signal = _one_channel(result, leader), f"Channel {result.channel_names[leader]}"
    size = unit_of(result.x)
    label = "x" if size == 1 else f"x / {size:.0e}"
    axes = top.subplot_mosaic("wwww;ffff;dddd;baSc", height_ratios=[1, 1, 1, 1.7])
    trace(axes["w"], result.t, result.x, BLUE, length, size)
    limit(axes["w"], result.x, size)
    axes["w"].set_title(f"{signal}; invalid stretches are red", parse_math=False)
    axes["w"].set_ylabel(label)
    _rates(axes["f"], result, length, time_unit)

    whole, result = result, _in_units(_excerpt(result), length, size)
    t, levelled = result.t, result.levelled()
    detail = _good_stretch(result, _DETAIL_CYCLES)
    trace(axes["d"], t[detail], result.x[detail], BLUE)
    if np.diff(usual_range(result.x)) < np.fmax.reduce(result.x[detail]) - np.fmin.reduce(
        result.x[detail]
    ):
        limit(axes["d"], result.x)
    marks = result.cycle_times
    for mark in marks[(marks >= t[detail][0]) & (marks <= t[detail][-1])]:
        axes["d"].axvline(mark, color=ORANGE, linewidth=1, zorder=0)
    axes["d"].set(title="Detail, with the start of each cycle", ylabel=label)
    for name in "wfd":
        limits = axes[name].get_xlim()
        _shade_invalid(axes[name], whole, length)
        axes[name].set_xlim(limits)
        axes[name].set_xlabel(f"time ({time_unit})", parse_math=False)

    part = _good_stretch(result, _EMBEDDED_CYCLES)
    _embedding(axes["b"], t[part], result.x[part], GREY, "Embedding before (in time)")
    _embedding(axes["a"], result.phase[part], levelled[part], BLUE, "Embedding after (in phase)")
    _folded(axes["S"], result, levelled)
    spectrum(axes["c"], t, result.x, [typical * length, *result.alternatives], time_unit)

    facts = (
        f"{marks.size} cycles ({whole.invalid_cycles()} in invalid stretches){period}, "
        f"{whole.valid.mean():.0%} valid, "
        f"{result.explained_variance:.1%} of the variance explained"
    )
    facts += "" if np.isnan(result.confidence) else f", confidence {result.confidence:.2f}"
    return finish(figure, f"{title[:120]}\n{facts}", result.warnings)
