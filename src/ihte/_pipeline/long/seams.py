"""Joining the arrays of the pieces, so that the count and the zero of the phase carry over."""

from itertools import pairwise

import numpy as np

from ihte._checks import Floats
from ihte._models.priors import MAX_DRIFT
from ihte._paper.protophase import TURN
from ihte._pipeline.long.pieces import Arrays, Piece
from ihte._result.fitted import BY_SAMPLE

# Zeros that are within this share of a cycle are the same point of the waveform.
_SAME_ZERO = 0.1
# What two pieces differ by at a seam is made up over so many cycles.
_FADE_CYCLES = 4
_PHASES = ("phase", "protophase")


def _wrapped(cycles: Floats | float) -> Floats:
    return np.asarray(cycles - np.rint(cycles))


def _shared_starts(before: Piece, after: Piece) -> Floats:
    """The places in their overlap at which `before` starts a cycle, and both are valid."""
    if before.span.stop <= after.span.start:
        return np.empty(0)
    cycles = before.tail["phase"] / TURN
    starts = np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, np.arange(cycles.size))
    return np.asarray(starts[(before.tail["valid"] & after.head["valid"])[starts.astype(np.int64)]])


def zeros(pieces: list[Piece]) -> Floats:
    """The share of a cycle to add to each piece's phase, so that all have one zero.

    Most pieces start their cycles at the same point of the waveform, and keep their own zero: small
    corrections would only add up. One that took another peak gets the zero of its neighbours.
    """
    shifts, chain = np.zeros(len(pieces)), np.zeros(len(pieces), np.int64)
    for k, (before, after) in enumerate(pairwise(pieces), 1):
        starts = _shared_starts(before, after)
        chain[k] = chain[k - 1] + (starts.size == 0)
        if starts.size:
            phases = np.interp(starts, np.arange(after.head["phase"].size), after.head["phase"])
            lead = np.angle(np.mean(np.exp(1j * phases))) / TURN
            shifts[k] = shifts[k - 1] - lead * (abs(lead) > _SAME_ZERO)
    weights = np.array([piece.valid_samples for piece in pieces])
    for own in (chain == k for k in np.unique(chain)):
        near = np.abs(_wrapped(shifts[own, None] - shifts[own])) < _SAME_ZERO
        shifts[own] = _wrapped(shifts[own] - shifts[own][np.argmax(near @ weights[own])])
    return np.where(np.abs(shifts) < _SAME_ZERO, 0, shifts)


def _cut(before: Piece, after: Piece) -> int:
    """Where in their overlap one piece ends: at the start of a cycle, which is placed best."""
    starts, middle = _shared_starts(before, after), after.head["valid"].size // 2
    return int(starts[np.argmin(np.abs(starts - middle))]) if starts.size else middle


def _own_spans(arrays: Arrays, pieces: list[Piece]) -> list[slice]:
    """Fill in the overlaps, and return the samples that each piece then has."""
    starts, stops = [piece.span.start for piece in pieces], [piece.span.stop for piece in pieces]
    for k, (before, after) in enumerate(pairwise(pieces)):
        if before.span.stop > after.span.start:
            stops[k] = starts[k + 1] = after.span.start + _cut(before, after)
    for piece, start, stop in zip(pieces, starts, stops, strict=True):
        skipped, tail = start - piece.span.start, piece.span.stop - piece.tail["valid"].size
        for name in BY_SAMPLE:
            head = piece.head[name][skipped:]
            arrays[name][start : start + len(head)] = head
            arrays[name][tail:stop] = piece.tail[name][: stop - tail]
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]


def _continue(arrays: Arrays, t: Floats, span: slice) -> None:
    """Count on from the sample before `span`, and fade out what the two pieces differ by."""
    last, frequency = span.start - 1, arrays["frequency"]
    step = TURN * (t[span.start] - t[last]) * frequency[last]
    turns = np.rint((arrays["phase"][last] + step - arrays["phase"][span.start]) / TURN)
    for name in _PHASES[::-1]:
        phase = arrays[name]
        phase[span] += TURN * turns
        excess = phase[last] + step - phase[span.start]
        passed = (phase[span] - phase[span.start]) / (TURN * _FADE_CYCLES)
        passed = passed[: np.searchsorted(passed, 1)]
        fade = slice(span.start, span.start + passed.size)
        phase[fade] += excess * (1 - passed)
        np.maximum.accumulate(phase[last : span.stop], out=phase[last : span.stop])
    frequency[fade] *= 1 - excess / (TURN * _FADE_CYCLES)
    arrays["valid"][fade] &= abs(excess) < TURN * MAX_DRIFT


def _bridge(arrays: Arrays, t: Floats, gap: slice, rate: float, after: slice | None) -> None:
    """Guess the cycles in the `gap` between pieces at this `rate`, up to the piece `after` it."""
    last = gap.start - 1
    if after and gap.start:
        ends = arrays["phase"][[last, after.start]]
        wanted = max(TURN * rate * (t[after.start] - t[last]), TURN)
        turns = np.rint((ends[0] + wanted - ends[1]) / TURN)
        for name in _PHASES:
            arrays[name][after] += TURN * turns
        rate = (ends[1] + TURN * turns - ends[0]) / (TURN * (t[after.start] - t[last]) + 1e-300)
    known = last if gap.start else gap.stop
    for name in _PHASES:
        if after and gap.start:
            arrays[name][gap] = np.interp(
                t[gap], t[[last, gap.stop]], arrays[name][[last, gap.stop]]
            )
        else:
            arrays[name][gap] = arrays[name][known] + TURN * rate * (t[gap] - t[known])
    arrays["frequency"][gap], arrays["standard_error"][gap], arrays["valid"][gap] = (
        rate,
        np.pi,
        False,
    )
    for name in ("baseline", "amplitude"):
        arrays[name][gap] = arrays[name][known]


def join(arrays: Arrays, pieces: list[Piece], t: Floats, shifts: Floats, gains: Floats) -> None:
    """Make one record of the `arrays`. Each piece's phase is shifted, and its amplitude scaled."""
    filled = 0
    for piece, span, shift, gain in zip(
        pieces, _own_spans(arrays, pieces), shifts, gains, strict=True
    ):
        if shift:  # the protophase keeps its zeros where the phase has them
            level = TURN * (np.ceil(arrays["phase"][span.start] / TURN + shift) - shift)
            lead = np.interp(level, arrays["phase"][span], arrays["protophase"][span]) - level
            arrays["protophase"][span] += TURN * shift - lead
            arrays["phase"][span] += TURN * shift
        arrays["amplitude"][span] *= gain
        if span.start > filled:
            _bridge(arrays, t, slice(filled, span.start), piece.typical_frequency, span)
        elif filled:
            _continue(arrays, t, span)
        filled = span.stop
    if filled < t.size:
        _bridge(arrays, t, slice(filled, t.size), pieces[-1].typical_frequency, None)
    turns = np.floor(arrays["phase"][0] / TURN)
    for name in _PHASES:
        arrays[name] -= TURN * turns
