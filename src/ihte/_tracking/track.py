"""What the search hands to the fit: a rough phase with the right cycles, and where it holds."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicHermiteSpline

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.alignment import realign, relevelled, sharpened
from ihte._models.candidate import Candidate, paced
from ihte._models.frames import Frames, take_frames
from ihte._models.grouping import running_median
from ihte._models.transients import Train
from ihte._paper.protophase import TURN
from ihte._presence.voicing import with_repeating
from ihte._record.pyramid import Pyramid
from ihte._rhythm.octaves import own_stretches
from ihte._tracking.cells import Cells, by_phase, cells_of
from ihte._tracking.changes import flipped_frames, on_the_fundamental, present_harmonics
from ihte._tracking.crests import through_crests

# The fit takes the envelope only if the value holds under this share of the rhythm's energy, and
# under twice this share of the value repeats. A narrow spike has most of its energy in the
# envelope.
_MIN_VALUE_SHARE = 0.2
# Alignment may move the phase at a user's mark by this share of a cycle.
_MARK_PLAY = 0.25
_MARK_PASSES = 3
# The waveform drifts if this share of the phase had to be tied to the fundamental.
_DRIFTING = 0.2
# Beyond this many usual intervals without a transient, cycles may have been missed.
_LONGEST_REST = 3.0
# The usual interval and the usual size are medians over so many cycles.
_NEIGHBOURS = 9
# A transient passes at the median rate of so many cycles.
_RATE_CYCLES = 31
# A cubic cannot turn back while its slope at each end is under three times its mean slope.
_STEEPEST = 2.0
# The warping has a train's cycles if it puts every mark within this share of a cycle of one phase.
_SAME_PLACE = 0.05
# It knows one shape only, which must be that of this share of the cycles.
_ONE_SHAPE = 0.95
# An odd number of points a cycle, so that their mean has a middle.
_POINTS = 31


def _evened(times: Floats, cycles: Floats) -> Floats:
    """The phase averaged over just one cycle, which leaves none of its harmonics."""
    cycles = np.maximum.accumulate(cycles)
    levels = cycles[0] + np.arange(int(np.ptp(cycles) * _POINTS) + 2) / _POINTS
    at = np.pad(np.interp(levels, cycles, times) - times[0], _POINTS, "reflect", reflect_type="odd")
    at = ndimage.uniform_filter1d(at, _POINTS)[_POINTS:-_POINTS] + times[0]
    return np.interp(times, np.maximum.accumulate(at), levels)


@dataclass(frozen=True, eq=False)
class Track:
    """The phase in `cycles` at `times`, with y = baseline + amplitude * (a signal of unit size).

    It is `strict` if it follows cycles that one waveform may not fit. `flipped` says that a part
    was left out for its sign. For a rhythm in the `envelope`, y is the distance of the samples from
    `centre`. At the `landmarks`, the signal shows the phase whatever its waveform; between them it
    may be only `interpolated`. If they are `transients`, each cycle starts at one.
    """

    times: Floats
    cycles: Floats
    present: Flags
    baseline: Floats
    amplitude: Floats
    period: float
    coherence: int
    strict: bool
    cells: Cells
    centre: Floats | None = None
    flipped: bool = False
    fastest: float = 0.0  # modulation of this period or less would be another rhythm's
    landmarks: Floats = field(default_factory=lambda: np.empty(0))
    interpolated: bool = False
    transients: bool = False

    @property
    def envelope(self) -> bool:
        """Whether the rhythm is in the envelope."""
        return self.centre is not None

    def evened(self) -> "Track":
        """The same cycles without any pattern of speed within them, which the waveform can have."""
        cycles = _evened(self.times, self.cycles)
        if self.transients:
            lead = np.interp(self.landmarks, self.times, cycles - self.cycles)
            cycles -= np.interp(self.times, self.landmarks, lead)
        return replace(self, cycles=cycles)

    def rescaled(self, start: float, step: float) -> "Track":
        """The same on a clock on which its time 0 is `start`, and its unit is `step`."""
        return replace(
            self,
            times=start + step * self.times,
            period=step * self.period,
            cells=replace(self.cells, edges=start + step * self.cells.edges),
            landmarks=start + step * self.landmarks,
        )

    def landmarked(self, clock: Floats) -> Flags:
        """Whether these sorted times lie in cycles that have a landmark."""
        cells = self.cells
        return np.asarray(np.bincount(cells.at(self.landmarks), None, cells.labels.size) > 0)[
            cells.at(clock)
        ]

    def present_at(self, clock: Floats) -> Flags:
        """Whether the rhythm is there at these times."""
        return np.interp(clock, self.times, self.present) > 0.5


def _levels(frames: Frames, cycles: Floats, channel: int) -> tuple[Floats, Floats]:
    baseline = frames.raw - frames.gain * relevelled(frames, cycles)
    return baseline[channel], frames.gain[channel]


def in_envelope(rhythm: Candidate) -> bool:
    """Whether only the envelope of the signal repeats."""
    frames = rhythm.frames
    in_band = np.sum((frames.z[0] * frames.gain[0]) ** 2 * frames.steps, where=rhythm.present)
    return bool(rhythm.energies[0] < _MIN_VALUE_SHARE * min(rhythm.energy, 2 * in_band))


def track_of(pyramid: Pyramid, rhythm: Candidate) -> Track:
    """The track of a rhythm that was followed through the whole record."""
    frames, envelope = rhythm.frames, in_envelope(rhythm)
    harmonics = present_harmonics(rhythm)
    flipped = flipped_frames(rhythm, harmonics)
    cycles = on_the_fundamental(rhythm, harmonics[0])
    drifts = np.mean(cycles != rhythm.cycles) > _DRIFTING
    cycles = cycles if envelope else sharpened(frames, cycles)
    times, present = pyramid.start + frames.times, rhythm.present
    turns = np.empty(0)
    if not envelope:
        present = with_repeating(pyramid, frames.times, _evened(times, cycles), present)
        cycles, present, turns = through_crests(times, cycles, frames.raw[0], present)
    present = own_stretches(times, cycles, present, frames.gain[0]) & ~flipped
    cells = cells_of(times, cycles, frames.raw[int(envelope)], present & (frames.cover > 0.5))
    levels = _levels(frames, cycles, int(envelope))
    return Track(
        times,
        cycles,
        present,
        *levels,
        rhythm.period,
        rhythm.proposal.coherence,
        bool(drifts or rhythm.proposal.coherence == 1),
        cells,
        frames.raw[0] if envelope else None,
        bool(flipped.any()),
        landmarks=turns,
    )


def everywhere(pyramid: Pyramid, guessed: Candidate) -> Track:
    """The track of a guess, as if it held throughout."""
    frames, cycles = guessed.frames, guessed.cycles
    present, levels = np.ones(cycles.size, bool), _levels(frames, cycles, 0)
    times = pyramid.start + frames.times
    return Track(
        times, cycles, present, *levels, guessed.period, 1, True, Cells.alike(times, cycles)
    )


def _with_missed(train: Train, span: float) -> tuple[Floats, Floats, Flags]:
    """The marks, the phase at each, and which intervals were seen. A long one is counted by time.

    A mark is added beyond each end of the record, at the earliest time that it can have had.
    """
    usual = np.pad(running_median(np.diff(train.marks), _NEIGHBOURS), 1, "edge")
    first, last = train.marks[0] - usual[0], train.marks[-1] + usual[-1]
    marks = np.r_[
        min(first, -_SAME_PLACE * usual[0]), train.marks, max(last, span + _SAME_PLACE * usual[-1])
    ]
    lengths = np.diff(marks) / np.maximum(usual, train.period)
    short = lengths < _LONGEST_REST
    return marks, np.append(0, np.cumsum(np.where(short, 1, np.rint(lengths)))), short


def _between(marks: Floats, phases: Floats, times: Floats, rate_cycles: int) -> Floats:
    """A smooth phase through the marks, which it passes at the median rate of `rate_cycles`."""
    rates = np.pad(np.diff(phases) / np.diff(marks), 1, "edge")
    usual = running_median(2 / (1 / rates[1:] + 1 / rates[:-1]), rate_cycles)
    slopes = np.minimum(usual, _STEEPEST * np.minimum(rates[1:], rates[:-1]))
    return np.asarray(CubicHermiteSpline(marks, phases, slopes)(times))


def _warped(train: Train, phases: Floats, rhythm: Candidate | None, times: Floats) -> Floats | None:
    """The warping's phase at `times`, with the train's zero, if it has just the same cycles."""
    if rhythm is None or np.mean(train.labels == 0) < _ONE_SHAPE:
        return None
    cycles = sharpened(rhythm.frames, rhythm.cycles)
    lead = np.interp(train.marks, rhythm.frames.times, cycles) - phases
    if np.abs(lead - np.median(lead)).max() > _SAME_PLACE:
        return None
    cycles = np.interp(times, rhythm.frames.times, cycles) - np.interp(times, train.marks, lead)
    return np.asarray(np.maximum.accumulate(cycles))


def _scatter(frames: Frames, cycles: Floats, numbers: Indices) -> float:
    """How much each of these cycles differs from the next of them."""
    rows = by_phase(cycles, frames.raw[0], -0.5, int(cycles[-1]) + 2)[numbers]
    rows = rows[
        :, rows.shape[1] // 5 : -rows.shape[1] // 5
    ]  # an early neighbour may reach the rest
    return float(np.sum(np.std(np.diff(rows, axis=0), axis=1)))


def from_train(pyramid: Pyramid, train: Train, rhythm: Candidate | None) -> Track:
    """The track through the marks of a train. `rhythm` is what the warping made of the record."""
    marks, phases, seen = _with_missed(train, pyramid.span)
    clear, own = np.pad(train.clear, 1, "edge"), phases[1:-1]
    frames = take_frames(pyramid, paced(marks, 1, train.period))
    # A transient may keep its duration when it comes early or late, so that only the rest changes.
    # Or the whole waveform stretches with its cycle.
    cycles, stretched = (
        _between(marks, phases, frames.times, _RATE_CYCLES),
        _warped(train, own, rhythm, frames.times),
    )
    stretched = _between(marks, phases, frames.times, 1) if stretched is None else stretched
    usual = own[train.clear & (train.labels == 0)].astype(np.int64)
    interpolated = not train.stretches and (
        _scatter(frames, cycles, usual) <= _scatter(frames, stretched, usual)
    )
    cycles = cycles if interpolated else stretched

    nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, frames.times)
    usual = seen[np.searchsorted(marks[1:-1], frames.times)]
    usual |= np.abs(cycles - phases[nearest]) < 0.45 * (nearest % (marks.size - 1) > 0)
    times, present = pyramid.start + frames.times, clear[nearest] & usual
    labels = np.zeros(int(phases[-1]) + 1, np.int64)
    labels[own.astype(np.int64)] = train.labels
    baseline, gain = _levels(frames, cycles, 0)
    size = running_median(np.interp(marks, frames.times, gain), _NEIGHBOURS)
    return Track(
        times,
        cycles,
        present,
        baseline,
        np.interp(frames.times, marks, size),
        train.period,
        1,
        True,
        cells_of(times, cycles, frames.raw[0], present, labels if interpolated else None),
        landmarks=pyramid.start + train.marks,
        interpolated=interpolated,
        transients=True,
    )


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
    times = pyramid.start + frames.times
    cells = cells_of(times, cycles, frames.raw[0], present & (frames.cover > 0.5))
    return Track(times, cycles, present, *_levels(frames, cycles, 0), period, 1, False, cells)
