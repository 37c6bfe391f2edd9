"""The phase of a, fitted again together with all that its drivers do to it and to its signal.

From each of the common times to the next, with independent noise in each line:

    the phase     gains  the rate + Q
    the rate      gains  nothing
    the baseline  gains  what a driver adds to it
    the log gain  gains  what a driver adds to that

and the readings tie these states to the data. That is a linear smoother about the last estimate.
The states are eliminated, which leaves a regression for Q and the other effects. So no smoothing
shrinks Q, and what those can explain is not taken for it. Each noise level is set by its marginal
likelihood.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ihte._checks import Floats
from ihte._interaction import readings
from ihte._interaction.pair import Pair
from ihte._interaction.readings import Equations, Samples
from ihte._interaction.regression import Regression, Solution, variance
from ihte._interaction.rhythm import Rhythm
from ihte._interaction.series import Complexes, Terms, as_columns, harmonics
from ihte._kernels.smoother import smooth_states
from ihte._paper.protophase import TURN

#: The highest harmonic of either phase, in Q and in the other effects.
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
# The states have settled when a step changes Q by this share of its chance error.
_SETTLED = 0.03
# Each state is tied to its last estimate with this weight, for the stretches without readings.
_TIE = 1e-6


class Driver(Protocol):
    """Another rhythm, or a stimulus. `nodes` are some of the common times."""

    def waves(self, nodes: slice, a: Floats, terms: Terms) -> Complexes:
        """The `terms` (k, l) of Q in each step, in the middle of which the phase is `a`."""

    def shown(self, nodes: slice, model: "Model") -> list[tuple[int, Complexes]]:
        """Its effects on the signal: blocks of columns, each with the equation that it enters."""


class Part(NamedTuple):
    """A `driver` with these `terms` of Q; and whether its effects on the signal are fitted.

    `midpoint` says that the phase in the terms has moved with the noise of the step itself.
    """

    driver: Driver
    terms: Terms
    shown: bool = True
    midpoint: bool = True


class _Block(NamedTuple):
    """Columns of the regression, and their equation. Those of Q have their `harmonics` of a."""

    row: int
    waves: Complexes
    harmonics: Terms | None = None


class Model:
    """The `states` at the common times: phase, rate, and each channel's baseline and log gain.

    The jackknife's parts have equal shares of the `interest` of the steps.
    """

    def __init__(
        self, a: Rhythm, pair: Pair, channels: list[Samples], interest: Floats | None = None
    ) -> None:
        self._a, self._pair, self.channels = a, pair, channels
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
        if interest is not None:
            self._part = _parts_of(interest * self._known, self._parts, TURN / pair.speeds()[0])
            self._parts = int(self._part[-1]) + 1
        # What depends on a alone belongs to the waveform. Events do not show it.
        self._own = np.arange(1, ORDER + 1 if channels else 1)
        # What the drivers add to the readings, so that it is not taken for outliers.
        self._added = np.zeros((self._known.size, sources))

    def effects(self, solution: Solution) -> Complexes:
        """The coefficients of what the first part has `shown`, and then of all else but its Q."""
        return solution.nuisance[:, len(self._own) :]

    def phase(self, nodes: slice) -> Floats:
        """In the middle of each step."""
        own = self.states[nodes, _PHASE]
        return np.asarray((own[1:] + own[:-1]) / 2)

    def _equations(self, nodes: slice) -> list[tuple[list[int], Equations]]:
        """Each source's equations, and the states that they hold."""
        t, states = self._pair.t[nodes], self.states[nodes]
        if not self.channels:
            return [([_PHASE], readings.of_events(self._a, t, states[:, _PHASE]))]
        held = [[_PHASE, 2 * k + 2, 2 * k + 3] for k in range(len(self.channels))]
        return [(h, c.equations(t, states[:, h])) for h, c in zip(held, self.channels, strict=True)]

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
            left = size * (own.residual + self._added[nodes.start : nodes.stop - 1, row - count])
            typical = np.sqrt(np.mean(left**2)) + self._levels[row]
            weight[:, row] = size / np.hypot(1, left / (_OUTLIER * typical))
        return slopes, misfit, weight / self._levels

    def _blocks(self, nodes: slice, parts: Sequence[Part]) -> list[_Block]:
        """The regression's columns. The last block is the Q of the first part."""
        a = self.phase(nodes)
        blocks = [_Block(_PHASE, harmonics(a, self._own))]
        for driver, _, shown, _ in parts:
            blocks += [_Block(*own) for own in (driver.shown(nodes, self) if shown else ())]
        for driver, terms, _, midpoint in parts[::-1]:
            blocks.append(_Block(_PHASE, driver.waves(nodes, a, terms), midpoint * terms[:, 0]))
        return blocks

    def _pieces(self) -> Iterator[slice]:
        size = self._known.size
        edges = np.linspace(0, size, 2 + size // _PIECE).astype(int)
        for start, stop in pairwise(edges):
            if self._known[start:stop].any():
                yield slice(start, stop + 1)

    def regression(self, *parts: Part) -> Regression:
        """For the terms of the first part, given all else; at the present states."""
        normal: Floats | float = 0.0
        for nodes in self._pieces():
            slopes, misfit, weight = self._system(nodes)
            blocks = self._blocks(nodes, parts)
            places = list(pairwise(np.cumsum([0, *(2 * b.waves.shape[1] for b in blocks)])))
            width = places[-1][1]
            sides = np.zeros((*misfit.shape, width + 1))
            for (row, waves, _), (first, last) in zip(blocks, places, strict=True):
                np.multiply(as_columns(waves), weight[:, row, None], sides[:, row, first:last])
            sides[..., -1] = -misfit * weight
            left = _smoothed(slopes * weight[..., None, None], sides)[1]
            steps = slice(nodes.start, nodes.stop - 1)
            edges = np.searchsorted(self._part[steps], np.arange(self._parts + 1))
            own = np.zeros((self._parts, width, width + 1))
            for part in np.flatnonzero(np.diff(edges)):
                inside = slice(edges[part], edges[part + 1])
                rows = left[inside].reshape(-1, width + 1)
                own[part] = (rows.T @ rows)[:-1]
                # Q is read in the middle of a step, which the step's own noise has moved. The
                # likelihood of Onsager and Machlup allows for that. It matters near locking.
                for (_, waves, k), (first, last) in zip(blocks, places, strict=True):
                    if k is not None:
                        total = waves[inside].sum(axis=0, where=self._known[steps][inside, None])
                        own[part, first:last, -1] -= as_columns(0.5j * k * total)
            normal = normal + own
        return Regression(np.asarray(normal), width // 2 - len(parts[0].terms))

    def update(self, solution: Solution, *parts: Part) -> None:
        """Move the states and the noise levels to suit the `solution` for these `parts`."""
        values = np.append(solution.nuisance[0], solution.terms[0, solution.kept])
        parts = (parts[0]._replace(terms=parts[0].terms[solution.kept]), *parts[1:])
        power, freedom = np.zeros((2, self._levels.size))
        rng, moved = np.random.default_rng(0), self.states.copy()
        probed = np.append(np.arange(power.size), np.full(_RATE_PROBES, _RATE))
        reach = min((channel.reach for channel in self.channels), default=1.0)
        for nodes in self._pieces():
            (slopes, misfit, weight), at = self._system(nodes), 0
            added = np.zeros(misfit.shape)
            for row, waves, _ in self._blocks(nodes, parts):
                added[:, row] += (waves @ values[at : (at := at + waves.shape[1])]).real
            misfit += added
            self._added[nodes.start : nodes.stop - 1] = added[:, self.states.shape[1] :]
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

    def settle(self, steps: int, *parts: Part) -> None:
        """Fit all terms and update in turn, at most so many times."""
        before: Complexes | float = np.inf
        for _ in range(steps):
            solution = self.regression(*parts).solve(np.ones(len(parts[0].terms), bool))
            self.update(solution, *parts)
            change, before = np.abs(solution.terms[0] - before) ** 2, solution.terms[0]
            if change.sum() < _SETTLED**2 * variance(solution.terms).sum():
                break


def _parts_of(interest: Floats, count: int, cycle: float) -> NDArray[np.int64]:
    """The part of each step, for about `count` parts of equal `interest`.

    A border lies at the quietest step within a `cycle`. If it cut a pulse, both parts would share
    that pulse's noise, and the jackknife's error would be too small.
    """
    passed, near = np.cumsum(interest), ndimage.gaussian_filter1d(interest, cycle / 2)
    borders = np.searchsorted(passed, passed[-1] * np.arange(1, count) / count)
    around = (borders[:, None] + np.arange(-int(cycle), int(cycle))).clip(0, near.size - 1)
    borders = around[np.arange(count - 1), np.argmin(near[around], axis=1)]
    # No part is without interest.
    sums, first = np.unique(np.round(passed[borders] / passed[-1], 4), return_index=True)
    borders = borders[first[(sums > 0) & (sums < 1)]]
    return np.searchsorted(borders, np.arange(interest.size), "right")


def _smoothed(slopes: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """The states that best give each of the `sides`, and what they leave of it in its place."""
    steps, equations, _, count = slopes.shape
    states, bands = (np.zeros(((steps + 1) * count, n)) for n in (sides.shape[2], 2 * count))
    smooth_states(slopes.reshape(steps, equations, -1), _TIE, sides, states, bands)
    return states.reshape(steps + 1, count, -1), sides
