"""A steady rhythm at sparse or nightly times, where no single cycle can be seen whole.

A Bayesian periodogram (Bretthorst 1988). Each hypothesis is a Fourier series of one frequency on a
`Background`. Its coefficients, the size of the noise and the frequency within its peak are
integrated out. So a rhythm, its aliases, its multiples and noise alone compare on one footing.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, special

from ihte._checks import Floats
from ihte._models.background import Background, independent_share, likeliest_background, white
from ihte._models.priors import ALIAS_TEMPERING, CLEAR, MIN_CYCLES, MIN_PERIOD
from ihte._paper.protophase import TURN
from ihte._record.pyramid import MAX_STEP
from ihte._record.record import Periods, Record
from ihte._rhythm.hypothesis import STRONG, Hypothesis, Rhythm, Rival

# Steps with this relative scatter are uneven enough to hide cycles.
_UNEVEN = 0.3
# Off a grid, no rate is aliased exactly. The search then ends at so many cycles in the record,
_MAX_CYCLES = 30_000
# or at so many within a range that the user gave.
_MAX_ASKED_CYCLES = 500_000
# Points of the transform for each cycle of the fastest rate.
_BINS = 8
# Points of the transform for each width of a peak.
_OVERSAMPLING = 6
# Peaks are proposed, and first fitted, with so many harmonics.
_FIRST_HARMONICS = 3
# So many peaks are proposed by the periodogram, and as many by its sum over harmonics.
_PEAKS = 40
# So many of them are fitted with all harmonics.
_FINALISTS = 10
# The harmonics of a finalist.
_MAX_HARMONICS = 12
# Gauss-Newton steps on the frequency, for each number of harmonics.
_STEPS = 3
# A longer record is fitted on a random choice of so many samples.
_MAX_SAMPLES = 2000
# A line that leaves under this share of the variance is exact: no other can fit any better.
_EXACT = 1e-7
# The number of the harmonic, for each coefficient.
_HARMONICS = np.arange(1, _MAX_HARMONICS + 1).repeat(2)
# The prior of the waveform: the expected power of each harmonic for a near sinusoid, for a
# sawtooth, and for narrow peaks.
_SPECTRA = np.array([20.0 ** (1 - _HARMONICS), _HARMONICS**-3.0, _HARMONICS**-1.0])
# And the expected power of its fundamental, over that of the noise.
_POWERS = 10.0 ** np.arange(-3, 9, 0.5)
# Smooth noise has aliases that fit it in part. A line may leave this many times the variance of the
# steps from sample to sample.
_NEIGHBOUR = 10
# So many of the next lines are alternatives, however unlikely: other data may tell them apart.
_LISTED = 4
# A gap of this share of a cycle interrupts a template's view of it.
_INTERRUPTION = 0.25
# A line must explain this many times the leader's energy: the first if the leader's cycles are
# mostly interrupted within two, else the second.
_MIN_ENERGY = (0.8, 1.3)


@dataclass(frozen=True, eq=False)
class Line:
    """A Fourier series with these `coefficients` of cos, sin, cos 2, sin 2, ...

    `log_bayes_factor` is against the background alone, and includes the prior of the frequency.
    """

    frequency: float
    coefficients: Floats
    log_bayes_factor: float

    def waves(self, t: Floats) -> Floats:
        """The series at these times."""
        columns = design(t, np.array([self.frequency]), self.coefficients.size // 2)[0]
        return np.asarray(self.coefficients @ columns)


def design(t: Floats, frequencies: Floats, harmonics: int) -> Floats:
    """For each frequency, the rows cos, sin, cos 2, sin 2, ..."""
    first = np.exp(1j * TURN * np.outer(frequencies, t))
    waves = first[:, None].repeat(harmonics, axis=1).cumprod(axis=1)
    return np.stack([waves.real, waves.imag], axis=2).reshape(frequencies.size, -1, t.size)


def _series(rows: Floats, y: Floats, background: Background) -> tuple[Floats, Floats, Floats]:
    """For each frequency's `centred` rows: the log marginal likelihood, and under the likeliest
    prior, the coefficients and their covariance over the noise's variance."""
    sizes = np.sqrt(_SPECTRA[:, : rows.shape[1]])[:, None]
    gram = (rows @ rows.swapaxes(1, 2)) * sizes[..., None] * sizes[..., None, :]
    values, vectors = np.linalg.eigh(gram)
    along = np.einsum("sfij,sfi->sfj", vectors, sizes * (rows @ y))
    shrunk = 1 / (values.clip(0) + 1 / _POWERS[:, None, None, None])
    left = np.maximum(y @ y - np.sum(shrunk * along**2, axis=-1), _EXACT * (y @ y))
    occam = np.sum(np.log(shrunk / _POWERS[:, None, None, None]), axis=-1) / 2
    each = (background.log_likelihood(left) + occam).reshape(-1, len(rows))
    power, spectrum = np.divmod(each.argmax(axis=0), len(_SPECTRA))
    own = np.arange(len(rows))
    scaled = sizes[spectrum, 0, :, None] * vectors[spectrum, own]
    covariance = (scaled * shrunk[power, spectrum, own][:, None]) @ scaled.swapaxes(1, 2)
    coefficients = np.einsum("fij,fj->fi", covariance, rows @ y)
    return special.logsumexp(each, axis=0) - np.log(len(each)), coefficients, covariance


