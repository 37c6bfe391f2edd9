"""Fit constants of `priors.py` on generated signals: `python benchmarks/calibrate.py TASK`.

penalties   `PENALTIES`, from noise of many colours
prior       the three exponents of the prior
noise       `NOISE_SLOPE` and `NOISE_OFFSET`, from noise and from faint rhythms
aliases     `ALIAS_TEMPERING`, from light curves at sparse times

Run the first three in this order after any change to the alignment or the score. The seeds are
from 100 up, and the tests use lower ones.
"""

import sys
from multiprocessing import Pool

import numpy as np
from scipy import optimize, special

from cases import case_of
from choices import CHOICES, any_star
from ihte._models import evidence, priors
from ihte._models.candidate import Candidate, follow
from ihte._record.pyramid import Pyramid
from ihte._rhythm import choice, ridges, search
from ihte._rhythm.proposers.periodogram import steady_lines
from kinds import KINDS, NOISES, TURN, Case, faint

# A penalty exceeds the greatest gain by this factor, so that the score of noise falls with length.
MARGIN = 1.15
SEEDS = range(100, 106)
# This share of the examples may be beyond the prior's formula, without pulling its fit.
STRAY = 0.02
# A candidate is right for most of the time, or has most of the power, from this share on.
MOST = 0.85
# An alias looks as right as the true period, so trusting one counts as so many needless doubts.
WRONG_WEIGHT = 1.5
RELATIVES = (1 / 3, 1 / 2, 2, 3, 4)


def pyramid_of(x: np.ndarray) -> Pyramid:
    return Pyramid(np.arange(x.size, dtype=float), (x - x.mean()) / x.std())


def gains(one: Candidate) -> list[float]:
    """The evidence a cycle without penalties, by group of harmonics, in the best stretches."""
    found = evidence.harmonics_of(one.frames, one.cycles)
    spans = evidence.stretches(found.seen.size)
    lengths = np.diff(spans).ravel()
    common = [n for n in np.unique(lengths) if np.count_nonzero(lengths == n) >= 8]
    gain = found.evidence(spans)[0] - priors.NEW_WAVEFORM_COST
    return np.max([gain[lengths == n].mean(axis=0) / (n - 1) for n in common], axis=0).tolist()


def worst_gains(job: tuple[str, int]) -> np.ndarray:
    name, coherence = job
    size = max(30000, 1000 * coherence)
    pyramid, periods = (
        pyramid_of(NOISES[name](np.random.default_rng([size, 0]), size)),
        (priors.DEFAULT_MIN_PERIOD, 144.0),
    )
    proposals = search.constant_rates(periods)
    if coherence > 1:
        proposals = [
            one for band in ridges.ridges_by_band(pyramid, periods, [coherence]) for one in band
        ]
    return np.max([gains(follow(pyramid, proposal)) for proposal in proposals], axis=0)


def penalties() -> None:
    with Pool() as pool:
        for coherence in priors.PENALTIES:
            worst = np.max(pool.map(worst_gains, [(name, coherence) for name in NOISES], 1), axis=0)
            row = ", ".join(f"{penalty:.2g}" for penalty in MARGIN * np.maximum.accumulate(worst))
            print(f"    {coherence}: ({row}),", flush=True)


