"""What a proposer returns, and the ranking of all that were proposed."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ihte._models.periods import same_period
from ihte._models.priors import NOISE_SLOPE
from ihte._models.transients import Train
from ihte._record.record import Record

Model = TypeVar("Model")

#: Nats against noise. Once the leader has so many, costly proposers spare their work.
STRONG = 32.0


class Rival(NamedTuple):
    """Another `period`, with the log of its probability over that of the chosen rhythm.

    If it is `real`, it repeats in the record whether or not a user means it.
    """

    period: float
    log_odds: float
    real: bool = False


@dataclass(frozen=True)
class Rhythm:
    """A `period` in steps of the clock, its `log_odds` against noise in nats, and its `rivals`.

    Its `energy` is the integral over time of the power that it explains, if that is known. It was
    `compared` if its own parts and multiples are among the rivals. `others` is the share of the
    strongest other rhythm in the energy of both, and it is `disputed` if sharp pulses have another
    period.
    """

    period: float
    log_odds: float
    rivals: tuple[Rival, ...] = ()
    energy: float = 0.0
    compared: bool = False
    others: float = 0.0
    disputed: bool = False

    @property
    def is_noise(self) -> bool:
        """Whether there is no rhythm after all."""
        return bool(np.isnan(self.period))


#: The hypothesis that every other has to beat.
NOISE = Rhythm(np.nan, 0.0)


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A `rhythm`, the `record` as it shows that, and the `model` that the proposer fitted to it.

    If it is `decisive`, it comes first, and no further proposer is asked.
    """

    rhythm: Rhythm
    record: Record
    model: object = None
    decisive: bool = False


@dataclass(frozen=True, eq=False)
class Ranking:
    """The `hypotheses` about one record, the likeliest first."""

    hypotheses: tuple[Hypothesis, ...]

    @property
    def first(self) -> Hypothesis:
        """The likeliest."""
        return self.hypotheses[0]

    @property
    def rhythm(self) -> Rhythm:
        """That of the first, with what the others say of it."""
        rhythm, rivals, disputed = self.first.rhythm, [], False
        for other in self.hypotheses[1:]:
            period, lead = other.rhythm.period, rhythm.log_odds - other.rhythm.log_odds
            if other.rhythm.log_odds <= 0 or same_period(period, rhythm.period):
                continue
            # The timing of bursts has told already whether they are pairs.
            if isinstance(other.model, Train) and period < rhythm.period:
                disputed = not getattr(self.first.model, "in_bursts", False)
                rivals += [Rival(period, -np.inf, True)] * disputed
            elif rhythm.log_odds < STRONG:
                rivals.append(Rival(period, -NOISE_SLOPE * lead))
        return replace(rhythm, rivals=(*rhythm.rivals, *rivals), disputed=disputed)

    def including(self, new: Hypothesis) -> "Ranking":
        """With one more. It wins a tie, since its proposer knew of the others."""
        ranked = sorted(
            (new, *self.hypotheses), key=lambda one: (not one.decisive, -one.rhythm.log_odds)
        )
        return Ranking(tuple(ranked))

    def model(self, kind: type[Model]) -> Model | None:
        """The likeliest model of this `kind`, whether or not it won."""
        return next((one.model for one in self.hypotheses if isinstance(one.model, kind)), None)
