"""Whether the transients near a period are a train of pulses, and how regular it is."""

import numpy as np

from ihte._models.periods import same_period
from ihte._models.priors import MIN_SHARPNESS
from ihte._models.transients import MIN_MARGIN, Train, find_train
from ihte._record.record import Record

#: A train stands for a record, or for a rhythm, if it lasts for this share of its time,
MIN_COVER = 0.7
#: and has this share of its power: the rest may be the slow waves of the same cycles.
MIN_POWER = 0.25
# A transient leaves the level changed by under this share of its height; else it is an edge.
_MAX_STEP = 0.35
# Nats that one interval can give. Even parts of a clock's cycle are as regular as the cycle.
_MAX_EACH = 2.0


def train_near(record: Record, period: float) -> Train | None:
    """The train that a search from this `period` leads to, if its pulses are sharp and clear."""
    train = find_train(record.pyramid, period)
    if train and not same_period(train.period, period):
        period, train = train.period, find_train(record.pyramid, train.period)
    if (
        train
        and same_period(train.period, period)
        and train.margin > MIN_MARGIN
        and train.sharpness > MIN_SHARPNESS
        and train.step < _MAX_STEP
        and np.any(train.clear[1:] & train.clear[:-1])
        and record.allows(train.period)
    ):
        return train
    return None


def log_odds_of_regularity(train: Train) -> float:
    """The log likelihood ratio of log-normal intervals to those of random events, less its BIC."""
    lengths = np.diff(train.marks)[train.clear[1:] & train.clear[:-1]]
    if lengths.size < 3:
        return -np.inf
    # The chain takes no events that follow each other closely, so random ones have a dead time.
    waits = lengths - lengths.min() / 2
    entropy = (
        np.mean(np.log(lengths)) + np.log(2 * np.pi * np.e * np.var(np.log(lengths)) + 1e-9) / 2
    )
    each = min(np.log(waits.mean()) + 1 - entropy, _MAX_EACH)
    return float(lengths.size * each - np.log(lengths.size))
