"""Fit the constants of the search on generated signals: `python benchmarks/calibrate.py TASK`.

penalties               prints `PENALTIES` for `_cycles/evidence.py`, from noise of many colours
bar                 shows how often noise would pass each choice of `_BAR` in `_cycles/search.py`
scan NAME VALUE...  shows how the kinds of signal and the noises fare with each value of a constant,
                    as in `scan _cycles.choice._SURE 0.3 0.55 0.8`

Run the first two after any change to the alignment or the score.
"""

import ast
import importlib
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import ihte
from ihte._cycles import evidence, ridges, search
from ihte._cycles.candidate import Candidate, follow
from ihte._cycles.pyramid import Pyramid

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from kinds import KINDS, NOISES, score

# A penalty exceeds the greatest gain by this factor, so that the score of noise falls with its length.
MARGIN = 1.15
SIZES, SEEDS, SCAN_SEEDS = (60, 200, 600, 3000, 20000), 20, 4


def pyramid_of(name: str, size: int, seed: int) -> Pyramid:
    x = NOISES[name](np.random.default_rng([size, seed]), size)
    return Pyramid(np.arange(size, dtype=float), x / x.std())


def gains(one: Candidate) -> list[float]:
    """The evidence a cycle without penalties, for each group of harmonics, in the best stretches."""
    found = evidence.harmonics_of(one.frames, one.cycles)
    spans = evidence.stretches(found.seen.size)
    lengths = np.diff(spans).ravel()
    common = [n for n in np.unique(lengths) if np.count_nonzero(lengths == n) >= 8]
    result = []
    for alone in np.where(np.eye(len(evidence.GROUPS)), 0, np.inf):
        gain = found.evidence(spans, found.penalties(alone))[0] - evidence.NEW_WAVEFORM_COST
        result.append(max(gain[lengths == n].mean() / (n - 1) for n in common))
    return result


def worst_gains(job: tuple[str, int]) -> np.ndarray:
    name, coherence = job
    pyramid, periods = pyramid_of(name, max(30000, 1000 * coherence), 0), (search.SHORTEST, 144.0)
    proposals = search.constant_rates(periods)
    if coherence > 1:
        proposals = [
            one for band in ridges.ridges_by_band(pyramid, periods, [coherence]) for one in band
        ]
    return np.max([gains(follow(pyramid, proposal)) for proposal in proposals], axis=0)


def penalties() -> None:
    with Pool() as pool:
        for coherence in evidence.PENALTIES:
            worst = np.max(pool.map(worst_gains, [(name, coherence) for name in NOISES], 1), axis=0)
            row = ", ".join(f"{penalty:.2g}" for penalty in MARGIN * np.maximum.accumulate(worst))
            print(f"    {coherence}: ({row}),", flush=True)


def luck(job: tuple[str, int, int]) -> float:
    """The highest bar at which this noise would be taken for a rhythm."""
    pyramid = pyramid_of(*job)
    finding = search.search(pyramid, None)
    return -np.inf if finding is None else search.log_odds_against_noise(finding.rhythm, pyramid)


def bar() -> None:
    bars = np.arange(0, 6)
    print("| Samples |", *(f"_BAR + {bar} |" for bar in bars))
    with Pool() as pool:
        for size in SIZES:
            jobs = [(name, size, seed) for name in NOISES for seed in range(1, SEEDS + 1)]
            found = np.array(pool.map(luck, jobs, 1))
            print(f"| {size} |", *(f"{np.mean(found > bar):.1%} |" for bar in bars), flush=True)


def passes(job: tuple[str, int, str, object]) -> bool:
    name, seed, constant, value = job
    module, _, attribute = constant.rpartition(".")
    getattr(home := importlib.import_module(f"ihte.{module}"), attribute)
    setattr(home, attribute, value)
    rng = np.random.default_rng(seed)
    case = KINDS[name](rng) if name in KINDS else None
    try:
        result = (
            ihte.demodulate(NOISES[name](rng, 3000))
            if case is None
            else ihte.demodulate(case.x, t=case.t)
        )
    except ihte.NoRhythmError:
        return case is None
    if case is None:
        return not result.valid.any()
    found, false = score(case, result)
    return found >= 0.9 and false <= 0.02


def scan(constant: str, *values: str) -> None:
    with Pool() as pool:
        for value in values:
            jobs = [
                (name, seed, constant, ast.literal_eval(value))
                for name in (*KINDS, *NOISES)
                for seed in range(100, 100 + SCAN_SEEDS)
            ]
            failed = [
                job[0] for job, ok in zip(jobs, pool.map(passes, jobs, 1), strict=True) if not ok
            ]
            print(
                f"{value}: {len(jobs) - len(failed)} of {len(jobs)} pass; failed:",
                *failed,
                flush=True,
            )


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (penalties, bar, scan)}
    if not sys.argv[1:] or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
