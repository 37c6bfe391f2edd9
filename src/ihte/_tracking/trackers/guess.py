"""For a record without a rhythm: cycles that the user may look at, but not trust."""

from dataclasses import replace

import numpy as np

from ihte._models.candidate import follow
from ihte._models.priors import DEFAULT_MIN_PERIOD, MIN_CYCLES
from ihte._rhythm.hypothesis import Ranking
from ihte._rhythm.search import constant_rates
from ihte._tracking.track import Track, along

# A guess is made at the shortest period with this share of the variance,
_GUESS_SHARE = 0.3
# if that gives so many cycles: fewer are too few anyway, and more are not worth the wait.
_GUESS_CYCLES = (12, 5000)


def track(ranking: Ranking) -> Track | None:
    """Warping at the period of the fastest large waves."""
    pyramid, periods = ranking.first.record.pyramid, ranking.first.record.periods
    shortest, longest = periods or (DEFAULT_MIN_PERIOD, np.inf)
    limits = max(shortest, DEFAULT_MIN_PERIOD), min(longest, pyramid.covered / MIN_CYCLES)
    rates = constant_rates(limits)[::-1] if limits[0] < limits[1] else []
    least = _GUESS_SHARE * (pyramid.power_up_to(longest / 2) if periods else pyramid.variance)
    rate = next((own for own in rates if pyramid.power_up_to(own.typical / 2) > least), None)
    if rate is None or not _GUESS_CYCLES[0] <= pyramid.covered / rate.typical <= _GUESS_CYCLES[1]:
        return None
    guess = follow(pyramid, rate)
    found = along(pyramid, guess.frames, guess.cycles, guess.period)
    return replace(found, strict=True, values=None)
