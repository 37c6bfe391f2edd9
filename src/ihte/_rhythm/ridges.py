"""Proposals for the rate: ridges of the evidence for a comb of harmonics, over time and period.

This is a pitch tracker after Boersma (1993), run at several window lengths. It only proposes, so
its evidence need not be exact: `evidence.py` scores.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft, ndimage

from ihte._kernels.combs import Singles, best_ridge, comb_evidence
from ihte._kernels.jit import frozen
from ihte._kernels.simd import LANES
from ihte._kernels.skyline import Indices
from ihte._models.frames import Proposal
from ihte._models.periods import same_period
from ihte._models.priors import MIN_PERIOD, OCTAVE_JUMP_COST
from ihte._record.pyramid import Pyramid
from ihte._record.record import Periods

#: For each octave, the evidence in nats and the power, by window and period.
Maps = dict[int, tuple[Singles, Singles]]

#: The cycles in a window, each with the evidence in nats that the best period of a window gets from
#: white noise. Short windows estimate the noise from few bins, and so score higher by chance.
_WINDOWS = {4: 5.0, 16: 1.2, 64: 0.7, 256: 0.7, 1024: 0.7}
# These windows are short enough to follow a melody or a sweep through every octave.
_ROAMING = (4, 16)
# The teeth of a comb.
_HARMONICS = 8
# From this octave on, all those harmonics lie below the Nyquist frequency.
_FULL_OCTAVE = 3
# The chance that harmonic k is there falls as 1 / k, so that half the rate explains a comb worse.
_PRIOR = 0.6 / np.arange(1, _HARMONICS + 1)
# A line with under this share of the strongest one's power does not decide the octave. If it lasts,
# `relatives.py` finds it.
_FLOOR = 0.01
# Periods an octave, for each cycle in a window: neighbours are then a fifth of a bin apart.
_STATES = 6
# A window is padded with zeros to this many times its length.
_PADDING = 2
# The noise beside a tooth is read from so many bins away: beyond the main lobe of the Hann window,
_LOBE = 2.5
# up to so many bins away,
_REACH = 12
# but each limit is at most this share of the way to the next tooth.
_MIDDLE = (0.42, 0.58)
# Nats for a move to the next period: about the entropy of a choice that is made half of the time.
_MOVE_COST = 0.5
# A roaming ridge is not drawn away by lines with under this share of the power, such as hum in a
# rest.
_QUIET = 0.01
# In lengths of the record. So the longest window always sees all of it, as a periodogram does.
_LONGEST_HOP = 2.5
# A window with this evidence surely holds a rhythm.
_SURE = 5.0
# The median over so many windows tells that rhythm's power.
_MIN_WINDOWS = 9
# A rival with a quarter of that power shows in a window of M cycles unless its band has more than
# M / 8 times that power. The next longer window is needed only then.
_MASKED_SHARE = 1 / 32
# Two ridges are the same if they disagree for under this share of the time.
_SAME_SHARE = 0.02
# The reward for a period outside the limits.
_FORBIDDEN = np.float32(-1e9)
# Windows are transformed in batches of this size, which bounds the memory.
_SAMPLES_AT_ONCE = 2**18


def _hop(coherence: int, octave: int) -> int:
    """Half a window, in samples. A window holds 0.9 to 1.8 times `coherence` cycles."""
    return 2 * coherence << octave


@cache
def _teeth(coherence: int, octave: int) -> Indices:
    """The bins that `comb_evidence` reads, for the periods of an octave."""
    size, states = _PADDING * 2 * _hop(coherence, octave), _STATES * coherence
    spacing = size / (MIN_PERIOD * 2 ** (octave + np.arange(states)[:, None] / states))
    peak = spacing * np.arange(1, _HARMONICS + 1)
    near = np.minimum(_LOBE * _PADDING, _MIDDLE[0] * spacing)
    far = np.minimum(_REACH * _PADDING, _MIDDLE[1] * spacing)
    edges = np.rint([peak, peak - far, peak - near + 1, peak + near, peak + far + 1])
    edges[0, peak >= size / 2] = 0
    return np.ascontiguousarray(np.moveaxis(edges.clip(0, size // 2 + 1), 0, -1), np.int64)


def _band(pyramid: Pyramid, channel: int, octave: int) -> Singles:
    """The value or the envelope, at just the rate that an octave needs, less what is slower."""
    level = max(0, octave - _FULL_OCTAVE)
    value, power, cover = pyramid.levels[level]
    values = np.sqrt(power) if channel else value
    width = 2 * round(1.5 * MIN_PERIOD * 2 ** (octave - level)) + 1  # the longest period and a half
    slow = ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, width), width)
    return ((values - slow) * cover).astype(np.float32)


def _comb_map(values: Singles, coherence: int, octave: int, rows: int) -> tuple[Singles, Singles]:
    """The evidence and the power of each period of an octave, in each of `rows` windows."""
    octave = min(octave, _FULL_OCTAVE)
    hop, teeth = _hop(coherence, octave), _teeth(coherence, octave)
    padded = np.zeros((rows + 1) * hop + values.size, np.float32)
    padded[hop // 2 :][: values.size] = values
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop][:rows]
    taper = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop)) ** 2
    taper *= 2**0.5 / taper.sum()
    ratio, power = np.empty((2, rows, len(teeth)), np.float32)
    at_once = 1 + _SAMPLES_AT_ONCE // hop
    for part in (slice(first, first + at_once) for first in range(0, rows, at_once)):
        spectra = fft.rfft(windows[part] * taper, _PADDING * 2 * hop)
        work = np.zeros((spectra.shape[1] + 1, 2, LANES))
        comb_evidence(
            spectra.view(np.float32), teeth, _PRIOR, _FLOOR, work, ratio[part], power[part]
        )
    # The rhythm may be absent from any window, so none counts against it by more than ln 2.
    return np.log(0.5 + np.float32(0.5 * np.exp(-_WINDOWS[coherence])) * ratio), power


def _ridge(
    maps: Maps, coherence: int, limits: Periods, span: float, quiet: float = 0.0
) -> Proposal:
    """The best path through consecutive octaves.

    It has the most evidence; or, if `quiet` is given, the most evidence a window for the longest
    time, since a fast rhythm has more windows than a slow one.
    """
    states, first = _STATES * coherence, min(maps)
    periods = MIN_PERIOD * 2 ** (first + np.arange(len(maps) * states) / states)
    outside = ((periods < limits[0]) | (periods > limits[1])).reshape(-1, states)
    rows = np.array([len(evidence) for evidence, _ in maps.values()])
    reward = np.concatenate([evidence for evidence, _ in maps.values()])
    for k, own in enumerate(np.split(reward, np.cumsum(rows)[:-1])):
        if quiet:
            power, hop = maps[first + k][1], _hop(coherence, first + k)
            own *= power / (power + np.float32(quiet))
            own *= (np.minimum(hop, span - hop * np.arange(len(own))) / _hop(coherence, first))[
                :, None
            ]
        own[:, outside[k]] = _FORBIDDEN
    move = (
        OCTAVE_JUMP_COST / states * periods / periods[0]
        if quiet
        else np.full(periods.size, _MOVE_COST)
    )
    path = np.empty(rows[0], np.int64)
    best_ridge(
        frozen(reward.ravel()), (np.cumsum(rows) - rows) * states, rows, move, np.zeros(move.size),
        np.empty(move.size, np.int32), np.empty(reward.size, np.int32), path,
    )  # fmt: skip

    ticks = np.flatnonzero(np.arange(path.size) % (1 << path // states) == 0)
    (octave, state), period = np.divmod(path[ticks], states), periods[path[ticks]]
    nats, squares = np.empty((2, ticks.size))
    for k, both in enumerate(maps.values()):
        here = octave == k
        nats[here], squares[here] = (cells[ticks[here] >> k, state[here]] for cells in both)
    length, squares = 2.0**octave, squares * (nats > 0) + 1e-30
    return Proposal(
        times=(ticks + length / 2) * _hop(coherence, first),
        period=period,
        coherence=coherence,
        typical=float(np.exp(np.average(np.log(period), weights=length * squares))),
        amplitude=np.sqrt(squares),
        power=float(np.sum(length * squares) / path.size),
        evidence=float(nats.sum() - _MOVE_COST * np.abs(np.diff(path)).sum()),
    )


def ridges_by_band(
    pyramid: Pyramid,
    limits: Periods,
    coherences: Iterable[int],
    channels: int = 2,
    strongest: float = 0.0,
) -> list[list[Proposal]]:
    """For each channel and each band of two octaves, the best ridge at each of the `coherences`.

    Each ridge that roams through all octaves comes as a band of its own. `strongest` is the power
    of a rhythm that is known already.
    """
    size, found = pyramid.span + 1, defaultdict(list)
    low, high = (int(np.log2(period / MIN_PERIOD)) for period in limits)
    for channel, lowest in enumerate((low, max(low, _FULL_OCTAVE + 1))[:channels]):
        bands = {octave: _band(pyramid, channel, octave) for octave in range(lowest, high + 1)}
        powers = {octave: float(np.mean(values**2)) for octave, values in bands.items()}
        for coherence in coherences if bands else ():
            maps: Maps = {}
            # The fast octaves cost the most, and those that are too weak to matter are spared.
            for octave, values in reversed(bands.items()):
                least = strongest * (
                    _QUIET if coherence == _ROAMING[0] else coherence * _MASKED_SHARE
                )
                if max(powers[o] for o in bands if o <= octave) < least:
                    break
                if _hop(coherence, octave) < _LONGEST_HOP * size:
                    rows = int(np.ceil(size / _hop(coherence, octave)))
                    maps = {octave: _comb_map(values, coherence, octave, rows)} | maps
                    evidence, power = maps[octave]
                    sure = evidence.max(axis=1) > _SURE
                    top = np.take_along_axis(power, evidence.argmax(axis=1)[:, None], 1)[:, 0]
                    strongest = max(
                        strongest, float(np.median(top * sure)) * (rows >= _MIN_WINDOWS)
                    )
            for octave in list(maps)[: max(1, len(maps) - 1)]:
                pair = {o: maps[o] for o in (octave, octave + 1) if o in maps}
                if max(powers[o] for o in pair) >= least:
                    found[channel, octave].append(_ridge(pair, coherence, limits, size))
            if maps and channel == 0 and coherence in _ROAMING:
                quiet = _QUIET * max(powers.values()) + 1e-30
                found[-1, coherence].append(_ridge(maps, coherence, limits, size, quiet))
    return list(found.values())


def _same(one: Proposal, other: Proposal) -> bool:
    """Whether `other` has the coherence of `one`, and its period wherever `one` has evidence."""
    if one.coherence != other.coherence or one.amplitude is None:
        return False
    apart = ~same_period(np.interp(one.times, other.times, other.period), one.period, min(_WINDOWS))
    weights = one.amplitude * np.diff(one.times, prepend=0)
    return bool(np.average(apart, weights=weights) < _SAME_SHARE)


def ridges(pyramid: Pyramid, limits: Periods) -> list[Proposal]:
    """The ridges with the most evidence in each band, without repeats; the strongest first."""
    found: list[Proposal] = []
    for band in ridges_by_band(pyramid, limits, tuple(_WINDOWS)):
        top = int(np.argmax([proposal.evidence for proposal in band]))
        steadier = tuple(proposal for proposal in band[top + 1 :] if proposal.evidence > 0)
        found.append(replace(band[top], steadier=steadier))
        if steadier and steadier[0].evidence > band[top].evidence / 2:
            found.append(replace(steadier[0], steadier=steadier[1:]))
    kept: list[Proposal] = []
    for proposal in sorted(
        found, key=lambda proposal: (-round(proposal.evidence), -len(proposal.steadier))
    ):
        if proposal.evidence > 0 and not any(_same(proposal, other) for other in kept):
            kept.append(proposal)
    return sorted(kept, key=lambda proposal: -proposal.power * proposal.evidence**0.5)
