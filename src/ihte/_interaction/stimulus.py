"""A measured stimulus p(t) as a driver: all that it may do beside shifting the phase for good.

A kick also moves an oscillator off its cycle, and that distance decays at some rate (Cestnik, Mau
and Rosenblum 2022). So the signal gains

    G(phase now) * sum over the past of I(phase then) p(then) exp(-(now - then) / relaxation)

for unknown functions G and I. A shift that passes is of this form too. The artefact of the stimulus
is p itself, as it is and through some short filters.
"""

import numpy as np
from scipy.signal import lfilter

from ihte._checks import Floats
from ihte._held import integrals
from ihte._interaction.model import Model
from ihte._interaction.pair import Pair
from ihte._interaction.series import Complexes, Terms, harmonics
from ihte._kernels.splines import read_shape
from ihte._paper.protophase import TURN

# The highest harmonic of I, and of G beside the waveform and its slope.
_ORDER = 3
# An artefact may ring out over these shares of a cycle.
_TAILS = (1 / 32, 1 / 8)


def _decaying(values: Complexes | Floats, steps: float) -> Complexes:
    """The sum over the past, in the middle of each step, with weights that fall by e in so many."""
    return np.asarray(lfilter([1], [1, -np.exp(-1 / steps)], values, axis=0) - values / 2)


class Stimulus:
    """`p` at the times `t`, on the common times of a `pair`. Each value holds until the next."""

    def __init__(self, t: Floats, p: Floats, pair: Pair) -> None:
        #: The mean in each step.
        self.mean = integrals(p, t, pair.t) / pair.step
        self._cycle, self._shown = TURN / pair.speeds()[0], (pair.a[1:] + pair.a[:-1]) / 2
        # The readings are means over the samples of each step, and so is their artefact.
        step = (np.searchsorted(pair.t, t, "right") - 1).clip(0, self.mean.size - 1)
        count, edged = np.bincount(step, minlength=self.mean.size).clip(1), np.pad(p, 1, "edge")
        seen = [
            np.bincount(step, own, count.size) / count for own in (p, edged[2:], edged[:-2], abs(p))
        ]
        tails = [_decaying(seen[0], share * self._cycle) for share in _TAILS]
        self._artefact, self._past = np.column_stack([*seen, *tails]), np.zeros((0, 0), complex)

    def relax(self, model: Model, cycles: float) -> None:
        """Take the time of relaxation to be so many `cycles`; with 0, nothing is taken to pass."""
        if not cycles:
            self._past = np.zeros((self.mean.size, 0), complex)
            return
        kicks = harmonics(model.phase(slice(None)), np.arange(_ORDER + 1)) * self.mean[:, None]
        self._past = _decaying(kicks, cycles * self._cycle)

    def waves(self, nodes: slice, a: Floats, terms: Terms) -> Complexes:
        """p exp(i k phase), with the phase that the signal shows.

        That includes any shift that will pass. It tells better than the lasting phase `a` where a
        kicked oscillator is, and so how it takes the rest of the kick.
        """
        steps = slice(nodes.start, nodes.stop - 1)
        return np.asarray(self.mean[steps, None] * harmonics(self._shown[steps], terms[:, 0]))

    def shown(self, nodes: slice, model: Model) -> list[tuple[int, Complexes]]:
        """In the readings of each channel, or of the events."""
        steps, phase = slice(nodes.start, nodes.stop - 1), model.phase(nodes)
        past, artefact = self._past[steps], self._artefact[steps]
        first, both = model.states.shape[1], np.column_stack([past, past[:, 1:].conj()])
        # A complex column holds two real ones.
        plain = [artefact[:, ::2] + 1j * artefact[:, 1::2], past]
        blocks = [] if model.channels else [(first, np.column_stack(plain))]
        for row, channel in enumerate(model.channels, first):
            shape, slope = read_shape(channel.waveform, phase / TURN)
            carriers = [shape + 1j * slope / TURN, *harmonics(phase, np.arange(1, _ORDER + 1)).T]
            passing = [both * carrier[:, None] for carrier in carriers]
            blanked = [artefact[:, 0] * carriers[0]] * bool(past.size)
            blocks.append((row, np.column_stack([*plain, *blanked, *passing])))
        return blocks
