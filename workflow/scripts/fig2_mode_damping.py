"""Figure 2: one line of modulation cascades down to where it is resolved."""

from flow import job, style

lines = job.table("mode_damping")
figure = style.new_figure(style.PAGE, 3.3)
grid = figure.subplots(1, 2, sharey=True)
for k, (axes, (proxi, own)) in enumerate(zip(grid, lines.groupby("proxi"), strict=True)):
    axes.axvspan(0, 1, color=style.GREEN, alpha=0.15, linewidth=0)
    for line in own[(own.n < own.n.max()) & (own.omega > 1)].itertuples():
        for target, colour in ((line.omega, style.BLUE), (abs(line.omega - 2), style.ORANGE)):
            arrow = {
                "arrowstyle": "->",
                "color": colour,
                "shrinkA": 7,
                "shrinkB": 7,
                "linewidth": 0.8,
            }
            axes.annotate("", (target, line.n + 1), (line.omega, line.n), arrowprops=arrow)
    axes.scatter(own.omega, own.n, 150 * own.amplitude, color="black", linewidth=0, zorder=3)
    for line in own.itertuples():
        axes.annotate(
            f"{line.amplitude:.2g}",
            (line.omega, line.n),
            (6, -5),
            textcoords="offset points",
            va="center",
            fontsize=6,
        )
    axes.set(
        title=f"{style.letter(k)} {proxi} proxi-phase", xlabel="frequency $\\omega$ (carrier = 1)"
    )
    axes.set(xlim=(0, own.omega.max() + 1.5), ylim=(own.n.max() + 0.5, -0.5))
grid[0].set_ylabel("iteration $n$")
grid[0].plot([], [], color=style.BLUE, label="damped by $A$")
grid[0].plot([], [], color=style.ORANGE, label="shifted by 2, times $B$")
grid[0].plot([], [], "o", color="black", label="amplitude $|F_n(\\omega)|$")
grid[0].fill_between([], [], color=style.GREEN, alpha=0.15, label="resolved in the next step")
figure.legend(loc="outside upper center", ncols=4)
style.save(figure, job.outputs)
