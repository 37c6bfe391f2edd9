"""Demodulating the pieces of a long record, so that all follow one rhythm."""

import threading
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Floats
from ihte._fit.outcome import Report
from ihte._kernels.threads import in_parallel
from ihte._models.periods import same_period, whole_ratio
from ihte._models.priors import MAX_DRIFT
from ihte._pipeline.long.shapes import mean_cycles
from ihte._pipeline.long.source import Source
from ihte._pipeline.memory import spare_bytes, working_bytes
from ihte._pipeline.whole import demodulate_whole
from ihte._record.no_rhythm import NoRhythmError
from ihte._result.fitted import BY_SAMPLE
from ihte._result.result import Demodulation

Arrays = dict[str, NDArray[Any]]

# A piece reaches this share of its length into each neighbour.
_OVERLAP = 1 / 32
# From one piece to the next, a rhythm's rate may change by up to this ratio.
_SAME_RHYTHM = 4.0
# Rates are compared over at least so many cycles.
_MIN_CYCLES = 2
# However many cores there are, the pieces at work take at most this share of the result's memory,
_WORKSPACE = 0.5
# or that of so many pieces if it is more.
_AT_ONCE = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """What is kept of the result for the samples `span`, whose middle is in the joint arrays.

    `head` and `tail` are its arrays where it overlaps its neighbours, and `brief` is the result
    without the arrays by sample. `templates` are the mean cycles of its shapes.
    """

    span: slice
    head: Arrays
    tail: Arrays
    brief: Demodulation
    typical_frequency: float
    valid_samples: int
    templates: Floats


def _spans(size: int, length: int) -> tuple[list[slice], int]:
    """The samples of each piece, and how many two neighbours share."""
    edges = np.linspace(0, size, round(size / length) + 1).astype(int).tolist()
    reach = int(length * _OVERLAP)
    return [slice(max(a - reach, 0), min(b + reach, size)) for a, b in pairwise(edges)], 2 * reach


def _empty(source: Source) -> Arrays:
    """The joint arrays. They take memory only as they are filled."""
    size, channels = source.t.size, (len(source.names),) if source.names else ()
    arrays: Arrays = {name: np.empty(size) for name in BY_SAMPLE[:4]}
    arrays |= {name: np.empty((size, *channels)) for name in ("baseline", "amplitude")}
    return arrays | {
        "valid": np.zeros(size, bool),
        "_waves": np.zeros((size, *channels), np.float32),
    }


def _rate_ratio(before: Piece, after: Piece) -> float | None:
    """The rate of `after` over that of `before` where both are valid; None if that is too short."""
    if before.span.stop <= after.span.start:
        return None
    both = before.tail["valid"] & after.head["valid"]
    gains = [
        np.sum(np.diff(end["phase"]), where=both[1:] & both[:-1])
        for end in (before.tail, after.head)
    ]
    return float(gains[1] / gains[0]) if min(gains) > 2 * np.pi * _MIN_CYCLES else None


def _range_to_agree(piece: Piece, other: Piece) -> tuple[float, float] | None:
    """The frequencies at which `piece` would follow its neighbour's rhythm; None if it does."""
    own, theirs = piece.typical_frequency, other.typical_frequency
    earlier = piece.span.start < other.span.start
    ratio = _rate_ratio(piece, other) if earlier else _rate_ratio(other, piece)
    if ratio is not None and same_period(ratio, 1):  # however far the rate sweeps
        return None
    if not 1 / _SAME_RHYTHM < own / theirs < _SAME_RHYTHM:
        return theirs / _SAME_RHYTHM**0.5, theirs * _SAME_RHYTHM**0.5
    if ratio is None or same_period(own, theirs):
        return None
    wanted = own * ratio if earlier else own / ratio
    return wanted * np.exp(-MAX_DRIFT), wanted * np.exp(MAX_DRIFT)


def _made_of(piece: Piece, other: Piece) -> bool:
    """Whether a cycle of `piece` is only many of the other's, as a frequency range makes of hum."""
    count = other.typical_frequency / piece.typical_frequency
    return count > _SAME_RHYTHM and bool(whole_ratio(count, np.inf))


