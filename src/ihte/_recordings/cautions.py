"""What limits a result, in words."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._recordings.outcome import Outcome
from ihte._recordings.result import Demodulation
from ihte._recordings.trust import Assessment

# Limits beyond which the phase error grows quickly; docs/recordings.md shows how.
_MIN_SAMPLES_A_CYCLE = 10
_MIN_EXPLAINED = 0.6
_MAX_FAST_AMPLITUDE, _MAX_SLOW_AMPLITUDE = 0.12, 0.3
_MIN_VALID = 0.9
# The waveform may be within this share of its range of its median for this share of the cycle.
_LEVEL, _MAX_FLAT = 0.02, 0.7
# Harmonics above this share of the sampling rate may hold this share of the waveform's power.
_NEAR_NYQUIST, _MAX_NEAR_NYQUIST = 0.4, 0.02
# A cycle is a row of similar waves if one harmonic, from this number up, has this share of the
# power.
_MIN_WAVES, _DOMINANT = 4, 0.6
# Nats beyond the luck of noise; below them, about one record of noise in a thousand scores as well.
_WEAK = 5.0
# Cycles of random events differ in log length from any of the next three by more than this.
# It takes over so many cycles to tell.
_RANDOM, _LAGS, _MIN_LENGTHS = 0.28, (1, 2, 3), 10
# Amplitude modulation is read at this many points a cycle, and is fast within so many cycles.
_POINTS, _FAST_CYCLES = 256, 5
# Neighbours are a 64th of a cycle apart, and a peak counts up to three standard deviations.
_LAG, _MAX_POWER = 1 / 64, 9


def _amplitude_modulation(verdict: Assessment, amplitude: Floats) -> tuple[float, float]:
    """Relative RMS changes of the amplitude within a few cycles, and over the whole record."""
    stride = max(1, int(verdict.period / _POINTS))
    keep, window = verdict.valid[::stride], verdict.period / stride
    if np.count_nonzero(keep) < max(2 * window, _MIN_SAMPLES_A_CYCLE):
        return 0.0, 0.0
    amplitude, shape, residual = (
        values[::stride][keep] for values in (amplitude, verdict.shape, verdict.residual)
    )
    slow = ndimage.uniform_filter1d(amplitude, max(1, int(_FAST_CYCLES * window)), mode="nearest")
    # Faster changes leave a residual that grows with the waveform, which noise does not.
    # Taking products of neighbours keeps white noise out of the estimate's scatter.
    lag, residual = max(1, int(_LAG * window)), residual / amplitude
    products = shape[lag:] * shape[:-lag]
    power = np.minimum(products, _MAX_POWER * np.var(shape))
    power -= power.mean()
    fast = np.sum(power * residual[lag:] * residual[:-lag]) / (np.sum(power * products) + 1e-300)
    within = np.sqrt(max(fast, 0) + np.var(amplitude / slow))
    return float(within), float(np.std(amplitude) / np.mean(amplitude))


def _of_the_rhythm(outcome: Outcome, verdict: Assessment) -> Iterator[str]:
    if outcome.log_odds < _WEAK:
        yield "weak rhythm: x repeats little better than noise does; check the cycles"
    if outcome.envelope:
        yield (
            "the rhythm is in the envelope: waveform, baseline and amplitude describe the distance "
            "of x from its running mean"
        )
    if outcome.flipped:
        yield "the waveform changes its sign: the shorter part is invalid; negate it and run again"
    lengths = np.log(verdict.lengths + 1e-300)
    if lengths.size > _MIN_LENGTHS:
        scatter = min(np.median(np.abs(lengths[lag:] - lengths[:-lag])) for lag in _LAGS)
        if scatter > _RANDOM:
            yield (
                f"the lengths of neighbouring cycles differ by {np.expm1(scatter):.0%}: events at "
                "random times look the same; check that this is a rhythm"
            )


def _of_the_waveform(outcome: Outcome, verdict: Assessment) -> Iterator[str]:
    shape = outcome.estimate.shape
    if (flat := np.mean(np.abs(shape - np.median(shape)) < _LEVEL * np.ptp(shape))) > _MAX_FLAT:
        yield (
            f"the waveform is flat for {flat:.0%} of the cycle: there the phase is only "
            "interpolated, and may be off by more than its standard error"
        )
    power = np.abs(fft.rfft(shape)[1:]) ** 2
    if (waves := int(np.argmax(power)) + 1) >= _MIN_WAVES and power.max() > _DOMINANT * power.sum():
        yield (
            f"a cycle holds {waves} similar waves of unequal amplitude; if those are the cycles, "
            "under amplitude modulation, give a frequency range"
        )
    seen = verdict.samples[verdict.samples > 0]
    samples = float(np.median(seen)) if seen.size else 0.0
    too_fine = power[int(_NEAR_NYQUIST * samples) :].sum() > _MAX_NEAR_NYQUIST * power.sum()
    if outcome.estimate.steady:
        yield "the times are too sparse to follow single cycles: the rate is taken to be constant"
    elif samples < _MIN_SAMPLES_A_CYCLE or too_fine:
        yield (
            f"only {samples:.0f} samples a cycle, too few for this waveform: the phase within a "
            "cycle is poorly known; sample faster"
        )
    if verdict.explained < _MIN_EXPLAINED:
        yield (
            f"the waveform explains only {verdict.explained:.0%} of the variance: noise or changes "
            "of shape dominate, and cycles may be miscounted"
        )
    fast, slow = _amplitude_modulation(verdict, outcome.estimate.amplitude)
    if fast > _MAX_FAST_AMPLITUDE or slow > _MAX_SLOW_AMPLITUDE:
        yield (
            f"strong amplitude modulation ({fast:.0%} within a few cycles, {slow:.0%} overall): it "
            "can pass for phase modulation, so the phase within a cycle may be off"
        )


def cautions(outcome: Outcome, verdict: Assessment) -> Iterator[str]:
    """The warnings about the rhythm, its waveform, the samples and the fit."""
    if outcome.log_odds == -np.inf:
        yield "no rhythm: x repeats no better than noise does, so no sample is valid"
    else:
        yield from _of_the_rhythm(outcome, verdict)
    yield from _of_the_waveform(outcome, verdict)
    if wild := outcome.record.wild:
        yield f"outliers or fill values: {wild} of the samples were left out"
    if verdict.clipped.any():
        yield f"clipping: {verdict.clipped.mean():.1%} of the samples sit at a limit"
    if not outcome.estimate.converged:
        yield f"not converged: the periodicity error is {outcome.estimate.errors[-1]:.1e}"


def invalid_share(result: Demodulation) -> Iterator[str]:
    """The warning that much of the record is invalid."""
    if result.valid.mean() < _MIN_VALID:
        yield (
            f"{1 - result.valid.mean():.0%} of the samples are invalid, with "
            f"{result.invalid_cycles()} of the {result.cycle_times.size} cycles: no rhythm, gaps, "
            "dropouts or clipping; use `valid`"
        )
