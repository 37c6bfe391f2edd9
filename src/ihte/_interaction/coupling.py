"""The coupling function Q in d phase_a / dt = omega + Q(phase_a, phase_b)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats
from ihte._interaction import doubt
from ihte._interaction.driver import RhythmDriver, candidates, obstacle
from ihte._interaction.landmarks import rigid_beats
from ihte._interaction.model import Model, Part
from ihte._interaction.pair import LEAST_P_VALUE, on_common_times
from ihte._interaction.readings import channels_of
from ihte._interaction.regression import Solution, variance
from ihte._interaction.rhythm import Rhythm, both_rhythms
from ihte._interaction.series import Complexes, Terms, waves
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform
from ihte._result.result import Demodulation

# The terms are chosen, and then the states and noise levels take up to so many steps; in turn.
_STEPS = (3, 12)
# Q factorises if one product holds this share of its power.
_FACTORISES = 0.9
# The data resolve Q if its error is under this share of its strength.
_RESOLVED = 0.25
# The points of a response curve.
_TABLE = 256


@dataclass(frozen=True, eq=False)
class Coupling:
    """What one rhythm, b, does to another, a. Where Q is not `determined`, its numbers are NaN.

    Attributes
    ----------
    strength
        The RMS of Q, in radians per unit of time. It is 0 exactly if `p_value` is 0.05 or more.
    p_value
        The chance that some term of Q stands out as much if b does not act on the phase of a.
    order
        The highest harmonic of either phase that the data support.
    response, forcing
        If Q is resolved and factorises, it is response(phase_a) * forcing(phase_b): the phase
        response curve, and a force with an RMS of 1 that is positive at phase 0. Otherwise None.
    warnings
        Why Q is undetermined, or what limits it, in words.
    error
        The RMS of `standard_error`.
    gain, baseline, crosstalk
        The RMS of what b does to the signal of a, as a share of the RMS of its rhythm: by scaling
        it, by moving its level, and by adding its own waveform. Each is 0 unless it stands out, and
        NaN if a is event times.
    """

    strength: float
    p_value: float
    order: int = 0
    response: Waveform | None = None
    forcing: Waveform | None = None
    warnings: tuple[str, ...] = ()
    error: float = np.nan
    gain: float = np.nan
    baseline: float = np.nan
    crosstalk: float = np.nan
    _terms: Terms = field(default_factory=lambda: np.zeros((0, 2), int), repr=False)
    # In row 0 from the whole record, and then without each part of it.
    _coefficients: Complexes = field(default_factory=lambda: np.zeros((3, 0), complex), repr=False)
    # The part of the error that is the same at all phases.
    _doubt: float = field(default=np.nan, repr=False)

    @property
    def determined(self) -> bool:
        """False for locked rhythms, and for too few cycles."""
        return not np.isnan(self.strength)

    def _waves(self, phase_a: ArrayLike, phase_b: ArrayLike) -> Complexes:
        a, b = np.broadcast_arrays(np.asarray(phase_a, float), np.asarray(phase_b, float))
        return waves(self._terms, a, b)

    def function(self, phase_a: ArrayLike, phase_b: ArrayLike) -> Floats:
        """The part of Q that depends on b, in radians per unit of time. The phases broadcast."""
        values = (self._waves(phase_a, phase_b) @ self._coefficients[0]).real
        return np.asarray(values if self.determined else values + np.nan)

    def standard_error(self, phase_a: ArrayLike, phase_b: ArrayLike) -> Floats:
        """Of `function`: from chance, and from what the signals cannot settle."""
        replicates = (self._waves(phase_a, phase_b) @ self._coefficients.T).real
        return np.asarray(np.sqrt(variance(np.moveaxis(replicates, -1, 0)) + self._doubt**2))


class _Error(NamedTuple):
    """The independent parts of the RMS error of Q."""

    chance: float
    left_out: float
    off_cycle: float
    higher_orders: float


def _undetermined(reason: str) -> Coupling:
    return Coupling(np.nan, np.nan, warnings=(f"the coupling function is undetermined: {reason}",))


def _fitted(model: Model, part: Part, shares: Floats) -> tuple[Solution, float]:
    for steps in _STEPS:
        solution = model.regression(part).select(shares)[0]
        model.update(solution, part)
        kept = part._replace(terms=part.terms[solution.kept])
        model.settle(steps - 1 if len(kept.terms) else 2, kept)
    return model.regression(part).select(shares)


def _factors(terms: Terms, coefficients: Complexes) -> tuple[Waveform | None, Waveform | None]:
    grid = np.linspace(0, TURN, _TABLE, endpoint=False)
    first, second = (np.exp(1j * np.outer(grid, k)) for k in terms.T)
    left, sizes, right = np.linalg.svd(((first * coefficients) @ second.T).real)
    if sizes[0] ** 2 < _FACTORISES * np.sum(sizes**2):
        return None, None
    scale = np.copysign(np.sqrt(_TABLE), right[0, 0])
    return Waveform(left[:, 0] * sizes[0] / scale), Waveform(right[0] * scale)


def _warnings(strength: float, error: _Error, shown: bool, by_cycle: bool) -> tuple[str, ...]:
    """Of each doubt that outweighs chance, and leaves Q unresolved.

    `shown` says that b shows in the signal of a.
    """
    bar, found = max(error.chance, _RESOLVED * strength), []
    if error.off_cycle > bar and (strength or shown):
        size = f"change Q by {error.off_cycle / strength:.0%}" if strength else "hide a Q"
        found.append(
            "the driver may push the oscillator off its cycle, and one signal cannot tell that "
            f"from a change of phase; it may {size}; trust only the slow terms"
        )
    if error.left_out > bar and strength:
        found.append(
            "the data show how the driver changes the length of a cycle, but not where in the "
            "cycle it acts; do not read a response curve from Q"
            if by_cycle
            else "only the strongest terms of Q stand out; a longer record would show its shape"
        )
    return tuple(found)


def _coupling(a: Rhythm, b: Rhythm) -> Coupling:
    pair, channels = on_common_times(a, b), channels_of(a.result)
    if reason := obstacle(pair):
        return _undetermined(reason)
    effects, off_cycle = None, 0.0
    if channels:
        model, (terms, shares) = Model(a, pair, channels), candidates(pair, by_cycle=False)
        solution, p_value = _fitted(model, Part(driver := RhythmDriver(b, pair), terms), shares)
        effects = doubt.signal_effects(driver, model.effects(solution), channels[0].waveform)
        events = rigid_beats(pair, model.states[:, 0], channels[0])
        off_cycle = doubt.off_cycle(effects.displacement, channels[0], pair.speeds(), bool(events))
        off_cycle /= pair.step
    else:
        events = a.as_events()
    if events:
        if reason := obstacle(pair := on_common_times(events, b)):
            return _undetermined(reason)
        terms, shares = candidates(pair, by_cycle=True)
        part = Part(RhythmDriver(b, pair), terms)
        solution, p_value = _fitted(Model(events, pair, []), part, shares)
    left_out = doubt.left_out(terms, solution, bool(events)) / pair.step
    coefficients = solution.terms[:, solution.kept] / pair.step
    strength = float(np.linalg.norm(coefficients[0]) / np.sqrt(2))
    noise = variance(solution.terms)
    # With no term kept, the error is that of the one that would show first.
    least = 0.0 if strength else np.sqrt(noise[shares == shares.max()].max() / 2) / pair.step
    chance = float(np.hypot(least, np.sqrt(variance(coefficients).sum() / 2)))
    error = _Error(chance, left_out, off_cycle, doubt.HIGHER_ORDERS * strength)
    total = float(np.linalg.norm(error))
    sizes = (effects.gain, effects.baseline, effects.crosstalk) if effects else (np.nan,) * 3
    terms = terms[solution.kept]
    return Coupling(
        strength,
        max(p_value, LEAST_P_VALUE),
        int(np.abs(terms).max(initial=0)),
        *(_factors(terms, coefficients[0]) if total < _RESOLVED * strength else (None, None)),
        _warnings(strength, error, max(sizes) > 0, bool(events)),
        total,
        *sizes,
        terms,
        coefficients,
        float(np.linalg.norm(error._replace(chance=least))),
    )


def coupling(a: Demodulation | ArrayLike, b: Demodulation | ArrayLike) -> Coupling:
    """What `b` does to `a`: Q in d phase_a / dt = omega + Q(phase_a, phase_b).

    Q is a double Fourier series of the terms that stand out from their own error. It is fitted to
    the signal of `a`, together with what `b` does to its gain and baseline.

    Parameters
    ----------
    a, b
        Results of `demodulate` on one clock, at any two sampling rates. Either may instead be an
        array with one time for each cycle, such as beats or spikes.
    """
    return _coupling(*both_rhythms(a, b))
