"""Figure 8: where the error floor of each scheme comes from."""

from flow import job, style
from flow.tables import FLOOR

LOOKS = {
    "paper": (style.RED, "s", "paper's scheme"),
    "precise": (style.BLUE, "o", "precise scheme, tapered ends"),
    "demodulate": (style.GREEN, "^", "demodulate: spliced ends, accelerated"),
}

by_n, by_step, by_distance = (
    job.table(f"precision_by_{key}") for key in ("iteration", "step", "distance")
)
figure = style.new_figure(style.PAGE, 3.0)
first, second, third = figure.subplots(1, 3, sharey=True)
fine, coarse = by_step.step.min(), by_step.step.max()
for scheme, (colour, marker, label) in LOOKS.items():
    for step, dashes in ((fine, "-"), (coarse, "--")):
        own = by_n[(by_n.scheme == scheme) & (by_n.step == step)]
        first.semilogy(own.n, own.error, dashes, color=colour)
    own = by_step[by_step.scheme == scheme]
    second.loglog(own.step, own.error, marker + "-", color=colour, label=label)
    own = by_distance[by_distance.scheme == scheme]
    third.semilogy(own.cycle, own.error, color=colour)
anchor = 30 * by_step[by_step.scheme == "paper"].error.iloc[0]
second.loglog(
    [fine, coarse],
    [anchor, anchor * (coarse / fine) ** 4],
    ":",
    color="black",
    label="$\\propto\\Delta t^4$",
)
first.set(
    title=f"(a) $\\Delta t$ = {fine:g}; dashed {coarse:g}",
    xlabel="iteration $n$",
    ylabel=style.EPSILON,
)
second.set(title="(b) final error", xlabel="step $\\Delta t$")
third.set(title=f"(c) by cycle, $\\Delta t$ = {fine:g}", xlabel="cycles from the start")
for axes in (first, second, third):
    axes.grid(axis="y", linewidth=0.3)
    axes.axhspan(FLOOR / 10, FLOOR, color="0.9", linewidth=0, zorder=0)
    axes.set_ylim(bottom=FLOOR / 10)
first.text(0.5, 0.008, "rounding", ha="center", va="bottom", fontsize=7, transform=first.transAxes)
figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)
style.save(figure, job.outputs)
