"""Signals of the kinds that users bring, each with its true phase, and how to score a result.

Every kind is a function of a random generator, which draws waveform, rate, modulation and noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import integrate, ndimage, signal

TURN = 2 * np.pi
KINDS, NOISES = {}, {}


class Case(NamedTuple):
    x: np.ndarray
    phase: np.ndarray
    needed: np.ndarray | bool = True  # where the rhythm must be found
    absent: np.ndarray | bool = False  # where there is none
    t: np.ndarray | None = None


def score(case, result):
    """The shares of the time that are valid and right, and valid but wrong or without a rhythm.

    A true cycle is right if the result gains one cycle in it, at its usual offset from the truth.
    """
    true = np.maximum.accumulate(case.phase) / TURN
    edges = np.searchsorted(true, np.arange(np.ceil(true[0]) + 0.5, true[-1] - 0.5))
    edges = np.unique(edges)
    length = np.diff(edges)

    def share(flags):
        return np.diff(np.append(0, np.cumsum(np.broadcast_to(flags, true.shape)))[edges]) / length

    lead = (result.phase / TURN - true)[edges]
    valid, needed = share(result.valid) >= 0.5, share(case.needed) == 1
    usual = np.angle(np.sum(np.exp(1j * TURN * lead[:-1]), where=valid & needed)) / TURN
    right = (np.abs(np.diff(lead)) < 0.25) & (np.abs((lead[:-1] - usual + 0.5) % 1 - 0.5) < 0.2)
    absent = ndimage.minimum_filter1d(share(case.absent), 3) == 1
    false = length @ (needed & valid & ~right) + length @ (absent * share(result.valid))
    return length @ (needed & valid & right) / (length @ needed), false / (
        length @ (needed | absent)
    )


def kind(function):
    KINDS[function.__name__] = function
    return function


def drift(rng, size, width):
    """Unit Gaussian noise that changes over `width` samples."""
    values = signal.fftconvolve(
        rng.standard_normal(size + int(8 * width)),
        signal.windows.gaussian(int(8 * width) + 1, width),
        "valid",
    )
    return (values - values.mean()) / values.std()


def wander(rng, cycles=100, samples=None, depth=0.06, over=3):
    samples = samples or rng.uniform(35, 110)
    size = int(cycles * samples)
    return TURN * np.cumsum(np.exp(depth * drift(rng, size, over * samples))) / samples


def wave(rng, phase, sizes=(1, 0.55, 0.35, 0.2)):
    """A waveform of unit variance with harmonics of these sizes."""
    x = sum(a * np.cos(k * phase + rng.uniform(0, TURN)) for k, a in enumerate(sizes, 1))
    return x / np.sqrt(np.sum(np.square(sizes)) / 2)


def noisy(rng, x, share=0.1):
    return x + share * x.std() * rng.standard_normal(x.size)


def coloured(rng, size, exponent):
    spectrum = np.fft.rfft(rng.standard_normal(2 * size))
    values = np.fft.irfft(spectrum / np.arange(1, spectrum.size + 1) ** (exponent / 2))[:size]
    return values / values.std()


def peak(phase, at, width):
    return np.exp((np.cos(phase - at) - 1) / width**2)


def beats(rng, lengths, odd=None):
    """A heartbeat whose waves keep their length in time; `odd` beats have another shape."""
    starts = np.cumsum(lengths) - lengths[0]
    k, unit = np.arange(int(starts[-1])), np.median(lengths)
    x = np.zeros(k.size)
    usual = [(-0.17, 0.03, 0.12), (0, 0.012, 1), (0.03, 0.012, -0.3), (0.3, 0.05, 0.25)]
    other = [(0, 0.03, rng.choice([-1.3, 1.3])), (0.27, 0.06, rng.choice([-0.4, 0.4]))]
    for n, start in enumerate(starts):
        near = slice(max(0, int(start - unit)), int(start + unit))
        for delay, width, height in other if odd is not None and odd[n] else usual:
            x[near] += height * np.exp(-(((k[near] - start) / unit - delay) ** 2) / (2 * width**2))
    return x, TURN * (np.interp(k, starts, np.arange(starts.size)) + 0.5)


def heart(rng, count=100):
    return beats(rng, rng.uniform(150, 260) * np.exp(0.05 * drift(rng, count, 1.5)))


def switched(rng, size, count):
    """On and off in turn, for uneven times."""
    edges = np.cumsum(rng.uniform(0.6, 1.4, 2 * count))
    return np.searchsorted(edges / edges[-1] * size, np.arange(size)) % 2 == 0


@kind
def sweep(rng):
    rate = 2 ** np.linspace(0, -rng.uniform(3, 6), 20000)[:: rng.choice([-1, 1])] / 16
    phase = TURN * np.cumsum(rate)
    return Case(noisy(rng, wave(rng, phase)), phase)


@kind
def rate_jumps(rng):
    phase = TURN * np.cumsum((2 ** rng.uniform(0, 1.7, 4)).repeat(3000)) / 130
    return Case(noisy(rng, wave(rng, phase)), phase)


@kind
def bursts(rng):
    phase = wander(rng, 260, 35)
    on = switched(rng, phase.size, 6)
    return Case(wave(rng, phase) * on + 0.3 * coloured(rng, on.size, 1), phase, on, ~on)


@kind
def one_burst(rng):
    phase = wander(rng, 500, 30)
    on = np.abs(phase / TURN - rng.uniform(100, 400)) < 15
    return Case(wave(rng, phase) * on + 0.1 * coloured(rng, on.size, 1), phase, on, ~on)


@kind
def ring_down(rng):
    phase = wander(rng, 120, depth=0.002)
    size = np.exp(-phase / TURN / rng.uniform(6, 14))
    return Case(
        size * np.sin(phase) + rng.normal(0, 0.01, size.size), phase, size > 0.02, size < 5e-4
    )


@kind
def melody(rng):
    """Legato notes, each with a timbre of its own above a steady fundamental."""
    phase = TURN * np.cumsum((2 ** (rng.integers(0, 15, 8) / 12)).repeat(2500)) / 70
    notes = [wave(rng, part, (0, *rng.uniform(0, 1, 5))) for part in np.split(phase, 8)]
    return Case(noisy(rng, np.cos(phase) + 0.7 * np.concatenate(notes), 0.03), phase)


@kind
def voice(rng):
    """Pulses through changing resonances, with hiss between the vowels."""
    phase = wander(rng, 220, rng.uniform(70, 130), 0.15, 8)
    on = switched(rng, phase.size, 5)
    pulses = signal.lfilter([1, -1], [1, -1.9, 0.9025], np.diff(phase // TURN, prepend=0)) * on
    x = np.zeros(on.size)
    for part in np.array_split(np.arange(on.size), 14):
        poles = 0.97 * np.exp(1j * rng.uniform([0.15, 0.45], [0.35, 0.8]))
        vowel = signal.lfilter([1], np.poly([*poles, *poles.conj()]).real, pulses)
        x += (
            vowel
            / vowel.std()
            * ndimage.gaussian_filter1d(np.isin(np.arange(on.size), part) * 1.0, 150)
        )
    return Case(x + np.where(on, 0.02, 0.1) * rng.standard_normal(on.size), phase, on, ~on)


@kind
def irregular_beats(rng):
    x, phase = beats(rng, 200 * np.exp(0.22 * rng.standard_normal(120).clip(-2.5, 2.5)))
    return Case(noisy(rng, x) + 0.1 * drift(rng, x.size, 300), phase)


@kind
def ectopic_beats(rng):
    """Early beats of another shape, each with a pause after it, singly and in turn."""
    odd = np.zeros(140, bool)
    for n in range(2, odd.size):
        odd[n] = not odd[n - 1] and rng.random() < (0.65 if odd[n - 2] else 0.15)
    x, phase = beats(rng, 200 * (1 - 0.35 * odd + 0.35 * np.roll(odd, 1)), odd)
    return Case(noisy(rng, x), phase)


@kind
def pauses(rng):
    lengths = np.where(rng.random(100) < 0.05, rng.uniform(1.6, 2.3, 100), 1) * 180
    x, phase = beats(rng, lengths * np.exp(0.03 * drift(rng, 100, 2)))
    return Case(noisy(rng, x), phase)


@kind
def chaos(rng):
    def rossler(s, _):
        return -s[1] - s[2], s[0] + 0.15 * s[1], 0.2 + s[2] * (s[0] - 8.5)

    path = integrate.odeint(rossler, rng.uniform(1, 4, 3), np.arange(0, 800, 0.15))[600:]
    return Case(noisy(rng, path[:, 1], 0.03), np.unwrap(np.arctan2(path[:, 1], path[:, 0])))


@kind
def narrow_band(rng):
    pole = 0.995 * np.exp(1j * TURN / rng.uniform(14, 22))
    z = signal.lfilter([1], [1, -pole], rng.standard_normal(16000).view(complex))
    x = z.real / z.real.std() + 0.4 * coloured(rng, z.size, 1)
    return Case(x, np.unwrap(np.angle(z)), np.abs(z) > 0.8 * z.std())


@kind
def changing_shape(rng):
    phase = wander(rng)
    mix = np.linspace(0, 1, phase.size)
    upper = (1 - mix) * wave(rng, phase, (0, 1, 0.5)) + mix * wave(rng, phase, (0, 0.5, 1, 0.5))
    return Case(noisy(rng, np.cos(phase) + 0.7 * upper), phase)


@kind
def changing_size(rng):
    phase = wander(rng)
    return Case(noisy(rng, wave(rng, phase) * np.exp(0.5 * drift(rng, phase.size, 100))), phase)


@kind
def missing_fundamental(rng):
    phase = wander(rng)
    return Case(noisy(rng, wave(rng, phase, (0, 1, 0.7, 0.5, 0.3))), phase)


@kind
def weak_fundamental(rng):
    phase = wander(rng)
    sizes = [(0.15, 1, 0.1, 0.2), (0.3, 0.1, 1)][rng.integers(2)]
    return Case(noisy(rng, wave(rng, phase, sizes)), phase)


@kind
def unequal_eclipses(rng):
    phase = wander(rng, 25, depth=0)
    return Case(noisy(rng, -peak(phase, 0, 0.2) - 0.8 * peak(phase, np.pi, 0.2)), phase)


@kind
def square_wave(rng):
    phase = wander(rng)
    return Case(noisy(rng, np.sign(np.sin(phase) + rng.uniform(-0.5, 0.5)), 0.03), phase)


@kind
def logic_pulses(rng):
    phase = wander(rng, depth=rng.choice([0, 0.05]))
    return Case(5.0 * (phase % TURN < rng.uniform(0.3, 2)), phase)


@kind
def spike_train(rng):
    """Spikes of one sample."""
    phase = wander(rng)
    spikes = np.diff(phase // TURN, prepend=0)
    return Case(spikes * rng.normal(1, 0.05, phase.size) + rng.normal(0, 0.01, phase.size), phase)


@kind
def heavy_noise(rng):
    phase = wander(rng, 200, 90, 0.02, 10)
    return Case(noisy(rng, wave(rng, phase), 3), phase)


@kind
def buried_sine(rng):
    phase = wander(rng, 500, rng.uniform(20, 40), depth=0)
    return Case(noisy(rng, np.sin(phase), 8), phase)


@kind
def red_noise(rng):
    phase = wander(rng)
    return Case(wave(rng, phase) + coloured(rng, phase.size, 1), phase)


@kind
def few_cycles(rng):
    phase = wander(rng, rng.uniform(4.3, 8), rng.uniform(20, 80), 0.03, 1)
    x = wave(rng, phase, (1, rng.uniform(0, 0.5))) * np.exp(-phase / 60)
    return Case(noisy(rng, x, 0.2) + phase / 15, phase)


@kind
def three_samples_a_cycle(rng):
    phase = wander(rng, 300, rng.uniform(2.8, 3.5), 0.02, 10)
    return Case(noisy(rng, np.sin(phase), 0.2), phase)


@kind
def sparse_times(rng):
    t = np.sort(rng.uniform(0, 500, 200))
    phase = TURN * t * rng.uniform(0.5, 2)
    return Case(noisy(rng, wave(rng, phase), 0.2), phase, t=t)


@kind
def nightly_times(rng):
    nights = np.sort(rng.choice(40, 20, replace=False))
    t = (nights[:, None] + np.linspace(0, 0.3, 40) + rng.uniform(0, 0.05, (20, 1))).ravel()
    phase = TURN * t / rng.uniform(0.35, 0.8)
    return Case(noisy(rng, wave(rng, phase)), phase, t=t)


@kind
def envelope(rng):
    phase = wander(rng, 30, 500)
    return Case(rng.standard_normal(phase.size) * (0.15 + peak(phase, 0, 0.7)), phase)


@kind
def heart_sounds(rng):
    phase = wander(rng, 35, 700, 0.03)
    sound = signal.sosfilt(
        signal.butter(2, [0.05, 0.2], "band", output="sos"), rng.normal(size=phase.size)
    )
    size = 0.08 + peak(phase, 0, 0.15) + 0.7 * peak(phase, rng.uniform(1.9, 2.7), 0.12)
    return Case(sound * size, phase)


@kind
def impacts(rng):
    """Blows at slightly uneven times, each of which rings."""
    phase = wander(rng, 150, 110, 0.01, 0.5)
    pole = 0.94 * np.exp(1j * rng.uniform(1, 2))
    blows = np.diff(phase // TURN, prepend=0) * rng.uniform(0.6, 1.4, phase.size)
    return Case(noisy(rng, signal.lfilter([1], [1, -pole], blows).real, 0.2), phase)


@kind
def hum(rng):
    x, phase = heart(rng, 60)
    return Case(noisy(rng, x) + x.std() * np.sin(np.arange(x.size) * rng.uniform(0.9, 1.5)), phase)


@kind
def hum_on_a_slow_wave(rng):
    phase = wander(rng, 30, rng.uniform(300, 1200))
    hum = rng.uniform(0.3, 0.7) * np.sin(np.arange(phase.size) * rng.uniform(0.6, 1.5))
    return Case(noisy(rng, wave(rng, phase, (1, 0.2))) + hum, phase)


@kind
def breathing_baseline(rng):
    phase = wander(rng, 150, depth=0.03)
    breath = np.sin(wander(rng, 200, phase.size / 150 * rng.uniform(3.5, 6))[: phase.size])
    return Case(noisy(rng, wave(rng, phase)) + 1.3 * breath, phase)


@kind
def wandering_baseline(rng):
    x, phase = heart(rng)
    return Case(noisy(rng, x) + 4 * x.std() * drift(rng, x.size, 300), phase)


@kind
def level_jumps(rng):
    phase = wander(rng, 200, 50)
    part = np.arange(phase.size) * 3 // phase.size
    x = noisy(rng, wave(rng, phase))
    return Case(x * rng.uniform(0.5, 3, 3)[part] + rng.normal(0, 20, 3)[part], phase)


@kind
def second_tone(rng):
    phase = wander(rng, depth=0.01)
    tone = np.sin(np.linspace(0, phase[-1], phase.size) * rng.choice([1.62, 2.41, 3.73]))
    return Case(noisy(rng, np.sin(phase) + 0.55 * tone, 0.05), phase)


@kind
def outliers(rng):
    phase = wander(rng)
    wild = rng.normal(0, 100, phase.size) * (rng.random(phase.size) < 0.01)
    return Case(noisy(rng, wave(rng, phase)) + wild, phase)


@kind
def fill_values(rng):
    phase = wander(rng)
    lost = ndimage.maximum_filter1d(rng.random(phase.size) < 0.002, rng.integers(1, 12))
    return Case(np.where(lost, -9999, noisy(rng, wave(rng, phase))), phase)


def sign_flip(rng):
    phase = wander(rng)
    x = [wave(rng, phase), np.sin(phase), peak(phase, 0, 0.15)][rng.integers(3)]
    return Case(
        noisy(rng, np.where(np.arange(x.size) < rng.uniform(0.3, 0.7) * x.size, x, -x)), phase
    )


def crossing_tone(rng):
    k = np.arange(16000)
    phase = TURN * np.cumsum(2 ** np.linspace(-1, 1, k.size)) / 50
    return Case(noisy(rng, np.sin(phase) + np.sin(TURN * k / rng.uniform(42, 60))), phase)


def _filtered(order, edges, band="low"):
    def noise(rng, size):
        cutoff = np.array(edges) * 2 ** rng.uniform(-5.5, -3.5)
        sections = signal.butter(order, cutoff, band, output="sos")
        return signal.sosfilt(sections, rng.standard_normal(size + 2000))[2000:]

    return noise


NOISES.update(
    white=lambda rng, size: rng.standard_normal(size),
    pink=lambda rng, size: coloured(rng, size, 1),
    walk=lambda rng, size: rng.standard_normal(size).cumsum(),
    black=lambda rng, size: coloured(rng, size, 4),
    blue=lambda rng, size: coloured(rng, size, -1),
    low_pass=_filtered(4, 1),
    steep_low_pass=_filtered(8, 1),
    high_pass=_filtered(4, 1, "high"),
    broad_band=_filtered(2, [1, 5], "band"),
    heavy_tails=lambda rng, size: rng.standard_t(2.5, size),
    gusts=lambda rng, size: coloured(rng, size, 1) * np.exp(coloured(rng, size, 2)),
)


def muscle(rng, size):
    """Noise that is switched on and off at random times."""
    on = np.searchsorted(
        np.cumsum(rng.exponential(size / rng.uniform(15, 80), 400)), np.arange(size)
    )
    return (0.1 + on % 2) * rng.standard_normal(size)


def faint(rng):
    """Noise of any kind; a third of the time with a rhythm that can barely be found."""
    phase = wander(
        rng, 2 ** rng.uniform(2.3, 7), rng.uniform(12, 50), rng.choice([0.003, 0.03, 0.1])
    )
    noise = rng.choice([*NOISES.values(), muscle])(rng, phase.size)
    # The rhythm is measured against the noise near its own frequency.
    power = np.abs(np.fft.rfft((noise - noise.mean()) * np.hanning(noise.size))) ** 2
    count = int(phase[-1] / TURN)
    density = np.median(power[count // 2 : 2 * count]) / phase.size**2
    present = bool(rng.random() < 1 / 3)
    size = present * np.sqrt(density * 10 ** rng.uniform(2, 3.3))
    return Case(
        noise + size * wave(rng, phase, (1, rng.uniform(0, 0.5))), phase, present, not present
    )
