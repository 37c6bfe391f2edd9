"""The one place where the chosen rhythm is weighed against all else that the record could be."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ihte._fit.outcome import Outcome
from ihte._models.periods import same_period
from ihte._models.priors import (
    DEFAULT_MIN_PERIOD,
    MARKS_LOG_ODDS,
    MIN_SHARE_OF_TREND,
    MISFIT_WEIGHTS,
    RANDOM_LOG_ODDS,
    RANDOM_SCATTER,
    RECOUNTED_LOG_ODDS,
)
from ihte._result.misfit import CAUSES, signs
from ihte._result.trust import Assessment
from ihte._rhythm.choice import log_odds_of_noise
from ihte._rhythm.hypothesis import Rival
from ihte._rhythm.pairs import log_odds_of_pairs
from ihte._rhythm.relatives import parts_of_waveform

#: Below this confidence, a result warns.
SURE = 0.9
# A rival is an alternative from this probability on,
_LISTED = 0.01
# unless it keeps in step with a likelier one for so many cycles.
_DISTINCT_CYCLES = 25
_PROBES = 2**12
# Each cycle's length is compared with those so many later, as some rhythms alternate.
_LAGS = (1, 2, 3)
# It is also predicted from so many before it,
_ORDER = 4
# if there are so many cycles.
_MIN_PREDICTED = 24
# The log odds for random times are this many times ln(scatter / RANDOM_SCATTER) for one cycle.
# They grow with the root of the number of cycles.
_RANDOM_SLOPE = 1.5


@dataclass(frozen=True)
class Comparison:
    """The `rivals` of a rhythm, and the like log odds for `noise`, for `random_events`, and
    for a `misfit` that none of those foresaw, with its main `cause`.
    """

    rivals: tuple[Rival, ...] = ()
    noise: float = -np.inf
    random_events: float = -np.inf
    misfit: float = -np.inf
    cause: str = ""

    @property
    def confidence(self) -> float:
        """The probability of the chosen rhythm."""
        rivals = [rival.log_odds for rival in self.rivals]
        others = self.noise, self.random_events, self.misfit
        return float(np.exp(-special.logsumexp([0.0, *others, *rivals])))

    def alternatives(self) -> list[Rival]:
        """The rivals that are worth a user's look, the likeliest first."""
        listed: list[Rival] = []
        least = np.log(_LISTED / (self.confidence + 1e-300))
        for rival in sorted(self.rivals, key=lambda rival: -rival.log_odds):
            known = any(same_period(rival.period, own.period, _DISTINCT_CYCLES) for own in listed)
            if not known and (rival.real or rival.log_odds >= least):
                listed.append(rival)
        return listed


def _log_odds_of_random_events(verdict: Assessment) -> float:
    """Like events follow a template whatever their times; only their intervals can tell."""
    lengths = np.log(verdict.lengths[verdict.seen > 0.5] + 1e-300)
    if lengths.size <= max(_LAGS):
        return -np.inf
    errors = [lengths[lag:] - lengths[:-lag] for lag in _LAGS]
    if lengths.size > _MIN_PREDICTED:  # a smooth modulation, however deep, can be foreseen
        rows = np.lib.stride_tricks.sliding_window_view(lengths - lengths.mean(), _ORDER + 1)
        past, now = rows[:, :-1], rows[:, -1]
        errors.append(2**0.5 * (now - past @ np.linalg.lstsq(past, now)[0]))
    scatter = min(np.median(np.abs(own)) for own in errors)
    excess = np.log(scatter / RANDOM_SCATTER + 1e-9)
    return float(RANDOM_LOG_ODDS + _RANDOM_SLOPE * np.sqrt(lengths.size) * excess)


def _rivals(outcome: Outcome) -> list[Rival]:
    """Those that the proposer saw, as far as they bear on the cycles that were tracked."""
    record, rhythm, track = outcome.record, outcome.rhythm, outcome.track
    if not same_period(track.period, rhythm.period):
        others = [rival for rival in rhythm.rivals if rival.log_odds == -np.inf]
        others = [rival for rival in others if not same_period(rival.period, track.period)]
        return [Rival(rhythm.period, RECOUNTED_LOG_ODDS), *others]
    # Single pulses settle what the template could only weigh.
    rivals = [rival for rival in rhythm.rivals if rival.real or not track.transients]
    if not rhythm.compared:
        powers = np.abs(fft.rfft(outcome.estimate.shape)[1:]) ** 2
        # A part that the user's range rules out is only an alternative.
        rivals += [
            part if record.allows(part.period) else part._replace(log_odds=-np.inf)
            for part in parts_of_waveform(powers, track.period, DEFAULT_MIN_PERIOD)
        ]
    if (
        track.transients
        and log_odds_of_pairs(track.landmarks, track.present_at(track.landmarks)) > 0
    ):
        rivals.append(Rival(2 * track.period, RECOUNTED_LOG_ODDS, True))
    said = MARKS_LOG_ODDS * (record.marks is not None)
    return [rival._replace(log_odds=rival.log_odds - said) for rival in rivals]


def compared(outcome: Outcome, verdict: Assessment | None = None) -> Comparison:
    """The rhythm of an `outcome` against its rivals and noise; and, given the `verdict` on its
    cycles, against a trend, events at random times and the signs of misfit."""
    if outcome.rhythm.is_noise:
        return Comparison(noise=np.inf)
    noise = log_odds_of_noise(max(outcome.rhythm.log_odds, outcome.track.log_odds))
    rivals, record, estimate = tuple(_rivals(outcome)), outcome.record, outcome.estimate
    if verdict is None or estimate.modes is None:  # the iteration leaves nothing unexplained
        return Comparison(rivals, noise)
    size = np.std(estimate.shape) * np.median(estimate.amplitude[:: 1 + record.y.size // _PROBES])
    share = size**2 / np.var(record.y + record.level) + 1e-300
    noise = np.logaddexp(noise, 2 * np.log(MIN_SHARE_OF_TREND / share))
    if estimate.steady:  # no single cycle was seen, and the periodogram has weighed its residual
        return Comparison(rivals, noise)
    terms = MISFIT_WEIGHTS[1:] * signs(outcome, verdict)
    misfit, cause = MISFIT_WEIGHTS[0] + terms.sum(), CAUSES[np.argmax(terms)]
    return Comparison(rivals, noise, _log_odds_of_random_events(verdict), misfit, cause)
