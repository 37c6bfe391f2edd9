"""Whether a train of pulses has the cycles of a template's rhythm, or greater ones."""

import numpy as np

from ihte._checks import Floats
from ihte._models.candidate import Candidate
from ihte._models.periods import is_hum, same_period, whole_ratio
from ihte._models.priors import MAX_DRIFT, PAIR_LOG_ODDS, VERY_CLEAR
from ihte._models.trains import MIN_COVER, MIN_POWER, log_odds_of_regularity
from ihte._models.transients import Train
from ihte._record.pyramid import Pyramid
from ihte._rhythm.pairs import log_odds_of_pairs

# Nearly all is all but this share.
_FEW = 0.1
# Cycles are steady if the lengths of nine tenths of them are within this ratio.
_STEADY = 1.6
# The pause after an early beat is at most this many times as long as the interval before it.
_EVEN = 3.0


def _recurs(pyramid: Pyramid, marks: Floats, rhythm: Candidate) -> bool:
    """Whether nearly every transient is there again one cycle of the rhythm later and earlier."""
    times, cycles = rhythm.frames.times, np.maximum.accumulate(rhythm.cycles)
    phases = np.interp(marks, times, cycles)
    phases = phases[(phases > cycles[0] + 1) & (phases < cycles[-1] - 1)]
    if not phases.size:
        return True
    steps = np.full(phases.size, rhythm.period / 32)
    sizes = [pyramid.read(np.interp(phases + k, cycles, times), steps)[1] for k in (0, -1, 1)]
    return bool(np.mean(np.minimum(*sizes[1:]) > sizes[0] / 4) > 1 - _FEW)


def _group_size(marks: Floats, rhythm: Candidate) -> int:
    """The number of marks that nearly every cycle of the rhythm holds, if two or more; else 0."""
    phases = np.interp(marks, rhythm.frames.times, rhythm.cycles)
    most = min(marks.size // 2, 2 + round(rhythm.period / np.median(np.diff(marks))))
    for size in range(2, most):
        if np.mean(np.abs(phases[size:] - phases[:-size] - 1) < MAX_DRIFT / size) > 1 - _FEW:
            return size
    return 0


def within_waveform(pyramid: Pyramid, marks: Floats, rhythm: Candidate) -> bool:
    """Whether the transients are parts of the rhythm's cycle, as two heart sounds are."""
    if (
        np.mean(np.diff(np.interp(marks, rhythm.frames.times, rhythm.cycles)) < 1 - MAX_DRIFT)
        < _FEW
    ):
        return False
    if rhythm.in_bursts:
        return True
    if size := _group_size(marks, rhythm):
        # Unless they are like pairs, pulses at about even intervals are beats, of which some come
        # early.
        short, long = np.quantile(np.diff(marks), [_FEW, 1 - _FEW])
        lengths = np.log(np.diff(marks))
        pairs = size == 2 and np.median(np.abs(lengths[2:] - lengths[:-2])) < MAX_DRIFT / 2
        return bool(pairs or long > _EVEN * short)
    edges = np.interp(rhythm.score.edges, np.arange(rhythm.cycles.size), rhythm.frames.times)
    low, high = np.quantile(np.diff(edges), [_FEW / 2, 1 - _FEW / 2])
    pairs = log_odds_of_pairs(marks, np.ones(marks.size, bool)) > PAIR_LOG_ODDS
    return bool(high < _STEADY * low and (pairs or _recurs(pyramid, marks, rhythm)))


def replaces(train: Train, rhythm: Candidate) -> bool:
    """Whether the train is the same rhythm, or a greater one."""
    both = train.clear[1:] & train.clear[:-1]
    gains = np.diff(np.interp(train.marks, rhythm.frames.times, rhythm.cycles))[both]
    lengths, power = np.diff(train.marks)[both], rhythm.energies[0] / rhythm.duration
    if lengths.sum() < MIN_COVER * rhythm.duration - 2 * train.period:
        return False
    if np.average(same_period(gains, 1), weights=lengths) > 0.5:
        seen = np.interp(rhythm.frames.times, train.marks, train.clear) > 0
        least = 1 - _FEW if rhythm.clarity > VERY_CLEAR else MIN_COVER
        return bool(np.mean(seen[rhythm.present]) > least)
    if (gain := np.median(gains)) < 1:
        return bool(train.power > MIN_POWER * power)
    # A slower train must be a rhythm itself, of which the template took only a harmonic, or hum.
    # A loose phase bends to any sharp pulse, so only the same count in most intervals tells.
    harmonic = whole_ratio(gain) and np.mean(np.abs(gains - gain) < 0.5) > MIN_COVER
    harmonic = harmonic and train.power > MIN_POWER * power
    # Hum goes on between the pulses.
    hum = is_hum(1, gain) and train.power > power and rhythm.extent > rhythm.duration / 2
    return bool(harmonic or hum) and log_odds_of_regularity(train) > 0
