"""The error of the tracker and of ecHT: against the speed of the modulation, and over time."""

import numpy as np

from flow import job, style

errors, traces = job.table("real_time"), job.table("real_time_traces")
looks = {"tracker": ("tracker", style.BLUE, "o"), "echt": ("ecHT", style.ORANGE, "s")}
waveforms = errors.waveform.unique()
figure = style.new_figure(style.PAGE, 0.4 + 2 * len(waveforms))
grid = figure.subplots(len(waveforms), 2, squeeze=False, width_ratios=[1, 2])
for k, (waveform, (left, right)) in enumerate(zip(waveforms, grid, strict=True)):
    own = errors[errors.waveform == waveform]
    first, own = own.R.iloc[0], own.sort_values("R")
    trace = traces[(traces.waveform == waveform) & (first == traces.R)]
    for column, (name, colour, marker) in looks.items():
        left.loglog(own.R, own[column], marker=marker, color=colour, label=name)
        right.plot(trace.t, trace[column], color=colour)
    left.loglog(own.R, own.stated, ":", color=style.BLUE, label="the tracker's stated error")
    left.set(title=f"{style.letter(2 * k)} {waveform}", xlabel="speed of the modulation $R$")
    least = 10 ** np.floor(np.log10(errors[["tracker", "stated"]].min(axis=None)))
    left.set(ylabel="RMS error (rad)", ylim=(least, np.pi))
    left.set_xticks(own.R, [f"{R:g}" for R in own.R])
    left.set_xticks([], minor=True)
    right.set(title=f"{style.letter(2 * k + 1)} {waveform}, $R$ = {first:g}", xlabel="time $t$")
    right.set(ylabel="error (rad)")
figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)
style.save(figure, job.outputs)
