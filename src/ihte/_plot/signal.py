"""A signal and its spectrum: the panels, and the figure of a record without a rhythm."""

import os
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.signal import welch

from ihte._checks import Flags, Floats
from ihte._plot.look import BLUE, GREY, ORANGE, finish, save
from ihte._units import SECONDS, unit_for

#: A trace of any length is drawn from about this many points.
COLUMNS = 2000
# The spectrum resolves this share of the slowest rhythm's frequency.
_RESOLUTION = 1 / 16
# The power of a larger signal would overflow.
_LARGEST = 1e100
# The usual range of a signal leaves out the extremes of this share of its parts.
_UNUSUAL = 0.1
# The parts are so many.
_PARTS = 24
# A value is an outlier if it lies beyond the usual range by so many times that range.
_OUTLYING = 1.5
# Without a rhythm, the spectrum is that of at most so many samples.
_MOST = 2**21


def unit_of(x: Floats) -> float:
    """One that the axes can hold."""
    known = np.isfinite(x)
    most = max(x.max(where=known, initial=0), -x.min(where=known, initial=0))
    return float(10 ** np.floor(np.log10(most))) if most > _LARGEST else 1.0


def usual_range(y: Floats) -> tuple[float, float]:
    """That of y without its outliers. Peaks that recur all through the record are none."""
    parts = np.array_split(y, min(_PARTS, max(1, y.size)))
    ends = np.array([[f.reduce(p, initial=np.nan) for f in (np.fmin, np.fmax)] for p in parts])
    if not len(ends := ends[np.isfinite(ends).all(axis=1)]):
        return -np.inf, np.inf
    low = np.quantile(ends[:, 0], _UNUSUAL, method="higher")
    high = np.quantile(ends[:, 1], 1 - _UNUSUAL, method="lower")
    if low >= high:
        return float(ends.min()), float(ends.max())
    # In eighths, which cannot overflow.
    near = ends[
        np.abs(ends / 8 - (low / 16 + high / 16)) < (_OUTLYING + 0.5) * (high / 8 - low / 8)
    ]
    return float(near.min()), float(near.max())


def limit(axes: Axes, y: Floats, size: float = 1.0) -> None:
    """Show the usual range of y, in units of `size`, and say so if outliers lie beyond it."""
    low, high = np.divide(usual_range(y), size)
    if low < high and (np.fmin.reduce(y) / size < low or np.fmax.reduce(y) / size > high):
        axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
        axes.set_title("outliers cut off", loc="right", fontsize=8)


def trace(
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

    if t.size <= 4 * COLUMNS:
        axes.plot(t / length, part(slice(None)) / size, color=colour, linewidth=0.8)
    else:
        first = np.arange(0, t.size, width := t.size // COLUMNS)
        columns = (part(slice(start, start + width)) for start in first)
        low, high = np.transpose([(np.fmin.reduce(c), np.fmax.reduce(c)) for c in columns]) / size
        axes.fill_between(t[first] / length, low, high, color=colour, linewidth=0.5)
    axes.set_xlim(t[0] / length, t[-1] / length)


def spectrum(axes: Axes, t: Floats, x: Floats, rhythms: Sequence[float], time_unit: str) -> None:
    """The power spectrum, with the frequencies of any `rhythms`; the first one was followed."""
    known = np.isfinite(x)
    even, step = np.linspace(t[0], t[-1], t.size, retstep=True)
    # A fill value would drown everything.
    x = np.interp(even, t[known], x[known].clip(*usual_range(x)))
    slowest = max(min(rhythms, default=0), 1 / (t[-1] - t[0]))
    length = int(np.clip(1 / (slowest * step * _RESOLUTION), min(8, t.size), t.size))
    frequency, power = welch(x, 1 / step, nperseg=length)
    first = np.unique(np.geomspace(1, frequency.size - 1, COLUMNS).astype(int))
    power = np.maximum.reduceat(power, first) + 1e-300
    axes.loglog(frequency[first], power, color=GREY, linewidth=0.8)
    for k, rhythm in enumerate(rhythms):
        axes.axvline(rhythm, color=BLUE if k else ORANGE, linestyle="--" if k else "-", zorder=0)
    axes.xaxis.set_major_locator(LogLocator(numticks=5))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(title="Spectrum" + " (others dashed)" * (len(rhythms) > 1), ylabel="power density")
    axes.set_xlabel(f"frequency ({rate_unit(time_unit)})", parse_math=False)


def rate_unit(time_unit: str) -> str:
    """For a label."""
    return "Hz" if time_unit == "s" else f"cycles / {time_unit}"


def plot_signal(t: Floats, x: Floats, path: str | os.PathLike[str], title: str, why: str) -> Figure:
    """For times in seconds. `why` says what kept the rhythm from being found."""
    figure = Figure(figsize=(12, 7), dpi=120, layout="constrained")
    above, below = figure.subplots(2)
    unit, size = unit_for((t[-1] - t[0]) / 10), unit_of(x)
    trace(above, t, x, BLUE, SECONDS[unit], size)
    limit(above, x, size)
    above.set(
        title="Signal", xlabel=f"time ({unit})", ylabel="x" if size == 1 else f"x / {size:.0e}"
    )
    start = int(np.argmax(np.isfinite(x)))
    part = slice(start, start + _MOST)
    spectrum(below, t[part] / SECONDS[unit], x[part] / size, (), unit)
    save(finish(figure, f"{title[:120]}\nno rhythm was found", [why]), path)
    return figure
