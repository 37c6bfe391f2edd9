"""The phase of a, fitted again together with all that b does to it and to its signal.

From each of the common times to the next, with independent noise in each line:

    the phase     gains  the rate + Q(a, b)
    the rate      gains  nothing
    the baseline  gains  the change in c(b), which includes crosstalk
    the log gain  gains  the change in g(b)

and the readings tie these states to the data. That is a linear smoother about the last estimate.
The states are eliminated, which leaves a regression for Q, c and g. So no smoothing shrinks Q, and
what c and g can explain is not taken for it. Each noise level is set by its marginal likelihood.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import fft, sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from ihte._checks import Floats
from ihte._interaction import readings
from ihte._interaction.pair import Pair
from ihte._interaction.readings import Equations, Samples, channels_of
from ihte._interaction.regression import Regression, Solution
from ihte._interaction.rhythm import Rhythm
from ihte._interaction.series import Complexes, Terms, as_columns, waves
from ihte._paper.waveform import Waveform

#: The highest harmonic of either phase in Q, c and g.
ORDER = 5
_PHASE, _RATE = 0, 1
# The record is smoothed in pieces of up to so many steps, which bounds the memory.
_PIECE = 2**13
# The jackknife leaves out up to so many parts, of at least a cycle each.
_PARTS = 32
# The first noise levels, a step: of phase, rate, baseline and log gain. They are generous, since
# a level comes down faster than it goes up.
_FIRST_LEVELS = (1e-2, 1e-4, 3e-3, 1e-3)
# The least ones, which keep the system well conditioned.
_LEAST_LEVELS = (1e-5, 1e-8, 1e-5, 1e-5)
# The first noise level of a reading, as a share of the waveform's SD.
_FIRST_NOISE = 0.05
# The least one, for clean signals.
_LEAST_NOISE = 1e-3
# The rate has few degrees of freedom, so counting them takes so many more trials.
_RATE_PROBES = 16
# A reading that is off by so many standard deviations has half the weight.
_OUTLIER = 4.0
# Each state is tied to its last estimate with this weight, for the stretches without readings.
_TIE = 1e-6


class Model:
    """The `states` at the common times: phase, rate, and each channel's baseline and log gain."""

    def __init__(self, a: Rhythm, b: Rhythm, pair: Pair, channels: list[Samples]) -> None:
        self._a, self._pair, self._channels = a, pair, channels
        levels = [level for channel in channels for level in channel.levels(pair.t)]
        self.states = np.column_stack([pair.a, np.full(pair.t.size, pair.speeds()[0]), *levels])
        sources = max(1, len(channels))
        self._levels, self._least = (
            np.array([*own[:2], *own[2:] * len(channels), *[noise] * sources])
            for own, noise in ((_FIRST_LEVELS, _FIRST_NOISE), (_LEAST_LEVELS, _LEAST_NOISE))
        )
        self._known = pair.valid[1:] & pair.valid[:-1]
        if channels and a.result and a.result.cycle_shapes.any():
            cycle = np.searchsorted(a.result.cycle_times, pair.t[1:]) - 1
            other = a.result.cycle_shapes[cycle.clip(0, a.result.cycle_shapes.size - 1)] > 0
            self._known &= ~other
        self._parts = int(min(_PARTS, *pair.cycles()))
        passed = np.cumsum(self._known)
        self._part = (passed - 1).clip(0) * self._parts // max(1, passed[-1])
        # What depends on a alone belongs to the waveform. Events do not show it.
        self._own = np.array([(k, 0) for k in range(1, ORDER + 1) if channels], int).reshape(-1, 2)
        #: The waveform of b, and its harmonics beyond ORDER; 0 for events.
        self.source, self.detail, self._leak = _crosstalk(b, pair)

    def effects(self, solution: Solution) -> tuple[Complexes, Complexes]:
        """The harmonics of c and of g in the first channel. The last of c is for the `detail`."""
        first = solution.nuisance[:, len(self._own) :]
        return first[:, : ORDER + 1], first[:, ORDER + 1 : 2 * ORDER + 1]

    def _equations(self, nodes: slice) -> list[tuple[list[int], Equations]]:
        """Each source's equations, and the states that they hold."""
        t, states = self._pair.t[nodes], self.states[nodes]
        if not self._channels:
            return [([_PHASE], readings.of_events(self._a, t, states[:, _PHASE]))]
        held = [[_PHASE, 2 * k + 2, 2 * k + 3] for k in range(len(self._channels))]
        return [
            (h, c.equations(t, states[:, h])) for h, c in zip(held, self._channels, strict=True)
        ]

    def _system(self, nodes: slice) -> tuple[Floats, Floats, Floats]:
        """For each step and equation: the slopes in the states at both ends, the misfit, and the
        root of the weight. The states' own equations come first, and then the readings."""
        states, known = self.states[nodes], self._known[nodes.start : nodes.stop - 1]
        count, steps = states.shape[1], len(states) - 1
        slopes = np.zeros((steps, self._levels.size, 2, count))
        slopes[:, :count] = np.stack([-np.eye(count), np.eye(count)], axis=1)
        slopes[:, _PHASE, 0, _RATE] = -1
        misfit, weight = np.zeros((2, steps, self._levels.size))
        misfit[:, :count] = -np.diff(states, axis=0)
        misfit[:, _PHASE] += states[:-1, _RATE]
        weight[:, :count], weight[:, _RATE] = known[:, None], 1
        for row, (held, own) in enumerate(self._equations(nodes), count):
            slopes[:, row][:, :, held], misfit[:, row] = own.slopes, own.residual
            size = np.sqrt(own.count) * known
            typical = np.sqrt(np.mean((size * own.residual) ** 2)) + self._levels[row]
            weight[:, row] = size / np.hypot(1, size * own.residual / (_OUTLIER * typical))
        return slopes, misfit, weight / self._levels

    def _columns(self, nodes: slice, terms: Terms) -> tuple[list[tuple[int, Floats]], Complexes]:
        """The regression's columns, as blocks with the state that they move; and the waves of Q."""
        a, b = self.states[nodes, _PHASE], self._pair.b[nodes]
        middle = (a[1:] + a[:-1]) / 2, (b[1:] + b[:-1]) / 2
        harmonics = np.diff(np.exp(1j * np.outer(b, np.arange(1, ORDER + 1))), axis=0)
        baseline = np.column_stack([harmonics, np.diff(self._leak[nodes])])
        blocks = [(_PHASE, waves(self._own, *middle))]
        for k in range(len(self._channels)):
            blocks += [(2 * k + 2, baseline), (2 * k + 3, harmonics)]
        blocks.append((_PHASE, waves(terms, *middle)))
        return [(state, as_columns(block)) for state, block in blocks], blocks[-1][1]

    def _pieces(self) -> Iterator[slice]:
        size = self._known.size
        edges = np.linspace(0, size, 2 + size // _PIECE).astype(int)
        for start, stop in pairwise(edges):
            if self._known[start:stop].any():
                yield slice(start, stop + 1)

    def regression(self, terms: Terms) -> Regression:
        """For c, g and the `terms` of Q, at the present states."""
        normal: Floats | float = 0.0
        for nodes in self._pieces():
            slopes, misfit, weight = self._system(nodes)
            blocks, q = self._columns(nodes, terms)
            width = sum(block.shape[1] for _, block in blocks)
            sides, at = np.zeros((*misfit.shape, width + 1)), 0
            for state, block in blocks:
                sides[:, state, at : at + block.shape[1]] = block * weight[:, state, None]
                at += block.shape[1]
            sides[..., -1] = -misfit * weight
            left = _smoothed(slopes * weight[..., None, None], sides)[1]
            steps = slice(nodes.start, nodes.stop - 1)
            # Q is read in the middle of a step, which the step's own noise has moved. The
            # likelihood of Onsager and Machlup allows for that. It matters near locking.
            divergence = as_columns(0.5j * terms[:, 0] * q) * self._known[steps, None]
            edges = np.searchsorted(self._part[steps], np.arange(self._parts + 1))
            own = np.zeros((self._parts, width, width + 1))
            for part, (start, stop) in enumerate(pairwise(edges)):
                rows = left[start:stop].reshape(-1, width + 1)
                own[part] = (rows.T @ rows)[:-1]
                own[part, width - 2 * len(terms) :, -1] -= divergence[start:stop].sum(axis=0)
            normal = normal + own
        return Regression(np.asarray(normal), width // 2 - len(terms))

    def update(self, terms: Terms, solution: Solution) -> None:
        """Move the states and the noise levels to suit the `solution` for these `terms`."""
        values = np.append(solution.nuisance[0], solution.terms[0, solution.kept]).view(float)
        power, freedom = np.zeros((2, self._levels.size))
        rng, moved = np.random.default_rng(0), self.states.copy()
        probed = np.append(np.arange(power.size), np.full(_RATE_PROBES, _RATE))
        reach = min((channel.reach for channel in self._channels), default=1.0)
        for nodes in self._pieces():
            (slopes, misfit, weight), at = self._system(nodes), 0
            for state, block in self._columns(nodes, terms[solution.kept])[0]:
                misfit[:, state] += block @ values[at : at + block.shape[1]]
                at += block.shape[1]
            # What is left of random signs in one equation counts its degrees of freedom.
            signs = rng.choice([-1.0, 1.0], (len(weight), 1, probed.size)) * (weight > 0)[..., None]
            sides = np.dstack([signs * np.eye(power.size)[:, probed], misfit * weight])
            changes, left = _smoothed(slopes * weight[..., None, None], sides)
            moved[nodes] = self.states[nodes] + changes[..., -1].clip(-1, 1)
            moved[nodes, _PHASE] = self.states[nodes, _PHASE] + changes[:, _PHASE, -1].clip(
                -reach, reach
            )
            power += np.sum(left[..., -1] ** 2, axis=0)
            sums = np.sum(left[..., :-1] ** 2, axis=(0, 1))
            freedom += np.bincount(probed, sums) / np.bincount(probed)
        self.states = moved
        self._levels = np.maximum(self._levels * np.sqrt(power / (freedom + 1e-300)), self._least)


def _smoothed(slopes: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """The states that best give each of the `sides`, and what they leave of it."""
    steps, equations, _, count = slopes.shape
    columns = count * np.arange(steps)[:, None, None] + np.arange(2 * count)
    matrix = sparse.csr_array(
        (
            slopes.flatten(),
            np.broadcast_to(columns, (steps, equations, 2 * count)).flatten(),
            2 * count * np.arange(steps * equations + 1),
        )
    )
    matrix.eliminate_zeros()
    normal = matrix.T @ matrix
    bands = np.array([np.append(normal.diagonal(k), np.zeros(k)) for k in range(2 * count)])
    bands[0] += _TIE + 1e-14 * bands[0]
    flat = sides.reshape(steps * equations, -1)
    factor = cholesky_banded(bands, lower=True, check_finite=False)
    states = cho_solve_banded((factor, True), matrix.T @ flat, check_finite=False)
    return states.reshape(steps + 1, count, -1), (flat - matrix @ states).reshape(sides.shape)


def _crosstalk(b: Rhythm, pair: Pair) -> tuple[Floats, Floats, Floats]:
    """The waveform of b, its harmonics beyond ORDER, and what the lower ones miss of its rhythm."""
    for channel in channels_of(b.result)[:1]:
        low = fft.irfft(fft.rfft(channel.waveform)[: ORDER + 1], channel.waveform.size)
        gain = np.exp(channel.levels(pair.t)[1])
        leak = gain * Waveform(channel.waveform)(pair.b) - Waveform(low)(pair.b)
        return channel.waveform, channel.waveform - low, leak
    return np.zeros(64), np.zeros(64), np.zeros(pair.t.size)
