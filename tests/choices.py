"""Signals in which a multiple, a part, an alias or a trend may pass for the rhythm.

Each returns a `Case` and the options for `demodulate`.
"""

import numpy as np
from scipy import integrate, signal

from kinds import TURN, Case, coloured, noisy, peak, wander, wave

CHOICES = {}


def choice(function):
    CHOICES[function.__name__] = function
    return function


@choice
def dying_fundamental(rng):
    """A plucked note, of which little but the octave is left at the end."""
    phase = wander(rng, 400, rng.uniform(30, 50), depth=0)
    u = phase / phase[-1]
    odd, even = wave(rng, phase, (1, 0, 0.3)), wave(rng, phase, (0, 0.7, 0, 0.2))
    return Case(
        odd * np.exp(-5 * u) + even * np.exp(-2 * u) + rng.normal(0, 0.002, u.size), phase
    ), {}


@choice
def sudden_doubling(rng):
    """Pulses of one width, which for a while come a little more than twice as often."""
    lengths = np.r_[np.ones(60), np.full(90, 1 / rng.uniform(2.05, 2.25)), np.ones(50)]
    starts = 45 * np.cumsum(lengths * np.exp(0.02 * rng.standard_normal(lengths.size)))
    k = np.arange(int(starts[1]), int(starts[-2]))
    since = (k[:, None] - starts) / 45
    x = np.sum(np.exp(-50 * since**2) + 0.4 * np.exp(-22 * (since - 0.3) ** 2), axis=1)
    return Case(noisy(rng, x, 0.05), TURN * np.interp(k, starts, np.arange(starts.size))), {}


@choice
def nearly_periodic_chaos(rng):
    """Roessler's oscillator where its large and small turns recur after four."""

    def field(s, _):
        return -0.985 * s[1] - s[2], 0.985 * s[0] + 0.15 * s[1], 0.2 + s[2] * (s[0] - 10)

    path = integrate.odeint(field, rng.uniform(1, 4, 3), np.arange(0, 1400, 0.2))[1000:]
    return Case(noisy(rng, path[:, 1], 0.05), np.unwrap(np.arctan2(path[:, 1], path[:, 0]))), {}


@choice
def segments_with_levels(rng):
    """Five runs of an instrument, each with an offset many times the rhythm."""
    t = np.concatenate([rng.uniform(750, 751) * k + np.arange(680) for k in range(5)])
    phase = TURN * t / rng.uniform(24, 34)
    x = noisy(rng, wave(rng, phase, (1, 0.3)), 0.3) + rng.normal(0, 25, 5).repeat(680)
    return Case(x, phase, t=t), {}


@choice
def few_cycles_on_a_trend(rng):
    phase = wander(rng, rng.uniform(3.8, 5), depth=0)
    u = phase / phase[-1]
    return Case(noisy(rng, np.cos(phase + rng.uniform(0, TURN))) + rng.uniform(4, 8) * u, phase), {}


@choice
def damped_on_a_decay(rng):
    """Five days of a clock's reporter, as counts of photons."""
    phase = wander(rng, rng.uniform(5, 5.6), 60, depth=0)
    u = phase / phase[-1]
    rate = (
        3000
        * np.exp(-1.3 * u)
        * (1 + 0.3 * np.exp(-1.6 * u) * np.cos(phase + rng.uniform(0, TURN)))
    )
    return Case(rng.poisson(rate).astype(float), phase), {}


@choice
def short_bursts(rng):
    """Seven cycles each, in pink noise, with the range that a user would know."""
    k, period = np.arange(12000), rng.uniform(11, 15)
    starts = np.arange(100, k.size - 400, 430) + rng.uniform(0, 200, 27)
    last = np.searchsorted(starts - 100, k).clip(1) - 1
    size = np.clip(2 * np.sin(np.pi * np.clip((k - starts[last]) / (7 * period), 0, 1)), 0, 1)
    phase = TURN * (k / period + np.cumsum(rng.random(starts.size))[last])
    x = 2.2 * size * np.cos(phase) + coloured(rng, k.size, 1)
    return Case(x, phase, size > 0.5, size < 1e-9), {"frequency_range": (1 / 20, 1 / 8)}


@choice
def sweep_to_few_samples(rng):
    """A gear's mesh in a run-up, above weaker orders of its shaft."""
    phase = TURN * np.cumsum(np.linspace(1 / 30, 1 / rng.uniform(5.5, 7), 40000))
    x = np.cos(phase) + 0.5 * np.cos(phase / 19) + 0.3 * np.cos(phase / 9.5)
    return Case(noisy(rng, x, 0.35), phase), {}


