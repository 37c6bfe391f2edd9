"""A waveform that repeats along a wandering phase: the usual hypothesis."""

from ihte._record.record import Record
from ihte._rhythm.hypothesis import Hypothesis
from ihte._rhythm.search import search


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The likeliest such rhythm, with its parts, its multiples and other rhythms as rivals."""
    found = search(record.pyramid, record.periods)
    return found and Hypothesis(found[0], record, found[1])
