"""The cycles of a template onto which the signal is warped: the usual tracker."""

from dataclasses import replace

import numpy as np

from ihte._checks import Floats
from ihte._models.alignment import sharpened
from ihte._models.candidate import Candidate, local_mean
from ihte._paper.protophase import TURN
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.track import Track, along

# The fundamental can carry the phase if it has this share of the power, and repeats so well,
_MIN_SHARE, _MIN_COHERENCE = 0.15, 0.95
# in this share of the cycles.
_THROUGHOUT = 0.8
# It may drift against the template by this share of a cycle before the phase follows it.
_PLAY = 0.03
# The waveform drifts if this share of the phase had to be tied to the fundamental.
_DRIFTING = 0.2


def _on_the_fundamental(phase: Candidate) -> Floats:
    """The phase in cycles, tied to the first harmonic if the others drift against it.

    No one template fits such a rhythm, and the alignment follows whichever harmonic is strongest.
    """
    first = phase.shapes[0]
    local, power = local_mean(first), local_mean(np.abs(first) ** 2).real
    clear = (np.abs(local) ** 2 > _MIN_COHERENCE**2 * power) & (power > _MIN_SHARE)
    if not clear.sum() > _THROUGHOUT * clear.size:
        return phase.cycles
    drift = np.unwrap(np.angle(local)) / TURN
    drift -= np.median(drift)
    return np.maximum.accumulate(phase.cycles + phase.at_frames(drift - drift.clip(-_PLAY, _PLAY)))


def track(ranking: Ranking) -> Track | None:
    """The search's own phase, sharpened."""
    if not isinstance(phase := ranking.first.model, Candidate):
        return None
    frames, envelope, cycles = phase.frames, phase.in_envelope, _on_the_fundamental(phase)
    coherence, drifts = phase.proposal.coherence, np.mean(cycles != phase.cycles) > _DRIFTING
    cycles = cycles if envelope else sharpened(frames, cycles)
    return replace(
        along(ranking.first.record.pyramid, frames, cycles, phase.period, int(envelope)),
        present=phase.present,
        coherence=coherence,
        strict=bool(coherence == 1 or drifts),
        centre=frames.raw[0] if envelope else None,
    )
