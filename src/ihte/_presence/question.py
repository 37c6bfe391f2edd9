"""When the rhythm is present: the tracker's own view, corrected by what single cycles show."""

from dataclasses import replace

from ihte._models.candidate import Candidate
from ihte._presence.flips import flipped_frames
from ihte._presence.leaps import own_stretches
from ihte._presence.voicing import with_repeating
from ihte._rhythm.hypothesis import Hypothesis
from ihte._tracking.track import Track


def when_present(hypothesis: Hypothesis, track: Track) -> Track:
    """The `track` with its final `present`."""
    phase = hypothesis.model
    if track.tracker != "warping" or not isinstance(phase, Candidate):
        return track
    present, flipped = track.present, flipped_frames(phase)
    if not phase.in_envelope:
        present = with_repeating(
            hypothesis.record.pyramid, phase.frames.times, track.evened().cycles, present
        )
    present = own_stretches(track.times, track.cycles, present, phase.frames.gain[0])
    return replace(track, present=present & ~flipped, flipped=bool(flipped.any()))
