"""Draw the stated confidence against the observed: `python benchmarks/reliability.py [CSV]`.

The generated signals have other seeds than those of `calibrate.py`. A CSV adds results on real
recordings: one row each, with the columns `confidence` and `false`, the share of the time that was
valid but wrong.
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import ihte

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from choices import CHOICES, any_star
from kinds import KINDS, TURN, faint, score

# A result is wrong from this share of false time on.
WRONG = 0.2
EDGES = np.array([0, 0.5, 0.7, 0.8, 0.9, 0.97, 1])
SEEDS = range(10_000, 10_900)


def outcome(seed: int) -> tuple[float, float]:
    """The confidence and the false share for one signal; a confidence of 0 if nothing is valid."""
    rng, options = np.random.default_rng(seed), {}
    if seed % 3 == 0:
        case = any_star(rng)
    elif seed % 9 == 1:
        case = rng.choice(list(KINDS.values()))(rng)
    elif seed % 18 == 2:
        case, options = rng.choice(list(CHOICES.values()))(rng)
    else:
        case = faint(rng)
    try:
        result = ihte.demodulate(case.x, t=case.t, **options)
    except ihte.NoRhythmError:
        return 0.0, 0.0
    if seed % 3 == 0:
        return result.confidence, float(abs(np.ptp(result.phase) - np.ptp(case.phase)) > TURN / 2)
    return result.confidence, score(case, result)[1] if np.any(case.needed) else 1.0


def draw(axes, confidence: np.ndarray, false: np.ndarray, label: str, **look) -> None:
    bins = np.searchsorted(EDGES, confidence)
    rows = []
    for k in np.unique(bins[bins > 0]):
        test = stats.binomtest(int(np.sum(false[bins == k] <= WRONG)), int(np.sum(bins == k)))
        rows.append((confidence[bins == k].mean(), test.statistic, *test.proportion_ci(0.68)))
        print(f"{label}: stated {rows[-1][0]:.3f}, observed {test.k} of {test.n}")
    stated, observed, low, high = np.transpose(rows)
    label = f"{label} ({np.count_nonzero(bins)})"
    axes.errorbar(stated, observed, [observed - low, high - observed], label=label, **look)


if __name__ == "__main__":
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7")
    with Pool() as pool:
        generated = np.transpose(pool.map(outcome, SEEDS, 4))
    draw(axes, *generated, "generated signals", fmt="o", color="#0072B2")
    for path in sys.argv[1:2]:
        table = pd.read_csv(path)[["confidence", "false"]].to_numpy().T
        draw(axes, *table, "public recordings", fmt="s", color="#E69F00")
    axes.set(xlabel="stated confidence", ylabel="share that is right, with a 68 % interval")
    axes.legend(loc="lower right")
    figure.savefig(Path(__file__).parents[1] / "docs/images/confidence.png", dpi=110)
