"""The recovered phase response curve of each forced oscillator, over the true one."""

import numpy as np

from flow import job, style

cases = job.table("response").groupby(["oscillator", "mu", "observable"], sort=False)
columns = min(3, len(cases))
rows = -(-len(cases) // columns)
figure = style.new_figure(max(style.COLUMN, 2.35 * columns), 0.4 + 1.9 * rows)
for k, ((oscillator, mu, observable), own) in enumerate(cases):
    axes, band = figure.add_subplot(rows, columns, k + 1), 2 * own.error
    axes.plot(own.phase, own.true, "--", color="black", label="true")
    axes.plot(own.phase, own.recovered, color=style.BLUE, label="recovered ± 2 errors")
    low, high = own.recovered - band, own.recovered + band
    axes.fill_between(own.phase, low, high, color=style.BLUE, alpha=0.25, linewidth=0)
    off = np.linalg.norm(own.recovered - own.true) / np.linalg.norm(own.true)
    verdict = "too few pulses" if np.isnan(off) else f"{off:.0%} off"
    title = f"{style.letter(k)} {oscillator}, $\\mu$ = {mu:g}\n{observable}: {verdict}"
    axes.set(title=title, xlabel="phase (rad)", ylabel="$Z$ (rad for a unit kick)")
    style.angle_ticks(axes.xaxis)
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
style.save(figure, job.outputs)
