"""A few cycles that die away or grow, on a trend: a circadian reporter, or a ring-down.

The score of `evidence.py` needs several cycles of like size. Here the hypothesis is one damped wave
plus a cubic, against the cubic alone, both on a `Background`.
"""

from dataclasses import dataclass

import numpy as np

from ihte._checks import Flags, Floats
from ihte._models.background import Background, independent_share, likeliest_background, white
from ihte._models.candidate import follow
from ihte._models.frames import Proposal
from ihte._models.priors import FURTHER_TRIAL_PENALTY, MIN_CYCLES
from ihte._paper.protophase import TURN
from ihte._record.pyramid import Pyramid
from ihte._record.record import Periods, Record
from ihte._rhythm.choice import log_odds_against_noise
from ihte._rhythm.hypothesis import STRONG, Hypothesis, Rhythm

# A record with more cycles is the search's.
_MAX_CYCLES = 12
# The counts of cycles that are tried are this far apart.
_COUNT_STEP = 0.08
# The natural log of the amplitude falls by one of these over the record.
_DECAYS = np.array([-2, -1, 0, 0.7, 1.4, 2.1, 2.8, 3.5, 4.3, 5.2, 6.5])
# The samples are averaged down to at most so many.
_POINTS = 160
# There must be so many samples for each cycle,
_SAMPLES_A_CYCLE = 4
# and so many in all, for the trend and the wave take nine numbers.
_MIN_SAMPLES = 24
# The degree of the trend.
_DEGREE = 3
# Noise may be this many times its mean where the wave is, as that of counts is.
_UNEVEN_NOISE = 1.5
#: The coherence time of such a wave, in cycles: its phase is nearly a straight line.
COHERENCE = 16
# A cycle shows if its amplitude is this many times the error of its estimate.
_VISIBLE = 2.0


@dataclass(frozen=True, eq=False)
class DampedWave:
    """Its `period`; and at the given times, its `amplitude`, `baseline`, and whether it shows."""

    period: float
    amplitude: Floats
    baseline: Floats
    visible: Flags
    log_odds: float


def _rows(u: Floats, counts: Floats, decays: Floats) -> Floats:
    """For each count and decay, the cosines and sines of two harmonics at the times u in [0, 1]."""
    turn = np.exp(1j * TURN * np.outer(counts, u))
    waves = np.stack([turn.real, turn.imag, (turn**2).real, (turn**2).imag], axis=1)
    return np.asarray(
        (waves[:, None] * np.exp(-np.outer(decays, u))[:, None]).reshape(-1, 4, u.size)
    )


def _left(rows: Floats, trend: Floats, y: Floats, background: Background) -> tuple[float, Floats]:
    """The sum of squares that the trend leaves; and that each wave leaves with 1 or 2 harmonics."""
    basis = np.linalg.qr(background.whitened(trend).T)[0]
    rows, y = (w - w @ basis @ basis.T for w in map(background.whitened, (rows, y)))
    gram = rows @ rows.swapaxes(1, 2)
    factor = np.linalg.cholesky(gram + 1e-9 * gram[:, :1, :1] * np.eye(4))
    along = np.linalg.solve(factor, (rows @ y)[..., None])[..., 0]
    total = float(y @ y) + 1e-300
    first, second = np.sum(along.reshape(-1, 2, 2) ** 2, axis=2).T
    # A harmonic that is stronger than the wave would itself be the wave.
    explained = np.column_stack([first, first + second * (second < first)])
    return total, np.maximum(total - explained, 1e-12 * total)


def _fitted(t: Floats, y: Floats, periods: Periods | None) -> DampedWave | None:
    span, (shortest, longest) = t[-1] - t[0], periods or (0.0, np.inf)
    counts = np.arange(MIN_CYCLES, min(_MAX_CYCLES, t.size / _SAMPLES_A_CYCLE), _COUNT_STEP)
    counts = counts[(shortest * counts <= span) & (span <= longest * counts)]
    if not counts.size or t.size < _MIN_SAMPLES:
        return None
    at, starts = (t - t[0]) / span, np.arange(0, t.size, -(-t.size // _POINTS))
    u, y = (np.add.reduceat(values, starts) / np.diff(starts, append=t.size) for values in (at, y))
    trend, rows = u ** np.arange(_DEGREE + 1)[:, None], _rows(u, counts, _DECAYS)
    alone, best = -np.inf, (-np.inf, 0, 0)
    plain = y - np.linalg.lstsq(trend.T, y)[0] @ trend
    for background in (white(u.size), likeliest_background(u, plain)):
        total, left = _left(rows, trend, y, background)
        alone = max(alone, float(background.log_likelihood(total)))
        # Schwarz's criterion for the coefficients.
        each = background.log_likelihood(left) - np.log(u.size) * np.array([1, 2])
        wave, harmonics = np.unravel_index(np.argmax(each), each.shape)
        best = max(best, (float(each.max()), int(wave), int(harmonics) + 1))
    evidence, chosen, harmonics_used = best
    columns = np.vstack([trend, rows[chosen, : 2 * harmonics_used]])
    coefficients = np.linalg.lstsq(columns.T, y)[0]
    rest = y - coefficients @ columns
    count, decay = counts[chosen // _DECAYS.size], _DECAYS[chosen % _DECAYS.size]
    size = np.sqrt(np.sum(coefficients[_DEGREE + 1 :] ** 2) / 2) * np.exp(-decay * at)
    # The noise may fall with the signal, so it is taken from the half where that is faint.
    faint = rest[u > 0.5] if decay > 0 else rest[u < 0.5]
    error = np.std(np.diff(faint)) / np.sqrt(2 * u.size / count) if faint.size > 2 else 0.0
    visible = size > _VISIBLE * error
    if visible.mean() * count < MIN_CYCLES:
        return None
    # Smooth noise has few independent values, and the fit uses one for each of its numbers.
    share = max(0.0, independent_share(rest) - (len(columns) + 2) / u.size)
    # Noise that comes and goes also looks damped, so it is measured where the wave is.
    weights = np.exp(-2 * decay * u[1:])
    share /= max(
        1.0,
        np.average(np.diff(rest) ** 2, weights=weights)
        / np.mean(np.diff(rest) ** 2 + 1e-300)
        / _UNEVEN_NOISE,
    )
    log_odds = share * (evidence - alone) - np.log(len(rows))
    baseline = np.polynomial.polynomial.polyval(at, coefficients[: _DEGREE + 1])
    return DampedWave(float(span / count), size, baseline, visible, float(log_odds))


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The likeliest such wave, if the leader is weak.

    A clean rhythm that strays from the formula leaves a smooth rest, as smooth noise does. But its
    cycles repeat once trend and decay are taken out, and then the usual score vouches for it.
    """
    t, y = record.usable_samples()
    if leader.rhythm.log_odds > STRONG or (wave := _fitted(t, y, record.periods)) is None:
        return None
    even = ((y - wave.baseline) / wave.amplitude)[wave.visible]
    pyramid = Pyramid(t[wave.visible], even)
    one = follow(pyramid, Proposal.constant(wave.period, COHERENCE))
    log_odds = log_odds_against_noise(one, pyramid) if one.present.any() else -np.inf
    log_odds = max(wave.log_odds, log_odds) - FURTHER_TRIAL_PENALTY / 2
    energy = np.sum((wave.amplitude**2 * np.gradient(t))[wave.visible])
    return Hypothesis(Rhythm(wave.period, log_odds, energy=float(energy)), record, wave)
