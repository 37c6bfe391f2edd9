"""The spacing of a record's sharp peaks, as the period of a train of pulses."""

import numpy as np

from ihte._models.trains import MIN_COVER, MIN_POWER, log_odds_of_regularity, train_near
from ihte._models.transients import Train
from ihte._record.pyramid import Pyramid
from ihte._record.record import Record
from ihte._rhythm.hypothesis import STRONG, Hypothesis, Rhythm
from ihte._runs import runs

# Transients stand out if this quantile of an envelope is `_SPARSE` times its median. Gaussian noise
# reaches about half of that ratio.
_PEAKS, _SPARSE = 0.98, 3.0
# A transient starts where the envelope passes this share of that quantile.
_ONSET = 0.4
# The upper quartile of a rhythm's intervals is under this many times the lower one; that of random
# events is 4.8 times it.
_REGULAR = 2.5
# A template's evidence also counts the shape of the cycles, and is the surer measure. Against it,
# the log odds of the intervals count with this weight.
_WEIGHT = 1 / 3
# A strong train leaves a search nothing to decide from this RMS harmonic number on. A smoother
# waveform may be under fast modulation.
_DECISIVE_SHARPNESS = 3.5
# It needs a nat for each interval, within these limits on all of them.
_DECISIVE_LOG_ODDS = (STRONG, 5 * STRONG)
# Patterns of 2 to 6 marks are sought in runs of so many, which they all divide.
_RUN = 60
# A pattern has this share of a run's variance. Chance gives under a tenth.
_PATTERN = 0.2
_PROBES = 2**14


def _spacing(pyramid: Pyramid) -> float | None:
    """The usual interval between the peaks of the sparsest envelope that has regular ones."""
    best, spacing = _SPARSE, None
    for level, (_, power, _) in enumerate(pyramid.levels):
        median, peak = np.sqrt(np.quantile(power[:: 1 + power.size // _PROBES], [0.5, _PEAKS]))
        if peak > best * median:
            intervals = np.diff(runs(power > (_ONSET * peak) ** 2)[:, 0])
            if intervals.size >= 3:
                # By time, so that the notches within a transient count for little.
                low, middle, high = np.quantile(
                    intervals, [0.25, 0.5, 0.75], weights=np.sqrt(intervals), method="inverted_cdf"
                )
                if high < _REGULAR * low:
                    best, spacing = peak / (median + 1e-300), float(middle) * 2**level
    return spacing


def _patterned(train: Train) -> bool:
    """Whether the intervals or the sizes recur every few marks, in most of the record."""
    values = np.array([np.log(np.diff(train.marks)), train.log_sizes[1:]])
    rows = values[:, : values.shape[1] // _RUN * _RUN].reshape(2, -1, _RUN)
    rows = rows - rows.mean(axis=2, keepdims=True)
    for parts in range(2, 7):
        lasting = rows.reshape(2, -1, _RUN // parts, parts).mean(axis=2).var(axis=2)
        if np.any(np.mean(lasting > _PATTERN * rows.var(axis=2), axis=1) > MIN_COVER):
            return True
    return False


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The train at that spacing, with the odds that its intervals are not random."""
    pyramid, spacing = record.pyramid, _spacing(record.pyramid)
    if spacing is None or (train := train_near(record, spacing)) is None:
        return None
    log_odds = _WEIGHT * log_odds_of_regularity(train)
    least = max(_RUN, MIN_COVER * pyramid.covered / train.period)
    decisive = bool(
        log_odds > np.clip(_WEIGHT * train.marks.size, *_DECISIVE_LOG_ODDS)
        and np.count_nonzero(train.clear) > least
        and train.sharpness > _DECISIVE_SHARPNESS
        and train.power > MIN_POWER * pyramid.power_up_to(train.period)
        and not _patterned(train)
    )
    rhythm = Rhythm(train.period, log_odds, energy=train.power * pyramid.span)
    return Hypothesis(rhythm, record, train, decisive)
