"""Figure 7: the protophase and its transform against the true phase."""

from flow import job, style

points, summary = (
    job.table("protophase_points"),
    job.table("protophase"),
)
n = summary.n.iloc[0]
figure = style.new_figure(style.COLUMN, 5.0)
whole, detail = figure.subplots(2, sharex=True, height_ratios=[2.4, 1])
for kind, colour, label in (
    ("protophase", style.RED, f"protophase $\\theta_{{{n}}}$"),
    ("phase", style.BLUE, f"transformed, $C(\\theta_{{{n}}})$"),
):
    own = points[points.kind == kind]
    look = {"color": colour, "markersize": 1.5, "rasterized": True}
    whole.plot(own.phi, own.phi + own.deviation, ".", label=label, **look)
detail.plot(own.phi, 1000 * own.deviation, ".", **look | {"markersize": 0.8})
whole.set(
    title=f"(a) {summary.waveform.iloc[0]} waveform, $R$ = {summary.R.iloc[0]:g}",
    ylabel="estimate (rad)",
)
whole.legend(loc="upper left", markerscale=5)
detail.set(title="(b)", xlabel="true phase $\\varphi$ (rad)", ylabel="$C(\\theta)-\\varphi$ (mrad)")
style.angle_ticks(whole.yaxis)
style.angle_ticks(detail.xaxis)
style.save(figure, job.outputs)
