"""Warping frames onto a template of one whole cycle, and learning that template.

A hidden Markov model. The state is the lead of the phase over the proposed one. It diffuses by
about one square radian in `coherence` cycles. A frame is the template at that phase, plus coloured
noise.
"""

import numpy as np
from scipy import fft, linalg

from ihte._checks import Floats
from ihte._kernels.averages import mean_by_phase
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import dot
from ihte._kernels.warping import ADVANCE, best_path
from ihte._models.frames import Frames, bell, blur, level, smooth
from ihte._models.priors import MAX_DIFFUSION
from ihte._paper.protophase import TURN

# The lead changes this often in one coherence time, by at most a quarter of a cycle.
_BLOCKS = 16
# A phase of coherence 1 may run from 0 to this many times the proposed speed.
_MAX_SPEED = 4
# An artefact costs no more than a miss by three standard deviations of the signal.
_MAX_MISFIT = 9.0
# The noise is an autoregression of this order: enough for a slope and one line of hum.
_NOISE_ORDER = 4
# What no template can fit, as a share of the power: chiefly the rounding to whole states.
_MODEL_ERROR = 0.03
# The first pass knows no noise yet, and takes these precisions for the value and the envelope.
_FIRST_PRECISION = np.array([4.0, 1.2])
# Along a ridge, it takes for noise what the first template leaves, but at least this share.
_FIRST_NOISE = 0.2
# The first template is chosen among so many stretches, each folded at the proposed period.
_FOLDS = 48
# It is averaged with this share of them, the most alike.
_ALIKE_SHARE = 0.3
# How well the template fits is judged over at least this many cycles.
_LOCAL_CYCLES = 3
# Where it does not fit, it keeps this share of its weight, or a slip could never be undone.
_MIN_WEIGHT = 0.25
# A phase is sharpened if the template leaves between these shares of the power.
_BLURRED = (0.03, 0.6)
# Sharpening takes so many passes.
_SHARP_PASSES = 3
# It is given up if a pass leaves over this share of what the last one left.
_SHARP_GAIN = 0.7
# It stands if the template then leaves under this share of the power.
_SHARP = 0.08
# It moves the phase by at most this share of a cycle.
_SHARP_MAX_SHIFT = 0.15
# The template is smoothed over this many states: a little more than their rounding.
_TEMPLATE_WIDTH = 1.5
# The variance at a phase is this share its own, and the rest the mean over all phases.
_OWN_VARIANCE = 0.8


