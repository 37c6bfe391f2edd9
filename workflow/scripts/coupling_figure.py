"""The coupling function from the true phase, and from the demodulated one."""

import numpy as np

from flow import job, style

maps, errors = job.table("coupling_maps"), job.table("coupling")
stabilities, waveforms = errors.mu.unique(), errors.waveform.unique()
figure = style.new_figure(0.9 + 1.8 * (1 + 2 * len(waveforms)), 0.2 + 2.1 * len(stabilities))
grid = figure.subplots(
    len(stabilities), 1 + 2 * len(waveforms), sharex=True, sharey=True, squeeze=False
)
limit = 1.5 * maps.true.abs().max()
for mu, row in zip(stabilities, grid, strict=True):
    panels = [("true", waveforms[0], f"$\\mu$ = {mu:g}: true")]
    for run in errors[errors.mu == mu].itertuples():
        panels.append(("recovered", run.waveform, f"{run.waveform}: {run.q_error:.0%} off"))
        panels.append(("two", run.waveform, f"two {run.waveform}: {run.q_error_two:.0%} off"))
    for axes, (column, waveform, title) in zip(row, panels, strict=True):
        q = maps[(maps.mu == mu) & (maps.waveform == waveform)].pivot(
            index="psi", columns="phi", values=column
        )
        image = axes.imshow(
            q, origin="lower", extent=(0, 2 * np.pi) * 2, cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        axes.set(title=title, xlabel="phase $\\varphi$ (rad)", ylabel="phase of the force (rad)")
        axes.label_outer()
        style.angle_ticks(axes.xaxis)
        style.angle_ticks(axes.yaxis)
figure.colorbar(image, ax=grid, label="coupling function $Q$", shrink=0.8, extend="both")
style.save(figure, job.outputs)