class Pieces:
    """The `pieces` of a record that have a rhythm, and the joint `arrays` that they fill."""

    def __init__(self, source: Source, length: int, report: Report) -> None:
        size, channels = source.t.size, len(source.columns)
        self._source, self._failure = source, NoRhythmError("no rhythm found in any part of x")
        spans, self.overlap = _spans(size, length)
        each = working_bytes(max(span.stop - span.start for span in spans), channels)
        spare = spare_bytes(result_bytes(size, channels) + each, size)
        self.arrays, self.count = _empty(source), len(spans)
        caller = threading.current_thread()
        done: list[Piece | None] = []

        def work(span: slice) -> Piece | None:
            if threading.current_thread() is caller:
                report("demodulating", 0.95 * len(done) / len(spans))
            done.append(piece := self._solved(span))
            return piece

        room = min(spare + each, max(_WORKSPACE * result_bytes(size, channels), _AT_ONCE * each))
        found = in_parallel(work, spans, most=max(1, int(room / each)))
        alone = [piece for piece in found if piece]
        self.pieces = self._agreeing(alone)
        if not self.pieces:
            raise self._failure
        # A piece that had to be searched again was outvoted, and counts half against the rest.
        kept = [any(piece is own for own in self.pieces) for piece in alone]
        sure = [piece.valid_samples * piece.brief.confidence + 1e-9 for piece in alone]
        #: A factor on the confidence.
        self.agreement = float(1 + np.average(kept, weights=sure)) / 2

    def _solved(
        self, span: slice, frequency_range: tuple[float, float] | None = None
    ) -> Piece | None:
        source, arguments = self._source, self._source.arguments(span)
        arguments["frequency_range"] = frequency_range or arguments["frequency_range"]
        try:
            result = demodulate_whole(**arguments, report=lambda *_: None)
        except ValueError as error:
            # The options were checked, so this piece is constant, missing or without a rhythm.
            if type(error) not in (ValueError, NoRhythmError):
                raise
            return None
        if not result.typical_frequency > 0:
            return None
        own = {name: getattr(result, name) for name in BY_SAMPLE}
        first = self.overlap * (span.start > 0)
        last = result.t.size - self.overlap * (span.stop < source.t.size)
        for name, values in own.items():
            self.arrays[name][span][first:last] = values[first:last]
        nothing: dict[str, Any] = dict.fromkeys((*BY_SAMPLE, "t", "x"), np.empty(0))
        start = source.t[span.start] if source.rate else 0.0
        return Piece(
            span,
            {name: values[:first].copy() for name, values in own.items()},
            {name: values[last:].copy() for name, values in own.items()},
            replace(result, **nothing, cycle_times=start + result.cycle_times),
            result.typical_frequency,
            int(result.valid.sum()),
            mean_cycles(result),
        )

    def _agreeing(self, pieces: list[Piece]) -> list[Piece]:
        """Outwards from the longest run that agrees, a piece that strays is searched again."""
        if not pieces or self._source.marks is not None:
            return pieces
        run = np.cumsum([0, *(_range_to_agree(b, a) is not None for a, b in pairwise(pieces))])
        longest = np.argmax(np.bincount(run, [piece.valid_samples for piece in pieces]))
        first = int(np.argmax(run == longest))
        kept, rates = [pieces[first]], np.log([piece.typical_frequency for piece in pieces])
        usual = np.median(rates)
        for side in (pieces[:first][::-1], pieces[first + 1 :]):
            kept.reverse()
            for piece in side:
                wanted = _range_to_agree(piece, kept[-1])
                # One piece that is wrong at its end must not lead all the others astray.
                if wanted and abs(np.log(wanted).mean() - usual) > abs(
                    np.log(piece.typical_frequency) - usual
                ):
                    wanted = None
                again = piece if wanted is None else self._solved(piece.span, wanted)
                if again and not _made_of(again, piece):
                    kept.append(again)
        return kept


def result_bytes(samples: int, channels: int) -> int:
    """The memory of a result: five floats and a flag a sample, and 3.5 floats a channel."""
    return samples * (41 + 28 * channels)