@choice
def sounds_under_rumble(rng):
    """Two sounds a beat, unevenly spaced, in a band above far louder noise."""
    phase = wander(rng, 30, 800, 0.03)
    sound, rumble = (
        signal.sosfilt(signal.butter(3, band, "band", output="sos"), rng.normal(size=phase.size))
        for band in ([0.1, 0.25], [0.01, 0.03])
    )
    size = 0.15 + peak(phase, 0, 0.16) + 0.9 * peak(phase, rng.uniform(2, 2.5), 0.14)
    return Case(sound / sound.std() * size + 4 * rumble / rumble.std(), phase), {}


@choice
def uneven_pairs(rng):
    """Two like pulses a cycle, of which only the timing differs."""
    phase = wander(rng, 50, 200, 0.03)
    return Case(
        noisy(rng, peak(phase, 0, 0.3) + peak(phase, rng.uniform(2.2, 2.7), 0.3)), phase
    ), {}


@choice
def deep_breaths(rng):
    """One cycle in ten is four times as large and twice as long."""
    deep = rng.random(90) < 0.1
    starts = np.cumsum(np.r_[0, 80 * (1 + deep) * np.exp(0.1 * rng.standard_normal(90))])
    cycles = np.interp(np.arange(int(starts[-1])), starts, np.arange(91))
    x = (1 + 3 * deep[cycles.astype(int)]) * (1 - np.cos(TURN * cycles))
    return Case(noisy(rng, x, 0.03), TURN * cycles), {}


def _two_rhythms(rng, ratio):
    phase = wander(rng, 60 * max(1, 0.3 / ratio), 40 * max(1, ratio), 0.04)
    other = wander(rng, 1.2 * phase[-1] / TURN * ratio, phase.size * TURN / phase[-1] / ratio, 0.04)
    weaker = rng.uniform(0.3, 0.55) * wave(rng, other[: phase.size], (1, rng.uniform(0, 0.5)))
    return Case(noisy(rng, wave(rng, phase, (1, rng.uniform(0, 0.5))) + weaker), phase), {}


@choice
def faster_and_weaker(rng):
    """A second rhythm rides on the first, as a heartbeat does on breathing."""
    return _two_rhythms(rng, rng.uniform(2.3, 7))


@choice
def slower_and_weaker(rng):
    return _two_rhythms(rng, 1 / rng.uniform(2.3, 7))


def star(rng, count=55, noise=0.07, modulation=0.0, second_mode=0.0):
    """A sawtooth of under a day, seen on a few nights of each of eight years, and with outliers.

    Its size and its phase may have a slow `modulation`, as in the Blazhko effect. It may also
    pulsate in a `second_mode` of this relative size.
    """
    nights = 365 * rng.integers(0, 8, count) + rng.integers(0, 90, count)
    t = np.unique(nights * 0.99727 + rng.normal(0, 0.03, count))
    phase, k = TURN * t / rng.uniform(0.25, 0.8), np.arange(1, 9)
    slow = modulation * np.exp(1j * (TURN * t / rng.uniform(20, 200) + rng.uniform(0, TURN)))
    angles = np.outer(phase + rng.uniform(0, TURN) + slow.imag, k)
    x = (1 + slow.real) * (np.sin(angles) @ (rng.uniform(0.2, 0.9) ** k / k))
    x += second_mode * 2**0.5 * x.std() * np.sin(0.745 * phase)
    return Case(x + noise * x.std() * rng.standard_t(3, t.size), phase, t=t)


def any_star(rng):
    """One of a survey, in which a fifth of the stars have two modes."""
    count, noise, modulation = rng.integers(20, 70), rng.uniform(0.05, 0.3), rng.uniform(0, 0.5)
    return star(rng, count, noise, modulation, rng.uniform(0.3, 0.8) * (rng.random() < 0.2))


def running(seed):
    """A pulse under steps of three times its size, which reach it through a changing filter."""
    rng = np.random.default_rng(seed)
    phase = wander(rng, 400, 50, 0.05, 30)
    steps = wander(rng, 800, 37, 0.02, 20)[: phase.size]
    motion = np.column_stack([noisy(rng, wave(rng, steps, (1, 0.4)), 0.05) for _ in range(2)])
    felt = signal.lfilter([1, 0.5], [1, -0.7], motion @ [1, 0.4]) * np.linspace(1, 2, phase.size)
    return Case(noisy(rng, wave(rng, phase, (1, 0.4))) + 3 * felt / felt.std(), phase), motion
