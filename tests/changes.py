"""Rhythms whose rate, size or level changes far, or that stop. Each returns a `Case`."""

import numpy as np

from kinds import TURN, Case, drift, peak, switched, wander
from pulses import NORMAL, WIDE_UP, train

CHANGES = {}


def change(function):
    CHANGES[function.__name__] = function
    return function


def leaning(rng, phase):
    """A wave with one crest, and a shape of its own."""
    return np.cos(phase + rng.uniform(0, 0.5) * np.sin(phase + rng.uniform(0, TURN)))


def with_noise(rng, x, size):
    return x + rng.normal(0, size, x.size)


@change
def rate_leaps(rng):
    """To three to five times the rate and half the size, for a dozen cycles at a time."""
    fast = np.arange(130) % 26 >= 14
    lengths = np.where(fast, 120 / rng.uniform(3, 5), 120) * np.exp(0.06 * rng.normal(size=130))
    ends = np.cumsum(lengths)
    cycles = np.interp(np.arange(ends[0], ends[-1]), ends, np.arange(130))
    size = np.where(fast, 0.5, 1)[1 + cycles.astype(int)]
    return Case(with_noise(rng, size * np.sin(TURN * cycles), 0.04), TURN * cycles)


@change
def creeping_and_slipping(rng):
    phase = TURN * np.cumsum(np.exp(0.8 * drift(rng, 16_000, 200).clip(-2, 2))) / 90
    return Case(with_noise(rng, leaning(rng, phase), 0.04), phase)


@change
def stopping_at_any_angle(rng):
    """Five runs, each at a rate of its own."""
    moving = switched(rng, 12_000, 5)
    runs = np.cumsum(np.diff(moving, prepend=False) & moving) - 1
    phase = TURN * np.cumsum(moving / rng.permutation(np.geomspace(15, 75, 5))[runs])
    counted = phase + TURN * np.cumsum(~moving) / 60  # the score needs cycles in the rests too
    lost = np.maximum.accumulate(counted - phase)
    lost = np.where(moving, TURN * np.ceil(lost / TURN), lost)
    return Case(with_noise(rng, leaning(rng, phase), 0.03), phase + lost, moving, ~moving)


@change
def swelling_and_fading(rng):
    phase = wander(rng, 150, 60, 0.05, 1)
    size = np.sin(
        np.interp(phase, TURN * np.cumsum(rng.uniform(8, 15, 30)), np.pi * np.arange(30))
    ).clip(0)
    return Case(with_noise(rng, size * leaning(rng, phase), 0.015), phase, size > 0.2, size == 0)


@change
def tenfold_for_four_cycles(rng):
    phase = wander(rng, 18, 50, 0.003)
    size = np.where(np.abs(phase / TURN - 9) < 2, 10, 1)
    return Case(with_noise(rng, size * np.sin(phase), 0.03), phase)


@change
def chirp_on_a_hill(rng):
    u = np.linspace(0, 1, 900)
    phase = TURN * (rng.random() + 6 * u + 8 * u**2)
    hill = 0.3 + np.exp(-(((u - 0.6) / 0.4) ** 2))
    return Case(with_noise(rng, hill * (1 + 0.15 * np.cos(phase)), 0.003), phase)


@change
def every_fourth_beat_early(rng):
    early = np.arange(100) % 4 == 0
    starts = 180 * (np.cumsum(np.exp(0.02 * rng.normal(size=100))) - 0.3 * early)
    x, phase = train(starts, [WIDE_UP if odd else NORMAL for odd in early], 180)
    return Case(with_noise(rng, x, 0.02), phase)


@change
def paired_sounds_and_a_tone(rng):
    phase = wander(rng, 45, 800, 0.03, 1)
    k, gap = np.arange(phase.size), TURN * rng.uniform(0.38, 0.44)
    carrier = np.sin(k / 4 + 3 * drift(rng, k.size, 60))
    tone = 6 * np.exp(-(((k - rng.uniform(0.3, 0.7) * k.size) / 150) ** 2)) * np.sin(k)
    x = (peak(phase, 0, 0.2) + peak(phase, gap, 0.2)) * carrier + tone
    return Case(with_noise(rng, x, 0.03), phase)


@change
def damped_with_a_step(rng):
    u = np.linspace(0, 1, 600)
    phase = TURN * (rng.random() + rng.uniform(5, 6) * u)
    x = 3 * np.exp(-u) + np.exp(-1.2 * u) * np.cos(phase) - 2 * (u > rng.uniform(0.3, 0.7))
    return Case(with_noise(rng, x, 0.05), phase)


@change
def absent_for_a_while(rng):
    phase = wander(rng, 70, 40, 0.02)
    there = np.abs(phase / TURN - rng.integers(25, 45) - 0.5) > 4
    return Case(with_noise(rng, there * leaning(rng, phase), 0.35), phase, there, ~there)


@change
def behind_a_comparator(rng):
    phase = TURN * (rng.random() + np.arange(1200) / 40)
    return Case(1.0 * (with_noise(rng, np.sin(phase), 0.1) > 0.5), phase)
