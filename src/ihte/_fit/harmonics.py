"""The waveform as a Fourier series, with as many harmonics as the data support."""

import numpy as np
from scipy import fft, linalg

from ihte._checks import Floats
from ihte._kernels.jit import frozen
from ihte._kernels.splines import deposit

MAX_HARMONICS = 160
# Linear interpolation in a table this long is good to 1e-7 times the harmonic's number squared.
_TABLE = 8192
# A harmonic must exceed this many times its noise power. Far less would do if the phase were
# known, but a fitted phase and a rippled waveform can otherwise lock on to the noise together.
_SIGNIFICANCE = 25.0


def fit_shape(cycles: Floats, value: Floats, weight: Floats, most: int) -> Floats:
    """The table of the series that fits `value` best. `weight` is 1 / (noise variance).

    The normal equations are a Toeplitz system in the Fourier transforms of the binned weights.
    """
    binned = np.zeros((2, _TABLE))
    deposit(frozen(cycles), frozen(weight), frozen(value), binned)
    spectra = fft.rfft(binned)[:, : 2 * most + 1] / np.sinc(np.arange(2 * most + 1) / _TABLE) ** 2
    density, data = spectra
    total = density[0].real

    def solve(count: int) -> Floats:
        column = density[: 2 * count + 1].copy()
        column[0] += 1e-6 * total  # phases that no sample visits must not make it singular
        rhs = np.concatenate([data[count:0:-1].conj(), data[: count + 1]])
        return np.asarray(linalg.solve_toeplitz((column, column.conj()), rhs)[count:])

    gain = np.cumsum(np.abs(solve(most)[1:]) ** 2 * total - _SIGNIFICANCE)
    return np.asarray(_TABLE * fft.irfft(solve(int(np.argmax(gain)) + 1), _TABLE))