def _first_template(frames: Frames, coherence: int) -> Floats:
    """Of the folds over half a coherence time: the most typical one, with those like it."""
    z, size = frames.z * frames.cover, frames.per_cycle
    cycles = min(max(1, coherence // 2), z.shape[1] // size)
    count = z.shape[1] // (size * cycles)
    folds = z[:, : count * cycles * size].reshape(len(z), count, cycles, size).mean(axis=2)
    spectra = fft.rfft(folds[:, :: 1 + count // _FOLDS].swapaxes(0, 1))
    spectra[..., 0] = 0
    norm = np.sqrt(np.sum(np.abs(spectra) ** 2, axis=(1, 2)) + 1e-9)
    cross = fft.irfft(np.einsum("ack,bck->abk", spectra, spectra.conj()), 2 * size)
    match = cross.max(axis=2)
    best = np.argmax((match.sum(axis=1) - match.diagonal()) / norm)
    shifts = cross[best].argmax(axis=1) / (2 * size)
    spectra *= np.exp(-1j * TURN * np.outer(shifts, np.arange(size // 2 + 1)))[:, None]
    alike = np.argsort(-match[best] / norm)[: 1 + int(_ALIKE_SHARE * len(spectra))]
    return np.asarray(ADVANCE * fft.irfft(spectra[alike].mean(axis=0), ADVANCE * size))


def _learn(frames: Frames, z: Floats, cycles: Floats, widths: int = 1) -> tuple[Floats, Floats]:
    """The mean of each row of `z` by phase, and that template at each frame."""
    sums = np.zeros((len(z) + 1, ADVANCE * frames.per_cycle))
    template, fitted = np.empty(sums[1:].shape), np.empty(z.shape)
    inputs = map(frozen, (cycles, frames.cover, z, bell(widths * _TEMPLATE_WIDTH)))
    mean_by_phase(*inputs, sums, template, fitted)
    return template, fitted


def _even_out(frames: Frames, cycles: Floats) -> Floats:
    """Make all phases equally often visited, so that the expected speed is the same all round."""
    states, turns = ADVANCE * frames.per_cycle, np.floor(cycles)
    position = (cycles - turns) * states
    visits = np.bincount(position.astype(np.int64) & (states - 1), frames.cover, states) + 1e-6
    passed = np.append(0, np.cumsum(blur(np.asarray(visits, float), ADVANCE, "wrap")))
    return np.asarray(turns + np.interp(position, np.arange(states + 1), passed / passed[-1]))


def relevelled(frames: Frames, cycles: Floats) -> Floats:
    """`frames.z` with the baseline taken from what the template leaves.

    A filter on the signal itself also removes the slow part of a modulated rhythm.
    """
    z = frames.z
    for _ in range(2):
        fitted = _learn(frames, z, cycles)[1]
        z = fitted + level(frames.raw - frames.gain * fitted, frames.per_cycle) / frames.gain
    return z


def _warp(frames: Frames, z: Floats, table: Floats, precision: Floats, coherence: int) -> Floats:
    """The most probable phase of each frame, in cycles, for a `table` as `best_path` takes it."""
    size, states = frames.per_cycle, table.shape[-1]
    block = max(1, size * coherence // _BLOCKS)
    spread = (
        np.sqrt(block / size * (MAX_DIFFUSION if coherence == 1 else 1 / coherence)) * states / TURN
    )
    back = min(ADVANCE * block, states // 4)
    steps = np.arange(-back, (_MAX_SPEED - 1) * back if coherence == 1 else back + 1)
    # Long steps are rare, and every other one will do.
    steps = steps[(np.abs(steps) <= ADVANCE) | (steps % 2 == 0)]
    # Frames that are closer than the samples repeat their information.
    weight = frames.cover * np.minimum(frames.steps, 1) * precision / 2
    lead = best_path(z.T, weight.T, table, block, steps, (steps / spread) ** 2 / 2, _MAX_MISFIT)
    # Jitter from block to block can fit any noise. What survives smoothing is modulation.
    smoothed = blur(lead / states, 1.0, "nearest")
    index, middles = np.arange(frames.times.size), (np.arange(lead.size) + 0.5) * block - 0.5
    return np.asarray(index / size + np.interp(index, middles, smoothed))


def _plain(template: Floats) -> Floats:
    """The table for a noise that is the same at every phase."""
    return np.stack([template, np.ones_like(template), np.zeros_like(template)], axis=1)


def first_alignment(frames: Frames, coherence: int, template: Floats | None = None) -> Floats:
    """The phase of each frame, in cycles, from a `template` or one cut out of the frames."""
    template = _first_template(frames, coherence) if template is None else template
    precision = _FIRST_PRECISION[: len(frames.z)]
    if coherence > 1:
        left = np.mean(frames.z**2, axis=1) - template.var(axis=1)
        precision = 1 / (2 * np.maximum(left, _FIRST_NOISE))
    return _warp(frames, frames.z, _plain(template), precision[:, None], coherence)


def template_of(frames: Frames, cycles: Floats) -> Floats:
    """The mean cycle of each channel."""
    return _learn(frames, frames.z, _even_out(frames, cycles))[0]


def _whitened(frames: Frames, z: Floats, cycles: Floats) -> tuple[Floats, Floats]:
    """`z` through the filter that whitens what the template leaves, and the variance of that."""
    white, noise = np.empty_like(z), np.empty((len(z), 1))
    for channel, left in enumerate((z - _learn(frames, z, cycles)[1]) * frames.cover):
        lagged = np.array(
            [dot(left[lag:], left[: left.size - lag]) for lag in range(_NOISE_ORDER + 1)]
        )
        lagged /= frames.cover.sum() + 1e-9
        lagged[0] += _MODEL_ERROR
        taps = np.append(1, -linalg.solve_toeplitz(lagged[:-1], lagged[1:], check_finite=False))
        white[channel], noise[channel] = np.convolve(z[channel], taps)[: left.size], taps @ lagged
    return white, noise


def realign(frames: Frames, cycles: Floats, coherence: int) -> Floats:
    """Learn the template and the noise from the phase `cycles`, and find the phase again."""
    z = frames.z
    if coherence == 1:
        cycles = _even_out(frames, cycles)
        z = relevelled(frames, cycles)
    z, noise = _whitened(frames, z, cycles)
    template, fitted = _learn(frames, z, cycles)

    # Cycles differ most where most happens, so a beat of another shape still fits best there.
    scatter = _learn(frames, np.minimum((z - fitted) ** 2, _MAX_MISFIT), cycles, 2)[0]
    ratio = 1 + _OWN_VARIANCE * ((scatter - scatter.mean(axis=1, keepdims=True)) / noise).clip(-1)
    table = np.stack([template, ratio**-0.5, noise * np.log(ratio)], axis=1)

    # Where the template is absent or the noise is stronger, the phase goes on by inertia.
    step = frames.per_cycle // 2
    terms = np.array([fitted * z, fitted**2, (z - fitted) ** 2, np.ones_like(z)]) * frames.cover
    terms = np.add.reduceat(terms, np.arange(0, cycles.size, step), axis=-1)
    shared, power, left, cover = smooth(terms, 2 * max(_LOCAL_CYCLES, coherence / 4)) + 1e-9
    usual = (left.sum(axis=1) / cover.sum(axis=1))[:, None]
    precision = np.clip(shared / power, _MIN_WEIGHT, 1) / (noise + (left / cover - usual).clip(0))
    return _warp(frames, z, table, precision.repeat(step, axis=1)[:, : cycles.size], coherence)


def _misfit(frames: Frames, cycles: Floats) -> tuple[Floats, Floats, float]:
    """The relevelled value, its template, and the share of its power that the template leaves."""
    z = relevelled(frames, cycles)[:1]
    template, fitted = _learn(frames, z, cycles)
    left = np.sum(frames.cover * (z - fitted) ** 2) / (np.sum(frames.cover * z**2) + 1e-30)
    return z, template, float(left)


def sharpened(frames: Frames, cycles: Floats) -> Floats:
    """The phase with its fast modulation, if that is all that keeps one template from fitting.

    `realign` takes such modulation for noise and follows it only in part. The fit could then
    settle on the wrong side of a peak.
    """
    sharp, (z, template, left) = cycles, _misfit(frames, cycles)
    if not _BLURRED[0] < left < _BLURRED[1]:
        return cycles
    for _ in range(_SHARP_PASSES):
        lead = _warp(frames, z, _plain(template), np.full((1, 1), 1 / _MODEL_ERROR), 1) - cycles
        lead = (lead - np.rint(lead)).clip(-_SHARP_MAX_SHIFT, _SHARP_MAX_SHIFT)
        sharp, before = np.maximum.accumulate(cycles + lead), left
        z, template, left = _misfit(frames, sharp)
        if left > max(_SHARP_GAIN * before, _SHARP):
            return cycles
    return sharp if left < _SHARP else cycles
