"""Plain waves, whose rate and size may change too much for a template."""

import numpy as np

from ihte._models.priors import BRIEF
from ihte._models.waves import find_waves
from ihte._record.record import Record
from ihte._rhythm.hypothesis import STRONG, Hypothesis, Rhythm

# Nats for each large flank, where a strong leader shows that the record is no noise.
_VOUCHED = 0.8
# In n flanks, the smoothest noise gets up to ln n and so many nats by chance.
_CHANCE = 2.0


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The waves of the record, with the odds that they are no smooth noise."""
    record, strong = leader.record, leader.rhythm.log_odds > STRONG  # without the leader's hum
    waves = None if record.band else find_waves(record.pyramid, prior=_VOUCHED * strong)
    if waves is None or not record.allows(waves.period):
        return None
    log_odds = waves.evidence - np.log(waves.clear.size) - _CHANCE
    # They are one way to track a strong leader, and no rival of it. Nor is a passing tone.
    brief = waves.lengths[waves.clear].sum() < BRIEF * record.pyramid.covered
    if strong or (brief and not leader.rhythm.is_noise):
        log_odds = min(log_odds, leader.rhythm.log_odds - 1)
    return Hypothesis(Rhythm(waves.period, log_odds, energy=waves.energy), record, waves)
