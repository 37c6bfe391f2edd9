"""What a tracker returns: a rough phase with the right count of cycles."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.alignment import relevelled
from ihte._models.frames import Frames
from ihte._precise.estimate import Estimate
from ihte._record.pyramid import Pyramid
from ihte._rhythm.proposers.periodogram import Line
from ihte._tracking.cells import Cells, cells_of

# An odd number of points a cycle, so that their mean has a middle.
_POINTS = 31


@dataclass(frozen=True, eq=False)
class Track:
    """The phase in `cycles` at `times`, with y = baseline + amplitude * (a signal of unit size).

    Attributes
    ----------
    present
        Where the tracker saw the rhythm.
    period, coherence
        The typical length of a cycle, and the number of cycles in which the phase strays a radian.
    strict
        It follows cycles that one waveform may not fit, so the fit must stay close to it.
    values, labels
        The signal at `times`, by which the cycles are sorted into shapes; or those shapes, for the
        cycles 0, 1, 2 and so on. Without either, all have one shape.
    centre
        For a rhythm in the envelope, y is the distance of the samples from this.
    landmarks, interpolated, transients
        The times at which the signal shows the phase whatever its waveform; whether the phase is
        only interpolated between them; and whether each cycle starts at one.
    log_odds
        The tracker's own evidence against noise, in nats.
    solution
        The whole model, if the tracker left the fit nothing to find.
    """

    times: Floats
    cycles: Floats
    present: Flags
    baseline: Floats
    amplitude: Floats
    period: float
    coherence: int = 1
    strict: bool = False
    values: Floats | None = None
    labels: Indices | None = None
    centre: Floats | None = None
    landmarks: Floats = field(default_factory=lambda: np.empty(0))
    interpolated: bool = False
    transients: bool = False
    log_odds: float = -np.inf
    solution: Estimate | Line | None = None
    # The later steps fill in the rest.
    tracker: str = ""
    probability: Floats | None = None  # that the rhythm is present
    flipped: bool = False  # a part was left out for its sign
    fastest: float = 0.0  # modulation of this period or less would be another rhythm's
    cells: Cells = field(default_factory=Cells)

    def evened(self) -> "Track":
        """The same cycles without any pattern of speed within them, which the waveform can have.

        The phase is averaged over just one cycle, which leaves none of its harmonics.
        """
        times, cycles = self.times, np.maximum.accumulate(self.cycles)
        levels = cycles[0] + np.arange(int(np.ptp(cycles) * _POINTS) + 2) / _POINTS
        at = np.interp(levels, cycles, times) - times[0]
        at = ndimage.uniform_filter1d(np.pad(at, _POINTS, "reflect", reflect_type="odd"), _POINTS)
        cycles = np.interp(times, np.maximum.accumulate(at[_POINTS:-_POINTS] + times[0]), levels)
        if self.transients:
            lead = np.interp(self.landmarks, times, cycles - self.cycles)
            cycles -= np.interp(times, self.landmarks, lead)
        return replace(self, cycles=cycles)

    def in_cells(self) -> "Track":
        """The same, with the `cells` of its cycles sorted by their shape."""
        if self.values is None:
            return replace(self, cells=Cells.alike(self.times, self.cycles))
        cells = cells_of(self.times, self.cycles, self.values, self.present, self.labels)
        return replace(self, cells=cells)

    def landmarked(self, clock: Floats) -> Flags:
        """Whether these sorted times lie in cycles that have a landmark."""
        counts = np.bincount(self.cells.at(self.landmarks), None, self.cells.labels.size)
        return np.asarray(counts > 0)[self.cells.at(clock)]

    def present_at(self, clock: Floats) -> Flags:
        """Whether the rhythm is there at these times."""
        return np.interp(clock, self.times, self.present) > 0.5


def along(
    pyramid: Pyramid, frames: Frames, cycles: Floats, period: float, channel: int = 0
) -> Track:
    """The track with this phase at the `frames`, and the levels that it leaves in a channel."""
    baseline = frames.raw - frames.gain * relevelled(frames, cycles)
    times, present = pyramid.start + frames.times, np.ones(cycles.size, bool)
    levels = baseline[channel], frames.gain[channel]
    values = np.where(frames.cover > 0.5, frames.raw[channel], np.nan)
    return Track(times, cycles, present, *levels, period, values=values)
