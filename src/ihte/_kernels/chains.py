"""The best chain through a row of possible events (after the beat tracker of Ellis 2007)."""

import math

import numpy as np

from ihte._checks import Flags, Floats
from ihte._kernels.jit import frozen, inlined, kernel
from ihte._kernels.skyline import Indices


@kernel
def best_chain(
    times: Floats,
    gain: Floats,
    period: Floats,
    log_prior: Floats,
    reach: float,
    total: Floats,
    previous: Indices,
) -> None:
    """total[i] is the best sum of gains and log priors over chains that end with event i.

    `log_prior` is tabulated for intervals from 0 to `reach` times period[i], and its last value
    holds for all longer ones. previous[i] is the event before i in that chain, or -1.
    """
    oldest, distant, distant_total = 0, -1, 0.0
    for i in range(times.size):
        while times[i] - times[oldest] >= reach * period[i]:
            if total[oldest] + log_prior[-1] > distant_total:
                distant, distant_total = oldest, total[oldest] + log_prior[-1]
            oldest += 1
        best, source, scale = distant_total, distant, log_prior.size / (reach * period[i])
        for j in range(oldest, i):
            score = (
                total[j] + log_prior[min(int((times[i] - times[j]) * scale), log_prior.size - 1)]
            )
            if score > best:
                best, source = score, j
        total[i], previous[i] = best + gain[i], source


@kernel
def best_flags(gain: Floats, switch: float, lead: Floats, flags: Floats) -> None:
    """The row of 0 and 1 with the greatest sum of gain * flag, less `switch` for each change."""
    ahead = 0.0
    for i in range(gain.size):
        lead[i] = ahead = min(max(ahead, -switch), switch) + gain[i]
    bar = 0.0
    for i in range(gain.size - 1, -1, -1):
        flags[i] = 1.0 if lead[i] > bar else 0.0
        bar = -switch if lead[i] > bar else switch


def likeliest_flags(gain: Floats, switch: float) -> Flags:
    """`best_flags`, with its memory."""
    flags = np.empty(gain.size)
    best_flags(frozen(gain), switch, np.empty(gain.size), flags)
    return flags > 0


@kernel
def flag_odds(gain: Floats, switch: float, log_odds: Floats) -> None:
    """The posterior log odds of each flag being 1, in the chain of `best_flags`."""
    change, ahead = math.exp(-switch), 0.0
    for i in range(gain.size):
        log_odds[i] = ahead + gain[i]
        ahead = _carried(log_odds[i], change)
    ahead = 0.0
    for i in range(gain.size - 1, -1, -1):
        log_odds[i] += ahead
        ahead = _carried(ahead + gain[i], change)


@inlined
def _carried(log_odds: float, change: float) -> float:
    odds = math.exp(min(log_odds, 300.0))
    return math.log((odds + change) / (1 + change * odds))
