"""The result of `demodulate`."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ihte._checks import Flags, Floats, magnitude
from ihte._method.protophase import TURN
from ihte._method.waveform import Waveform
from ihte._runs import runs

#: The fields that have a value for each sample, beside the input.
BY_SAMPLE = ("phase", "protophase", "frequency", "standard_error", "baseline", "amplitude", "valid")


def _typical_rate(t: Floats, valid: Flags, starts: Floats) -> float:
    """The median of 1 / length over the valid time of the cycles between `starts`; or NaN."""
    edges, lengths = np.searchsorted(t, starts), np.diff(starts)
    # Counted from the runs, since a running sum would be as large as a long record's phase.
    spans = runs(valid)
    passed = np.append(0, np.cumsum(np.diff(spans))).repeat(2)[1:-1]
    sums = np.diff(np.interp(edges, spans.ravel(), passed)) if len(spans) else 0
    # A cycle without a sample of its own goes by the next one.
    weights = lengths * sums / np.diff(edges).clip(1)
    if not np.any(weights > 0):
        return np.nan
    return 1 / float(np.quantile(lengths, 0.5, weights=weights, method="inverted_cdf"))


def typical_frequency(t: Floats, theta: Floats, valid: Flags) -> float:
    """`Demodulation.typical_frequency` for any protophase `theta` at the times `t`."""
    return _typical_rate(t, valid, np.interp(np.arange(theta[0], theta[-1], TURN), theta, t))


@dataclass(frozen=True, eq=False, repr=False)
class Demodulation:
    """The phase of a recording, and how far to trust it. All arrays are read-only.

    Attributes
    ----------
    t, x
        The times and the samples as given.
    phase
        Unwrapped radians, 2 pi a cycle, uniform on average and never decreasing. It is a multiple
        of 2 pi at the waveform's maximum, or at the given cycle marks on average.
    protophase
        The same before it was made uniform.
    frequency
        The derivative of `phase`, in cycles per unit of `t`.
    valid
        False where the phase is a guess. The count of cycles across such a stretch is one too.
    standard_error
        Of `phase` in radians, apart from the choice of protophase.
    baseline, amplitude
        The slow level, in the unit of x, and the slow gain, with a median of 1.
    waveform
        The typical x as a function of the phase: at the median baseline and amplitude.
    cycle_times
        The times at which `phase` passes a multiple of 2 pi.
    cycle_scores
        The explained share of the variance from each of `cycle_times` to the next.
    cycle_shapes
        For each of `cycle_scores`, the number of the waveform at its start; 0 is the commonest.
    explained_variance
        That share over all valid samples.
    errors
        The periodicity error of the levelled signal, by iteration.
    converged
        Whether the iteration settled: at the limit that noise and sampling set.
    warnings
        What a user must act on, each with its remedy.
    notes
        Facts about the result that ask for no action.
    confidence
        The probability that the valid cycles are the rhythm's: no multiple, part, alias or noise.
        It is NaN in a result that an earlier release saved.
    alternatives
        The typical frequencies of the rivals and of other rhythms in x, the likeliest first.
    channel_names, channel_weights
        For several channels: their names, and each one's share in what is known of the phase. `x`,
        `baseline`, `amplitude` and the values of `waveform` then have one column for each, and a
        cycle starts at the largest excursion of the channel with the most weight.
    """

    t: Floats
    x: Floats
    phase: Floats
    protophase: Floats
    frequency: Floats
    valid: Flags
    standard_error: Floats
    baseline: Floats
    amplitude: Floats
    waveform: Waveform
    cycle_times: Floats
    cycle_scores: Floats
    explained_variance: float
    errors: Floats
    converged: bool
    warnings: tuple[str, ...]
    alternatives: tuple[float, ...] = ()
    channel_names: tuple[str, ...] = ()
    channel_weights: tuple[float, ...] = ()
    cycle_shapes: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    confidence: float = np.nan
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not len(vars(self).get("cycle_shapes", ())):  # one waveform, as in older results
            vars(self)["cycle_shapes"] = np.zeros(len(self.cycle_scores), np.int64)
        for value in (*(getattr(self, f.name) for f in fields(self)), self.waveform.values):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()  # pickle and deepcopy make arrays writable

    @cached_property
    def typical_frequency(self) -> float:
        """The median, over valid time, of 1 / the cycle's length; NaN if no cycle is valid."""
        return _typical_rate(self.t, self.valid, self.cycle_times)

    def levelled(self) -> Floats:
        """x at the median baseline and amplitude: `waveform(phase)` plus noise."""
        unit = magnitude(self.x)
        x, baseline = self.x / unit, self.baseline / unit
        typical = np.median(baseline[self.valid] if self.valid.any() else baseline, axis=0)
        with np.errstate(over="ignore"):
            return np.asarray((typical + (x - baseline) / self.amplitude) * unit)

    def invalid_cycles(self) -> int:
        """How many of `cycle_times` lie in invalid stretches, where the count is a guess."""
        after = np.searchsorted(self.t, self.cycle_times).clip(1, self.t.size - 1)
        return int(np.count_nonzero(~self.valid[after] & ~self.valid[after - 1]))

    def __repr__(self) -> str:
        return (
            f"<Demodulation of {self.t.size} samples: {self.cycle_times.size} cycles, "
            f"{self.valid.mean():.0%} valid, {self.explained_variance:.1%} explained, "
            f"confidence {self.confidence:.2f}, "
            f"{len(self.warnings)} warnings>"
        )
