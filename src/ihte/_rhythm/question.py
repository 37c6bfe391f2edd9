"""Which rhythm a record holds: each proposer offers a hypothesis, and the log odds decide."""

from collections.abc import Callable

from ihte._record.record import Record
from ihte._rhythm.hypothesis import NOISE, Hypothesis, Ranking
from ihte._rhythm.proposers import (
    bands,
    bursts,
    clean,
    damped,
    marks,
    periodogram,
    spacing,
    template,
    tones,
    waves,
)

#: From a record and the leading hypothesis to another one, or to None if it has nothing to offer.
Proposer = Callable[[Record, Hypothesis], Hypothesis | None]

#: In the order in which they are asked. A later one may spare its work if the leader is strong.
PROPOSERS: dict[str, Proposer] = {
    "clean": clean.propose,
    "marks": marks.propose,
    "spacing": spacing.propose,
    "template": template.propose,
    "periodogram": periodogram.propose,
    "tones": tones.propose,
    "waves": waves.propose,
    "bursts": bursts.propose,
    "damped": damped.propose,
    "bands": bands.propose,
}


def which_rhythm(record: Record) -> Ranking:
    """All hypotheses that were proposed, and noise."""
    ranking = Ranking((Hypothesis(NOISE, record),))
    for propose in PROPOSERS.values():
        if not ranking.first.decisive and (new := propose(record, ranking.first)):
            ranking = ranking.including(new)
    return ranking
