"""The diagnostic figure of a result."""

import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.signal import hilbert, welch

from ihte._checks import Flags, Floats
from ihte._method.protophase import TURN
from ihte._method.waveform import Waveform
from ihte._plot.look import BLUE, DOTS, GREY, ORANGE, RED, finish
from ihte._recordings.result import BY_SAMPLE, Demodulation
from ihte._runs import runs
from ihte._units import SECONDS, rhythm_in_words, unit_for

# A trace of any length is drawn from about this many points.
_COLUMNS = 2000
# The waveforms of several channels stand so many in a row.
_IN_A_ROW = 4
_DETAIL_CYCLES, _EMBEDDED_CYCLES = 10, 40
# The spectrum resolves this share of the slowest rhythm's frequency.
_RESOLUTION = 1 / 16
# The power of a larger signal would overflow.
_LARGEST = 1e100
# The details are drawn from at most so many samples, unless that is too few cycles.
_EXCERPT = 2**21


def _trace(
    axes: Axes,
    t: Floats,
    y: Floats,
    colour: str,
    length: float = 1.0,
    size: float = 1.0,
    shown: Flags | None = None,
) -> None:
    """A line, or for a long record the band between its extremes, which looks the same.

    Times are shown in units of `length`, and values in units of `size`.
    """

    def part(span: slice) -> Floats:
        return y[span] if shown is None else np.where(shown[span], y[span], np.nan)

    if t.size <= 4 * _COLUMNS:
        axes.plot(t / length, part(slice(None)) / size, color=colour, linewidth=0.8)
    else:
        first = np.arange(0, t.size, width := t.size // _COLUMNS)
        columns = (part(slice(start, start + width)) for start in first)
        low, high = np.transpose([(np.fmin.reduce(c), np.fmax.reduce(c)) for c in columns]) / size
        axes.fill_between(t[first] / length, low, high, color=colour, linewidth=0.5)
    axes.set_xlim(t[0] / length, t[-1] / length)


def _shade_invalid(axes: Axes, result: Demodulation, length: float) -> None:
    """One strip a screen column, as dark as the share of invalid samples in it."""
    t = result.t
    edges = np.linspace(t[0], t[-1], _COLUMNS // 4 + 1)
    index = np.searchsorted(t, edges)
    spoilt = np.array([np.count_nonzero(~result.valid[a:b]) for a, b in pairwise(index)])
    edges /= length
    spans = [(edges[a], edges[b] - edges[a]) for a, b in runs(spoilt > 0.2 * np.diff(index))]
    axes.broken_barh(
        spans, (0, 1), transform=axes.get_xaxis_transform(), color=RED, alpha=0.25, linewidth=0
    )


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
    known = np.isfinite(x)
    if known.sum() > 1:
        even = np.interp(np.linspace(along[0], along[-1], DOTS), along[known], x[known])
        z = hilbert(even - even.mean())[DOTS // 10 : -DOTS // 10]
        axes.plot(z.real, z.imag, color=colour, linewidth=0.4)
    axes.set(title=title, xlabel="x", ylabel="Hilbert transform of x")
    axes.set_aspect("equal", adjustable="datalim")


def _folded(axes: Axes, result: Demodulation, levelled: Floats) -> None:
    shown = np.flatnonzero(result.valid if result.valid.any() else np.isfinite(result.x))
    shown = shown[:: 1 + shown.size // DOTS]
    wrapped = (result.phase[shown] + np.pi) % TURN - np.pi
    axes.plot(wrapped, levelled[shown], ".", color=BLUE, markersize=1.5, alpha=0.3, rasterized=True)
    grid = np.linspace(-np.pi, np.pi, 721)
    axes.plot(grid, result.waveform(grid), color=ORANGE)
    axes.set(title="Waveform", xlabel="phase (rad)", ylabel="x, levelled", xlim=(-np.pi, np.pi))
    axes.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])


def _spectrum(axes: Axes, result: Demodulation, typical: float, unit: str) -> None:
    """The power spectrum, with the rhythm that was followed and the others that were found."""
    t, known = result.t, np.isfinite(result.x)
    shown = result.valid if result.valid.any() else known
    # A fill value would drown everything, so samples are held to the range of the valid ones.
    x = np.clip(result.x[known], np.nanmin(result.x[shown]), np.nanmax(result.x[shown]))
    even, step = np.linspace(t[0], t[-1], t.size, retstep=True)
    slowest = max(min([typical, *result.alternatives]), 1 / (t[-1] - t[0]))
    length = int(np.clip(1 / (slowest * step * _RESOLUTION), min(8, t.size), t.size))
    frequency, power = welch(np.interp(even, t[known], x), 1 / step, nperseg=length)
    first = np.unique(np.geomspace(1, frequency.size - 1, _COLUMNS).astype(int))
    axes.loglog(
        frequency[first], np.maximum.reduceat(power, first) + 1e-300, color=GREY, linewidth=0.8
    )
    axes.axvline(typical, color=ORANGE, zorder=0)
    for other in result.alternatives:
        axes.axvline(other, color=BLUE, linestyle="--", linewidth=1, zorder=0)
    others = " (others dashed)" if result.alternatives else ""
    axes.set(title=f"Spectrum{others}", ylabel="power density")
    axes.set_xlabel(f"frequency ({unit})", parse_math=False)


def _unit_of_x(result: Demodulation) -> float:
    """One that the axes can hold."""
    known = np.isfinite(result.x)
    most = max(result.x.max(where=known, initial=0), -result.x.min(where=known, initial=0))
    return float(10 ** np.floor(np.log10(most))) if most > _LARGEST else 1.0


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
            own = _in_units(own, 1.0, _unit_of_x(own))
            _folded(axes, own, own.levelled())
        axes.set_title(f"{name[:24]}: weight {result.channel_weights[k]:.0%}", parse_math=False)


def plot(
    result: Demodulation,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "",
    time_unit: str = "s",
) -> Figure:
    """Draw the signal, its cycles, embeddings, waveform, frequency and spectrum.

    Of several channels, it draws the one with the most weight, and the waveform of each.

    Parameters
    ----------
    result
        From `demodulate` or `load`.
    path
        Where to save the figure, atomically; the suffix sets the format.
    title
        Plain text for the heading.
    time_unit
        The unit of `result.t`, as plain text. Seconds are shown in a unit that suits the rhythm.
    """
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
    size = _unit_of_x(result)
    label = "x" if size == 1 else f"x / {size:.0e}"
    axes = top.subplot_mosaic("wwww;ffff;dddd;baSc", height_ratios=[1, 1, 1, 1.7])
    _trace(axes["w"], result.t, result.x, BLUE, length, size)
    axes["w"].set_title(f"{signal}; invalid stretches are red", parse_math=False)
    axes["w"].set_ylabel(label)
    _trace(axes["f"], result.t, result.frequency, GREY, length, 1 / length, result.valid)
    axes["f"].set_title("Frequency, where the rhythm was found")
    unit = "Hz" if time_unit == "s" else f"cycles / {time_unit}"
    axes["f"].set_ylabel(unit, parse_math=False)

    whole, result = result, _in_units(_excerpt(result), length, size)
    t, levelled = result.t, result.levelled()
    detail = _good_stretch(result, _DETAIL_CYCLES)
    _trace(axes["d"], t[detail], result.x[detail], BLUE)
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
    _spectrum(axes["c"], result, typical * length, unit)

    facts = (
        f"{marks.size} cycles ({whole.invalid_cycles()} in invalid stretches){period}, "
        f"{whole.valid.mean():.0%} valid, "
        f"{result.explained_variance:.1%} of the variance explained"
    )
    facts += "" if np.isnan(result.confidence) else f", confidence {result.confidence:.2f}"
    return finish(figure, f"{title[:120]}\n{facts}", result.warnings, path)
