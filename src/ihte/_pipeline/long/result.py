"""The result of a long record, from those of its pieces."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ihte._checks import NO_DATE, Floats, magnitude
from ihte._fit.outcome import Report
from ihte._kernels.skyline import Indices
from ihte._models.grouping import by_abundance
from ihte._paper.protophase import TURN
from ihte._paper.waveform import TABLE_SIZE, Waveform
from ihte._pipeline.long.pieces import Piece, Pieces
from ihte._pipeline.long.seams import join, zeros
from ihte._pipeline.long.shapes import common_numbers
from ihte._pipeline.long.source import Source
from ihte._result.cautions import invalid_share, stamp_remarks, with_channel_name
from ihte._result.confidence import SURE
from ihte._result.fitted import median_where_known
from ihte._result.result import Demodulation

# Medians over the samples are taken from about so many.
_PROBES = 2**16


def _by_cycle(
    pieces: list[Piece], shapes: list[Indices], starts: Floats
) -> tuple[Floats, Floats, Indices]:
    """The score, the confidence and the shape of each cycle, by the piece that holds it best."""
    (scores, sure), labels = np.zeros((2, starts.size)), np.full(starts.size, -1)
    depth = np.full(starts.size, -np.inf)
    for piece, numbers in zip(pieces, shapes, strict=True):
        own = piece.brief.cycle_times
        play = 0.5 / piece.typical_frequency
        inside = np.arange(*np.searchsorted(starts, [own[0] - play, own[-2] + play]))
        own_depth = np.minimum(starts[inside] - own[0], own[-1] - starts[inside])
        inside, own_depth = (values[own_depth > depth[inside]] for values in (inside, own_depth))
        nearest = np.searchsorted((own[1:-1] + own[:-2]) / 2, starts[inside])
        depth[inside], scores[inside] = own_depth, piece.brief.cycle_scores[nearest]
        sure[inside] = piece.brief.cycle_confidences[nearest]
        labels[inside] = numbers[piece.brief.cycle_shapes[nearest]]
    return (
        scores,
        sure,
        np.where(labels < 0, np.argmax(np.bincount(labels[labels >= 0], minlength=1)), labels),
    )


def _merged(pieces: list[Piece], field: str, count: int, source: Source) -> Iterator[str]:
    """Each kind of warning or of note once, with where it first arose and that piece's figures."""
    kinds = defaultdict(list)
    for piece in pieces:
        for text in getattr(piece.brief, field):
            named = with_channel_name(text, source.names)
            kind = named if text.startswith("channel") else re.sub(r"\d[\d.e+-]*", "", text)
            kinds[kind].append((named, piece.span))
    for (text, span), *others in kinds.values():
        if "samples are invalid" not in text:
            where = f"in {len(others) + 1} of {count} parts, from {source.t[span.start]:g}"
            yield f"{text} ({where})"


def _own(values: Floats) -> Floats:
    """A copy, unless nobody can change the `values`."""
    return values.copy() if values.flags.writeable or values.base is not None else values


def demodulate_long(source: Source, length: int, report: Report) -> Demodulation:
    """`demodulate` in pieces of about `length` samples."""
    found = Pieces(source, length, report)
    report("joining", 0.95)
    pieces, arrays = found.pieces, found.arrays
    briefs, shifts = [piece.brief for piece in pieces], zeros(pieces)
    weights = np.array([piece.valid_samples for piece in pieces], float)

    unit = max(magnitude(brief.waveform.values) for brief in briefs)
    grid = np.linspace(0, TURN, TABLE_SIZE, endpoint=False)
    waves = np.array(
        [b.waveform(grid - TURN * s) / unit for b, s in zip(briefs, shifts, strict=True)]
    )
    levels, sizes = waves.mean(axis=1, keepdims=True), waves.std(axis=1)
    # A channel has no say in its own waveform, level or gain where it is missing.
    shown = np.ptp(waves, axis=1) > 0
    sizes = np.where(shown, sizes, sizes.max(axis=0) + 1e-300)
    join(arrays, pieces, source.taken, shifts, sizes)
    stride = 1 + source.t.size // _PROBES
    probes = np.flatnonzero(arrays["valid"][::stride]) * stride
    probes = probes if probes.size else np.flatnonzero(arrays["valid"])
    x = np.column_stack(source.columns) if source.names else _own(source.columns[0])
    gain = median_where_known(arrays["amplitude"][probes], x[probes])
    arrays["amplitude"] /= gain

    phase = arrays["phase"]
    cycle_times = np.interp(TURN * np.arange(1, phase[-1] // TURN + 1), phase, source.taken)
    leaders = [int(np.argmax(brief.channel_weights or [1])) for brief in briefs]
    views = list(zip(leaders, shifts.tolist(), strict=True))
    numbers = common_numbers([piece.templates for piece in pieces], views)
    scores, sure, shapes = _by_cycle(pieces, numbers, cycle_times[:-1])
    usual = weights * [own[0] == np.argmax(np.bincount(shapes)) for own in numbers]
    usual = usual if usual.any() else weights
    say = (shown.T * (usual + 1e-9 * weights)).T + 1e-300
    wave = np.sum((waves - levels) * (say / say.sum(axis=0) / sizes)[:, None], axis=0)
    arrays["_waves"] /= wave.std(axis=0).clip(1e-6).astype(np.float32)
    # A waveform's mean is the baseline's, but for the slight change that makes the phase uniform.
    values = (median_where_known(arrays["baseline"][probes] / unit, x[probes]) + gain * wave) * unit
    leader = briefs[int(np.argmax(usual))]
    shares = (
        np.average([brief.channel_weights for brief in briefs], axis=0, weights=weights)
        if source.names
        else np.empty(0)
    )
    confidence = (
        float(np.average([b.confidence for b in briefs], weights=weights)) * found.agreement
    )
    result = Demodulation(
        t=source.t if source.rate else _own(source.t),
        x=x,
        **arrays,
        _origin=NO_DATE,
        _zone="",
        waveform=Waveform(values),
        cycle_times=cycle_times,
        cycle_scores=scores,
        cycle_shapes=by_abundance(shapes),
        explained_variance=float(
            np.average([b.explained_variance for b in briefs], weights=weights)
        ),
        errors=leader.errors,
        converged=all(brief.converged for brief in briefs),
        warnings=(),
        notes=(),
        alternatives=leader.alternatives,
        confidence=confidence,
        cycle_confidences=sure.clip(max=confidence),
        method=leader.method,
        channel_names=source.names,
        channel_weights=tuple(shares.tolist()),
    )
    warnings, notes = stamp_remarks(source.remarks)
    if found.agreement < SURE:
        warnings.append(
            f"the confidence is only {np.floor(100 * confidence):.0f}%: parts of the record have "
            "another rhythm than the rest; check the cycles in the plot, or give a frequency_range"
        )
    warnings += _merged(pieces, "warnings", found.count, source)
    notes += [*_merged(pieces, "notes", found.count, source), *invalid_share(result)]
    return replace(result, warnings=tuple(warnings), notes=tuple(notes))
