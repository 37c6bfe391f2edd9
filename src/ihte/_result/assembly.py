"""From the outcomes of the channels to a `Demodulation`, in the user's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from ihte._checks import Flags, Floats
from ihte._fit.outcome import Outcome
from ihte._kernels.stencils import interpolate
from ihte._paper.protophase import TURN, PhaseMap
from ihte._paper.waveform import TABLE_SIZE, Waveform
from ihte._record.no_rhythm import too_few_cycles
from ihte._result.cautions import doubt, invalid_share, remarks, stamp_remarks
from ihte._result.confidence import compared
from ihte._result.result import Demodulation
from ihte._result.trust import Assessment

# A transient's extreme value lies within this share of a cycle of its landmark.
_NEAR_LANDMARK = 0.03


def _origin(outcome: Outcome, either_sign: bool) -> float:
    """The theta at which a cycle starts."""
    record, estimate = outcome.record, outcome.estimate
    if record.marks is not None:
        at_marks = np.interp(record.marks, record.clock, estimate.theta)
        return float(np.angle(np.mean(np.exp(1j * at_marks))))
    shape = np.abs(estimate.shape - estimate.shape.mean()) if either_sign else estimate.shape
    top = int(np.argmax(shape))
    if not either_sign and outcome.track.transients:
        reach = int(_NEAR_LANDMARK * shape.size)
        near = np.arange(-reach, reach + 1)
        shape = np.abs(shape - np.median(shape))
        top = int(near[np.argmax(shape[near])])
        if abs(top) == reach:
            return 0.0
    before, peak, after = shape[np.array([top - 1, top, top + 1]) % shape.size]
    return float(
        TURN * (top + (after - before) / (4 * peak - 2 * before - 2 * after + 1e-300)) / shape.size
    )


def _judged(outcome: Outcome, theta: Floats) -> Assessment:
    """Move the waveform's mean to the baseline, and count `theta` from the start of a cycle."""
    old = outcome.estimate
    level = float(old.shape.mean())
    model = (Waveform(old.shape)(old.theta) if old.local is None else old.local) - level
    # In place, since a long record has no room for a second copy.
    old.theta, old.baseline = theta, old.baseline + level * old.amplitude
    return Assessment(outcome, model)


def _in_units(outcome: Outcome, valid: Flags, at: Floats, model: Any) -> tuple[Any, ...]:
    """The baseline, the amplitude, the waveform at these values of the fit's own theta, and the
    `model` in SD of that waveform."""
    record, estimate = outcome.record, outcome.estimate
    typical = (valid if valid.any() else record.usable).nonzero()[0][:: 1 + valid.size // 65536]
    baseline = estimate.baseline + record.level
    gain, floor = np.median(estimate.amplitude[typical]), np.median(baseline[typical])
    shape = Waveform(estimate.shape)(at) - float(estimate.shape.mean())
    values = record.restore(floor + gain * shape)
    waves = np.asarray(model / (shape.std() or 1), np.float32)
    return record.restore(baseline), estimate.amplitude / gain, values, waves


def _flat(x: Floats) -> tuple[Any, ...]:
    """The same for a channel that holds one value, or none."""
    level = x[np.isfinite(x)][:1].sum()
    return (
        np.full(x.size, level),
        np.ones(x.size),
        np.full(TABLE_SIZE, level),
        np.zeros(x.size, np.float32),
    )


def assemble(
    outcomes: list[Outcome | None],
    weights: Floats,
    table: tuple[Floats, tuple[str, ...]] | None = None,
) -> Demodulation:
    """Count from the start of a cycle, judge the result, make it uniform, and restore the units.

    For several channels, `table` is their samples as given and their names.
    """
    leader = outcomes[int(np.argmax(weights))]
    assert leader is not None
    record, estimate = leader.record, leader.estimate
    origin = _origin(leader, table is not None)
    theta = estimate.theta - (origin + TURN * np.floor((estimate.theta[0] - origin) / TURN))
    if theta[-1] < 2 * TURN:
        raise too_few_cycles(np.ptp(theta) / TURN)
    warnings, notes = stamp_remarks(record.remarks)
    valid = np.zeros(theta.size, bool)
    scores: Any = 0.0
    sure: Any = 0.0
    explained, seen = 0.0, 1e-300
    x, names = table or (record.given, ())
    models = [np.zeros(theta.size, np.float32)] * len(outcomes)
    for k, (outcome, weight) in enumerate(zip(outcomes, weights, strict=True)):
        if outcome is not None and (outcome is leader or np.ptp(outcome.estimate.shape)):
            verdict = _judged(outcome, theta)
            models[k] = verdict.shape.astype(np.float32)
            valid |= verdict.valid & (weight > 0)
            # A channel has a say only in the cycles that it saw.
            say = weight * (verdict.seen + 1e-9)
            scores, seen = scores + say * verdict.scores, seen + say
            sure = np.maximum(sure, verdict.sure * (weight > 0))
            explained += weight * verdict.explained
            if outcome is leader:
                own = remarks(outcome, verdict)
                warnings, notes = warnings + own[0], notes + own[1]
                comparison = compared(outcome, verdict)
            del verdict
        else:
            warnings.append(
                f"channel {names[k]} lacks the rhythm, and has no weight; check it, or leave it out"
            )

    uniform = PhaseMap(record.clock, theta, valid, most=estimate.modes)
    phase, slope = np.maximum.accumulate(uniform(theta)), uniform.slope(theta)
    grid = np.linspace(0, TURN, 8 * estimate.shape.size + 1)
    at = interpolate(np.linspace(0, TURN, TABLE_SIZE, endpoint=False), uniform(grid), grid) + origin
    parts = [
        _flat(x[:, k]) if outcome is None else _in_units(outcome, valid, at, models[k])
        for k, outcome in enumerate(outcomes)
    ]
    baseline, amplitude, values, waves = (
        map(np.column_stack, zip(*parts, strict=True)) if table else parts[0]
    )
    starts = TURN * np.arange(1, scores.size + 2)
    cells = leader.track.cells
    result = Demodulation(
        t=record.t,
        x=x,
        phase=phase,
        protophase=theta,
        frequency=slope * estimate.speed / (TURN * record.step),
        valid=valid,
        standard_error=slope * estimate.standard_error,
        baseline=baseline,
        amplitude=amplitude,
        waveform=Waveform(values),
        cycle_times=np.interp(starts, theta, record.taken),
        cycle_scores=scores / seen,
        explained_variance=float(explained),
        errors=np.array(estimate.errors),
        converged=estimate.converged,
        warnings=(),
        alternatives=tuple(1 / (rival.period * record.step) for rival in comparison.alternatives()),
        confidence=comparison.confidence * bool(valid.any()),
        method=f"{leader.track.tracker}, {estimate.fit}",
        cycle_confidences=sure * comparison.confidence,
        cycle_shapes=cells.labels[cells.at(np.interp(starts[:-1], theta, record.clock))],
        _waves=waves,
        channel_names=names,
        channel_weights=tuple(weights.tolist()) if table else (),
    )
    doubts = doubt(comparison, result.typical_frequency, record.step)
    return replace(result, warnings=(*doubts, *warnings), notes=(*notes, *invalid_share(result)))
