"""The choice of model: a fixed waveform and a flexible phase, or a changing one and a stiff phase.

Either can explain much of what the other does. The fixed waveform is tried first, since fast
modulation shows only there, and it stands if it leaves plain noise or far less than the other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ihte._checks import Floats
from ihte._fit.fit import Fit
from ihte._fit.grid import knots_a_cycle
from ihte._tracking.track import Track

Signals = Sequence[tuple[Floats, Floats, Track]]

# If this share of the cycles have other shapes than the commonest, no fixed one is tried.
_MIXED = 0.2
# After so many steps the phase has taken up what is modulation.
_TRIAL_STEPS = 2
# The phase of a changing waveform has at most so many knots a cycle. Finer detail is ambiguous.
_CHANGING_KNOTS = 8
# It stops at the first of these steps at which it has converged: more only chase the changes.
_CHANGING_STEPS = range(4, 20)
# A phase that was taken from landmarks is in place already; so many steps fit the rest.
_LANDMARK_STEPS = 3
# A flexible phase fits much of any misfit, so it must leave under this share of the other model's.
_FAR_LESS = 1 / 3
# If diffusion takes up this share of the knots, the data show more of it than they can hold.
_TOO_FEW_KNOTS = 0.3


def _changing(signals: Signals, knots: int, report: Callable[[float], object]) -> tuple[Fit, bool]:
    landmarks = signals[0][2].interpolated
    if not landmarks:
        signals = [(clock, y, track.evened()) for clock, y, track in signals]
    fit = Fit(signals, min(knots, _CHANGING_KNOTS), changing=True)
    if landmarks:
        fit.run(report, _LANDMARK_STEPS)
    return fit, landmarks or any(fit.run(report, steps) for steps in _CHANGING_STEPS)


def fitted_to(signals: Signals, report: Callable[[float], object]) -> tuple[Fit, bool]:
    """The fit of the model that suits the `signals`, and whether it settled."""
    track, knots = signals[0][2], knots_a_cycle(signals)
    shapes = track.cells.labels[track.cells.at(track.times[track.present])]
    if track.interpolated or np.count_nonzero(shapes) > _MIXED * shapes.size:
        return _changing(signals, knots, report)
    fixed = Fit(signals, knots)
    fixed.run(report, _TRIAL_STEPS)
    leader = fixed.leader
    if not leader.resolved or leader.may_change(transients=track.transients):
        # At an edge that the samples miss, the phase fits their rounding and leaves nothing.
        least = leader.unexplained() if leader.resolved else np.inf
        del fixed, leader
        fit, converged = _changing(signals, knots, report)
        if least > _FAR_LESS * fit.leader.unexplained():
            return fit, converged
        del fit
        fixed = Fit(signals, knots)
    converged = fixed.run(report)
    if fixed.diffusing > _TOO_FEW_KNOTS and (finer := knots_a_cycle(signals, rough=True)) > knots:
        fixed = Fit(signals, finer)
        converged = fixed.run(report)
    return fixed, converged
