"""How often an effect is found where there is none: `python benchmarks/false_alarms.py [RUNS]`.

The stimulus leaves an artefact and scales the amplitude, but does not shift the phase. The three
rhythms of a network drift, and act on no other. The table goes into docs/dynamics.md.
"""

import sys
from multiprocessing import Pool

import numpy as np

import ihte
from cases import write_table
from pairs import demodulated, kicked, skewed, slow, wander


def sham(kind: str, seed: int) -> list[float]:
    t, x, p, _ = kicked(seed, kind, artefact=1.0, acts=False, cycles=150)
    return [ihte.phase_response(*demodulated(t, x, seed=seed), p).p_value]


def unlinked(_: str, seed: int) -> list[float]:
    """One link is taken from each run, in turn, so that all p-values are independent."""
    rng, t = np.random.default_rng(seed), np.arange(0, 800, 0.15)
    omegas = np.array([1, 0.66, 1.45]) * rng.uniform(0.93, 1.07, 3)
    phases = [wander(rng, t, omega * (1 + 0.03 * slow(rng, t.size, 400))) for omega in omegas]
    found = ihte.network(demodulated(t, *map(skewed, phases), seed=seed)).p_values
    return [found[~np.eye(3, dtype=bool)][seed % 6]]


CASES = {
    "`phase_response`, sham pulses": (sham, "pulses"),
    "`phase_response`, sham noise": (sham, "noise"),
    "`network`, no links": (unlinked, ""),
}

if __name__ == "__main__":
    runs, rows = int(sys.argv[1]) if sys.argv[1:] else 200, [["Test", "Runs", "p < 0.05"]]
    with Pool() as pool:
        for name, (test, kind) in CASES.items():
            found = np.ravel(pool.starmap(test, [(kind, seed) for seed in range(runs)], 1))
            found = found[np.isfinite(found)]
            rows.append([name, str(found.size), f"{np.mean(found < 0.05):.1%}"])
    write_table("dynamics.md", "false alarms", rows)
