"""Warnings, for what a user must act on; and notes, for facts that ask for no action."""

import re
from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ihte._checks import Floats
from ihte._fit.outcome import Outcome
from ihte._record.clock.batches import SPREAD_NOTE
from ihte._result.confidence import SURE, Comparison
from ihte._result.result import Demodulation
from ihte._result.trust import Assessment

# Below this, the phase error grows quickly; docs/recordings.md shows how.
_MIN_SAMPLES_A_CYCLE = 10
# Below this share of the variance, the noise is worth a note.
_MIN_EXPLAINED = 0.6
# Amplitude modulation passes for phase modulation from this depth within a few cycles,
_MAX_FAST_AMPLITUDE = 0.15
# and is worth a note from this depth over the record.
_MAX_SLOW_AMPLITUDE = 0.3
# Below this share of valid samples, the rest is worth a note.
_MIN_VALID = 0.9
# A waveform is flat where it is within this share of its range of its median.
_LEVEL = 0.02
# That is worth a note from this share of the cycle.
_MAX_FLAT = 0.7
# Harmonics above this share of the sampling rate are near the Nyquist frequency.
_NEAR_NYQUIST = 0.4
# They may hold this share of the waveform's power.
_MAX_NEAR_NYQUIST = 0.02
# Amplitude modulation is read at this many points a cycle.
_POINTS = 256
# It is fast within so many cycles.
_FAST_CYCLES = 5
# Neighbouring points are this share of a cycle apart.
_LAG = 1 / 64
# A peak counts up to three standard deviations.
_MAX_POWER = 9
# A range that chooses a rival reaches this ratio to each side, unless the chosen rate is nearer.
_RANGE = 1.2


def _amplitude_modulation(verdict: Assessment, amplitude: Floats) -> tuple[float, float]:
    """Relative RMS changes of the amplitude within a few cycles, and over the whole record."""
    stride = max(1, int(verdict.period / _POINTS))
    keep, window = verdict.valid[::stride], verdict.period / stride
    if np.count_nonzero(keep) < max(2 * window, _MIN_SAMPLES_A_CYCLE):
        return 0.0, 0.0
    amplitude, shape, residual = (
        values[::stride][keep] for values in (amplitude, verdict.shape, verdict.residual)
    )
    # Plain damping has a number of its own in the summary, and is no modulation.
    times = np.flatnonzero(keep) / keep.size
    decay = np.exp(
        np.polyval(np.polyfit(times, np.log(amplitude.clip(1e-9)), 1, w=amplitude), times)
    )
    size = max(1, int(_FAST_CYCLES * window))
    slow = decay * ndimage.uniform_filter1d(amplitude / decay, size, mode="nearest")
    # Faster changes leave a residual that grows with the waveform, which noise does not.
    # Taking products of neighbours keeps white noise out of the estimate's scatter. Each counts by
    # its amplitude, or the noise in a faint stretch would pass for any depth.
    lag = max(1, int(_LAG * window))
    products = shape[lag:] * shape[:-lag]
    power, weights = np.minimum(products, _MAX_POWER * np.var(shape)), amplitude[lag:] ** 2
    power -= np.average(power, weights=weights)
    fast = np.sum(power * residual[lag:] * residual[:-lag]) / (
        np.sum(power * products * weights) + 1e-300
    )
    within = np.sqrt(max(fast, 0) + np.sum((amplitude - slow) ** 2) / np.sum(slow**2))
    return min(float(within), 1.0), float(
        np.sqrt(np.sum((amplitude - decay) ** 2) / np.sum(amplitude**2))
    )


def doubt(comparison: Comparison, frequency: float, step: float) -> Iterator[str]:
    """The warning for a low confidence in this `frequency`; a period of 1 takes one `step`."""
    if np.isnan(frequency):
        yield (
            "no rhythm: x repeats no better than noise does, so no sample is valid; check the "
            "channel, or give a frequency range or the cycle marks"
        )
    elif comparison.confidence < SURE:
        rival = max(comparison.rivals, key=lambda rival: rival.log_odds, default=None)
        start = f"the confidence is only {np.floor(100 * comparison.confidence):.0f}%"
        unsure = max(comparison.noise, comparison.random_events)
        if comparison.misfit > max(unsure, rival.log_odds if rival else -np.inf):
            yield (
                f"{start}: {comparison.cause}; check the cycles in the plot, and give a "
                "frequency_range if they are wrong"
            )
        elif rival and rival.log_odds > unsure:
            other = 1 / (rival.period * step)
            reach = min(_RANGE, np.sqrt(max(other / frequency, frequency / other)))
            digits = max(3, int(2 - np.log10(reach - 1 + 1e-9)))
            low, high = (f"{bound:.{digits}g}" for bound in (other / reach, other * reach))
            yield (
                f"{start}: the frequency may be {other:.{digits}g} and not {frequency:.{digits}g}; "
                f"to choose it, pass frequency_range=({low}, {high}), or --frequency-range {low} "
                f"{high}"
            )
        else:
            cause = (
                "noise or a trend"
                if comparison.noise > comparison.random_events
                else "events at random times"
            )
            yield (
                f"{start}: this may be {cause} and no rhythm; check the cycles in the plot, and "
                "pass a longer record, a frequency_range or cycle_marks"
            )


