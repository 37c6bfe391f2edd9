"""Figure 3: the strongest lines of the error, beside the linear theory."""

import numpy as np
from matplotlib.ticker import MultipleLocator

from flow import job, style

OCTAVES = 11

lines = job.table("error_spectra")
cases = lines.groupby("case", sort=False)
rows = (len(cases) + 1) // 2
figure = style.new_figure(style.PAGE, 0.3 + 2.9 * rows)
for k, (name, case) in enumerate(cases):
    axes = figure.add_subplot(rows, 2, k + 1)
    # Components are spaced evenly, as some lie too close together to label.
    order = case.drop_duplicates("omega")
    place = dict(zip(order.omega, range(len(order)), strict=True))
    for n, step in case.groupby("n"):
        x = step.omega.map(place) + 0.6 * ((n - 0.5) / case.n.max() - 0.5)
        look = {"color": style.PALETTE[(n - 1) % 8], "label": f"$n$ = {n}" if k == 0 else None}
        axes.plot(x, np.log2(step.amplitude), style.MARKERS[(n - 1) % 8], markersize=4, **look)
        label = "linear theory" if k == 0 and n == case.n.max() else None
        axes.plot(x, np.log2(step.theory), "_", color="black", markersize=8, label=label, zorder=3)
    top = np.ceil(np.log2(case.amplitude.max()) + 0.4)
    first = case.iloc[0]
    terms = [f"${s}$ = {first[s]:g}, ${f}$ = {first[f]:g}" for s, f in ("af", "bg") if first[s]]
    axes.set(
        title=f"({name}) {', '.join(terms)}",
        ylim=(max(top - OCTAVES, np.floor(np.log2(case.amplitude.min()) - 0.4)), top),
        xlim=(-0.5, len(order) - 0.5),
    )
    axes.set(xlabel="frequency $\\omega$", ylabel="amplitude in $\\theta_n-\\varphi$ (rad)")
    axes.set_xticks(range(len(order)), [f"{omega:.2f}" for omega in order.omega], fontsize=7)
    names = [f"${component.replace('−', '-')}$" for component in order.component]
    axes.secondary_xaxis("top").set_xticks(
        range(len(order)), names, rotation=35, ha="left", rotation_mode="anchor", fontsize=7
    )
    axes.yaxis.set_major_locator(MultipleLocator(1))
    axes.yaxis.set_major_formatter("$2^{{{x:.0f}}}$")
    axes.grid(axis="y", linewidth=0.3)
    for edge in range(1, len(order)):
        axes.axvline(edge - 0.5, color="0.85", linewidth=0.5)
figure.legend(loc="outside lower center", ncols=6)
style.save(figure, job.outputs)
