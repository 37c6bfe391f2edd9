"""The one score: how much better than noise the cycles of a phase repeat, stretch by stretch.

Each cycle is taken apart into harmonics. The record is a row of stretches, and each is either noise
or one waveform plus noise, with the level of the noise unknown in every harmonic. The score is the
log of the likelihood ratio against noise alone, summed over all ways to cut the row. This log Bayes
factor is called the evidence, and its unit is the nat. A flexible phase also fits noise, so the
score subtracts that expected gain, the penalty, for each cycle.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.jit import frozen
from ihte._kernels.skyline import Indices
from ihte._kernels.stretches import running_moments, stretch_evidence, sweep
from ihte._models.frames import Frames
from ihte._models.priors import (
    HARMONIC_PRIOR,
    NEIGHBOURS,
    NEW_WAVEFORM_COST,
    ODD_CYCLE_COSTS,
    PENALTIES,
    SWITCH_COST,
)

#: The numbers of harmonics that the columns of `PENALTIES` stand for.
GROUPS = (1, 4, 15, 30)
# Half of all harmonics that are there have a statistic w above this; see `stretch_evidence`.
_SCALE = 4.0
# A harmonic with under this share of the strongest one's power may have leaked from it.
_LEAKAGE = 0.001
# The baseline leaks as a harmonic would whose size is this many times its change in a cycle.
_BASELINE_LEAK = 2.0
# An odd cycle differs from its neighbours by at most this factor in power,
_ODD_POWER = 12.0
# and by at most this factor in length.
_ODD_LENGTH = 1.7
# No cycle counts for more than this factor in power.
_MAX_POWER = 1.2
# Once there is a rhythm, a stretch needs only this share of the penalty to belong to it.
_PRESENCE_PENALTY_SHARE = 0.4
# It also needs this share of the usual evidence a cycle; in all, at most one nat over the penalty.
_PRESENCE_EVIDENCE_SHARE = 0.2
# The grouping into two shapes starts from this share of the cycles, the least usual.
_UNLIKE_SHARE = 0.1
# It takes so many passes.
_GROUPING_PASSES = 4
# The score takes no stretch shorter than this share of the coherence time.
_SHORTEST_SHARE = 1 / 4
# A rough phase is given up unless a stretch has so many nats over this share of the penalty. Of
# those that would pass in the end, that loses about one in forty.
_ROUGH_EVIDENCE, _ROUGH_SHARE = 5.0, 0.7
# The log weight of what is ruled out; finite, so that sums stay so.
_NEVER = -1e3
# In cycles. Longer stretches are powers of two.
_SHORT_STRETCHES = (3, 4, 6)


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Whole cycles between `edges`, in frames. `values` are by cycle, channel and harmonic.

    Harmonic 0 holds what may leak from the baseline. A cycle that was not `seen` is all zeros.
    `in_time` is, by channel and cycle, the power in time over the power in phase.
    """

    edges: Floats
    seen: Flags
    values: Floats
    in_time: Floats

    def evidence(self, spans: Indices) -> tuple[Floats, Floats]:
        """For each (start, stop): the evidence of each of the `GROUPS` without its penalty, and the
        repeating power of each channel."""
        cycles, channels, size = self.values.shape
        sums = np.zeros((cycles + 1, channels, size, 3))
        running_moments(frozen(self.values), sums)
        prior = np.outer(HARMONIC_PRIOR, 1 / np.arange(size).clip(1))
        ends = np.append(np.minimum(GROUPS[:-1], size - 1), channels * (size - 1))
        gain, power = np.empty((len(spans), ends.size)), np.empty((len(spans), channels))
        counted = np.append(0.0, np.cumsum(self.seen))
        stretch_evidence(sums, counted, spans, prior, ends, _LEAKAGE, _SCALE, gain, power)
        return gain, power


@dataclass(frozen=True, eq=False)
class Score:
    """The `evidence` in nats. For each cycle between `edges`: the probability that the rhythm is
    present, and the power of it in each channel."""

    evidence: float
    edges: Floats
    presence: Floats
    power: Floats


def _baseline(values: Floats, size: int) -> Floats:
    """The mean over a cycle of `size` points, continued straight for half a cycle at each end."""
    mean, half = ndimage.uniform_filter1d(values, size), size // 2
    if values.shape[1] >= 2 * size:
        for side in (mean, mean[:, ::-1]):
            side[:, :half] = side[:, [half]] + np.arange(half, 0, -1) / half * (
                side[:, [half]] - side[:, [size]]
            )
    return np.asarray(mean)


