"""The cycles that the user marked. They are always followed, but weighed as any others are."""

from dataclasses import replace

import numpy as np

from ihte._models.candidate import Candidate, paced
from ihte._models.evidence import score_phase
from ihte._models.frames import take_frames
from ihte._models.priors import DEFAULT_MIN_PERIOD, MIN_CYCLES
from ihte._paper.protophase import TURN
from ihte._record.record import Record
from ihte._rhythm.choice import log_odds_against_noise
from ihte._rhythm.hypothesis import Hypothesis, Rhythm, Rival
from ihte._rhythm.relatives import Relatives


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """One cycle from each mark to the next, with the evidence that those cycles repeat."""
    if record.marks is None:
        return None
    pyramid, lengths = record.pyramid, np.diff(record.marks)
    marks, period = record.marks - pyramid.start, float(np.median(lengths))
    # Uneven marks may have been put on the peaks of noise, and pay as a phase that loose does.
    diffusion = np.median(np.diff(TURN * np.log(lengths)) ** 2)
    coherence = next((own for own in (16, 4) if own * diffusion < 1), 1)
    frames = take_frames(pyramid, proposal := paced(marks, 1, period))
    cycles = np.interp(frames.times, marks, np.arange(marks.size))
    cycles += np.minimum(frames.times - marks[0], 0) / lengths[0]
    cycles += np.maximum(frames.times - marks[-1], 0) / lengths[-1]
    proposal = replace(proposal, coherence=coherence)
    phase = Candidate(proposal, frames, cycles, score_phase(frames, cycles, coherence))
    log_odds = log_odds_against_noise(phase, pyramid)
    rivals: tuple[Rival, ...] = ()
    if phase.present.any():
        relatives = Relatives(phase, (DEFAULT_MIN_PERIOD, pyramid.covered / MIN_CYCLES))
        rivals = tuple(filter(None, (*relatives.parts(), relatives.multiple())))
    return Hypothesis(Rhythm(period, log_odds, rivals, compared=True), record, phase, decisive=True)
