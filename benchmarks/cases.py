"""Signals with a reference, generated or read from files, and how a result scores on one.

A file is an NPZ with the samples `x`, and `fs` or `t`. Its reference is one of

cycles              rows of (start, stop), one cycle each
rates, tolerance    rows of (start, stop, frequency), and the relative error that is allowed

and it may have `quiet`, rows of (start, stop) without the rhythm. `motion` is passed as the
interference. If that or `ambiguous` is there, a range around the true rates is given too.
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ihte

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import kinds  # noqa: E402
from changes import CHANGES  # noqa: E402
from choices import CHOICES  # noqa: E402

TURN = 2 * np.pi
# Beats a second, from rest to a sprint.
RUNNERS_PULSE = (1, 3.3)


class Score(NamedTuple):
    """The shares of the time that are valid and right, and valid but wrong or without a rhythm."""

    found: float
    false: float

    @property
    def passes(self) -> bool:
        return not self.found < 0.9 and self.false <= 0.02


def files(folders: list[Path]) -> list[Path]:
    return [path for folder in folders for path in sorted(folder.rglob("*.npz"))]


def generated(seeds: range) -> list[tuple[str, int]]:
    return [
        (name, seed) for name in (*kinds.KINDS, *CHANGES, *CHOICES, *kinds.NOISES) for seed in seeds
    ]


def case_of(name: str, seed: int) -> tuple[kinds.Case, dict]:
    """A generated signal, and the options that it gets."""
    rng = np.random.default_rng(seed)
    if name in kinds.NOISES:
        return kinds.Case(kinds.NOISES[name](rng, 3000), np.zeros(3000), False, True), {}
    return CHOICES[name](rng) if name in CHOICES else ((kinds.KINDS | CHANGES)[name](rng), {})


def reference(case: dict) -> np.ndarray:
    """Rows of (start, stop, frequency)."""
    if "cycles" in case:
        return np.column_stack([case["cycles"], 1 / np.diff(case["cycles"])])
    return case["rates"]


def options_of(case: dict) -> dict:
    options = {"t": case["t"]} if "t" in case else {"fs": float(case["fs"])}
    if "motion" in case:
        options |= {"interference": case["motion"], "frequency_range": RUNNERS_PULSE}
    elif "ambiguous" in case:
        low, high = np.quantile(reference(case)[:, 2], [0.02, 0.98])
        options["frequency_range"] = low / 1.25, high * 1.25
    return options


def demodulated(x: np.ndarray, **options) -> ihte.Demodulation | None:
    try:
        return ihte.demodulate(x, **options)
    except ihte.NoRhythmError:
        return None


def valid_share(result: ihte.Demodulation, rows: np.ndarray) -> np.ndarray:
    """Of the samples within each row, or of the next one if there is none."""
    ends = np.searchsorted(result.t, rows[:, :2]).clip(max=result.t.size - 1)
    ends[:, 1] = np.maximum(ends[:, 1], ends[:, 0] + 1)
    return np.diff(np.append(0, np.cumsum(result.valid))[ends])[:, 0] / np.diff(ends)[:, 0]


def score(case: dict, result: ihte.Demodulation | None) -> Score:
    """A cycle is right if the phase gains 1 ± 0.25 in it, and starts within 0.2 of the usual."""
    rows, quiet = reference(case), case.get("quiet", np.empty(0)).reshape(-1, 2)
    if result is None:
        return Score(0.0 if len(rows) else np.nan, 0.0)
    time, rest = rows[:, 1] - rows[:, 0], quiet[:, 1] - quiet[:, 0]
    turns = np.interp(rows[:, :2], result.t, result.phase / TURN)
    error = np.abs(np.diff(turns)[:, 0] / (time * rows[:, 2]) - 1)
    valid, right = valid_share(result, rows) >= 0.5, error < case.get("tolerance", 0.25)
    if "cycles" in case:
        near = np.cos(TURN * (turns[:, :1] - np.linspace(0, 1, 100))) > np.cos(TURN / 5)
        right &= near[:, np.argmax((time * (right & valid)) @ near)]
    false = time @ (valid & ~right) + rest @ valid_share(result, quiet)
    found = time @ (valid & right) / time.sum() if len(rows) else np.nan
    return Score(float(found), float(false / (time.sum() + rest.sum())))


def run(job: Path | tuple[str, int]) -> tuple[ihte.Demodulation | None, Score]:
    """The result for a file or for a generated signal, and its score."""
    if isinstance(job, Path):
        case = dict(np.load(job))
        return (result := demodulated(case["x"], **options_of(case))), score(case, result)
    case, options = case_of(*job)
    result = demodulated(case.x, t=case.t, **options)
    if not np.any(case.needed):
        return result, Score(np.nan, result.valid.mean() if result else 0.0)
    return result, Score(*kinds.score(case, result)) if result else Score(0.0, 0.0)


def write_table(page: str, name: str, rows: list[list[str]]) -> None:
    """Print a table, and put it between its two markers in a page of the docs."""
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]
    print(table := "\n".join(lines))
    path, marker = ROOT / "docs" / page, f"<!-- {name} -->"
    text, count = re.subn(
        f"(?s){marker}.*?<!-- end -->",
        lambda _: f"{marker}\n{table}\n<!-- end -->",
        path.read_text("utf-8"),
    )
    if count != 1:
        sys.exit(f"{path} has no place for the table: it lacks {marker} or <!-- end -->")
    path.write_text(text, "utf-8")
