"""What every route ends in: an outcome, or the error that there is no rhythm."""

from collections.abc import Callable
from dataclasses import dataclass

from ihte._precise.estimate import Estimate
from ihte._record.record import Record
from ihte._rhythm.comparison import CERTAIN, Comparison
from ihte._tracking.track import Track

Report = Callable[[str, float], object]

NO_RHYTHM = (
    "no rhythm found: x repeats no better than noise does, or has fewer than about three cycles "
    "(within the frequency range, if one was given); pass a longer or cleaner record, or give the "
    "cycle marks"
)


class NoRhythmError(ValueError):
    """The record shows no cycles that repeat better than noise does."""


def too_few_cycles(count: float) -> NoRhythmError:
    """The error for a record that holds only so many."""
    return NoRhythmError(f"x holds {count:.1f} cycles; about three are needed")


@dataclass(frozen=True, eq=False)
class Outcome:
    """An `estimate`, the `record` as it saw it, and the `comparison` with its rivals."""

    record: Record
    estimate: Estimate
    comparison: Comparison = CERTAIN
    envelope: bool = False
    flipped: bool = False
    track: Track | None = None  # that the fit followed
