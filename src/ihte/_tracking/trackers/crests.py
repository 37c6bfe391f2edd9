"""The cycles of a plain wave, of which a template took only the large ones, or uneven groups."""

import numpy as np

from ihte._checks import Floats
from ihte._models.candidate import Candidate, paced
from ihte._models.evidence import score_phase
from ihte._models.frames import take_frames
from ihte._models.priors import MAX_DRIFT
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.crests import plain_wave
from ihte._tracking.track import Track
from ihte._tracking.trackers.warping import warped

# The waves are the cycles if their number changes in this share of the template's cycles.
_CHANGING = 0.2


def _changing_count(phases: Floats) -> float:
    """The share of the cycles that hold another number of these `phases` than the one before."""
    around = np.sort(phases % 1)
    gaps = np.diff(around, append=around[0] + 1)
    cycle = np.floor(phases - around[np.argmax(gaps)] - gaps.max() / 2).astype(np.int64)
    counts = np.bincount(cycle - cycle.min())[1:-1]
    return float(np.mean(np.diff(counts) != 0)) if counts.size > 1 else 1.0


def track(ranking: Ranking) -> Track | None:
    """One cycle from each trough to the next."""
    record, phase = ranking.first.record, ranking.first.model
    if not isinstance(phase, Candidate) or record.periods:
        return None
    if (wave := plain_wave(record.pyramid, (1 + MAX_DRIFT) * phase.period)) is None:
        return None
    times, phases = wave
    crests, period = times[1::2], float(np.median(np.diff(times[1::2])))
    # A waveform may have several crests, but their number does not change from cycle to cycle.
    passed = np.interp(times, phase.frames.times, phase.cycles)
    if min(_changing_count(passed[::2]), _changing_count(passed[1::2])) < _CHANGING:
        return None
    frames = take_frames(record.pyramid, proposal := paced(crests, 1, period))
    cycles = np.interp(frames.times, times, phases)
    cycles += (frames.times - frames.times.clip(times[0], times[-1])) / period
    score = score_phase(frames, cycles, 1, two_shapes=True)
    own = Candidate(proposal, frames, cycles, score)
    return warped(record.pyramid, own) if own.present.any() else None
