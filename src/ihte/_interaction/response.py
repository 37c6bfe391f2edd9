"""The phase response curve Z in d phase / dt = omega + Z(phase) p(t), for a measured p."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_series
from ihte._interaction.doubt import HIGHER_ORDERS
from ihte._interaction.driver import MIN_CYCLES
from ihte._interaction.landmarks import rigid_beats
from ihte._interaction.model import Model, Part
from ihte._interaction.pair import LEAST_P_VALUE, SIGNIFICANT, Pair, on_common_times
from ihte._interaction.readings import Samples, channels_of
from ihte._interaction.regression import Regression, variance
from ihte._interaction.rhythm import Rhythm, as_rhythm
from ihte._interaction.series import Complexes, harmonics
from ihte._interaction.stimulus import Stimulus
from ihte._paper.protophase import TURN
from ihte._result.result import Demodulation

# The highest harmonic of Z. There are at least so many stimulated cycles for each.
_MAX_ORDER, _CYCLES_A_HARMONIC = 10, 6
# A further harmonic must have this many times the power of its error, on average. Akaike's rule
# has 2, but too often takes in the high harmonics, whose errors are the largest.
_HARMONIC_COST = 3.0
# The time of relaxation is the best of these, in cycles. The fit starts from the first.
_RELAXATIONS = (0.5, 0.125, 0.25, 1.0, 2.0, 4.0)
# Twice as long a time must explain so much more, which is about what chance can give.
_SLOWER_COST = 15.0
# The states and the noise levels take up to so many steps, before that choice and after it.
_STEPS = 4
# What passes cannot be told from what lasts if fitting it raises the variance by this factor.
_MAX_INFLATION = 100.0
# Z is then in doubt by this share.
_MAY_PASS = 0.5
# The stimulus misses much of the cycle if its phases have a resultant of this length.
_ONE_SIDED = 0.6
# One cycle's stimulus is strong if it shifts the phase by so many radians.
_STRONG = 1.0


@dataclass(frozen=True, eq=False)
class PhaseResponse:
    """How a stimulus shifts the phase for good, by the phase at which it comes.

    Attributes
    ----------
    p_value
        The chance that some harmonic of the curve stands out as much if the stimulus does not act.
    order
        The highest harmonic of the curve.
    warnings
        What limits this result, in words.
    """

    p_value: float
    order: int
    warnings: tuple[str, ...]
    # In row 0 from the whole record, and then without each part of it.
    _coefficients: Complexes = field(repr=False)
    # The part of the error that is the same at all phases.
    _doubt: float = field(repr=False)
    # The waveform of the leading channel, for the figure.
    _waveform: Floats = field(repr=False)

    def _replicates(self, angles: ArrayLike) -> Floats:
        waves = harmonics(np.asarray(angles, float), np.arange(self.order + 1))
        return np.moveaxis((waves @ self._coefficients.T).real, -1, 0)

    def curve(self, angles: ArrayLike) -> Floats:
        """Z at these phases, in radians for a unit of stimulus times a unit of time.

        It is positive where the stimulus advances the phase.
        """
        return np.asarray(self._replicates(angles)[0])

    def standard_error(self, angles: ArrayLike) -> Floats:
        """Of `curve`: from chance, the harmonics that were left out, and the model's limits."""
        return np.asarray(np.sqrt(variance(self._replicates(angles)) + self._doubt**2))


def _checked(result: Demodulation, stimulus: ArrayLike) -> tuple[Rhythm, Floats, float]:
    """The rhythm, which is unknown where the stimulus is; that about its median; and its unit."""
    if not isinstance(result, Demodulation):
        raise ValueError(f"result must come from demodulate, got {type(result).__name__}")
    p = as_series(stimulus, "stimulus", min_length=0, allow_missing=True)
    if p.size != result.t.size:
        raise ValueError(
            f"stimulus has {p.size} values, and the result {result.t.size} samples; give its value "
            "at each sample, with 0 between pulses"
        )
    rhythm, known = as_rhythm(result, "result"), np.isfinite(p)
    if not known.any() or np.ptp(p[known]) == 0:
        raise ValueError("stimulus is constant or missing, so it cannot show a response")
    p = np.where(known, p - np.median(p[known]), 0)
    unit = float(np.abs(p).max())
    return replace(rhythm, known=rhythm.known & known[:-1]), p / unit, unit


def _power(stimulus: Stimulus, pair: Pair) -> Floats:
    return np.asarray(stimulus.mean**2 * (pair.valid[1:] & pair.valid[:-1]))


