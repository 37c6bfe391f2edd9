"""What b does to the signal of a, and how much of Q the signals cannot settle."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ihte._checks import Flags, Floats
from ihte._interaction.driver import RhythmDriver
from ihte._interaction.model import ORDER
from ihte._interaction.pair import SIGNIFICANT
from ihte._interaction.readings import Samples
from ihte._interaction.regression import Solution, p_values, variance
from ihte._interaction.series import Complexes, Terms

#: A phase model is right to the first order of the coupling. The rest is this share of Q.
HIGHER_ORDERS = 0.05
# A harmonic of gain or baseline counts at this level, divided by the square of its order.
_LEVEL = SIGNIFICANT / 10
# The fine detail of b's waveform counts beyond so many standard errors.
_CLEAR_DETAIL = 3.0
# The baseline's movement is crosstalk if the waveform of b explains this share of it.
_LIKE_THE_SOURCE = 0.98
# Off its cycle, an oscillator's phase is taken to differ from its waveform's by this share of the
# distance. The isochrons then cross the cycle at about 45 degrees.
_SHEAR = 0.7
# Before the data, each term is expected to have this share of the power of its neighbour in k, and
# far less beyond: a response curve that varies by about its own mean.
_NEIGHBOUR = 0.5


@dataclass(frozen=True)
class SignalEffects:
    """As in `Coupling`. `displacement` is the RMS that they may have together, by harmonic of b."""

    gain: float
    baseline: float
    crosstalk: float
    displacement: Floats


def _clear(replicates: Complexes) -> Complexes:
    orders = np.arange(1, replicates.shape[1] + 1)
    return np.asarray(replicates[0] * (p_values(replicates) < _LEVEL / orders**2))


def _excess(replicates: Complexes) -> Floats:
    """The power of each harmonic beyond chance. The higher ones are less likely to be real."""
    orders = np.arange(1, replicates.shape[1] + 1)
    chance = (2 + orders) * variance(replicates)
    return np.asarray((np.abs(replicates[0]) ** 2 - chance).clip(0) / 2)


def signal_effects(driver: RhythmDriver, effects: Complexes, waveform: Floats) -> SignalEffects:
    """From the harmonics of gain and baseline in a channel with this `waveform`."""
    baseline, gains = effects[:, : ORDER + 1], effects[:, ORDER + 1 : 2 * ORDER + 1]
    low, detail, gain = baseline[:, :ORDER], baseline[:, ORDER].real, _clear(gains)
    if gain.any():
        # A gain may scale the waveform about any level near it, not only about its mean.
        pivot = np.vdot(gain, low[0]).real / np.vdot(gain, gain).real
        low = low - np.clip(pivot, -np.ptp(waveform), np.ptp(waveform)) * gains * (gain != 0)
    source, clear = 2 * fft.rfft(driver.source, norm="forward")[1 : ORDER + 1], _clear(low)
    fine = (detail[0] ** 2 - _CLEAR_DETAIL**2 * variance(detail)).clip(0) * np.var(driver.detail)
    size = float(np.sqrt(np.sum(np.abs(clear) ** 2) / 2 + fine))
    # Crosstalk has the waveform of b: a single factor explains all the harmonics.
    factor = np.vdot(source, clear).real / (np.vdot(source, source * (clear != 0)).real + 1e-300)
    leaks = _excess(low - factor * source).sum() < (1 - _LIKE_THE_SOURCE) * size**2
    power = _excess(low) + _excess(gains)
    power[-1] += fine
    power[0] += variance(low)[0] / 2  # so much would go unseen
    return SignalEffects(
        gain=float(np.linalg.norm(gain) / np.sqrt(2)),
        baseline=0.0 if leaks else size,
        crosstalk=size if leaks else 0.0,
        displacement=np.sqrt(power),
    )


def off_cycle(displacement: Floats, channel: Samples, speeds: Floats, rigid: bool) -> float:
    """The RMS doubt in Q from a `displacement` off the cycle, in radians a step.

    If the true phase differs from the waveform's by h(a, b), the term (k, l) of Q changes by
    i (k speed_a + l speed_b) h. Here h is the displacement over the waveform's slope, and k is as
    high as that slope's harmonics. A `rigid` beat is timed once, on its steepest edge.
    """
    radians, k = (channel.reach, 1) if rigid else (channel.flatness, min(channel.sharpness, ORDER))
    frequencies = np.hypot(k * speeds[0], np.arange(1, ORDER + 1) * speeds[1])
    return float(_SHEAR * radians * np.linalg.norm(frequencies * displacement))


def left_out(terms: Terms, solution: Solution, by_cycle: bool) -> float:
    """The RMS of the terms that may be in Q, though they were not kept; in radians a step.

    Each is expected to be about as large as the kept ones near it. That expectation counts as far
    as the data cannot test it, and for the rest the data's own excess over their error does.
    `by_cycle` says that only one term could be tested for each harmonic of b.
    """
    kept: Flags = solution.kept
    power, noise = np.abs(solution.terms[0]) ** 2, variance(solution.terms)
    distance = np.sum((terms[~kept, None] - terms[kept]) ** 2 * [1, 3], axis=-1)
    prior = (_NEIGHBOUR**distance * power[kept]).max(axis=1, initial=0)
    tested = prior / (prior + noise[~kept] + 1e-300)
    excess = max(0.0, float(np.sum(tested * (power - noise)[~kept])))
    untested = np.sum(prior * (1 - tested) ** 2)
    if by_cycle:
        untested += 2 * np.sum(_NEIGHBOUR ** np.arange(1, ORDER) ** 2) * power[kept].sum()
    return float(np.sqrt((excess + untested) / 2))
