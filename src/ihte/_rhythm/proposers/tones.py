"""Steady pure tones that are no part of the rhythm, such as mains hum: found and taken out."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._models.candidate import Candidate
from ihte._models.frames import smooth
from ihte._models.periods import is_hum
from ihte._paper.protophase import TURN
from ihte._record.pyramid import Pyramid
from ihte._record.record import Record
from ihte._rhythm.hypothesis import Hypothesis, Rival
from ihte._rhythm.search import search

# A tone keeps its phase for this many cycles, as the mains do.
_COHERENT_CYCLES = 200
# The record holds at least so many of its cycles.
_MIN_CYCLES = 20
# The main lobe of the Hann window, in bins on each side.
_LOBE = 3
# A tone's power is this many times that of the bands beside it.
_SHARP = 5.0
# Those bands reach this many times as far as its own.
_SIDES = 3
# The record is cut into so many parts, to see whether a tone lasts.
_PARTS = 5
# In each, it must have this share of its usual amplitude.
_MIN_LEVEL = 0.5
# So many peaks of the spectrum are looked at.
_PEAKS = 24
# At most so many tones are taken out.
_MAX_TONES = 3
# Hum is taken out from this share of the rhythm's power on.
_MIN_HUM_SHARE = 0.01
# A nearer tone may have misled the search, which is run again from this share on.
_MIN_TONE_SHARE = 0.1
# What is found without the tone must have this share of the energy of what was found with it.
_MIN_ENERGY = 0.5
# A tone may belong to the rhythm, or to a pattern of so many cycles.
_DENOMINATORS = (1, 2, 3)
# Their rates are compared over so many cycles.
_LOCK_CYCLES = 8
# It belongs if their ratio is this near such a fraction,
_LOCKED = 0.02
# for this share of the record.
_THROUGHOUT = 0.75
# A tone is the whole rhythm from this share of its power on, and a rhythm the whole signal.
_ALONE = 0.8
# With so many nats a cycle, such a rhythm has only its own sidebands near it.
_CLEAR = 6


@dataclass(frozen=True)
class Tone:
    """A line in the spectrum; its frequency is in cycles a sample."""

    frequency: float
    power: float

    def wave(self, clock: Floats, y: Floats) -> Floats:
        """The tone as it is in y(clock), with the slow changes of its amplitude and phase."""
        turning = np.exp(1j * TURN * self.frequency * clock)
        block = (clock - clock[0]) * (self.frequency / _MIN_CYCLES)
        index, mixed = block.astype(np.int64), (y - y.mean()) * turning.conj()
        sums = np.array([np.bincount(index, a) for a in (mixed.real, mixed.imag, None)], float)
        real, imaginary, count = smooth(sums, _COHERENT_CYCLES / _MIN_CYCLES)
        slow = np.interp(
            block - 0.5, np.arange(count.size), (real + 1j * imaginary) / (count + 1e-9)
        )
        return np.asarray(2 * (slow * turning).real)


def _lasts(tone: Tone, values: Floats) -> bool:
    """Whether the tone is there from start to end, unlike one long note."""
    turn = np.float32(TURN) * (tone.frequency * np.arange(values.size) % 1).astype(np.float32)
    length = min(values.size // _PARTS, int(_COHERENT_CYCLES / tone.frequency))
    count = values.size // length // _PARTS * _PARTS
    parts = [
        (values * wave(turn))[: count * length].reshape(count, length) for wave in (np.cos, np.sin)
    ]
    taper = np.hanning(length).astype(np.float32)
    sizes = (
        np.hypot(*(np.sum(part * taper, axis=1) for part in parts)).reshape(_PARTS, -1).mean(axis=1)
    )
    return bool(sizes.min() > _MIN_LEVEL * np.median(sizes))


def _tones(pyramid: Pyramid) -> list[Tone]:
    """The sharp lines of the whole record, the strongest first."""
    values = pyramid.levels[0][0].astype(np.float32)
    values -= values.mean()
    taper = np.sin(np.linspace(0, np.pi, values.size, dtype=np.float32)) ** 2
    size = fft.next_fast_len(values.size, real=True)
    power = np.abs(fft.rfft(values * taper, size)).astype(float) ** 2
    power *= 2 / (size * np.sum(taper**2))
    tops = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
    tops = tops[tops >= _MIN_CYCLES]
    found: list[Tone] = []
    for top in tops[np.argsort(-power[tops])[:_PEAKS]]:
        half = max(_LOBE, round(top / _COHERENT_CYCLES / 2))
        own = np.arange(top - half, min(top + half + 1, power.size))
        around = power[top - _SIDES * half : top + _SIDES * half + 1].sum() - power[own].sum()
        if power[own].sum() > _SHARP * around and all(
            abs(t.frequency * size - top) > half for t in found
        ):
            found.append(
                Tone(float(np.average(own, weights=power[own])) / size, float(power[own].sum()))
            )
    return [tone for tone in found[:_MAX_TONES] if _lasts(tone, values)]


def _harmonic(tone: Tone, rhythm: Candidate) -> float:
    """The simple fraction that the tone is of the rhythm's rate, nearly throughout; or 0."""
    step = _LOCK_CYCLES * rhythm.frames.per_cycle
    step = min(step, rhythm.cycles.size // 3)
    turns = tone.frequency * np.diff(rhythm.frames.times[::step])
    ratios = turns / np.diff(rhythm.cycles[::step]).clip(1e-9)
    for denominator in _DENOMINATORS:
        fraction = round(np.median(ratios) * denominator) / denominator
        if np.quantile(np.abs(ratios - fraction), _THROUGHOUT) < _LOCKED:
            return float(fraction)
    return 0.0


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The rhythm of the record without the tones that are no part of the leader.

    Even the leader goes, if it is a pure tone and hides a rhythm that is not.
    """
    if not isinstance(phase := leader.model, Candidate):
        return None
    pyramid, rhythm = record.pyramid, leader.rhythm
    complete = phase.energy > _ALONE * pyramid.span * pyramid.variance
    complete = complete and phase.clarity > _CLEAR
    for tone in sorted(_tones(pyramid), key=partial(_harmonic, rhythm=phase)):
        number, share = _harmonic(tone, phase), tone.power * pyramid.span / phase.energy
        hum = is_hum(1 / tone.frequency, phase.period)
        hides = share > _ALONE and pyramid.variance > (1 + _MIN_ENERGY) * tone.power
        own = number > 0 and not (number == 1 and hides)
        if own or (complete and not hum) or share < (_MIN_HUM_SHARE if hum else _MIN_TONE_SHARE):
            continue
        clock, y = record.usable_samples()
        wave = np.interp(record.clock, clock, tone.wave(clock, y)) * record.usable
        rest = replace(record, y=record.y - wave, tones=(*record.tones, 1 / tone.frequency))
        if not hum:
            found = search(rest.pyramid, rest.periods)
            if not found or found[1].evidence < phase.evidence:
                continue
            if found[1].energy < _MIN_ENERGY * phase.energy:
                continue
            rhythm, phase = found
        record = rest
    if not record.tones:
        return None
    taken = (Rival(period, -np.inf, True) for period in record.tones)
    log_odds = max(rhythm.log_odds, leader.rhythm.log_odds)
    rhythm = replace(rhythm, log_odds=log_odds, rivals=(*rhythm.rivals, *taken))
    return Hypothesis(rhythm, record, phase)
