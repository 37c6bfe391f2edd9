"""Signs that a result is wrong although it leads all its rivals.

The odds between hypotheses take the model for exact. These signs do not rest on it.
"""

import numpy as np

from ihte._checks import Floats
from ihte._fit.outcome import Outcome
from ihte._models.periods import same_period
from ihte._models.priors import BRIEF, MIN_CYCLES
from ihte._result.trust import Assessment

#: What each sign says, in the order of `signs`.
CAUSES = (
    "the waveform explains little of the signal",
    "much of the signal is left out",
    "the rate leaps from cycle to cycle",
    "another rhythm is nearly as strong",
    "the sharp peaks have another rate",
    "few cycles were seen",
)


def signs(outcome: Outcome, verdict: Assessment) -> Floats:
    """Each from 0, for no cause of doubt, to about 1."""
    rhythm, whole = outcome.rhythm, verdict.seen > 0.5
    lengths = verdict.lengths[whole]
    # Sharp pulses show their own times, however irregular.
    leaps = ~same_period(lengths[1:], lengths[:-1]) & (not outcome.track.transients)
    return np.array(
        [
            (1 - verdict.explained) ** 2,
            max(verdict.left_out**2, 1 - verdict.valid.sum() / outcome.record.usable.sum() / BRIEF),
            leaps.mean() if leaps.size else 0.0,
            2 * rhythm.others,
            rhythm.disputed and same_period(outcome.track.period, rhythm.period),
            min(1.0, MIN_CYCLES / max(lengths.size, 1)) ** 2,
        ],
        float,
    )
