"""One phase from several channels: each is searched by itself, and all are fitted together."""

from dataclasses import replace

import numpy as np

from ihte._checks import Flags, Floats
from ihte._fit.fit import Fit
from ihte._fit.grid import MIN_KNOTS
from ihte._fit.harmonics import fit_shape
from ihte._fit.model import fitted_to
from ihte._fit.outcome import Outcome, Report
from ihte._models.periods import is_hum, whole_ratio
from ihte._models.priors import HUM_RATIO, POWER_EXPONENT
from ihte._paper.protophase import TURN
from ihte._pipeline.analysis import analyse
from ihte._pipeline.fusion import Finding, common_rhythms, follows, slow_level
from ihte._precise.estimate import Estimate
from ihte._record.no_rhythm import NoRhythmError
from ihte._record.record import Record
from ihte._result.confidence import compared
from ihte._result.trust import assess
from ihte._rhythm.hypothesis import Rival
from ihte._tracking.track import Track

# The channels' phases are compared at so many points in the fastest one's cycle.
_POINTS = 16
# Harmonics of a waveform that is only read off along a known phase.
_HARMONICS = 12
# No standard error counts as less than this, in radians.
_LEAST_ERROR = 1e-6
# A clean channel needs no help from the others if this share of it is valid.
_COVERS = 0.9
# The rate of hum strays by under this share, even in noise.
_STEADY = 0.005
# Hum counts for this share of what it explains, however many channels have it.
_HUM_PRIOR = 1e-3


def _alone(records: list[Record | None], report: Report) -> dict[int, tuple[Outcome, Flags, float]]:
    """Each channel's own outcome, where that is valid, and the share that it explains."""
    found, failure = {}, NoRhythmError("no channel varies")
    for k, record in enumerate(records):
        report("finding cycles", 0.6 * k / len(records))
        if record is not None:
            try:
                outcome = analyse(record, lambda *_: None)
                verdict = assess(outcome)
            except NoRhythmError as error:
                failure = error
            else:
                found[k] = outcome, verdict.valid, verdict.explained * float(verdict.valid.mean())
    if not found:
        raise failure
    return found


def _period(outcome: Outcome) -> float:
    return float(TURN / np.median(outcome.estimate.speed))


def _hums(outcome: Outcome, slowest: float) -> bool:
    """Whether it is a steady tone, far faster than the `slowest` rhythm of any channel."""
    if not is_hum(period := _period(outcome), slowest):
        return False
    theta, clock = outcome.estimate.theta, outcome.record.clock
    turns = np.diff(np.interp(np.arange(0, clock[-1], HUM_RATIO * period), clock, theta))
    return bool(np.median(np.abs(turns / np.median(turns) - 1)) < _STEADY)


def _read_off(record: Record, leader: Estimate, has_rhythm: bool) -> Estimate:
    """A channel's waveform along the phase of `leader`; flat if it lacks the rhythm."""
    kept, shape = record.usable, np.zeros(leader.shape.size)
    if has_rhythm:
        y = record.y[kept]
        shape, _ = fit_shape(leader.theta[kept] / TURN, y, np.ones(y.size), _HARMONICS)
    ones = np.ones(kept.size)
    return replace(leader, baseline=0 * ones, amplitude=ones, shape=shape, local=None)


def _track(common: Track, at: slice, record: Record, own: Outcome | None) -> Track:
    """The common track with one channel's levels, and where that channel has the rhythm."""
    if own is None:
        baseline = slow_level(record, common.period)
        size = np.full(common.times.size, np.std((record.y - baseline)[record.usable]) + 1e-30)
        return replace(common, baseline=baseline[at], amplitude=size)
    estimate, amplitude = own.estimate, own.estimate.amplitude[at]
    return replace(
        common,
        baseline=estimate.baseline[at] + amplitude * estimate.shape.mean(),
        amplitude=amplitude * estimate.shape.std(),
        present=estimate.reliable[at],
    )


