"""Figure 4: convergence with both proxi-phases, and how each analytic run ends."""

from flow import job, style

ENDINGS = {"breakdown": "X", "chaotic": "D"}
MARK = {"markersize": 6, "markeredgecolor": "black", "markeredgewidth": 0.5, "zorder": 4}

strict, tolerant = (
    job.table("convergence"),
    job.table("convergence_tolerant"),
)
outcomes = job.table("outcomes")
waveforms = job.params["analytic"]
figure = style.new_figure(style.PAGE, 0.2 + 2.9 * len(waveforms))
grid = figure.subplots(len(waveforms), 2, sharex=True, sharey=True, squeeze=False)
for k, (waveform, (left, right)) in enumerate(zip(waveforms, grid, strict=True)):
    own = strict[strict.waveform == waveform]
    style.error_curves(left, own[own.proxi == "length"], labelled=k == 0)
    bridged = tolerant[tolerant.waveform == waveform] if len(tolerant) else own[:0]
    for axes, policy, curves in (
        (left, "max_reversal", own[own.proxi == "analytic"]),
        (right, "tolerant_reversal", bridged),
    ):
        style.error_curves(axes, curves, filled=False)
        runs = outcomes[(outcomes.waveform == waveform) & (outcomes.policy == policy)]
        for run in runs[runs.outcome != "completed"].itertuples():
            last = curves[(curves.R == run.R) & (curves.n == run.iterations)].error
            axes.plot(
                max(1, run.iterations),
                last.iloc[0] if len(last) else 1,
                ENDINGS[run.outcome],
                color=style.colour_of(run.R),
                **MARK,
            )
        # The breakdowns all come in the first few steps.
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    left.set(title=f"{style.letter(2 * k)} {waveform} waveform", ylabel=style.EPSILON)
    right.set_title(
        f"{style.letter(2 * k + 1)} analytic, bridging up to {runs.max_reversal.max():g} rad"
    )
grid[0, 0].plot([], [], "o-", color="black", label="length")
grid[0, 0].plot([], [], "s--", color="black", markerfacecolor="white", label="analytic")
grid[0, 0].plot([], [], "X", color="black", markersize=6, label="last step before\na breakdown")
grid[0, 0].plot([], [], "D", color="black", markersize=5, label="ended: chaotic\nfrom here on")
figure.legend(loc="outside right center")
style.save(figure, job.outputs)
