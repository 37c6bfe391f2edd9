"""A steady rhythm at sparse or nightly times, where no single cycle can be seen whole.

The model is the same, with one stretch for the whole record and a phase that is a straight line.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from ihte._checks import Floats
from ihte._cycles.ridges import MIN_CYCLES, MIN_PERIOD, Periods
from ihte._method.protophase import TURN

# Steps with this relative scatter are uneven enough to hide cycles.
_UNEVEN = 0.3
# Off a grid, no rate is aliased. Without a range, periods down to this share of a step are tried,
# but no more than so many cycles in the record.
_SHORTEST, _MAX_CYCLES, _MAX_ASKED_CYCLES = 0.05, 30_000, 500_000
# Points of the transform for each cycle of the fastest rate, and for each width of a peak.
_BINS, _OVERSAMPLING = 8, 6
# Peaks are proposed by the sums over so many harmonics, and so many of each sum are fitted.
_SUMS, _PEAKS = (1, 3), 6
_MAX_HARMONICS, _SAMPLES_A_HARMONIC = 12, 8
_MAX_SAMPLES = 3000
# Nats that the best fit needs, after the price of its period.
_BAR = 3.0
# A fit may leave this many times the variance of the steps from sample to sample.
_NEIGHBOUR = 10


@dataclass(frozen=True)
class Line:
    """A Fourier series of `harmonics` at one `frequency`, and the share of variance it explains."""

    frequency: float
    harmonics: int
    evidence: float
    explained: float


def design(t: Floats, frequency: float, harmonics: int) -> Floats:
    """The columns 1, cos, sin, cos 2, sin 2, ..."""
    waves = np.exp(1j * TURN * frequency * t)[:, None].repeat(harmonics, axis=1).cumprod(axis=1)
    return np.column_stack([np.ones(t.size), waves.view(float)])


def independent_share(residual: Floats) -> float:
    """The share of the samples that count as independent, given how alike neighbours are."""
    alike = np.sum(residual[1:] * residual[:-1]) / (np.sum(residual**2) + 1e-300)
    return float(min(1.0, (1 - alike) / (1 + alike)))


def _residuals(t: Floats, y: Floats, frequency: float, harmonics: int) -> Floats:
    """What the best series leaves, with one column for each number of harmonics from 1."""
    basis = np.linalg.qr(design(t, frequency, harmonics))[0]
    return np.asarray(y[:, None] - np.cumsum(basis * (y @ basis), axis=1)[:, 2::2])


def _fit(t: Floats, y: Floats, frequency: float, most: int) -> Line:
    """The best series near `frequency`, by Schwarz's criterion."""
    span = t[-1] - t[0]
    for harmonics in (min(3, most), most):
        reach = 1 / (_OVERSAMPLING * span) if harmonics < most or most <= 3 else 0.1 / span
        frequency = (
            frequency
            + optimize.minimize_scalar(
                lambda shift, f=frequency, k=harmonics: np.sum(
                    _residuals(t, y, f + shift, k)[:, -1] ** 2
                ),
                bounds=(-reach, reach),
                options={"xatol": 1e-3 * reach},
            ).x
        )
    lines, residuals = [], _residuals(t, y, frequency, most).T
    count = max(t.size * independent_share(residuals[-1]), 2)
    for k, left in enumerate(residuals, start=1):
        share = np.var(left) / np.var(y) + 1e-16
        # The period is one of frequency * span as likely ones, and known the better the less is
        # left.
        price = k * np.log(count) + np.log(frequency * span * np.sqrt(count))
        gain = -max(count - 2 * k - 2, 0) / 2 * np.log(share)
        lines.append(Line(float(frequency), k, float(gain - price), float(1 - share)))
    return max(lines, key=lambda line: line.evidence)


def _peaks(t: Floats, y: Floats, low: float, high: float) -> set[float]:
    """The frequencies at which the periodogram, or its sum over harmonics, is highest."""
    step = 1 / (_BINS * high)
    size = fft.next_fast_len(int(_OVERSAMPLING * (t[-1] / step + 2)), real=True)
    binned = np.bincount(np.rint(t / step).astype(np.int64), y).astype(np.float32)
    power = np.abs(fft.rfft(binned, size)) ** 2
    bins = np.arange(int(low * size * step), int(high * size * step) + 2)
    found: set[float] = set()
    for count in _SUMS:
        total = np.sum([power[k * bins] for k in range(1, count + 1)], axis=0)
        tops = np.flatnonzero((total[1:-1] >= total[:-2]) & (total[1:-1] > total[2:])) + 1
        found |= set(bins[tops[np.argsort(total[tops])[-_PEAKS:]]] / (size * step))
    return found


def steady_line(t: Floats, y: Floats, periods: Periods | None) -> Line | None:
    """The best steady rhythm, if it stands out from noise and the search may have missed it."""
    steps = np.diff(t)
    too_fast = periods is not None and periods[0] < MIN_PERIOD and not np.all(t == np.rint(t))
    if steps.std() < _UNEVEN * steps.mean() and not too_fast:
        return None
    t, span = t - t[0], t[-1] - t[0]
    shortest = MIN_PERIOD if np.all(t == np.rint(t)) else _SHORTEST
    if periods is None:
        periods = max(shortest, span / _MAX_CYCLES), np.inf
    low = max(1 / periods[1], MIN_CYCLES / span)
    high = min(1 / periods[0], _MAX_ASKED_CYCLES / span)
    if low >= high:
        return None
    peaks = sorted(_peaks(t, y - y.mean(), low, high))
    if t.size > _MAX_SAMPLES:
        keep = np.sort(np.random.default_rng(0).choice(t.size, _MAX_SAMPLES, replace=False))
        t, y = t[keep], y[keep]
    most = int(np.clip(t.size / _SAMPLES_A_HARMONIC, 1, _MAX_HARMONICS))
    # A harmonic may be the highest peak, so the best one's fractions are fitted too.
    first = [_fit(t, y, frequency, min(most, 3)) for frequency in peaks]
    first = sorted(first, key=lambda line: -line.evidence)[:3]
    starts = [line.frequency for line in first] + [first[0].frequency / m for m in (2, 3) if first]
    lines = [_fit(t, y, start, most) for start in starts if start > 0.9 * low]
    lines = [line for line in lines if low <= line.frequency <= high and line.evidence > _BAR]
    # A slow drift has aliases that fit it in part, but far worse than each sample's neighbour does.
    lines = [
        line for line in lines if 1 - line.explained < _NEIGHBOUR * np.var(np.diff(y)) / np.var(y)
    ]
    # The evidence rests on a rough count of independent samples, so the fit itself ranks them.
    return min(
        lines,
        key=lambda line: (
            t.size * np.log(1 - line.explained + 1e-16) + 2 * line.harmonics * np.log(t.size)
        ),
        default=None,
    )
