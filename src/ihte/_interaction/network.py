"""Which of several rhythms acts on which, given all the others.

The rate of each is a sum of one coupling function for each other rhythm, as in the partial phase
dynamics of Kralemann, Pikovsky and Rosenblum (2014). Fitting all their terms at once would cost the
cube of the number of rhythms. So each link is tested beside just those terms of the other links
that have stood out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats
from ihte._interaction.doubt import signal_effects
from ihte._interaction.driver import MIN_CYCLES, RhythmDriver, candidates, locked, obstacle
from ihte._interaction.landmarks import rigid_beats
from ihte._interaction.model import Model, Part
from ihte._interaction.pair import LEAST_P_VALUE, SIGNIFICANT, Pair, with_each
from ihte._interaction.readings import Samples, channels_of
from ihte._interaction.rhythm import Rhythm, not_cycles, on_one_clock
from ihte._result.result import Demodulation

# The states and the noise levels take up to so many steps after each round of tests.
_STEPS = 4
# There are at most so many rounds. The first has only pairs; the last adds no link.
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Network:
    """The directed links between rhythms. In each table, [a, b] is what b does to a.

    Attributes
    ----------
    p_values
        The chance that some term stands out as much if b does not act on a, given the others. It
        is NaN on the diagonal, and where the link cannot be judged. Each stands for itself, so
        about one absent link in twenty has p < 0.05.
    strengths
        The RMS of the coupling function, in radians per unit of time; 0 unless p < 0.05.
    names
        Of the rhythms.
    warnings
        Which links cannot be judged, and why.
    """

    p_values: Floats
    strengths: Floats
    names: tuple[str, ...]
    warnings: tuple[str, ...] = ()


class _Link:
    """The test of one driver. `given` is what the tests of the others must allow for."""

    def __init__(self, b: Rhythm, pair: Pair, by_cycle: bool) -> None:
        self.pair, self._driver = pair, RhythmDriver(b, pair)
        self._terms, self._shares = candidates(pair, by_cycle)
        self._kept, self._shown = np.zeros(len(self._terms), bool), False
        self.p_value, self.least_p_value, self.strength = 1.0, 1.0, 0.0

    def given(self) -> Part:
        """All that has stood out in any round."""
        return Part(self._driver, self._terms[self._kept], self._shown)

    def test(self, model: Model, others: list[Part]) -> bool:
        """Return whether the driver has any effect for the first time."""
        regression = model.regression(Part(self._driver, self._terms), *others)
        solution = regression.select(self._shares)[0]
        self.p_value = regression.cautious_p_value(self._shares)
        before = self._kept.any(), self._shown
        self.least_p_value = min(self.least_p_value, self.p_value)
        self.strength = float(np.linalg.norm(solution.terms[0, solution.kept]) / 2**0.5)
        self.strength *= self.p_value < SIGNIFICANT
        self._kept |= solution.kept
        for channel in model.channels[:1]:
            own = signal_effects(self._driver, model.effects(solution), channel.waveform)
            self._shown |= max(own.gain, own.baseline, own.crosstalk) > 0
        return before != (self._kept.any(), self._shown)


def _tested(a: Rhythm, others: list[Rhythm], channels: list[Samples]) -> tuple[list[_Link], Model]:
    pairs = with_each(a, others)
    links = [_Link(b, pair, not channels) for b, pair in zip(others, pairs, strict=True)]
    model = Model(a, min(pairs, key=lambda pair: min(pair.cycles())), channels)
    given = [link.given() for link in links]
    model.settle(_STEPS, *given)
    for done in range(_ROUNDS):
        # All are tested against the same others, so their order does not matter.
        news = [link.test(model, given[:k] + given[k + 1 :]) for k, link in enumerate(links)]
        if done and not any(news):
            break
        model.settle(_STEPS, *(given := [link.given() for link in links]))
    return links, model


def _links_to(a: Rhythm, others: list[Rhythm]) -> list[_Link]:
    """As in `coupling`, beats of a fixed shape count as events."""
    if not (channels := channels_of(a.result)):
        return _tested(a.as_events(), others, [])[0]
    links, model = _tested(a, others, channels)
    strongest = max(links, key=lambda link: link.strength).pair
    events = rigid_beats(strongest, model.states[:, 0], channels[0])
    return links if events is None else _tested(events, others, [])[0]


def network(
    results: Sequence[Demodulation | ArrayLike] | Mapping[str, Demodulation | ArrayLike],
) -> Network:
    """Test each directed link between two or more rhythms, given all the others.

    As in `coupling`, what a rhythm does to another's gain or baseline, and crosstalk, is no link.

    Parameters
    ----------
    results
        Results of `demodulate` on one clock, or arrays with one time for each cycle; as a list, or
        by name. Only the time in which all are valid counts.
    """
    if not isinstance(results, Sequence | Mapping) or len(results) < 2:
        raise ValueError("results must be a list or a dictionary of at least two rhythms")
    named = results.items() if isinstance(results, Mapping) else enumerate(results)
    given = {str(name): own for name, own in named}
    names = tuple(given)
    rhythms = on_one_clock({f"rhythm {name}": own for name, own in given.items()})
    pairs = with_each(rhythms[0], rhythms)
    if (cycles := min(pair.cycles()[1] for pair in pairs)) < MIN_CYCLES:
        raise ValueError(
            f"the slowest rhythm has {cycles:.0f} cycles while all are valid, and {MIN_CYCLES} are "
            "needed; leave it out, or the rhythm that is least valid"
        )
    p_values, least, strengths = np.full((3, len(names), len(names)), np.nan)
    for a, rhythm in enumerate(rhythms):
        others = [b for b in range(len(names)) if b != a]
        for b, link in zip(others, _links_to(rhythm, [rhythms[b] for b in others]), strict=True):
            p_values[a, b], least[a, b] = max(link.p_value, LEAST_P_VALUE), link.least_p_value
            strengths[a, b] = link.strength / link.pair.step
    warnings = [text for own in zip(rhythms, names, strict=True) for text in not_cycles(*own)]
    hidden = (least < SIGNIFICANT) & (p_values >= SIGNIFICANT)
    for b, c in combinations(range(len(names)), 2):
        if reason := obstacle(pair := replace(pairs[c], a=pairs[b].b)):
            p_values[[b, c], [c, b]] = np.nan
            warnings.append(f"the links of {names[b]} and {names[c]} cannot be judged: {reason}")
        for a in np.flatnonzero(hidden[:, b] & hidden[:, c] & bool(locked(pair))).tolist():
            p_values[a, [b, c]] = np.nan
            warnings.append(
                f"{names[b]} or {names[c]} acts on {names[a]}, but they are locked, so the data "
                "cannot tell which"
            )
    strengths[np.isnan(p_values)] = np.nan
    p_values.flags.writeable = strengths.flags.writeable = False
    return Network(p_values, strengths, names, tuple(warnings))
