"""The chosen rhythm beside every other hypothesis, and the probabilities that follow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

# Two periods within this ratio, as a log, are one hypothesis.
_SAME_PERIOD = 0.01
# The periods of one rhythm, as measured in two ways, may differ by this ratio, as a log.
_NEAR = 0.15
# A rival is an alternative from this probability on.
_LISTED = 0.01
#: Below this confidence, a result warns.
SURE = 0.9


class Rival(NamedTuple):
    """Another `period`, with the log of its probability over that of the chosen rhythm.

    If it is `real`, it repeats in the record whether or not a user means it.
    """

    period: float
    log_odds: float
    real: bool = False

    def near(self, period: float) -> bool:
        """Whether a rhythm whose rate varies could have both periods."""
        return bool(abs(np.log(self.period / period)) < _NEAR)


@dataclass(frozen=True)
class Comparison:
    """The `rivals` of a rhythm, and the like log odds for `noise` and for `random_events`."""

    rivals: tuple[Rival, ...] = ()
    noise: float = -np.inf
    random_events: float = -np.inf

    def and_also(self, rivals: Iterable[Rival]) -> "Comparison":
        """The same with further rivals."""
        return replace(self, rivals=(*self.rivals, *rivals))

    def _log_total(self) -> float:
        rivals = [rival.log_odds for rival in self.rivals]
        return float(special.logsumexp([0.0, self.noise, self.random_events, *rivals]))

    @property
    def confidence(self) -> float:
        """The probability of the chosen rhythm."""
        return float(np.exp(-self._log_total()))

    def probability(self, log_odds: float) -> float:
        """That of another hypothesis."""
        return float(np.exp(log_odds - self._log_total()))

    def alternatives(self) -> list[Rival]:
        """The rivals that are worth a user's look, the likeliest first."""
        listed: list[Rival] = []
        for rival in sorted(self.rivals, key=lambda rival: -rival.log_odds):
            new = all(abs(np.log(rival.period / other.period)) > _SAME_PERIOD for other in listed)
            if new and (rival.real or self.probability(rival.log_odds) >= _LISTED):
                listed.append(rival)
        return listed


#: For a record in which nothing repeats better than noise does.
NOISE = Comparison(noise=1e3)
#: For cycles that leave no choice.
CERTAIN = Comparison()
