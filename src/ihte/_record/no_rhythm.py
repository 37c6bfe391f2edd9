"""The error for a record in which no cycles can be counted."""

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
