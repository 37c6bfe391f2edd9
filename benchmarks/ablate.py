"""Switch off each proposer, tracker and repair in turn: `python benchmarks/ablate.py [FOLDER...]`.

It runs the generated signals, and the files in each FOLDER as `cases.py` describes them. A first
run notes where each part had any effect, and only those cases are run again without it. The table
goes into docs/benchmarks.md. A part that wins no case and lowers no error should be deleted.
"""

import importlib
import sys
from contextlib import ExitStack, contextmanager
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from cases import Score, files, generated, run, write_table
from ihte._rhythm.question import PROPOSERS
from ihte._tracking.question import TRACKERS

SEEDS = range(200, 202)


def nothing(*_):
    return None


# For each repair: its module, its function, and what stands in for it.
REPAIRS = {
    "trend and levels": ("_record.preparation", "levelled", lambda record: record),
    "dropouts": ("_record.preparation", "dropouts", lambda x, *_: np.zeros(x.size, bool)),
    "octave errors": ("_rhythm.search", "without_octave_errors", nothing),
    "short pauses": ("_rhythm.search", "with_pauses", lambda phase: phase),
    "drifting harmonics": (
        "_tracking.trackers.warping",
        "_on_the_fundamental",
        lambda one: one.cycles,
    ),
    "flutter episodes": ("_tracking.trackers.pulses", "with_episodes", lambda _, train: train),
    "pairs of sounds": ("_rhythm.relatives", "as_pairs", nothing),
    "sharpening": ("_tracking.trackers.warping", "sharpened", lambda _, cycles: cycles),
}
# Without these two, the usual case would have no answer at all.
PARTS = {
    **{
        f"Proposer `{name}`": (PROPOSERS, name, nothing) for name in PROPOSERS if name != "template"
    },
    **{f"Tracker `{name}`": (TRACKERS, name, nothing) for name in TRACKERS if name != "warping"},
    **{
        f"Repair: {name}": (vars(importlib.import_module(f"ihte.{module}")), function, stand_in)
        for name, (module, function, stand_in) in REPAIRS.items()
    },
}


@contextmanager
def swapped(home: dict, key: str, function):
    original, home[key] = home[key], function
    try:
        yield
    finally:
        home[key] = original


def same(one, other) -> bool:
    return one is other or (isinstance(one, np.ndarray) and np.array_equal(one, other))


def watched(job) -> tuple[Score, set[str]]:
    """The score with all parts, and those that did anything."""
    active = set()

    def spy(name, function, stand_in):
        def call(*arguments):
            if not same(result := function(*arguments), stand_in(*arguments)):
                active.add(name)
            return result

        return call

    with ExitStack() as stack:
        for name, (home, key, stand_in) in PARTS.items():
            stack.enter_context(swapped(home, key, spy(name, home[key], stand_in)))
        return run(job)[1], active


def without(name: str, job) -> Score:
    with swapped(*PARTS[name]):
        return run(job)[1]


def row(name: str, on: list[Score], off: list[Score]) -> list[str]:
    passes = np.array([[one.passes for one in side] for side in (on, off)], int)
    gains = np.nansum(np.reshape(on, (-1, 2)) - np.reshape(off, (-1, 2)), axis=0)
    counts = (len(on), np.sum(passes[0] > passes[1]), np.sum(passes[0] < passes[1]))
    return [name, *map(str, counts), *(f"{gain:+.2f}" for gain in gains)]


if __name__ == "__main__":
    jobs = [*files([Path(word) for word in sys.argv[1:]]), *generated(SEEDS)]
    rows = [[f"Part, on {len(jobs)} cases", "Acts in", "Wins", "Loses", "Found", "False"]]
    with Pool() as pool:
        first = pool.map(watched, jobs, 1)
        for name in PARTS:
            own = [k for k, (_, active) in enumerate(first) if name in active]
            off = pool.starmap(without, [(name, jobs[k]) for k in own], 1)
            rows.append(row(name, [first[k][0] for k in own], off))
    write_table("benchmarks.md", "ablation", rows)
