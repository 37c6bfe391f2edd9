"""Figure 4: convergence with both proxi-phases; a cross marks a breakdown."""

from flow import style
from flow.logs import log_to
from flow.tables import read_table

log_to(snakemake.log[0])

strict, tolerant = (
    read_table(snakemake.input.convergence),
    read_table(snakemake.input.convergence_tolerant),
)
outcomes = read_table(snakemake.input.outcomes)
waveforms = snakemake.params.analytic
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
        for run in runs[runs.outcome == "breakdown"].itertuples():
            last = curves[(curves.R == run.R) & (curves.n == run.iterations)].error
            look = {
                "markersize": 7,
                "markeredgecolor": "black",
                "markeredgewidth": 0.5,
                "zorder": 4,
            }
            axes.plot(
                run.iterations,
                last.iloc[0] if len(last) else 1,
                "X",
                color=style.colour_of(run.R),
                **look,
            )
    left.set(title=f"{style.letter(2 * k)} {waveform} waveform", ylabel=style.EPSILON)
    right.set_title(
        f"{style.letter(2 * k + 1)} analytic, bridging up to {runs.max_reversal.max():g} rad"
    )
grid[0, 0].plot([], [], "o-", color="black", label="length")
grid[0, 0].plot([], [], "s--", color="black", markerfacecolor="white", label="analytic")
grid[0, 0].plot([], [], "X", color="black", markersize=7, label="last step before\na breakdown")
figure.legend(loc="outside right center")
style.save(figure, snakemake.output)
