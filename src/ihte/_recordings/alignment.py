"""Warping frames onto a template of one whole cycle, and learning that template."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.viterbi import best_path
from ihte._recordings.frames import FRAMES

# Four template positions a frame let the speed range from 0 to 3.75 in quarters.
STATES = 4 * FRAMES
_SPEEDS = np.arange(16) / 4
_WIDTHS = [1 if step <= 5 else step | 1 for step in range(16)]
# The prior: a phase that diffuses by this variance a cycle (rad**2). A slip within one cycle
# then costs about 30 nats.
_DIFFUSION = 0.6
_STEP_COST = (_SPEEDS - 1) ** 2 * (2 * np.pi) ** 2 / (2 * _DIFFUSION * FRAMES)
_STEP_COST[0] = _STEP_COST[1]  # a pause is far likelier than diffusion would have it
_SMOOTHING = 2.0  # frames
# An artefact costs no more than a miss by four standard deviations of the signal.
_MAX_MISFIT = 16.0


@dataclass(frozen=True, eq=False)
class Alignment:
    """Each frame's position in `cycles`, the `template`, and what it leaves unexplained."""

    cycles: Floats
    template: Floats
    residual: Floats
    misfit: float
    trust: float


def default_trust(scale: float) -> float:
    """Nats per squared misfit of a frame, for `scale` samples a cycle and unknown noise.

    It assumes a misfit variance of 0.1 that lasts three frames, or one and a half samples.
    """
    return 1 / (2 * 0.1 * max(3, 1.5 * FRAMES / scale))


def read_template(template: Floats, cycles: Floats) -> Floats:
    """The template's value at positions in cycles."""
    return np.asarray(template[np.rint(cycles * STATES).astype(np.int64) % STATES])


def _misfit(z: Floats, residual: Floats, weight: Floats) -> float:
    """The unexplained share of variance in the better 70 % of a record, so that artefacts pass."""
    edges = np.arange(0, max(1, z.size - FRAMES), 2 * FRAMES)
    left, total, count = (np.add.reduceat(weight * a, edges) for a in (residual**2, z * z, 1))
    shares = np.sort(((left + 1e-9) / (total + 1e-9))[count >= 0.4 * count.max()])
    return float(shares[: int(np.ceil(0.7 * shares.size))].mean())


def align(z: Floats, weight: Floats, template: Floats, trust: float) -> Alignment:
    """The most probable path of the frames `z` around `template`."""
    # A fast frame is the mean of all that it passes, so no path can jump over a spike unseen.
    passed = np.array([ndimage.uniform_filter1d(template, w, mode="wrap") for w in _WIDTHS])
    cycles = best_path(z, trust * weight, passed, _STEP_COST, _MAX_MISFIT) / STATES
    # Jitter from frame to frame can fit any noise. What survives smoothing is modulation.
    steady = np.arange(z.size) * ((cycles[-1] - cycles[0]) / z.size)
    cycles = steady + ndimage.gaussian_filter1d(cycles - steady, _SMOOTHING, mode="nearest")
    residual = z - read_template(template, cycles)
    return Alignment(cycles, template, residual, _misfit(z, residual, weight), trust)


def learn(
    z: Floats, weight: Floats, cycles: Floats, repeats: int = 1, *, respace: bool = True
) -> Floats:
    """The mean of `z` by position, forced to repeat `repeats` times within the template.

    With `respace`, positions are first made equally often visited, so that the expected speed is 1
    all round the template.
    """
    state = np.rint(cycles * STATES).astype(np.int64) % STATES
    visits = ndimage.gaussian_filter1d(np.bincount(state, weight, STATES) + 1e-6, 4, mode="wrap")
    even = (
        (np.cumsum(visits) - visits / 2) / visits.sum() if respace else np.arange(STATES) / STATES
    )
    bins = np.rint(even * repeats * STATES).astype(np.int64)[state] % STATES
    limited = np.clip(z, -2 * _MAX_MISFIT**0.5, 2 * _MAX_MISFIT**0.5)
    total, count = (
        ndimage.gaussian_filter1d(np.bincount(bins, weight * a, STATES), 1.3, mode="wrap")
        for a in (limited, 1.0)
    )
    return np.asarray((total / (count + 1e-6))[np.arange(STATES) * repeats % STATES])


def train(z: Floats, weight: Floats, start: Alignment, passes: int, repeats: int = 1) -> Alignment:
    """Learn the template and align with it, in turn."""
    for _ in range(passes):
        start = align(z, weight, learn(z, weight, start.cycles, repeats), start.trust)
    return start


def seed_templates(z: Floats, weight: Floats) -> list[Floats]:
    """Stretches of about a cycle after which the signal returns to the same shape.

    Strong modulation makes neighbouring cycles differ, so the return is also tested on just half
    a cycle. A wrong seed does no harm: it loses when it is aligned with the whole record.
    """
    lags = np.arange(int(0.75 * FRAMES), int(1.3 * FRAMES) + 1)
    size = z.size - lags[-1]
    later, present = (np.lib.stride_tricks.sliding_window_view(a, size)[lags] for a in (z, weight))
    terms = (later - z[:size]) ** 2 + 4 * (1 - present * weight[:size]), later**2 + z[:size] ** 2
    # The cycle itself must be there, and be neither a dropout nor an artefact.
    ahead = {"size": FRAMES, "origin": -FRAMES // 2}
    odd = np.log(ndimage.uniform_filter1d(z * z, **ahead).clip(1e-3)) ** 2
    odd += 50 * (1 - ndimage.uniform_filter1d(weight, **ahead))
    seeds = []
    for window in (FRAMES, FRAMES // 2):
        difference, energy = (ndimage.uniform_filter1d(term, window) for term in terms)
        distance = (difference + 0.05) / (energy + 0.05) + 0.05 * odd[:size]
        for _ in range(2):
            lag, start = np.unravel_index(np.argmin(distance), distance.shape)
            at = start + np.arange(STATES) * (lags[lag] / STATES)
            seeds.append(np.interp(at, np.arange(z.size), z))
            distance[:, max(0, start - FRAMES) : start + FRAMES] += 10
    return seeds


def guided_templates(z: Floats, weight: Floats, cycles: Floats) -> list[Floats]:
    """Single cycles of a rough phase, from all over the record: some will be free of slips."""
    present = np.flatnonzero((weight > 0.5) & (cycles <= max(cycles[0], cycles[-1] - 1)))
    starts = cycles[present[:: 1 + present.size // 8]] if present.size else cycles[:1]
    return [np.interp(start + np.arange(STATES) / STATES, cycles, z) for start in starts]


def grow(z: Floats, weight: Floats, seeds: list[Floats], trust: float) -> Alignment:
    """The alignment that grows from the best of the `seeds`."""
    tries = [align(z, weight, seed, trust) for seed in seeds]
    return train(z, weight, min(tries, key=lambda found: found.misfit), passes=3)
