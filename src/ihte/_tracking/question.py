"""Where the cycles of the chosen rhythm are: the first tracker that can follow it tells."""

from collections.abc import Callable
from dataclasses import replace

from ihte._record.no_rhythm import NO_RHYTHM, NoRhythmError
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.track import Track
from ihte._tracking.trackers import (
    analytic,
    crests,
    guess,
    iteration,
    marks,
    pulses,
    steady,
    warping,
)

#: From the hypotheses to the cycles of the first, or to None if they are not of its kind.
Tracker = Callable[[Ranking], Track | None]

#: The most specific come first. A name is the first half of `Demodulation.method`.
TRACKERS: dict[str, Tracker] = {
    "iteration": iteration.track,
    "marks": marks.track,
    "steady": steady.track,
    "analytic": analytic.track,
    "crests": crests.track,
    "pulses": pulses.track,
    "warping": warping.track,
    "guess": guess.track,
}


def where_cycles(ranking: Ranking) -> Track:
    """The track of the first hypothesis."""
    for name, tracker in TRACKERS.items():
        if track := tracker(ranking):
            return replace(track, tracker=name)
    raise NoRhythmError(NO_RHYTHM)
