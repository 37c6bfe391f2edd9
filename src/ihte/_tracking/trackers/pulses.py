"""The cycles of a train of pulses: one for each, whatever its shape and however early it comes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ihte._checks import Flags, Floats
from ihte._kernels.skyline import Indices
from ihte._models.alignment import sharpened
from ihte._models.candidate import Candidate, paced
from ihte._models.frames import Frames, take_frames
from ihte._models.grouping import running_median
from ihte._models.periods import same_period
from ihte._models.priors import LONGEST_REST, MIN_SHARPNESS, NEIGHBOURS
from ihte._models.trains import log_odds_of_regularity, train_near
from ihte._models.transients import Train
from ihte._paper.protophase import TURN
from ihte._record.pyramid import Pyramid
from ihte._rhythm.hypothesis import Ranking
from ihte._tracking.cells import by_phase
from ihte._tracking.episodes import with_episodes
from ihte._tracking.recount import replaces, within_waveform
from ihte._tracking.track import Track, along

# A transient passes at the median rate of so many cycles.
_RATE_CYCLES = 31
# A cubic cannot turn back while its slope at each end is under three times its mean slope.
_STEEPEST = 2.0
# The warping has a train's cycles if it puts every mark within this share of a cycle of one phase.
_SAME_PLACE = 0.05
# It knows one shape only, which must be that of this share of the cycles.
_ONE_SHAPE = 0.95
# Frames show only the low harmonics, and so this share of a waveform's sharpness.
_SHOWN = 0.7


def _with_missed(train: Train, span: float) -> tuple[Floats, Floats, Flags]:
    """The marks, the phase at each, and which intervals were seen. A long one is counted by time.

    A mark is added beyond each end of the record, at the earliest time that it can have had.
    """
    usual = np.pad(running_median(np.diff(train.marks), NEIGHBOURS), 1, "edge")
    first, last = train.marks[0] - usual[0], train.marks[-1] + usual[-1]
    marks = np.r_[
        min(first, -_SAME_PLACE * usual[0]), train.marks, max(last, span + _SAME_PLACE * usual[-1])
    ]
    lengths = np.diff(marks) / np.maximum(usual, train.period)
    short = lengths < LONGEST_REST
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


def _through(pyramid: Pyramid, train: Train, rhythm: Candidate | None) -> Track:
    """The track through the marks of a train. `rhythm` is what the warping made of the record."""
    marks, phases, seen = _with_missed(train, pyramid.span)
    clear, own = np.pad(train.clear, 1, "edge"), phases[1:-1]
    frames = take_frames(pyramid, paced(marks, 1, train.period))
    # A transient may keep its duration when it comes early or late, so that only the rest changes.
    # Or the whole waveform stretches with its cycle.
    cycles = _between(marks, phases, frames.times, _RATE_CYCLES)
    if (stretched := _warped(train, own, rhythm, frames.times)) is None:
        stretched = _between(marks, phases, frames.times, 1)
    usual = own[train.clear & (train.labels == 0)].astype(np.int64)
    interpolated = not train.stretches and (
        _scatter(frames, cycles, usual) <= _scatter(frames, stretched, usual)
    )
    cycles = cycles if interpolated else stretched

    nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, frames.times)
    usual = seen[np.searchsorted(marks[1:-1], frames.times)]
    usual |= np.abs(cycles - phases[nearest]) < 0.45 * (nearest % (marks.size - 1) > 0)
    labels = np.zeros(int(phases[-1]) + 1, np.int64)
    labels[own.astype(np.int64)] = train.labels
    size = running_median(np.interp(marks, frames.times, frames.gain[0]))
    return replace(
        along(pyramid, frames, cycles, train.period),
        present=clear[nearest] & usual,
        amplitude=np.interp(frames.times, marks, size),
        strict=True,
        labels=labels if interpolated else None,
        landmarks=pyramid.start + train.marks,
        interpolated=interpolated,
        transients=True,
        log_odds=log_odds_of_regularity(train),
    )


def _trains(ranking: Ranking, rhythm: Candidate) -> Iterator[Train | None]:
    """The trains at the template's period, if it is sharp, and at the peaks' own spacing."""
    spaced, z = ranking.model(Train), rhythm.frames.z[0]
    sharpness = np.std(np.diff(z)) * rhythm.frames.per_cycle / (TURN * np.std(z) + 1e-300)
    known = spaced and same_period(spaced.period, rhythm.period, NEIGHBOURS)
    if not known and sharpness > _SHOWN * MIN_SHARPNESS:
        yield train_near(ranking.first.record, rhythm.period)
    yield spaced


def track(ranking: Ranking) -> Track | None:
    """The train that was proposed, or one that gives the cycles of a template better."""
    model, pyramid = ranking.first.model, ranking.first.record.pyramid
    if isinstance(model, Train):
        return _through(pyramid, with_episodes(pyramid, model), ranking.model(Candidate))
    if isinstance(model, Candidate) and not model.in_envelope:
        for train in filter(None, _trains(ranking, model)):
            parts = within_waveform(pyramid, train.marks[train.clear], model)
            if not parts and replaces(train := with_episodes(pyramid, train), model):
                return _through(pyramid, train, model)
    return None