def _fitted(
    t: Floats, y: Floats, frequencies: Floats, harmonics: int, background: Background, offset: float
) -> list[Line]:
    """The line at the peak next to each frequency. `offset` is added to its log evidence."""
    y, span, number = background.centred(y), np.ptp(t), _HARMONICS[: 2 * harmonics]
    change = np.zeros(frequencies.size)
    for _ in range(_STEPS + 1):
        frequencies = frequencies + change
        plain = design(t, frequencies, harmonics)
        rows = background.centred(plain)
        evidence, coefficients, covariance = _series(rows, y, background)
        residual = y - np.einsum("fi,fin->fn", coefficients, rows)
        turned = np.ascontiguousarray(number * coefficients).view(complex) * -1j
        slope = background.centred(TURN * t * np.einsum("fi,fin->fn", turned.view(float), plain))
        shared = np.einsum("fin,fn->fi", rows, slope)
        curvature = np.sum(slope**2, axis=1) - np.einsum("fi,fij,fj->f", shared, covariance, shared)
        curvature = curvature.clip(0) + 1e-300
        change = np.clip(np.sum(slope * residual, axis=1) / curvature, -0.25 / span, 0.25 / span)
    # Laplace's approximation to the peak, under a prior that is even in the log of the frequency.
    width = np.minimum(np.sqrt(TURN * np.abs(residual @ y) / t.size / curvature), 1 / span)
    evidence += np.log(width / np.abs(frequencies) + 1e-300) + offset
    return [Line(*own) for own in zip(frequencies, coefficients, evidence, strict=True)]


def _peaks(t: Floats, y: Floats, low: float, high: float) -> Floats:
    """The frequencies at which the periodogram, or its sum over harmonics, is highest."""
    step = 1 / (_BINS * high)
    size = fft.next_fast_len(int(_OVERSAMPLING * (t[-1] / step + 2)), real=True)
    binned = np.bincount(np.rint(t / step).astype(np.int64), y / np.abs(y).max())
    power = np.abs(fft.rfft(binned.astype(np.float32), size)) ** 2
    bins = np.arange(int(low * size * step) - 1, int(high * size * step) + 2)
    found = []
    for count in (1, _FIRST_HARMONICS):
        total = np.sum([power[k * bins] for k in range(1, count + 1)], axis=0)
        tops = np.flatnonzero((total[1:-1] >= total[:-2]) & (total[1:-1] > total[2:])) + 1
        found.append(bins[tops[np.argsort(total[tops])[-_PEAKS:]]] / (size * step))
    return np.unique(np.concatenate(found))


def _distinct(lines: list[Line], low: float, high: float, span: float) -> list[Line]:
    """The best line of each peak within the limits, the likeliest first."""
    kept: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.log_bayes_factor):
        apart = all(abs(line.frequency - other.frequency) * span > 0.5 for other in kept)
        if apart and low <= line.frequency <= high:
            kept.append(line)
    return kept


