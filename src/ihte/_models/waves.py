"""A rhythm as plain waves: one rise and one fall a cycle, of whatever size and length.

Warping takes level, gain and rate from the neighbours, so it loses cycles where those leap. Here
every turn of the signal that is neither noise nor a notch counts. Smooth noise has such turns too.
But each of its waves differs from the next far more than those of a rhythm do, and that gives the
log odds of each.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._kernels.chains import likeliest_flags
from ihte._kernels.jit import frozen
from ihte._kernels.pointwise import turning_points
from ihte._kernels.skyline import Indices
from ihte._models.priors import (
    LONGEST_REST,
    MIN_CYCLES,
    NOTCH_SHARE,
    SWITCH_COST,
    WAVE_LENGTHS,
    WAVE_SIZES,
)
from ihte._record.pyramid import Pyramid

# A swing counts from this many standard deviations of the white noise that is left.
_NOISE_SWINGS = 7.0
# The signal is read at twice so many points in a fast wave. The median wave needs so many.
_POINTS = 8
# A flank that takes this many times as long as those near it holds a rest.
_REST = 3.0
# A flank is short under this share of the time of those beside it. A sigh lasts two breaths.
_SHORT = 0.35
_PROBES = 2**12


@dataclass(frozen=True, eq=False)
class Waves:
    """The signal `values` at `times`, and its `turns` there, from a trough on.

    For each flank from one turn to the next: the time at which it passes its middle level, and
    whether it holds a `rest`, is `regular` by itself, is `plain` (far above the noise, and without
    a notch), and is in a `clear` stretch. `evidence` is in nats.
    """

    times: Floats
    values: Floats
    turns: Indices
    middles: Floats
    rest: Flags
    regular: Flags
    plain: Flags
    clear: Flags
    evidence: float

    @property
    def lengths(self) -> Floats:
        """Of each flank."""
        return np.diff(self.times[self.turns])

    @property
    def period(self) -> float:
        """The median length of a wave, over the time that is clear."""
        lengths, clear = self.lengths, self.clear[1:] & self.clear[:-1]
        both = lengths[1:] + lengths[:-1]
        return float(np.quantile(both, 0.5, weights=both * clear + 1e-9, method="inverted_cdf"))

    @property
    def sizes(self) -> Floats:
        """The swing of each flank."""
        return np.abs(np.diff(self.values[self.turns]))

    @property
    def energy(self) -> float:
        """The integral over time of the power of the clear waves, if they are sinusoids."""
        return float(np.sum(self.sizes**2 / 8 * self.lengths, where=self.clear))

    def clear_at(self, times: Floats) -> Flags:
        """Whether these times lie in clear flanks."""
        return np.asarray(np.pad(self.clear, 1)[np.searchsorted(self.times[self.turns], times)])


def _dwarfed(values: Floats, share: float) -> Flags:
    """Whether a value of each flank is under this share of one in the wave on either side."""
    near = np.pad(ndimage.maximum_filter1d(values, 3, mode="constant"), 2, constant_values=np.inf)
    return np.asarray(values < share * np.minimum(near[:-4], near[4:]))


def _turns(values: Floats, swing: float) -> tuple[Indices, Flags]:
    """The troughs and the crests, without notches; and whether each flank is `plain`."""
    found = np.empty(values.size, np.int64)
    turns = found = found[: turning_points(frozen(values), swing, found)]
    while turns.size > 2 * MIN_CYCLES:
        sizes = np.abs(np.diff(values[turns]))
        lengths = np.diff(turns).astype(float)
        # A small wave between two great ones is no notch, if it is as large and as long as usual.
        notch = (sizes < NOTCH_SHARE * np.quantile(sizes, 0.75)) | _dwarfed(lengths, _SHORT)
        notch &= _dwarfed(sizes, NOTCH_SHARE)
        beside = np.pad(sizes, 1, constant_values=np.inf)
        notch &= (sizes < beside[:-2]) & (sizes <= beside[2:])
        if not notch.any():
            break
        turns = turns[~(np.append(notch, False) | np.append(False, notch))]
    turns = turns[int(turns.size > 1 and values[turns[0]] > values[turns[1]]) :]
    # A swing that only just counts may be missed in other cycles.
    certain = np.abs(np.diff(values[turns])) > 2 * swing
    return turns, certain & (np.diff(np.searchsorted(found, turns)) == 1)


def _middles(times: Floats, values: Floats, turns: Indices) -> Floats:
    """When each flank passes its middle level: by the time that it spends short of that."""
    flank = np.arange(turns.size - 1).repeat(np.diff(turns))
    inside, ends = slice(turns[0], turns[-1]), values[turns]
    height = (values[inside] - ends[flank]) / np.diff(ends)[flank]
    short = np.bincount(flank, np.clip(2 * (0.75 - height), 0, 1))
    return np.asarray(times[turns[:-1]] + (short - 0.5) * (times[1] - times[0]))


def _errors(values: Floats) -> Floats:
    """In foreseeing each value from the like one before it, from that after it, and from both."""
    steps = np.pad(values[2:] - values[:-2], 2, "reflect")
    return np.abs([steps[2:], steps[:-2], (steps[2:] - steps[:-2]) / 2])


def _log_odds(errors: Floats, prior: tuple[float, float, float]) -> Floats:
    """Of a rhythm against smooth noise, if any one of the rows of `errors` may be the small one."""
    rhythm, noise, leaps = prior
    ratio = noise / rhythm * np.exp(-errors * (1 / rhythm - 1 / noise)).mean(axis=0)
    return np.asarray(np.log(leaps + (1 - leaps) * ratio))


def _gain(levels: Floats, middles: Floats) -> Floats:
    """The log odds of each flank, from the `levels` of the turns and the times of the `middles`."""
    sizes, turns = np.abs(np.diff(levels)), _errors(levels)[:2]
    # A wave that changes its size may still keep the level of its troughs, or of its crests.
    by_size = np.vstack(
        [_errors(np.log(sizes)), 2 * turns[:, 1:] / sizes, 2 * turns[:, :-1] / sizes]
    )
    by_length = _errors(np.log(np.pad(middles[2:] - middles[:-2], 1, "edge").clip(1)))
    # Each flank has half of its wave's evidence.
    return (_log_odds(by_size, WAVE_SIZES) + _log_odds(by_length, WAVE_LENGTHS)) / 2


def _over_like(values: Floats) -> Floats:
    """A value of each flank, over the median of that of the five nearest like flanks."""
    return values / ndimage.median_filter(values, footprint=np.arange(9) % 2 == 0, mode="mirror")


def _smoothed(pyramid: Pyramid, start: float, stop: float) -> tuple[Floats, Floats, Indices, Flags]:
    """The times, values and `_turns`, at the coarsest step that keeps the fastest waves."""
    values = pyramid.levels[0][0][int(start) : int(stop) + 1]
    probes = np.lib.stride_tricks.sliding_window_view(values, 5)[:: 1 + values.size // _PROBES]
    noise = np.median(np.abs(probes @ [1.0, -4, 6, -4, 1])) / (0.6745 * 70**0.5)
    noise = max(noise, 1e-3 * np.std(probes))
    turns, plain = _turns(values, _NOISE_SWINGS * noise)
    lengths = turns[2:] - turns[:-2]
    step = max(1.0, np.quantile(lengths, 0.1) / (2 * _POINTS)) if lengths.size else 1.0
    if step < 2:
        return int(start) + np.arange(values.size, dtype=float), values, turns, plain
    times = np.arange(start, stop, step)
    values = pyramid.read(times, np.full(times.size, step))[0]
    return times, values, *_turns(values, _NOISE_SWINGS * noise / step**0.5)


def find_waves(
    pyramid: Pyramid, start: float = 0, stop: float = np.inf, prior: float = 0.0
) -> Waves | None:
    """The waves between two times; None unless some stretch of them is clear.

    `prior` is the log odds for each large flank, if the record is known to hold a rhythm.
    """
    if (stop := min(stop, pyramid.span)) - start < 2 * _POINTS * MIN_CYCLES:
        return None
    times, values, turns, plain = _smoothed(pyramid, start, stop)
    if turns.size < 3 * MIN_CYCLES or np.median(np.diff(turns)) < _POINTS / 2:
        return None
    middles, flanks = _middles(times, values, turns), np.diff(times[turns])
    slow, gap = _over_like(flanks), pyramid.read(times[turns[:-1]] + flanks / 2, flanks)[2] < 0.5
    gain, sizes = _gain(values[turns], middles), np.abs(np.diff(values[turns]))
    large = sizes > np.quantile(sizes, 0.75) / 2
    # Where a rhythm has stopped, noise turns seldom. So a flank that is both small and slow pays.
    idle = ~large * flanks / np.median(flanks[large])
    gain -= (idle - 1).clip(0, 1)
    clear = likeliest_flags(gain + prior * large, SWITCH_COST)
    evidence = gain[clear].sum() - SWITCH_COST * np.count_nonzero(np.diff(clear))
    # A glitch is a notch in time: the signal crosses its middle, and comes back at once.
    glitch = np.append(_over_like(np.diff(middles).clip(1e-9)) < NOTCH_SHARE, False)
    clear &= (
        (slow < 2 * LONGEST_REST) & (idle < _REST) & ~gap & ~ndimage.maximum_filter1d(glitch, 5)
    )
    return (
        Waves(
            times,
            values,
            turns,
            middles,
            slow > _REST,
            gain > 0,
            plain,
            clear,
            float(evidence),
        )
        if clear.any()
        else None
    )