def by_channels(
    records: list[Record | None], report: Report
) -> tuple[list[Outcome | None], Floats]:
    """An outcome for each channel, all with one theta, and each one's share in that phase.

    A record is None if it holds nothing to fit.
    """
    if len(records) == 1 and records[0]:
        return [analyse(records[0], report)], np.ones(1)
    found = _alone(records, report)
    stride = max(1, int(min(_period(outcome) for outcome, _, _ in found.values()) / _POINTS))
    at = slice(None, None, stride)
    sure = [own for own, _, share in found.values() if share and compared(own).confidence > 0.5]
    findings, slowest = {}, max(map(_period, sure), default=0.0)
    for k, (outcome, valid, strength) in found.items():
        error = np.median(outcome.estimate.standard_error[valid if valid.any() else at])
        theta = outcome.estimate.theta[at]
        strength *= _HUM_PRIOR if _hums(outcome, slowest) else 1
        findings[k] = Finding(theta, valid[at], max(error, _LEAST_ERROR) ** -2, strength)
    (members, theta), *others = common_rhythms(findings)
    best = max(members, key=lambda k: findings[k].precision * findings[k].valid.mean())
    leader, clock = found[best][0], found[best][0].record.clock
    # Another group's rhythm is a rival by what its channels explain, unless it is a harmonic.
    strength, rivals = sum(findings[k].strength for k in members) + 1e-300, []
    for group, _ in others:
        if share := sum(findings[k].strength for k in group) / strength:
            period = _period(found[group[0]][0])
            harmonic = period < _period(leader) and whole_ratio(period / _period(leader))
            rivals.append(
                Rival(period, -np.inf if harmonic else POWER_EXPONENT * np.log(min(share, 1)), True)
            )
    leader = replace(leader, rhythm=replace(leader.rhythm, rivals=(*leader.rhythm.rivals, *rivals)))
    present = np.any([found[k][0].estimate.reliable for k in members], axis=0)
    whole, period = np.interp(clock, clock[at], theta), _period(leader)

    own = {k: found[k][0] for k in members}
    used = {k: own[k].record if k in own else r for k, r in enumerate(records) if r is not None}
    fitted = [k for k, r in used.items() if k in own or follows(r, whole, present, period)]
    if leader.estimate.steady or not findings[best].strength:
        estimates = {k: _read_off(used[k], leader.estimate, True) for k in fitted}
        estimates[best], shares = leader.estimate, {best: 1.0}
    else:
        used = {k: replace(record, clock=clock) for k, record in used.items()}
        common = replace(
            leader.track,
            times=clock[at],
            cycles=theta / TURN,
            present=present[at],
            period=period,
            probability=None,
        )
        common = common if common.cells.edges.size else common.in_cells()
        signals = [
            (*used[k].usable_samples(), _track(common, at, used[k], own.get(k))) for k in fitted
        ]
        # The iteration on a clean channel is more precise than any fit, so its phase stands.
        if leader.estimate.modes is None and findings[best].valid.mean() > _COVERS:
            along = Fit(signals, MIN_KNOTS).along(clock, leader.estimate)
            estimates = dict(zip(fitted, along, strict=True)) | {best: leader.estimate}
            shares = {best: 1.0}
        else:
            fit, converged = fitted_to(
                signals, lambda share: report("refining", 0.6 + 0.35 * share)
            )
            shares = dict(zip(fitted, fit.shares(), strict=True))
            estimates = dict(zip(fitted, fit.estimates(clock, converged), strict=True))
            for k, estimate in estimates.items():
                estimate.reliable = own[k].estimate.reliable if k in own else present
    outcomes: list[Outcome | None] = [None] * len(records)
    for k, record in used.items():
        estimate = estimates.get(k) or _read_off(record, estimates[best], False)
        track = replace(leader.track, centre=own[k].track.centre if k in own else None)
        record = replace(record, clock=clock)
        outcomes[k] = replace(leader, record=record, estimate=estimate, track=track)
    return outcomes, np.array([shares.get(k, 0.0) for k in range(len(records))])
