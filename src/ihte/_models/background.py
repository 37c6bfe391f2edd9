"""What every hypothesis at uneven times shares: white noise on a level that may drift or jump."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ihte._checks import Floats
from ihte._record.pyramid import GAP

# The variances that are tried for the level, over that of the white noise.
_VARIANCES = 10.0 ** np.arange(-1, 7)
# The correlation times that are tried for a drift are this ratio apart.
_TIME_RATIO = 6


@dataclass(frozen=True, eq=False)
class Background:
    """Unit white noise plus a Markov level, with the `correlation` of each sample's to the last.

    Differences y[i] - correlation[i] y[i - 1] have a tridiagonal covariance. `factor` is its
    Cholesky factor, in the lower banded form of LAPACK.
    """

    correlation: Floats
    factor: Floats

    @classmethod
    def of(cls, correlation: Floats, variance: float) -> "Background":
        """For a level with this `variance`."""
        own = np.append(0, correlation)
        bands = [variance * (1 - own**2) + 1 + own**2, np.append(-correlation, 0)]
        return cls(own, linalg.cholesky_banded(bands, lower=True, check_finite=False))

    @property
    def log_determinant(self) -> float:
        """Of the covariance."""
        return 2 * float(np.log(self.factor[0]).sum())

    def whitened(self, values: Floats) -> Floats:
        """Along the last axis: what would be unit white noise if `values` were background alone."""
        if not self.correlation.any():
            return np.asarray(values / self.factor[0])
        rows = (values - self.correlation * np.roll(values, 1, axis=-1)).reshape(-1, self.size)
        solved = linalg.lapack.dtbtrs(self.factor, rows.T, "L")[0]
        return np.asarray(solved.T.reshape(values.shape))

    def centred(self, values: Floats) -> Floats:
        """The same, without whatever a constant explains."""
        white, one = self.whitened(values), self.whitened(np.ones(self.size))
        return np.asarray(white - (white @ one / (one @ one))[..., None] * one)

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.correlation.size

    def noise_in(self, y: Floats) -> Floats:
        """The expected white part of y; the rest is the level."""
        back = linalg.lapack.dtbtrs(self.factor, self.centred(y)[:, None], "L", "T")[0][:, 0]
        return np.asarray(back - np.roll(self.correlation * back, -1))

    def log_likelihood(self, left: Floats | float) -> Floats:
        """For a sum of squares that is `left` of `centred` samples, of unknown mean and scale."""
        one = self.whitened(np.ones(self.size))
        return np.asarray(
            -((self.size - 1) * np.log(left) + self.log_determinant + np.log(one @ one)) / 2
        )

    def log_evidence(self, y: Floats) -> float:
        """The log likelihood of y being this background alone."""
        return float(self.log_likelihood(float(np.sum(self.centred(y) ** 2)) + 1e-300))


def independent_share(residual: Floats) -> float:
    """The share of the samples that count as independent, given how alike neighbours are."""
    alike = float(np.sum(residual[1:] * residual[:-1]) / (np.sum(residual**2) + 1e-300))
    chance = min(2 / np.sqrt(residual.size), 0.5)
    alike = max(0.0, (alike - chance) / (1 - chance))
    return float((1 - alike) / (1 + alike))


def white(size: int) -> Background:
    """The background with a constant level."""
    return Background.of(np.zeros(size - 1), 0.0)


def likeliest_background(t: Floats, y: Floats) -> Background:
    """A level for each stretch between gaps, a drift, or both: whichever explains y(t) best."""
    if independent_share(y - y.mean()) == 1:
        return white(t.size)
    steps = np.diff(t)
    usual = float(np.median(steps))
    times = usual * _TIME_RATIO ** np.arange(np.log(np.ptp(t) / usual) / np.log(_TIME_RATIO) + 1)
    joined, drifts = (steps < GAP * usual).astype(float), [np.exp(-steps / time) for time in times]
    correlations = [joined, *drifts]
    if not joined.all():
        correlations += [joined * drift for drift in drifts[1::2]]
    return max(
        (Background.of(own, variance) for own in correlations for variance in _VARIANCES),
        key=lambda one: one.log_evidence(y),
    )
