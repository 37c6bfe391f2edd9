"""The phase in real time on the paper's signals: `ihte.Tracker` beside ecHT."""

from itertools import product

import numpy as np
from scipy import signal

import ihte
from flow.signals.waveforms import TURN, Floats
from flow.trial import Parts, Trial, rows_of

# Both methods learn from this share of the record, and are scored on the rest.
_LEARNT = 0.4
# ecHT gets the best of these bands, as shares of the rate, and of these windows, in cycles.
_WIDTHS, _WINDOWS = (0.25, 0.5, 1.0, 1.5), (2, 3, 6)
# So many cycles at the end are kept for the figure.
_SHOWN = 12


def endpoint_corrected(x: Floats, period: float, width: float, window: int) -> Floats:
    """The phase of Schreglmann et al. (2021) at each sample, for a `period` in samples.

    They weigh the analytic spectrum of the last window by a causal band-pass, and read the last
    sample. That is linear in the window, and so one convolution gives it for all samples.
    """
    size, edges = round(window * period), np.array([1 - width / 2, 1 + width / 2]) / period
    positive = np.arange(1, (size + 1) // 2)
    weights = np.zeros(size, complex)
    weights[positive] = signal.freqz(*signal.butter(2, edges, "band", fs=1), positive / size, fs=1)[
        1
    ]
    return np.angle(signal.oaconvolve(x, np.fft.ifft(weights))[: x.size])


def _errors(found: Floats, true: Floats) -> Floats:
    """A phase has no natural zero, so the mean difference is taken out."""
    turns = np.exp(1j * (found - true))
    return np.angle(turns / turns.mean())


def compare(trial: Trial) -> Parts:
    """The RMS error of each method, and the errors themselves in the last cycles."""
    t, x, phi = trial.signal
    split = int(_LEARNT * x.size)
    learnt = ihte.demodulate(x[:split])
    now = ihte.Tracker(learnt).update(x[split:])
    tried = (
        endpoint_corrected(x - x[:split].mean(), 1 / learnt.typical_frequency, *setting)[split:]
        for setting in product(_WIDTHS, _WINDOWS)
    )
    errors = {
        "tracker": _errors(now.phase, phi[split:]),
        "echt": min((_errors(own, phi[split:]) for own in tried), key=np.std),
    }
    scores = {name: float(np.std(own)) for name, own in errors.items()}
    scores |= {
        "stated": float(np.sqrt(np.mean(now.standard_error**2))),
        "valid": float(now.valid.mean()),
    }
    shown = t[split:] > t[-1] - _SHOWN * TURN
    trace = rows_of(t=t[split:][shown], **{name: own[shown] for name, own in errors.items()})
    return {"scores": [scores], "trace": trace}