def _too_few_samples(outcome: Outcome, verdict: Assessment) -> Iterator[str]:
    power = np.abs(fft.rfft(outcome.estimate.shape)[1:]) ** 2
    seen = verdict.samples[verdict.seen > 0.5]
    samples = float(np.median(seen if seen.size else verdict.samples))
    too_fine = power[int(_NEAR_NYQUIST * samples) :].sum() > _MAX_NEAR_NYQUIST * power.sum()
    if samples < _MIN_SAMPLES_A_CYCLE or too_fine:
        yield (
            f"only {samples:.0f} samples a cycle, too few for this waveform: the phase within a "
            "cycle is poorly known; sample faster"
        )


def _facts(outcome: Outcome, verdict: Assessment) -> Iterator[str]:
    record, estimate, shape = outcome.record, outcome.estimate, outcome.estimate.shape
    if record.band:
        yield (
            "the rhythm is in the envelope of the band around the frequency "
            f"{1 / (record.band * record.step):.3g}: waveform, baseline and amplitude describe "
            "the log of that envelope"
        )
    elif outcome.envelope:
        yield (
            "the rhythm is in the envelope: waveform, baseline and amplitude describe the distance "
            "of x from its running mean"
        )
    if estimate.steady:
        yield "the times are too sparse to follow single cycles: the rate is taken to be constant"
    if (flat := np.mean(np.abs(shape - np.median(shape)) < _LEVEL * np.ptp(shape))) > _MAX_FLAT:
        yield (
            f"the waveform is flat for {flat:.0%} of the cycle: there the phase is only "
            "interpolated, and may be off by more than its standard error"
        )
    if verdict.explained < _MIN_EXPLAINED:
        yield (
            f"the waveform explains only {verdict.explained:.0%} of the variance: the rest is "
            "noise or changes of shape"
        )
    if record.wild:
        yield f"outliers or fill values: {record.wild} of the samples were left out"
    if verdict.clipped.any():
        yield f"clipping: {verdict.clipped.mean():.1%} of the samples sit at a limit"


def remarks(outcome: Outcome, verdict: Assessment) -> tuple[list[str], list[str]]:
    """The warnings and the notes about the waveform, the samples and the fit."""
    estimate, warnings, notes = outcome.estimate, list[str](), list(_facts(outcome, verdict))
    if not verdict.valid.any() or estimate.steady:
        return warnings, notes
    if outcome.track.flipped:
        warnings.append(
            "the waveform changes its sign: the shorter part is invalid; negate it and run again"
        )
    warnings += _too_few_samples(outcome, verdict)
    fast, slow = _amplitude_modulation(verdict, estimate.amplitude)
    # Sharp events keep their times whatever their size, and in bursts the size must change.
    smooth = not outcome.envelope and not outcome.track.transients
    if fast > _MAX_FAST_AMPLITUDE and smooth and verdict.valid.mean() > _MIN_VALID:
        warnings.append(
            f"amplitude modulation of {fast:.0%} within a few cycles can pass for phase "
            "modulation; rely on the cycle times, and not on the phase within a cycle"
        )
    elif fast > _MAX_FAST_AMPLITUDE or slow > _MAX_SLOW_AMPLITUDE:
        notes.append(
            f"amplitude modulation: the size of the cycles varies by {max(fast, slow):.0%}"
        )
    if not estimate.converged:
        text = f"not converged: the periodicity error is {estimate.errors[-1]:.1e}"
        if estimate.modes is None:  # the iteration, which has no standard error to show it
            warnings.append(f"{text}; sample faster for the full precision")
        else:
            notes.append(text)
    return warnings, notes


def stamp_remarks(said: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """What was `said` about the time stamps, as warnings and notes."""
    return [s for s in said if s != SPREAD_NOTE], [s for s in said if s == SPREAD_NOTE]


def with_channel_name(text: str, names: tuple[str, ...]) -> str:
    """A warning about a channel that was known only by its number, with its name."""
    return re.sub(r"^channel (\d+)", lambda found: f"channel {names[int(found[1])]}", text)


def invalid_share(result: Demodulation) -> Iterator[str]:
    """The note that much of the record is invalid."""
    if result.valid.mean() < _MIN_VALID:
        yield (
            f"{1 - result.valid.mean():.0%} of the samples are invalid, with "
            f"{result.invalid_cycles()} of the {result.cycle_times.size} cycles: there is no "
            "rhythm, a gap or an artefact"
        )
