"""When the rhythm is present: one hidden Markov model with two states, which weighs all cues."""

from dataclasses import replace

import numpy as np
from scipy import special

from ihte._kernels.chains import flag_odds
from ihte._models.candidate import Candidate
from ihte._models.priors import NEIGHBOURS, SWITCH_COST
from ihte._presence.cues import Cycles
from ihte._presence.flips import flipped_frames
from ihte._presence.leaps import own_stretches
from ihte._rhythm.hypothesis import Hypothesis
from ihte._tracking.track import Track

# Nats a cycle for a tracker's own view: that the rhythm is there, and that it is not.
_TRACKED, _MISSED = 2.0, -10.0
# Where single cycles are compared, that view only tips the balance.
_TIPPING = 6.0
# Nats a cycle for what cannot be this rhythm.
_RULED_OUT = -100.0


def when_present(hypothesis: Hypothesis, track: Track) -> Track:
    """The `track` with the `probability` that the rhythm is present, at each of its times."""
    if track.solution or np.ptp(track.cycles) < NEIGHBOURS / 2 or track.tracker == "guess":
        return track
    gain, flipped = np.where(track.present, _TRACKED, _MISSED), False
    if track.tracker == "warping" and isinstance(phase := hypothesis.model, Candidate):
        if track.centre is None:
            cycles = Cycles(hypothesis.record.pyramid, track)
            size, repetition = cycles.size(), cycles.repetition()
            if repetition is not None:
                tipped = np.minimum(repetition + _TIPPING, _TRACKED)
                gain = np.where(track.present, tipped, repetition)
                size *= repetition <= 0  # what repeats is there, at whatever size
            gain += size
        other = flipped_frames(phase)
        flipped = bool(other.any())
        other |= ~own_stretches(track.times, track.cycles, gain > 0, track.amplitude) & (gain > 0)
        gain[other] = _RULED_OUT
    # A standstill counts by its time.
    weights = np.maximum(np.gradient(track.cycles), np.gradient(track.times) / track.period)
    log_odds = np.empty(gain.size)
    flag_odds(gain * weights, SWITCH_COST, log_odds)
    return replace(
        track, present=log_odds > 0, probability=special.expit(log_odds), flipped=flipped
    )
