"""What the search hands to the fit: a rough phase with the right cycles, and where it holds."""

from dataclasses import dataclass

import numpy as np

from ihte._checks import Flags, Floats
from ihte._cycles.alignment import realign, relevelled, sharpened
from ihte._cycles.candidate import Candidate, paced
from ihte._cycles.changes import flipped_frames, on_the_fundamental, present_harmonics
from ihte._cycles.frames import Frames, take_frames
from ihte._cycles.pyramid import Pyramid
from ihte._method.protophase import TURN

# The fit takes the envelope only if the value holds under this share of the rhythm's energy, and
# under twice this share of the value repeats. A narrow spike has most of its energy in the
# envelope.
_MIN_VALUE_SHARE = 0.2
# Alignment may move the phase at a user's mark by this share of a cycle.
_MARK_PLAY = 0.25
_MARK_PASSES = 3
# The waveform drifts if this share of the phase had to be tied to the fundamental.
_DRIFTING = 0.2


@dataclass(frozen=True, eq=False)
class Track:
    """The phase in `cycles` at `times`, with y = baseline + amplitude * (a signal of unit size).

    It is `binding` if it follows cycles that one waveform may not fit. `flipped` says that a part
    was left out for its sign. For a rhythm in the `envelope`, y is the distance of the samples from
    `centre`.
    """

    times: Floats
    cycles: Floats
    present: Flags
    baseline: Floats
    amplitude: Floats
    period: float
    memory: int
    binding: bool
    centre: Floats | None = None
    flipped: bool = False
    fastest: float = 0.0  # modulation of this period or less would be another rhythm's

    @property
    def envelope(self) -> bool:
        """Whether the rhythm is in the envelope."""
        return self.centre is not None

    def present_at(self, clock: Floats) -> Flags:
        """Whether the rhythm is there at these times."""
        return np.interp(clock, self.times, self.present) > 0.5


def _levels(frames: Frames, cycles: Floats, channel: int) -> tuple[Floats, Floats]:
    baseline = frames.raw - frames.gain * relevelled(frames, cycles)
    return baseline[channel], frames.gain[channel]


def track_of(pyramid: Pyramid, rhythm: Candidate) -> Track:
    """The track of a rhythm that was followed through the whole record."""
    frames = rhythm.frames
    in_band = np.sum((frames.z[0] * frames.gain[0]) ** 2 * frames.steps, where=rhythm.present)
    envelope = rhythm.energies[0] < _MIN_VALUE_SHARE * min(rhythm.energy, 2 * in_band)
    harmonics = present_harmonics(rhythm)
    flipped = flipped_frames(rhythm, harmonics)
    cycles = on_the_fundamental(rhythm, harmonics[0])
    drifts = np.mean(cycles != rhythm.cycles) > _DRIFTING
    cycles = cycles if envelope else sharpened(frames, cycles)
    return Track(
        pyramid.start + frames.times,
        cycles,
        rhythm.present & ~flipped,
        *_levels(frames, cycles, int(envelope)),
        rhythm.period,
        rhythm.guide.memory,
        bool(drifts or rhythm.guide.memory == 1),
        frames.raw[0] if envelope else None,
        bool(flipped.any()),
    )


def everywhere(pyramid: Pyramid, guessed: Candidate) -> Track:
    """The track of a guess, as if it held throughout."""
    frames, cycles = guessed.frames, guessed.cycles
    present, levels = np.ones(cycles.size, bool), _levels(frames, cycles, 0)
    return Track(pyramid.start + frames.times, cycles, present, *levels, guessed.period, 1, True)


def from_marks(pyramid: Pyramid, marks: Floats) -> Track:
    """The track with one cycle from each of `marks` to the next, aligned in between."""
    marks, count = marks - pyramid.start, np.arange(marks.size)
    lengths = np.diff(marks)
    period = float(np.median(lengths))
    frames = take_frames(pyramid, paced(marks, 1, period))
    cycles = np.interp(frames.times, marks, count)
    cycles += np.minimum(frames.times - marks[0], 0) / lengths[0]
    cycles += np.maximum(frames.times - marks[-1], 0) / lengths[-1]
    for _ in range(_MARK_PASSES):
        aligned = realign(frames, cycles, 1)
        lead = np.interp(marks, frames.times, aligned) - count
        # The alignment starts at any whole turn, and may slip; the marks keep the count.
        usual = np.angle(np.mean(np.exp(1j * TURN * lead))) / TURN
        excess = lead - np.clip(lead - np.rint(lead - usual) - usual, -_MARK_PLAY, _MARK_PLAY)
        cycles = np.maximum.accumulate(aligned - np.interp(frames.times, marks, excess))
    cycles = sharpened(frames, cycles)
    # Nothing vouches for the cycles far from any mark.
    present = np.maximum(marks[0] - frames.times, frames.times - marks[-1]) <= period
    return Track(
        pyramid.start + frames.times, cycles, present, *_levels(frames, cycles, 0), period, 1, False
    )