def _limits(t: Floats, periods: Periods | None) -> tuple[float, float] | None:
    """The frequencies to search; None if the times are so even that the cycles can be followed."""
    steps, span, on_grid = np.diff(t), t[-1] - t[0], bool(np.all(t == np.rint(t)))
    too_fast = periods is not None and periods[0] < MIN_PERIOD and not on_grid
    if steps.std() < _UNEVEN * steps.mean() and not too_fast:
        return None
    if periods is None:
        periods = max(MIN_PERIOD * on_grid, span / _MAX_CYCLES), np.inf
    low = max(1 / periods[1], MIN_CYCLES / span)
    high = min(1 / periods[0], _MAX_ASKED_CYCLES / span)
    return (low, high) if low < high else None


def steady_lines(t: Floats, y: Floats, periods: Periods | None) -> list[Line]:
    """The hypotheses of a steady rhythm, the likeliest first. Their phase is 0 at t = 0."""
    if (limits := _limits(t, periods)) is None:
        return []
    (low, high), span, all_t, all_y = limits, t[-1] - t[0], t - t[0], y
    if t.size > _MAX_SAMPLES:
        keep = np.sort(np.random.default_rng(0).choice(t.size, _MAX_SAMPLES, replace=False))
        t, y = t[keep], y[keep]
    backgrounds = [white(t.size), likeliest_background(t, y)]
    alone = [one.log_evidence(y) for one in backgrounds]
    offset = -max(alone) - np.log(np.log(high / low) + 1 / (low * span))
    first = []
    for background in backgrounds[: 1 + (alone[1] > alone[0] + np.log(t.size))]:
        noise = background.noise_in(y)
        peaks = _peaks(all_t, all_y - np.interp(all_t, t - t[0], y - noise), low, high)
        own = _fitted(t, y, peaks, _FIRST_HARMONICS, background, offset) if peaks.size else []
        first += _distinct(own, low, high, span)[:_FINALISTS]
    if not (first := _distinct(first, low, high, span)):
        return []
    # A harmonic may be the highest peak, so the best one's fractions are fitted too.
    best, lines = first[0], []
    starts = np.array([line.frequency for line in first] + [best.frequency / m for m in (2, 3)])
    drift = likeliest_background(t, y - best.waves(t))
    for background in (backgrounds[0], drift)[: 1 + drift.correlation.any()]:
        lines += _fitted(t, y, starts, _MAX_HARMONICS, background, offset)
    if not (lines := _distinct(lines, low, high, span)):
        return []
    # What even the best line and its background leave may be correlated, and so tell less.
    rest = y - lines[0].waves(t)
    if np.var(rest) > _NEIGHBOUR * np.var(np.diff(y)):
        return []
    exact = np.var(rest) < _EXACT * np.var(y)
    share = 1 if exact else independent_share(likeliest_background(t, rest).centred(rest))
    chance = np.log(high * span)
    return [
        replace(line, log_bayes_factor=share * (line.log_bayes_factor + chance) - chance)
        for line in lines
    ]


def propose(record: Record, leader: Hypothesis) -> Hypothesis | None:
    """The likeliest line, if the times are uneven and it explains more than the leader does."""
    pyramid, rival = record.pyramid, leader.rhythm
    record = replace(record, clock=record.elapsed, y=record.y + record.level, level=0.0)
    t, y = record.usable_samples()
    breaks = np.count_nonzero(np.diff(t) > np.fmax(_INTERRUPTION * rival.period, MAX_STEP))
    followed = bool(t.size > 2 * rival.period * breaks)
    if followed and rival.log_odds > max(STRONG, CLEAR * t.size / rival.period):
        return None
    least = rival.energy / pyramid.covered * _MIN_ENERGY[followed]
    lines = steady_lines(t, y, record.periods) if least < np.var(y) else []
    if not lines or lines[0].log_bayes_factor < 0 or np.var(lines[0].waves(t)) < least:
        return None
    odds = [ALIAS_TEMPERING * (line.log_bayes_factor - lines[0].log_bayes_factor) for line in lines]
    rivals = [Rival(1 / line.frequency, odds[k], k <= _LISTED) for k, line in enumerate(lines)]
    # It explains all that the leader does, so it has at least that evidence.
    log_odds = max(lines[0].log_bayes_factor, rival.log_odds)
    rhythm = Rhythm(rivals[0].period, log_odds, tuple(rivals[1:]), compared=True)
    return Hypothesis(rhythm, record, lines[0], decisive=True)
