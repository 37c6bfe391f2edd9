"""Figure 5: convergence for the waveforms that only the length can follow."""

from flow import job, style

rows = job.table("convergence").query("proxi == 'length'")
others = rows[~rows.waveform.isin(job.params["analytic"])]
panels = (others if len(others) else rows).groupby("waveform", sort=False)
figure = style.new_figure(style.COLUMN + 0.9, 0.1 + 2.9 * len(panels))
grid = figure.subplots(len(panels), squeeze=False)[:, 0]
for k, (axes, (waveform, own)) in enumerate(zip(grid, panels, strict=True)):
    style.error_curves(axes, own, labelled=k == 0)
    axes.set(title=f"{waveform} waveform, length proxi-phase", ylabel=style.EPSILON)
figure.legend(loc="outside right center")
style.save(figure, job.outputs)
