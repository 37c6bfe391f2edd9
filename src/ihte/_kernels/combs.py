"""The evidence for a comb of harmonics in short spectra, and the best path through it."""

import math

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._kernels.jit import kernel
from ihte._kernels.simd import LANES, lane, load, minimum, splat, store
from ihte._kernels.skyline import Indices

Singles = NDArray[np.float32]


@kernel
def comb_evidence(
    spectra: Singles,
    teeth: Indices,
    prior: Floats,
    floor: float,
    work: Floats,
    ratio: Singles,
    excess: Singles,
) -> None:
    """The likelihood `ratio` and the `excess` power of each comb, in each row of `spectra`.

    A row holds real and imaginary parts in turn. teeth[comb, k] holds the bin of harmonic k + 1 (0
    for none), and the (start, stop) of the bins below and above it that show the noise. Noise makes
    w = peak / noise exponential; a harmonic, which is there with the probability prior[k], makes it
    gamma-distributed with the ratio w**3 / 6. The noise is at least `floor` times the highest
    tooth. `work` holds, for eight rows at a time, each bin's power and the sum of all before it.
    """
    rows, bins = spectra.shape[0], spectra.shape[1] // 2
    for first in range(0, rows, LANES):
        count = min(LANES, rows - first)
        for r in range(count):
            row = spectra[first + r]
            for b in range(bins):
                work[b, 0, r] = row[2 * b] * row[2 * b] + row[2 * b + 1] * row[2 * b + 1]
        running = splat(0.0)
        for b in range(bins + 1):
            store(work, 16 * b + LANES, running)
            running += load(work, 16 * b)
        for comb in range(teeth.shape[0]):
            harmonics, lowest = 0, splat(0.0)
            while harmonics < teeth.shape[1] and teeth[comb, harmonics, 0] > 0:
                lowest = minimum(lowest, 0.0 - load(work, 16 * teeth[comb, harmonics, 0]))
                harmonics += 1
            least, product, total = 1e-30 - floor * lowest, splat(1.0), splat(0.0)
            for k in range(harmonics):
                at, a, b = teeth[comb, k, 0], teeth[comb, k, 1], teeth[comb, k, 2]
                c, d = teeth[comb, k, 3], teeth[comb, k, 4]
                below = load(work, 16 * b + LANES) - load(work, 16 * a + LANES)
                above = load(work, 16 * d + LANES) - load(work, 16 * c + LANES)
                noise, peak = (below + above) * (1 / (b - a + d - c)), load(work, 16 * at)
                w = peak / (noise + least)
                product *= (1 - prior[k]) + prior[k] / 6 * (w * w * w)
                total += peak - noise
            product = minimum(product, 1e36)
            for r in range(count):
                ratio[first + r, comb] = lane(product, r)
                excess[first + r, comb] = max(lane(total, r), 0.0)


@kernel
def best_ridge(
    reward: Singles,
    starts: Indices,
    rows: Indices,
    move: Floats,
    score: Floats,
    origin: NDArray[np.int32],
    back: NDArray[np.int32],
    path: Indices,
) -> None:
    """The path of states with the greatest sum of rewards, less move[s] for each step s - 1 <-> s.

    Octave o has rows[o] rows of equally many states, from reward[starts[o]] on, and each of its
    rows lasts 2**o ticks. `path` gets the state of each tick. `score` starts as zeros.
    """
    width = score.size // rows.size
    for tick in range(rows[0]):
        octaves = 1
        while octaves < rows.size and tick % (1 << octaves) == 0:
            octaves += 1
        active = octaves * width  # the states whose rows start now
        origin[0] = 0
        for s in range(1, active):
            moved = score[s - 1] - move[s]
            origin[s] = origin[s - 1] if moved > score[s] else s
            score[s] = max(moved, score[s])
        for s in range(active - 2, -1, -1):
            moved = score[s + 1] - move[s + 1]
            origin[s] = origin[s + 1] if moved > score[s] else origin[s]
            score[s] = max(moved, score[s])
        for o in range(octaves):
            cell = starts[o] + (tick >> o) * width
            for s in range(width):
                back[cell + s] = origin[o * width + s]
                score[o * width + s] += reward[cell + s]
    state, best = 0, -math.inf
    for s in range(score.size):
        if score[s] > best:
            state, best = s, score[s]
    for tick in range(rows[0] - 1, -1, -1):
        path[tick] = state
        o = state // width
        if tick % (1 << o) == 0:
            state = back[starts[o] + (tick >> o) * width + state % width]
