"""A proposed rate, turned into a phase and scored."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ihte._checks import Complexes, Flags, Floats
from ihte._models.alignment import first_alignment, realign, template_of
from ihte._models.evidence import Score, harmonics_of, promising, score_phase
from ihte._models.frames import Frames, Proposal, smooth, take_frames
from ihte._models.pauses import paused, stopped
from ihte._models.priors import MIN_PERIOD, NEIGHBOURS
from ihte._record.pyramid import Pyramid

# More passes change the score little.
_PASSES = 2
# Noise in bursts has 2.5 times the variance of its envelope if the bursts fill 60 % of the time.
_ENVELOPE_WEIGHT = 2.5
# A rhythm is in the envelope if the value holds under this share of the rhythm's energy, and
# under twice this share of the value repeats. A narrow spike has most of its energy in the
# envelope.
_MIN_VALUE_SHARE = 0.2
# Two rates are compared at so many times.
_PROBES = 64


@dataclass(frozen=True, eq=False)
class Candidate:
    """The phase in `cycles` of `frames` that were taken along `proposal`, and its score."""

    proposal: Proposal
    frames: Frames
    cycles: Floats
    score: Score

    def _by_cycle(self, values: Floats) -> Floats:
        return np.diff(np.interp(self.score.edges, np.arange(values.size), np.cumsum(values)))

    @cached_property
    def _durations(self) -> Floats:
        """The time of the record that each cycle stands for."""
        return self._by_cycle(self.frames.steps * self.frames.share)

    @cached_property
    def present(self) -> Flags:
        """Whether the rhythm is probably there, at each frame."""
        return np.asarray(self._repeats & ~paused(self.frames, self.cycles))

    @cached_property
    def _repeats(self) -> Flags:
        cycle = np.searchsorted(self.score.edges[1:-1], np.arange(self.cycles.size))
        return np.asarray(self.score.presence[cycle] > 0.5)

    @cached_property
    def duration(self) -> float:
        """The time for which the rhythm is present."""
        return float(np.sum(self._durations * self.score.presence))

    @cached_property
    def extent(self) -> float:
        """The time over which its energy is spread; faint stretches hardly count."""
        power = self.score.power.sum(axis=0) + 1e-100
        return float((self._durations @ power) ** 2 / (self._durations @ power**2 + 1e-300))

    @cached_property
    def energies(self) -> Floats:
        """The integral over the record of the power that the rhythm explains, for each channel."""
        energies = np.sum(self.score.power * self._durations, axis=1) + 1e-300
        energies[1:] *= _ENVELOPE_WEIGHT
        return np.asarray(energies)

    @property
    def energy(self) -> float:
        """The same for all channels."""
        return float(self.energies.sum())

    @cached_property
    def evidence(self) -> float:
        """The score to be expected of the whole record."""
        share = self._by_cycle(self.frames.share) / np.diff(self.score.edges)
        return self.score.evidence * float(np.average(share, weights=self._weights))

    @cached_property
    def _weights(self) -> Floats:
        return self.score.presence.clip(0) + 1e-9

    @cached_property
    def period(self) -> float:
        """The median length of a cycle, over the time for which the rhythm is present."""
        lengths, weights = self._by_cycle(self.frames.steps), self._weights * self._durations
        return float(np.quantile(lengths, 0.5, weights=weights + 1e-300, method="inverted_cdf"))

    def lies_within(self, shortest: float, longest: float) -> bool:
        """Whether the median length of a cycle does so, at whatever phase the cycles start.

        Warping can make two uneven cycles of one, whose lengths depend on that.
        """
        cycles, time = np.maximum.accumulate(self.cycles), np.cumsum(self.frames.steps)
        for start in cycles[0] + np.arange(4) / 4:
            levels = np.arange(start, cycles[-1])
            lengths = np.diff(np.interp(levels, cycles, time))
            weights = lengths * np.interp(levels[1:] - 0.5, cycles, self.present)
            short, long = (weights[side].sum() for side in (lengths < shortest, lengths > longest))
            if max(short, long) > weights.sum() / 2:
                return False
        return True

    @property
    def count(self) -> float:
        """The number of cycles in which the rhythm is present."""
        return max(self.duration / self.period, 1.0)

    @property
    def clarity(self) -> float:
        """The evidence for each of those cycles."""
        return self.evidence / self.count

    @cached_property
    def in_envelope(self) -> bool:
        """Whether only the envelope of the signal repeats."""
        frames = self.frames
        in_band = np.sum((frames.z[0] * frames.gain[0]) ** 2 * frames.steps, where=self.present)
        return bool(self.energies[0] < _MIN_VALUE_SHARE * min(self.energy, 2 * in_band))

    @property
    def in_bursts(self) -> bool:
        """Whether its cycles are bursts of a faster oscillation, as sounds are."""
        return bool(self.frames.of_envelope or self.energies[0] < self.energy / 4)

    @cached_property
    def speed(self) -> float:
        """The mean rate of the phase, over that of the proposal."""
        weights = ((self._repeats + 1e-9) * self.frames.share)[1:]
        return max(float(np.average(np.diff(self.cycles), weights=weights)), 1e-3) * (
            self.frames.per_cycle
        )

    @cached_property
    def shapes(self) -> Complexes:
        """The value's harmonics from the first, in each present cycle; each cycle of unit size."""
        values = harmonics_of(self.frames, self.cycles).values[self.score.presence > 0.5, 0, 1:].T
        return np.asarray(values / (np.linalg.norm(values, axis=0) + 1e-300))

    @property
    def middles(self) -> Floats:
        """The frame in the middle of each present cycle."""
        return np.asarray(
            (self.score.edges[1:] + self.score.edges[:-1])[self.score.presence > 0.5] / 2
        )

    def at_frames(self, values: Floats) -> Floats:
        """`values` of the present cycles, at each frame."""
        return np.interp(np.arange(self.cycles.size), self.middles, values)

    def ratios(self, other: "Candidate") -> Floats:
        """This period over the other's, at some times when this rhythm is present; sorted."""
        times = self.frames.times[self.present] if self.present.any() else self.frames.times
        times = times[:: 1 + times.size // _PROBES]
        own, theirs = (
            np.interp(times, one.proposal.times, one.proposal.period) / one.speed
            for one in (self, other)
        )
        return np.sort(own / theirs)


def local_mean(values: Complexes) -> Complexes:
    """Of a value for each cycle, over its neighbours."""
    return np.asarray(
        smooth(values.real, NEIGHBOURS / 4) + 1j * smooth(values.imag, NEIGHBOURS / 4)
    )


def _improve(
    proposal: Proposal, frames: Frames, cycles: Floats, *, chosen: bool = True
) -> Candidate:
    """Only a rhythm that is `chosen` may have two shapes: else half of any cycle would be one."""
    for _ in range(_PASSES):
        cycles = realign(frames, cycles, proposal.coherence)
    score = score_phase(
        frames, cycles, proposal.coherence, two_shapes=chosen and proposal.coherence == 1
    )
    return Candidate(proposal, frames, cycles, score)


def follow(pyramid: Pyramid, proposal: Proposal, *, excerpt: bool = False) -> Candidate:
    """Find and score the phase along `proposal`."""
    return _improve(proposal, *_started(pyramid, proposal, excerpt), chosen=False)


def _started(pyramid: Pyramid, proposal: Proposal, excerpt: bool) -> tuple[Frames, Floats]:
    frames = take_frames(pyramid, proposal, excerpt=excerpt)
    return frames, first_alignment(frames, proposal.coherence)


def screened(pyramid: Pyramid, proposal: Proposal) -> Candidate | None:
    """`follow` through an excerpt; None if the first alignment shows that nothing repeats."""
    frames, cycles = _started(pyramid, proposal, True)
    if proposal.amplitude is None and not promising(frames, cycles):
        return None
    return _improve(proposal, frames, cycles, chosen=False)


def follow_whole(pyramid: Pyramid, old: Candidate) -> Candidate:
    """Carry the template and the rate of an excerpt through the whole record."""
    proposal = old.proposal
    if proposal.coherence == 1:
        proposal = replace(proposal, period=proposal.period / old.speed)
    elif old.frames.whole:
        return old
    frames, template = take_frames(pyramid, proposal), template_of(old.frames, old.cycles)
    return _improve(proposal, frames, first_alignment(frames, proposal.coherence, template))


def with_pauses(old: Candidate) -> Candidate:
    """The same rhythm, but stopping in its short pauses; a steady phase runs through them."""
    cycles = stopped(old.frames, old.cycles, old.present) if old.proposal.coherence > 1 else None
    if cycles is None:
        return old
    return Candidate(
        old.proposal, old.frames, cycles, score_phase(old.frames, cycles, old.proposal.coherence)
    )


def paced(marks: Floats, coherence: int, typical: float) -> Proposal:
    """The proposal that follows the slow changes in the spacing of `marks`, one a cycle."""
    lengths = np.log(np.maximum(np.diff(marks), MIN_PERIOD))
    lengths = smooth(
        ndimage.median_filter(lengths, NEIGHBOURS, mode="nearest"), max(1, coherence / 2)
    )
    return Proposal((marks[1:] + marks[:-1]) / 2, np.exp(lengths), coherence, typical)


def follow_again(
    pyramid: Pyramid, old: Candidate, coherence: int, cycles: Floats | None = None
) -> Candidate:
    """Start from the phase that `old` has for the whole record, or from other `cycles` for it."""
    times, period = old.frames.times, old.period
    if cycles is None:
        cycles = old.cycles
    else:
        period *= np.median(np.diff(old.cycles).clip(1e-9) / np.diff(cycles).clip(1e-9))
    marks = np.interp(cycles[0] + np.arange(max(2, np.ptp(cycles))), cycles, times)
    proposal = paced(marks, coherence, period)
    frames = take_frames(pyramid, proposal)
    return _improve(proposal, frames, np.interp(frames.times, times, cycles))
