"""Fit and test the confidence on whole data sets: `python benchmarks/reliability.py FOLDER`.

FOLDER is as for `fields.py`. The weights of the signs of misfit are fitted on generated signals and
on all data sets but one, and give the confidence for that one. That is done for each in turn. The
table and the diagram go into docs/choice.md, and the weights from all data sets are printed for
`_models/priors.py`.
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, stats

from cases import ROOT, files, generated, run, write_table
from fields import tallies
from ihte._result import assembly, confidence, misfit

# A result is wrong from this share of false time on, or with under half of its beats.
WRONG = 0.2
SEEDS = range(300, 306)
EDGES = np.array([0, 0.5, 0.7, 0.8, 0.9, 0.97, 1])
# The prior of each sign's weight, as its mean and its standard deviation. Wrong results are too few
# to fix six weights by themselves.
PRIOR = (3.0, 1.5)


def observed(job: Path | tuple[str, int]) -> dict | None:
    """The odds of all hypotheses against the result, its signs of misfit, and how it fared."""
    seen = {}

    def watch(outcome, verdict):
        found = confidence.compared(outcome, verdict)
        seen["odds"] = 1 / (found.confidence + 1e-300) - 1 - np.exp(found.misfit)
        seen["signs"] = misfit.signs(outcome, verdict) if found.cause else None
        return found

    assembly.compared = watch
    result, score = run(job)
    if result is None or not result.valid.any():
        return None
    beats = tallies(dict(np.load(job)), result) if isinstance(job, Path) else {}
    wrong = score.false > WRONG or beats.get("hits", 0) < beats.get("events", 0) / 2
    name = job.parent.name if isinstance(job, Path) else "generated"
    return seen | {"set": name, "wrong": wrong, "right": score.passes and not wrong}


def stated(table: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
    odds = [0 if own is None else np.exp(weights[0] + weights[1:] @ own) for own in table.signs]
    return 1 / (1 + table.odds.to_numpy().clip(1e-9) + odds)


def fitted(table: pd.DataFrame) -> np.ndarray:
    """The most probable weights. No sign may speak for a result."""

    def loss(weights: np.ndarray) -> float:
        given = stated(table, weights)
        prior = np.sum((weights[1:] - PRIOR[0]) ** 2) / (2 * PRIOR[1] ** 2)
        return prior - np.sum(np.log(np.where(table.wrong, 1 - given, given) + 1e-12))

    count = len(misfit.CAUSES)
    bounds = [(None, None), *[(0, None)] * count]
    return optimize.minimize(loss, [-5, *[PRIOR[0]] * count], bounds=bounds).x


def draw(axes, table: pd.DataFrame, label: str, **look) -> None:
    rows = []
    for _, own in table.groupby(np.searchsorted(EDGES, table.confidence)):
        test = stats.binomtest(int(np.sum(~own.wrong)), len(own))
        rows.append((own.confidence.mean(), test.statistic, *test.proportion_ci(0.68)))
    given, share, low, high = np.transpose(rows)
    axes.errorbar(
        given, share, [share - low, high - share], label=f"{label} ({len(table)})", **look
    )


def row(name: str, table: pd.DataFrame) -> list[str]:
    doubts = [table.confidence[table[kind]] < confidence.SURE for kind in ("wrong", "right")]
    return [
        name,
        *(
            f"{own.sum()} of {own.size} ({own.mean():.0%})" if own.size else "none"
            for own in doubts
        ),
    ]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with Pool() as pool:
        jobs = [*files([Path(sys.argv[1])]), *generated(SEEDS)]
        table = pd.DataFrame(filter(None, pool.map(observed, jobs, 1)))
    for name, own in table.groupby("set"):
        table.loc[own.index, "confidence"] = stated(own, fitted(table[table.set != name]))
    print(f"MISFIT_WEIGHTS = {tuple(fitted(table).round(1).tolist())}")
    public = table[table.set != "generated"]
    rows = [row(f"`{name}`", own) for name, own in public.groupby("set")]
    header = ["Data set, left out of the fit", "Wrong results that doubt", "Right ones that doubt"]
    write_table("choice.md", "doubt", [header, *rows, row("All", public)])
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7")
    draw(axes, table.drop(public.index), "generated signals", fmt="o", color="#0072B2")
    draw(axes, public, "public recordings", fmt="s", color="#E69F00")
    axes.set(xlabel="stated confidence", ylabel="share that is not wrong, with a 68 % interval")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(ROOT / "docs/images/confidence.png", dpi=110)
