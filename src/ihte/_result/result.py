"""The result of `demodulate`."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ihte._checks import NO_DATE, Flags, Floats, as_grid, as_series, as_times, magnitude
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform
from ihte._record.clock.batches import SPREAD_NOTE, sampling_times
from ihte._runs import runs

if TYPE_CHECKING:
    import pandas as pd

#: The fields that have a value for each sample, beside the input.
BY_SAMPLE = (
    "phase",
    "protophase",
    "frequency",
    "standard_error",
    "baseline",
    "amplitude",
    "valid",
    "_waves",
)
# x is the waveform if it holds at least this share of it. It holds none of an envelope's.
_HOLDS = 0.3
# That is judged from about so many samples.
_PROBES = 2**16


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
    cycle_confidences
        For each of them, the probability that it is a cycle of the rhythm, with the right phase. It
        is at most `confidence`, and NaN in a result that an earlier release saved.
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
    method
        The tracker and the fit that made it, as in "pulses, changing waveform". It is empty in a
        result that an earlier release saved.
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
    method: str = ""
    cycle_confidences: Floats = field(default_factory=lambda: np.empty(0))
    # Each sample's own waveform, about its mean and in SD of `waveform`. Older results have none.
    _waves: NDArray[np.float32] = field(default_factory=lambda: np.empty(0, np.float32))
    # The date of t = 0, if the times were dates.
    _origin: np.datetime64 = NO_DATE

    def __post_init__(self) -> None:
        if not len(vars(self).get("cycle_shapes", ())):  # one waveform, as in older results
            vars(self)["cycle_shapes"] = np.zeros(len(self.cycle_scores), np.int64)
        if not len(vars(self).get("cycle_confidences", ())):
            vars(self)["cycle_confidences"] = np.full(len(self.cycle_scores), np.nan)
        for value in (*(getattr(self, f.name) for f in fields(self)), self.waveform.values):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"_waves": np.empty(0, np.float32)} | state)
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

    def _rhythm(self, at: slice | NDArray[np.int64]) -> Floats:
        """The model about its baseline, at these samples."""
        unit = np.abs(self.waveform.values).max(axis=0) + 1e-300
        values = self.waveform.values / unit
        if self._waves.size:
            waves = self._waves[at] * values.std(axis=0)
        else:
            waves = self.waveform(self.phase[at]) / unit - values.mean(axis=0)
        return np.asarray(self.amplitude[at] * waves * unit)

    def _is_waveform(self) -> bool:
        """False if the waveform is that of an envelope."""
        stride = 1 + self.t.size // _PROBES
        at = stride * np.flatnonzero(self.valid[::stride])
        rhythm, x = self._rhythm(at), self.x[at]
        unit = np.abs(rhythm).max(axis=0, initial=0) + 1e-300
        rhythm, x = rhythm / unit * np.isfinite(x), np.nan_to_num(x - self.baseline[at]) / unit
        return bool(np.sum(x * rhythm) >= _HOLDS * np.sum(rhythm**2))

    def fitted(self) -> Floats:
        """The rhythm as the model has it at each sample, with its changing shapes and its gain.

        It stands on the median baseline, so `x - fitted()` keeps all else, slow changes too. Where
        the phase is invalid, it is that level alone.
        """
        if not self._is_waveform():
            raise ValueError(
                "the rhythm is in the envelope of x, so it cannot be subtracted from x"
            )
        unit = magnitude(self.x)
        level = np.median(self.baseline[self.valid | ~self.valid.any()] / unit, axis=0) * unit
        return np.asarray(level + (self._rhythm(slice(None)).T * self.valid).T)

    def cycles(self) -> "pd.DataFrame":
        """One row for each whole cycle.

        The columns are `cycle`, `start`, `duration`, `score`, `valid` (all its samples are),
        `shape`, `frequency` (1 / duration), `amplitude` (the mean gain) and `confidence`.
        """
        import pandas as pd

        return pd.DataFrame(cycle_columns(self))

    @cached_property
    def _taken(self) -> Floats:
        """When each sample was taken: `t`, unless its stamps came in batches."""
        if not any(note.startswith(SPREAD_NOTE) for note in (*self.notes, *self.warnings)):
            return self.t
        x = self.x if self.x.ndim == 1 else self.x[:, np.argmax(self.channel_weights)]
        return sampling_times(self.t, x)[0]

    def phase_at(self, times: ArrayLike) -> Floats:
        """The unwrapped phase at these `times`; NaN where it is invalid, and outside the record.

        They are numbers on the clock of `t`, or dates if `t` was dates; of any shape and order.
        """
        at, t = as_times(times, "times", self._origin), self._taken
        before, after = np.searchsorted(t, at, "right") - 1, np.searchsorted(t, at)
        known = (before >= 0) & (after < t.size)
        known &= self.valid[before] & self.valid[after.clip(max=t.size - 1)]
        return np.where(known, np.interp(at, t, self.phase), np.nan)[()]

    def by_phase(
        self, y: ArrayLike | None = None, t: ArrayLike | None = None, points: int = 128
    ) -> Floats:
        """A signal at even steps of the phase, with the shape (whole cycles, points).

        The rows are those of `cycles`. Orders from half of `points` on are filtered out first. The
        mean over the rows is the cycle average, and the spectrum along them the orders. It is NaN
        where the phase is invalid or the signal is missing.

        Parameters
        ----------
        y
            Any signal on the same clock; x if omitted. Its channels become a last axis.
        t
            The times of y, if they are not those of x.
        """
        from ihte._result.angles import Resampler

        if not isinstance(points, int | np.integer) or points < 2:
            raise ValueError(f"points must be a whole number of at least 2, got {points!r}")
        if y is None and t is not None:
            raise ValueError("t was given without y; it is the times of y")
        table = self.x if y is None else np.asanyarray(y)
        columns = [
            as_series(c, "y", allow_missing=True) for c in (table.T if table.ndim == 2 else [table])
        ]
        times = self._taken if t is None else as_times(t, "t", self._origin)
        if times.size != len(table):
            raise ValueError(
                f"y has {len(table)} samples and there are {times.size} times; pass the time of "
                "each sample of y as t"
            )
        times = as_grid(times, "t", times.size, allow_repeats=True)
        if min(times[-1], self.t[-1]) <= max(times[0], self.t[0]):
            raise ValueError(
                f"t runs from {times[0]:g} to {times[-1]:g}, and the result from {self.t[0]:g} to "
                f"{self.t[-1]:g}; they must be on one clock"
            )
        resampler = Resampler(
            self._taken, self.phase, self.valid[1:] & self.valid[:-1], times, points
        )
        first = round(float(np.interp(self.cycle_times[0], self._taken, self.phase)) / TURN)
        rows = [resampler.rows(column, first, self.cycle_scores.size) for column in columns]
        return np.stack(rows, axis=-1) if table.ndim == 2 else rows[0]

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


def cycle_columns(result: Demodulation) -> dict[str, NDArray[Any]]:
    """The columns of `Demodulation.cycles`, without the import of pandas."""
    times, gain = result.cycle_times, result.amplitude
    if gain.ndim > 1:
        gain = gain[:, np.argmax(result.channel_weights)]
    edges = np.searchsorted(result.t, times).clip(max=result.t.size - 1)
    counts, durations = np.diff(edges), np.diff(times)
    spoilt = np.logical_or.reduceat(~result.valid, edges)[:-1]
    return {
        "cycle": np.arange(durations.size),
        "start": times[:-1],
        "duration": durations,
        "score": result.cycle_scores,
        "valid": ~spoilt & (counts > 0),
        "shape": result.cycle_shapes,
        "frequency": 1 / durations,
        "amplitude": np.add.reduceat(gain, edges)[:-1] / counts.clip(1),
        "confidence": result.cycle_confidences,
    }
