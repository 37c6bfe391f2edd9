"""Whether like events come in pairs, as the two sounds of a heartbeat do: their timing tells.

Warping makes the events evenly spaced, and a missed one swaps first and second. So the intervals
are measured afresh, and each is compared only with the next two.
"""

import numpy as np

from ihte._checks import Flags, Floats
from ihte._models.candidate import Candidate
from ihte._models.frames import smooth
from ihte._models.priors import ALTERNATION_CHANCES, MAX_WAVES, PAIR_LOG_ODDS
from ihte._rhythm.hypothesis import Rival

# An event lies within this share of a cycle of its usual phase.
_REACH = 0.35
# One event has no harmonic above its fundamental. With one so many times as large, there are more.
_SEVERAL = 1.3
# An interval is much nearer to one than to another if it differs by under this share as much.
_NEARER = 0.6
# Successive comparisons share intervals, so each counts as this share of an independent one.
_INDEPENDENT = 0.6


def _event_times(rhythm: Candidate) -> Floats | None:
    """The middle of the envelope's peak in each cycle; None if a cycle holds several events."""
    frames, cycles = rhythm.frames, np.maximum.accumulate(rhythm.cycles)
    envelope, size = frames.z[0 if frames.of_envelope else -1], frames.per_cycle
    bins = (cycles % 1 * size).astype(np.int64)
    harmonics = np.abs(np.fft.rfft(np.bincount(bins, envelope, size))[1:])
    if harmonics.max() > _SEVERAL * harmonics[0]:
        return None
    envelope = smooth(envelope, 2)
    usual = (np.argmax(np.bincount(bins, envelope)) + 0.5) / size
    phases = np.arange(np.ceil(cycles[0] + 0.5), cycles[-1] - 1.5)[:, None] + usual
    times = np.interp(phases + np.linspace(-_REACH, _REACH, size), cycles, frames.times)
    heights = np.interp(times, frames.times, envelope)
    weights = (heights - heights.min(axis=1, keepdims=True)) ** 4 + 1e-30
    return np.asarray(np.average(times, axis=1, weights=weights))


def log_odds_of_pairs(times: Floats, seen: Flags) -> float:
    """For events at these `times`, of which some were clearly `seen`: a sign test."""
    lengths = np.log(np.diff(times).clip(1e-9))
    nearer = np.abs(lengths[2:] - lengths[:-2]) < _NEARER * np.abs(lengths[1:-1] - lengths[:-2])
    pairs, singles = (np.where(nearer, p, 1 - p)[seen[1:-2]] for p in ALTERNATION_CHANCES)
    return float(PAIR_LOG_ODDS + _INDEPENDENT * np.sum(np.log(pairs / singles)))


def as_pairs(rhythm: Candidate) -> Rival | None:
    """The cycle of two events, for a rhythm of bursts."""
    if not rhythm.in_bursts or np.ptp(rhythm.cycles) < 2 * MAX_WAVES:
        return None
    if (times := _event_times(rhythm)) is None:
        return None
    log_odds = log_odds_of_pairs(times, np.interp(times, rhythm.frames.times, rhythm.present) > 0.5)
    return Rival(2 * rhythm.period, log_odds, log_odds > 0)