def harmonics_of(frames: Frames, cycles: Floats, multiple: int = 1) -> Harmonics:
    """The harmonics of each run of `multiple` cycles of the phase `cycles`."""
    size, cycles = frames.per_cycle * multiple, cycles / multiple
    count = max(1, int(cycles[-1] - cycles[0]))
    start, index = (cycles[0] + cycles[-1] - count) / 2, np.arange(cycles.size, dtype=float)
    at = np.interp(start + np.arange(count * size + 1) / size, cycles + 1e-9 * index, index)
    seen = np.interp(at[:-1], index, frames.cover).reshape(count, size).mean(axis=1) > 0.5
    values = np.array([np.interp(at[:-1], index, row) for row in frames.raw])
    baseline = _baseline(values, size)
    most = int(np.clip(np.median(frames.steps[::size]) * size / 2, 1, size // 2 - 1))
    values = (values - baseline).reshape(-1, count, size)
    dwell = np.diff(at).reshape(count, size) + 1e-9
    in_time = np.sum(values**2 * dwell, axis=2) / (
        np.sum(values**2, axis=2) * dwell.mean(axis=1) + 1e-300
    )
    found = fft.rfft(values, norm="forward")[..., : most + 1]
    found[..., 0] = _BASELINE_LEAK * (baseline[:, size - 1 :: size] - baseline[:, ::size])
    return Harmonics(at[::size], seen, found.swapaxes(0, 1) * seen[:, None, None], in_time)


@lru_cache(256)
def stretches(count: int) -> Indices:
    """The (start, stop) that are tried, sorted by stop: O(count), in lengths that double."""
    found = []
    for length in (*_SHORT_STRETCHES, *(2**k for k in range(3, count.bit_length() + 1))):
        stride = max(1, length // 4)
        starts = np.arange(0, max(count - length, 0) + stride, stride)
        found.append(np.minimum(starts + length, count) * count + starts)
    return np.column_stack(np.divmod(np.unique(np.concatenate(found)), count)[::-1])


def _over_usual(values: Floats) -> Floats:
    """Each cycle's value as a multiple of the median of its neighbours'."""
    size = (NEIGHBOURS, 1)[: values.ndim]
    return np.asarray(
        (values + 1e-300) / (ndimage.median_filter(values, size, mode="mirror") + 1e-300)
    )


def _regular(found: Harmonics, power: Floats) -> Flags:
    """The cycles that may have a shape of their own. That takes the usual power and length: else
    they may be a pause, an artefact or two cycles."""
    usual_power = np.abs(np.log(_over_usual(power.sum(axis=1)))) < np.log(_ODD_POWER)
    usual_length = np.abs(np.log(_over_usual(np.diff(found.edges)))) < np.log(_ODD_LENGTH)
    return np.asarray(~found.seen | (usual_power & usual_length))


def _posterior(spans: Indices, gain: Floats, odd: Floats) -> tuple[float, Floats, Floats]:
    """The log sum over all cuts, and the probability of each cycle's rhythm and of each stretch."""
    count = odd.size
    switch = np.pad(np.full(count - 1, -SWITCH_COST), 1)
    on, off, on_back, off_back = np.empty((4, count + 1))
    sweep(spans, gain, switch, odd, on, off)
    order = np.argsort(-spans[:, 0], kind="stable")
    mirrored = np.ascontiguousarray(count - spans[order, ::-1])
    sweep(mirrored, gain[order], switch, odd[::-1].copy(), on_back, off_back)
    total = float(off[-1])
    absent = np.exp(off[:-1] + off_back[-2::-1] - total)
    return total, 1 - absent, np.exp(on[spans[:, 0]] + gain + on_back[count - spans[:, 1]] - total)


def _other_shape(found: Harmonics) -> Flags:
    """The smaller of two groups of cycles with like waveforms, by Lloyd's iteration."""
    shapes = found.values[:, 0, 1:]
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300)
    likeness = (shapes * shapes.mean(axis=0).conj()).real.sum(axis=1)
    other = likeness < np.quantile(likeness[found.seen], _UNLIKE_SHARE)
    for _ in range(_GROUPING_PASSES):
        groups = [group & found.seen for group in (~other, other)]
        means = [shapes[group].sum(axis=0) / max(group.sum(), 1) for group in groups]
        usual, own = (np.sum(np.abs(shapes - mean) ** 2, axis=1) for mean in means)
        other = own < usual
    return other & found.seen


def _evidence(
    found: Harmonics, other: Flags | None, regular: Flags, spans: Indices, penalties: Floats
) -> tuple[Floats, Floats]:
    """Each stretch's evidence under each row of `penalties`, and its power under the first.

    A stretch may give the `other` cycles a waveform of their own, and then pays for saying which.
    """

    def of_group(group: Flags) -> tuple[Floats, Floats, Floats]:
        own = replace(found, seen=group, values=found.values * group[:, None, None])
        (gain, power), count = own.evidence(spans), _counts(group, spans)
        return (gain.T - penalties[..., None] * (count - 1).clip(0)).max(axis=1), power, count

    gain, power, total = of_group(found.seen)
    if other is None:
        return gain, power
    split, both = np.zeros_like(gain), np.zeros_like(power)
    for group in (found.seen & ~other, other):
        own_gain, own_power, count = of_group(group)
        split += own_gain + count * np.log(max(group.sum(), 1) / found.seen.sum())
        both += own_power * (count / total.clip(1))[:, None]
    split[:, _counts(other & ~regular, spans) > 0] = -np.inf
    return np.maximum(gain, split), np.where((split > gain)[0, :, None], both, power)


def _counts(flags: Flags, spans: Indices) -> Floats:
    return np.diff(np.append(0.0, np.cumsum(flags))[spans]).ravel()


def promising(frames: Frames, cycles: Floats) -> bool:
    """Whether a first, rough phase of coherence 1 shows a stretch that may come to pass."""
    found = harmonics_of(frames, cycles)
    spans, penalties = stretches(found.seen.size), _ROUGH_SHARE * np.array([PENALTIES[1]])
    return bool(_evidence(found, None, found.seen, spans, penalties)[0].max() > _ROUGH_EVIDENCE)


def score_phase(
    frames: Frames, cycles: Floats, coherence: int, *, two_shapes: bool = False
) -> Score:
    """The score of the phase `cycles`, which was fitted with this `coherence`."""
    found = harmonics_of(frames, cycles)
    count = found.seen.size
    size = np.sum(np.abs(found.values[..., 1:]) ** 2, axis=2)
    spans, regular = stretches(count), _regular(found, size)
    odd = np.where(regular, -ODD_CYCLE_COSTS[coherence == 1], _NEVER)
    # One large cycle must not drown its neighbours.
    found.values[:] /= np.sqrt(np.maximum(_over_usual(size) / _MAX_POWER, 1))[..., None]
    penalties, joins = (
        np.outer([1, _PRESENCE_PENALTY_SHARE], PENALTIES[coherence]),
        NEW_WAVEFORM_COST * (spans[:, 0] > 0),
    )
    other = _other_shape(found) if two_shapes and found.seen.any() else None
    (gain, lenient), power = _evidence(found, other, regular, spans, penalties)
    # The penalty of a steady phase does not cover what short stretches of coloured noise gain.
    gain[np.diff(spans).ravel() < min(coherence * _SHORTEST_SHARE, count / 2)] = _NEVER
    total, presence, chance = _posterior(spans, gain - joins, odd)
    if total > NEW_WAVEFORM_COST:
        # Once there is a rhythm, the question for a stretch is whether it keeps up with the rest.
        # A weak rhythm need not beat the worst of all noises everywhere; and between two strong
        # bursts, noise must not pass because that is cheaper than to stop and start.
        usual = _PRESENCE_EVIDENCE_SHARE * total / max(float(presence[found.seen].sum()), 1)
        extra = min(usual, 1 + (1 - _PRESENCE_PENALTY_SHARE) * PENALTIES[coherence][-1])
        gain = lenient - extra * _counts(found.seen, spans)
        _, presence, chance = _posterior(spans, gain - joins, odd)
    starts, stops = (
        np.array([np.bincount(side, chance * row, count + 1) for row in power.T])
        for side in spans.T
    )
    by_cycle = np.cumsum(starts - stops, axis=1)[:, :-1].clip(0) * found.seen * found.in_time
    return Score(total, found.edges, presence, by_cycle)