def ratios(one: Candidate, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """In each of a candidate's cycles: its length over the true one, and the time it stands for."""
    at = np.interp(one.score.edges, np.arange(one.cycles.size), one.frames.times)
    true = np.interp(at, np.arange(case.x.size), case.phase) / TURN
    share = np.interp(at[:-1], one.frames.times, one.frames.share * one.present)
    jumps = np.diff(at) > 4 * np.interp(at[:-1], one.proposal.times, one.proposal.period)
    return np.diff(true), np.diff(at) * share * ~jumps


def right_time(one: Candidate, case: Case, multiple: float = 1) -> float:
    """The time for which a candidate's cycles are this `multiple` of the true ones."""
    lengths, times = ratios(one, case)
    return float(np.sum(times, where=np.abs(lengths / multiple - 1) < 0.25))


def labelled_candidates(job: tuple[str, int]) -> tuple[np.ndarray, np.ndarray] | None:
    """The features of the right candidates of one signal, and of the wrong ones."""
    case, options = case_of(*job)
    if options or case.t is not None:
        return None
    pyramid = pyramid_of(case.x)
    limits = priors.DEFAULT_MIN_PERIOD, pyramid.covered / priors.MIN_CYCLES
    proposals = ridges.ridges(pyramid, limits) + search.constant_rates(limits)
    found = [follow(pyramid, proposal, excerpt=True) for proposal in proposals]
    found = [one for one in found if one.evidence > 0 and one.present[1:].any()]
    found = [one for one in found if choice.log_odds_against_noise(one, pyramid) > 0]
    times = np.array([right_time(one, case) for one in found])
    if times.max(initial=0) < np.mean(case.needed) * case.x.size / 2:
        return None
    right, best = times > MOST * times.max(), found[np.argmax(times)]
    # `relatives.py` mends a whole multiple, or a part that has most of the power.
    mended = [
        one.energy > MOST * best.energy
        and max(right_time(one, case, m) for m in RELATIVES) > MOST * times.max()
        for one in found
    ]
    wrong = ~right & ~np.array(mended)
    features = choice.log_features(found)
    return features[right], features[wrong]


def log_loss(log_odds: np.ndarray, stray: float = 0.0) -> float:
    """For the log odds that were given to the right answers."""
    return float(-np.sum(np.logaddexp(np.log(stray + 1e-300), special.log_expit(log_odds))))


def prior() -> None:
    with Pool() as pool:
        jobs = [(name, seed) for name in (*KINDS, *CHOICES) for seed in SEEDS]
        examples = [own for own in pool.map(labelled_candidates, jobs, 1) if own and own[1].size]

    def log_odds(exponents: np.ndarray) -> np.ndarray:
        return np.array(
            [max(right @ exponents) - max(wrong @ exponents) for right, wrong in examples]
        )

    # A weak ridge keeps them finite even if every example is won.
    fit = optimize.minimize(
        lambda own: log_loss(log_odds(own), STRAY) + own @ own / 50, np.full(3, 3.0)
    )
    print(
        "POWER_EXPONENT = {:.1f}, CLARITY_EXPONENT = {:.1f}, CYCLES_EXPONENT = {:.1f}".format(
            *fit.x
        )
    )
    print(f"The right rhythm wins in {np.sum(log_odds(fit.x) > 0)} of {len(examples)} signals.")


def odds_and_truth(seed: int) -> tuple[float, bool] | None:
    """The log odds against noise of what the search finds, and whether it is the rhythm."""
    case = faint(np.random.default_rng(seed))
    if (finding := search.search(pyramid_of(case.x), None)) is None:
        return None
    rhythm, phase = finding
    return rhythm.log_odds, case.needed and right_time(phase, case) > phase.duration / 2


def noise() -> None:
    with Pool() as pool:
        odds, right = np.transpose(
            list(filter(None, pool.map(odds_and_truth, range(100, 2100), 8)))
        )
    fit = optimize.minimize(
        lambda own: log_loss((2 * right - 1) * (own[0] * odds + own[1])), [1, 0]
    )
    print("NOISE_SLOPE = {:.2f}, NOISE_OFFSET = {:.1f}".format(*fit.x))
    print(
        f"The search found something in {odds.size} of 2000 signals, and {right.sum():.0f} rightly."
    )


def lines_and_truth(seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    case = any_star(rng)
    step = np.median(np.diff(case.t))
    lines = steady_lines((case.t - case.t[0]) / step, case.x, None)
    counts = np.array([line.frequency for line in lines]) * np.ptp(case.t) / step
    right = np.abs(counts - np.ptp(case.phase) / TURN) < 0.5
    return np.array([line.log_bayes_factor for line in lines]), right


def aliases() -> None:
    with Pool() as pool:
        examples = pool.map(lines_and_truth, range(100, 1300), 8)
    examples = [(odds, right) for odds, right in examples if odds.size > 1 and odds[0] > 0]
    signs = np.array([1 if right[0] else -1 for _, right in examples])

    def loss(factor: float) -> float:
        against = [
            special.logsumexp([*factor * (odds[1:] - odds[0]), choice.log_odds_of_noise(odds[0])])
            for odds, _ in examples
        ]
        given = -signs * against
        return log_loss(given[signs > 0]) + WRONG_WEIGHT * log_loss(given[signs < 0])

    print(f"ALIAS_TEMPERING = {optimize.minimize_scalar(loss, bounds=(0.05, 2)).x:.2f}")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (penalties, prior, noise, aliases)}
    if not sys.argv[1:] or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]]()