def _by_cycle(values: Floats, pair: Pair) -> Floats:
    return np.bincount(((pair.a[1:] - pair.a[0]) // TURN).astype(np.int64), values).astype(float)


def _as_events(rhythm: Rhythm, pair: Pair, channels: list[Samples]) -> Rhythm | None:
    """One time a cycle, for an envelope and for beats whose shape does not show the phase."""
    interpolated = rhythm.result and rhythm.result.method == "pulses, changing waveform"
    if interpolated or not channels:
        return rhythm.as_events()
    return rigid_beats(pair, pair.a, channels[0])


def _fitted(model: Model, stimulus: Stimulus, part: Part) -> tuple[Regression, float]:
    """The regression at the best time of relaxation, and that time; 0 if it cannot be fitted."""

    def explained(cycles: float) -> float:
        stimulus.relax(model, cycles)
        return model.regression(part).explained() - _SLOWER_COST * np.log2(cycles)

    stimulus.relax(model, _RELAXATIONS[0])
    if told_apart := model.regression(part).inflation(2) < _MAX_INFLATION:
        model.settle(_STEPS, part)
    stimulus.relax(model, best := max(_RELAXATIONS, key=explained) if told_apart else 0.0)
    model.settle(_STEPS, part)
    return model.regression(part), best


def _warnings(
    stimulus: Stimulus, pair: Pair, curve: Complexes, relaxation: float, significant: bool
) -> list[str]:
    power, found = _power(stimulus, pair), []
    if abs(np.average(np.exp(1j * pair.a[1:]), weights=power)) > _ONE_SIDED:
        found.append(
            "the stimulus comes mostly at one phase, so the rest of the curve is a guess; "
            "stimulate at random times"
        )
    pull = (harmonics(pair.a[1:], np.arange(curve.size)) @ curve).real * stimulus.mean
    shifts = _by_cycle(pull, pair)
    if np.sum(shifts**4) > _STRONG**2 * np.sum(shifts**2):
        found.append(
            "the stimulus shifts the phase by over a radian within a cycle, so the response may "
            "not be in proportion to it; use a weaker one"
        )
    if not relaxation:
        found.append(
            "the stimulus is too regular to tell a lasting shift from a passing one, or from a "
            "change of amplitude; use pulses at random times, or noise"
        )
    if significant and relaxation == max(_RELAXATIONS):
        found.append(
            "the effect of the stimulus takes several cycles to settle, so the curve may lack a "
            "part of the lasting shift"
        )
    return found


def phase_response(result: Demodulation, stimulus: ArrayLike) -> PhaseResponse:
    """The phase response curve Z in d phase / dt = omega + Z(phase) p(t).

    Z is the lasting shift. It is fitted to the signal together with the artefact of the stimulus,
    and with all that the stimulus does only for a while, such as a kick to the amplitude.

    Parameters
    ----------
    result
        From `demodulate`. The curve has the zero of its phase.
    stimulus
        p at each of its samples: pulses, or a continuous input. NaN marks a missing value.
    """
    rhythm, p, unit = _checked(result, stimulus)
    pair, channels = on_common_times(rhythm, rhythm), channels_of(result)
    driver = Stimulus(rhythm.t, p, pair)
    energy = _by_cycle(_power(driver, pair), pair)
    if (cycles := energy.sum() ** 2 / (np.sum(energy**2) + 1e-300)) < MIN_CYCLES / 2:
        raise ValueError(
            f"the stimulus is present in about {cycles:.0f} valid cycles, and "
            f"{MIN_CYCLES // 2} are needed"
        )
    orders = np.arange(1 + int(np.clip(cycles / _CYCLES_A_HARMONIC, 1, _MAX_ORDER)))
    events = _as_events(rhythm, pair, channels)
    part = Part(driver, np.column_stack([orders, 0 * orders]), midpoint=not events)
    if events:
        pair = replace(pair, valid=pair.valid & events.valid_at(pair.t))
    model = Model(events or rhythm, pair, [] if events else channels, _power(driver, pair))
    regression, relaxation = _fitted(model, driver, part)
    shares = 1 / orders.clip(1) ** 2
    p_value = regression.cautious_p_value(shares / shares.sum())
    every = regression.solve(orders >= 0).terms
    noise = variance(every)
    gains = np.cumsum(np.abs(every[0]) ** 2 / (noise + 1e-300) - _HARMONIC_COST)
    order = 1 + int(np.argmax(gains[1:]))
    terms = regression.solve(orders <= order).terms[:, : order + 1]
    # The next harmonic may be as large as its error, and still not have stood out.
    power = np.sum(np.abs(terms[0]) ** 2) + terms[0, 0].real ** 2
    share = HIGHER_ORDERS if relaxation else _MAY_PASS
    doubt = np.sqrt((noise[min(order + 1, orders[-1])] + share**2 * power) / 2)
    warnings = _warnings(driver, pair, terms[0], relaxation, p_value < SIGNIFICANT)
    scale = unit * pair.step
    p_value = max(p_value, LEAST_P_VALUE)
    shape = result._leading(result.waveform.values)
    return PhaseResponse(
        p_value, order, tuple(warnings), terms / scale, float(doubt / scale), shape
    )
