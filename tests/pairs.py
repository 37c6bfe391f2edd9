"""Pairs of rhythms with a known answer. The second one drives the first."""

import math

import numpy as np
from scipy import ndimage
from scipy.integrate import odeint

import ihte
from ihte import signals
from reference import TURN

GRID = np.meshgrid(*2 * [np.linspace(0, TURN, 32, endpoint=False)])


def slow(rng, size, length):
    """Smooth noise with an SD of 1."""
    noise = ndimage.gaussian_filter1d(rng.normal(size=size), length, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def wander(rng, t, omega, diffusion=0.002):
    steps = omega * t[1] + math.sqrt(2 * diffusion * t[1]) * rng.normal(size=t.size)
    return rng.uniform(0, TURN) + np.cumsum(steps)


def skewed(phase):
    return np.cos(phase) + 0.35 * np.sin(2 * phase)


def beat(phase):
    return np.exp(6 * (np.cos(phase) - 1)) + 0.35 * np.exp(4 * (np.cos(phase - 1.7) - 1))


def demodulated(t, *clean, seed=0):
    rng = np.random.default_rng([seed, 7])
    return [ihte.demodulate(x + 0.05 * np.nanstd(x) * rng.normal(size=t.size), t=t) for x in clean]


def driven(q, omega, periods=200, **options):
    """The times, and the true phases."""
    t = signals.time_grid(periods, 0.15)
    return t, *signals.driven_pair(t, coupling=q, omega=(1, omega), **options)


def passages(t, phase):
    return np.interp(TURN * np.arange(np.ceil(phase[0] / TURN), phase[-1] / TURN), phase, t)


def errors(found, results, phases, true):
    """Of Q, and as stated; both as shares of the `true` Q on GRID."""
    shifts = [
        np.angle(np.mean(np.exp(1j * (r.phase - p)))) for r, p in zip(results, phases, strict=True)
    ]
    at = [grid + shift for grid, shift in zip(GRID, shifts, strict=True)]
    return np.linalg.norm(
        [found.function(*at) - true, found.standard_error(*at)], axis=(1, 2)
    ) / np.linalg.norm(true)


def fitted_q(t, a, b):
    """The terms of the rate of `a` that depend on `b`, on GRID."""
    k, j = np.array([(k, j) for k in range(-4, 5) for j in range(1, 4)]).T

    def basis(a, b):
        angles = a[..., None] * k + b[..., None] * j
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)

    rate = np.gradient(a, t)
    return basis(*GRID) @ np.linalg.lstsq(basis(a, b), rate - rate.mean())[0]


def forced_neuron(force=0.025, omega=0.11):
    """FitzHugh and Nagumo's voltage under a periodic current, and its Q from single kicks."""

    def field(z, t, force):
        v, w = np.split(z, 2)
        return np.append(
            v - v**3 / 3 - w + 0.7 + force * np.cos(omega * t), (v + 0.7 - 0.8 * w) / 12
        )

    def spikes(v, t):
        k = np.flatnonzero((v[:-1] < 0) & (v[1:] >= 0))
        return t[k] - v[k] * t[1] / (v[k + 1] - v[k])

    fine = np.arange(0, 200, 0.05)
    free = odeint(field, [0, 0], fine, (0,), rtol=1e-9, atol=1e-9)
    start, stop = spikes(free[:, 0], fine)[-2:]
    on_cycle = [np.interp(start + (stop - start) * GRID[0][0] / TURN, fine, z) for z in free.T]
    later = []
    for kick in (-1e-3, 1e-3):
        paths = odeint(
            field, np.append(on_cycle[0] + kick, on_cycle[1]), fine, (0,), rtol=1e-9, atol=1e-9
        )
        later.append(
            [spikes(v, fine)[spikes(v, fine) > 1.5 * (stop - start)][0] for v in paths.T[:32]]
        )
    response = np.angle(np.exp(1j * TURN * np.subtract(*later) / (stop - start))) / 2e-3
    t = np.arange(0, 150 * (stop - start), 0.4)
    v = odeint(field, [on_cycle[0][0], on_cycle[1][0]], t, (force,), rtol=1e-7)[:, 0]
    marks = spikes(v, t)
    phase = np.interp(t, marks, TURN * np.arange(marks.size))
    return t, v, (phase, omega * t), response * force * np.cos(GRID[1])


def result_of(t, phase):
    """A result that holds a true phase."""
    ones = np.ones(t.size)
    return ihte.Demodulation(
        t, np.cos(phase), phase, phase, np.gradient(phase, t) / TURN, ones > 0, 0 * t, 0 * t, ones,
        ihte.Waveform(np.cos(np.arange(64) * TURN / 64)), t[:0], t[:0], 1.0, t[:0], True, (),
    )  # fmt: skip


def unrelated(seed, periods=150):
    """Two results with drifting rates, changing amplitudes and gaps."""
    rng, t, clean = np.random.default_rng(seed), signals.time_grid(periods, 0.15), []
    for omega in (1, rng.uniform(0.22, 1.6)):
        phase = wander(rng, t, omega * (1 + 0.05 * slow(rng, t.size, 400)), rng.uniform(5e-4, 4e-3))
        clean.append(skewed(phase) * np.exp(0.2 * slow(rng, t.size, 200)))
        for start in rng.integers(0, t.size, 2):
            clean[-1][start : start + rng.integers(50, 250)] = np.nan
    return demodulated(t, *clean, seed=seed)


def kicked(seed, kind, *, artefact=0.0, shear=0.0, acts=True, cycles=200):
    """Stuart and Landau's oscillator under a stimulus on x: the times, x, p and the true phase.

    Its curve is -sin - shear cos. Unless the stimulus `acts`, it only scales the amplitude.
    """
    rng, t = np.random.default_rng(seed), signals.time_grid(cycles, 0.1)
    starts = np.isin(np.arange(t.size), np.cumsum(rng.integers(95, 220, cycles)))
    p = {
        "pulses": np.convolve(starts, [0.3] * 3)[:-2],
        "noise": 0.04 * slow(rng, t.size, 2),
        "sine": 0.03 * np.cos(1.41 * t),
    }[kind]
    z, path = 1 + 0j, []
    for push, kick in zip(p.tolist(), rng.normal(0, 0.002, t.size).tolist(), strict=True):
        path.append(z)
        for _ in range(4):
            pull = 0.1 * (1 + 1j * shear) * (1 - abs(z) ** 2) * z + push * (1 if acts else z)
            z = (z + 0.025 * pull) * complex(math.cos(0.025), math.sin(0.025))
        z += kick
    phase = np.unwrap(np.angle(path)) - shear * np.log(np.abs(path))
    return t, np.real(path) + artefact * p / np.abs(p).max(), p, phase


def linked(seed, omegas, pairs, cycles=250):
    """The times, and a row of phases for each oscillator. For each (a, b) of `pairs`, b pulls a."""
    rng, t = np.random.default_rng(seed), signals.time_grid(cycles, 0.15)
    pulls, phases = np.zeros((len(omegas),) * 2), [rng.uniform(0, TURN, len(omegas))]
    for pair in pairs:
        pulls[pair] += 0.1
    for kicks in rng.normal(0, 0.017, (t.size - 1, len(omegas))):
        now = phases[-1]
        rates = omegas + np.sum(pulls * np.sin(now - now[:, None]), axis=1)
        phases.append(now + 0.15 * rates + kicks)
    return t, np.transpose(phases)
