"""Another rhythm b as a driver of a: what it may do, and when the phases cannot show that."""

import numpy as np
from scipy import fft

from ihte._checks import Floats
from ihte._interaction.locking import Strobe, strongest_locking
from ihte._interaction.model import ORDER, Model
from ihte._interaction.pair import SIGNIFICANT, Pair, Ratio
from ihte._interaction.readings import channels_of
from ihte._interaction.rhythm import Rhythm
from ihte._interaction.series import Complexes, Terms, harmonics, waves
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform

# Rhythms are locked above this index at a ratio k:1 or k:2; other ratios still cover the torus.
_LOCKED = 0.8
#: The jackknife needs so many cycles of the slower rhythm.
MIN_CYCLES = 16
# A term must turn so often in the record, unless the rhythms lock at its ratio.
_FEW_TURNS = 5


class RhythmDriver:
    """Beside Q(a, b), it may move the baseline by c(b), which includes crosstalk, and the log gain
    by g(b). `source` is its waveform and `detail` the harmonics beyond ORDER; 0 for events.
    """

    def __init__(self, b: Rhythm, pair: Pair) -> None:
        self._b = pair.b
        self.source, self.detail, self._leak = np.zeros(64), np.zeros(64), np.zeros(pair.t.size)
        for channel in channels_of(b.result)[:1]:
            low = fft.irfft(fft.rfft(channel.waveform)[: ORDER + 1], channel.waveform.size)
            gain = np.exp(channel.levels(pair.t)[1])
            self.source, self.detail = channel.waveform, channel.waveform - low
            # What the lower harmonics miss of its rhythm.
            self._leak = gain * Waveform(channel.waveform)(pair.b) - Waveform(low)(pair.b)

    def waves(self, nodes: slice, a: Floats, terms: Terms) -> Complexes:
        """exp(i (k a + l b))."""
        return waves(terms, a, (self._b[nodes][1:] + self._b[nodes][:-1]) / 2)

    def shown(self, nodes: slice, model: Model) -> list[tuple[int, Complexes]]:
        """For each channel: the harmonics of c and the detail, and then those of g."""
        gain = np.diff(harmonics(self._b[nodes], np.arange(1, ORDER + 1)), axis=0)
        both = np.column_stack([gain, np.diff(self._leak[nodes])]), gain
        return [(2 + k, both[k % 2]) for k in range(2 * len(model.channels))]


def locked(pair: Pair) -> str | None:
    """In words, if they are."""
    ratios = [ratio for ratio in pair.near_ratios() if min(ratio) <= 2]
    index, (n, m) = max((abs(pair.resultant(ratio)), ratio) for ratio in ratios)
    return f"locked, or nearly so (index {index:.2f} at {n}:{m})" if index > _LOCKED else None


def obstacle(pair: Pair) -> str | None:
    """Why these phases cannot show Q."""
    if (cycles := min(pair.cycles())) < MIN_CYCLES:
        return f"{cycles:.0f} cycles are valid in both, and {MIN_CYCLES} are needed"
    if said := locked(pair):
        return f"the rhythms are {said}, and most pairs of phases never occur"
    if _stalls(pair, (1, 1)):
        return "the rates are so nearly equal that a pull cannot be told from a common drift"
    return None


def _stalls(pair: Pair, ratio: Ratio) -> bool:
    """Whether n a - m b turns so little that a drift of the rates would pass for a pull on it."""
    if np.ptp(pair.difference(ratio)) > _FEW_TURNS * TURN:
        return False
    return strongest_locking([Strobe.of(pair, ratio)])[1] >= SIGNIFICANT


def candidates(pair: Pair, by_cycle: bool) -> tuple[Terms, Floats]:
    """The terms that may be kept, and each one's share in the test's level.

    From one time a cycle, the terms with the same harmonic of b cannot be told apart. The slowest
    then stands for them all.
    """
    speed_a, speed_b = pair.speeds()
    found = {(-n, m) for n, m in pair.near_ratios() if min(n, m) <= 2}
    found |= {(k, j) for k in range(-ORDER, ORDER + 1) for j in range(1, ORDER + 1)}
    slowest = {(-round(j * speed_b / speed_a), j) for _, j in found}
    found = slowest if by_cycle else found
    terms = np.array(sorted((k, j) for k, j in found if k >= 0 or not _stalls(pair, (-k, j))))
    shares = 1 / (terms[:, 1] + (0 if by_cycle else np.abs(terms[:, 0]).clip(1))) ** 2
    return terms, shares / shares.sum()
