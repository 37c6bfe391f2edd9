"""Any study as curves, or as heat maps: the median over seeds, and for curves their range."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from flow import job, style
from flow.planning.sweeps import DEFAULTS

LABELS = {
    "phase_error": "phase error (rad)",
    "epsilon": style.EPSILON,
    "noise": "noise / standard deviation",
    "periods": "length (periods)",
    "mu": "stability $\\mu$",
    "nu": "forcing frequency $\\nu$",
    "R": "speed of modulation $R$",
}
# Curves often coincide, so kindred methods share a colour and differ in dashes and marker, and a
# wide pale line lies under a narrow one.
LOOKS = {
    "line": {"color": "0.75", "linewidth": 4, "zorder": 1},
    "hilbert": {"color": style.GREY, "marker": "s", "markersize": 6.5, "markerfacecolor": "none"},
    "damoco": {"color": "#882255", "marker": "P", "linestyle": ":"},
    "bandpass": {"color": style.SKY, "marker": "o"},
    "bandpass_wide": {"color": style.SKY, "marker": "o", "markersize": 6, **style.HOLLOW},
    "events": {"color": style.GREEN, "marker": "^"},
    "emd": {"color": style.ORANGE, "marker": "v", "linestyle": "-."},
    "ssq": {"color": style.PURPLE, "marker": "x", "markersize": 5, "linestyle": ":"},
    "one_step": {"color": style.RED, "marker": "<"},
    "paper": {"color": style.BLUE, "marker": "D"},
    "lowpass_paper": {"color": style.BLUE, "marker": "D", "markersize": 5, **style.HOLLOW},
    "demodulate": {"color": "black", "marker": "s"},
}

plot, table = job.params, job.table(job.inputs[0].stem)
x, value, reference = plot["x"], plot["value"], plot.get("relative_to")
label = LABELS.get(value, value.replace("_", " "))
parameters = [key for key in DEFAULTS if key in table]
if reference:
    shared = [key for key in parameters if key not in ("method", "iterations")]
    base = table[table.method == reference].drop_duplicates(shared)[[*shared, value]]
    table = table[table.method != reference].merge(base, on=shared, suffixes=("", "_reference"))
    table[value] /= table[f"{value}_reference"]
    label = f"{value.replace('_', ' ')} / that of {reference}"

# A list that the plot does not place gets its own curves, or for heat maps its own rows.
placed = {"step" if key == "samples_per_cycle" else key for key in plot.values()} | {"seed"}
others = [key for key in parameters if key not in placed and table[key].nunique() > 1]
row_keys = [plot[key] for key in ("rows",) if key in plot] + (others if "y" in plot else [])
column_keys = [plot[key] for key in ("columns",) if key in plot]


def split(rows: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """The groups of `rows`, each with its name."""
    if not keys:
        return [("", rows)]
    return [
        (
            ", ".join(
                v if isinstance(v, str) else f"{k} = {v:g}"
                for k, v in zip(keys, values, strict=True)
                if pd.notna(v)
            ),
            group,
        )
        for values, group in rows.groupby(keys, sort=False, dropna=False)
    ]


def name_of(key: str) -> str:
    return LABELS.get(key, key.replace("_", " "))


def curves(axes: Axes, rows: pd.DataFrame, looks: dict[str, dict[str, str]]) -> None:
    for name, own in split(rows, others):
        spread = own.groupby(x)[value].agg(["min", "median", "max"])
        first = name not in looks
        k = len(looks)
        plain = {"color": style.PALETTE[k % 8], "marker": style.MARKERS[k % 8]}
        looks.setdefault(name, LOOKS.get(name, plain | (style.HOLLOW if k // 8 % 2 else {})))
        axes.plot(spread.index, spread["median"], label=name if first else None, **looks[name])
        axes.fill_between(
            spread.index,
            spread["min"],
            spread["max"],
            color=looks[name]["color"],
            alpha=0.15,
            linewidth=0,
        )
    places = table[x].dropna().unique()
    if (
        pd.api.types.is_numeric_dtype(table[x])
        and places.min() > 0
        and places.max() > 5 * places.min()
    ):
        axes.set_xscale("log")
        if len(places) <= 8:
            axes.set_xticks(places, [f"{place:.3g}" for place in places])
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    if table[value].min() > 0:
        axes.set_yscale("log")
    axes.set(xlabel=name_of(x), ylabel=label)
    axes.grid(axis="y", linewidth=0.3)


def heat_map(axes: Axes, rows: pd.DataFrame) -> object:
    cells = rows.groupby([plot["y"], x])[value].median().unstack()
    low, high = table[value].min(), table[value].max()
    if reference:
        norm: Normalize = LogNorm(1 / 30, 30)
    else:
        norm = LogNorm(low, high) if 0 < low < high else Normalize(0, max(1, np.nan_to_num(high)))
    image = axes.imshow(
        cells, origin="lower", aspect="auto", norm=norm, cmap="RdBu_r" if reference else "viridis"
    )
    for axis, values in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        shown = range(0, len(values), 1 + len(values) // 9)
        axis.set_ticks(
            shown, [values[k] if isinstance(values[k], str) else f"{values[k]:.3g}" for k in shown]
        )
    if cells.size <= 64:
        for (j, i), cell in np.ndenumerate(cells.to_numpy(float)):
            text = (
                "failed"
                if np.isnan(cell)
                else f"{cell:.2g}"
                if 0.01 <= cell < 100
                else f"{cell:.0e}"
            )
            box = {"color": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
            axes.text(i, j, text, ha="center", va="center", fontsize=6, bbox=box)
    axes.set(xlabel=name_of(x), ylabel=name_of(plot["y"]))
    return image


row_names, column_names = (
    [name for name, _ in split(table, keys)] for keys in (row_keys, column_keys)
)
figure = style.new_figure(1.5 + 2.85 * len(column_names), 0.3 + 2.5 * len(row_names))
grid = figure.subplots(
    len(row_names), len(column_names), sharey="y" not in plot and "row", squeeze=False
)
looks: dict[str, dict[str, str]] = {}
for (row, axes_row), (_, part) in zip(
    zip(row_names, grid, strict=True), split(table, row_keys), strict=True
):
    for column, rows in split(part, column_keys):
        axes = axes_row[column_names.index(column)]
        image = heat_map(axes, rows) if "y" in plot else curves(axes, rows, looks)
        axes.set_title(", ".join(filter(None, (column, row))))
if "y" in plot:
    figure.colorbar(
        image, ax=grid, label=label, shrink=0.8, extend="both" if reference else "neither"
    )
elif others:
    figure.legend(loc="outside right center")
style.save(figure, job.outputs)
