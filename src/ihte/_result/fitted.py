"""What a result holds. The tables and the summary are computed from this alone."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ihte._checks import NO_DATE, Flags, Floats
from ihte._paper.protophase import TURN
from ihte._paper.waveform import Waveform
from ihte._record.clock.batches import SPREAD_NOTE, sampling_times
from ihte._runs import runs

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


def median_where_known(values: Floats, x: Floats) -> Floats:
    """For each channel, the median of its `values` where it has a sample `x`, if it has any."""
    known = np.isfinite(x)
    if known.all():
        return np.asarray(np.median(values, axis=0))
    return np.asarray(np.nanmedian(np.where(known | ~known.any(axis=0), values, np.nan), axis=0))


def typical_frequency(t: Floats, theta: Floats, valid: Flags) -> float:
    """`Demodulation.typical_frequency` for any protophase `theta` at the times `t`."""
    return _typical_rate(t, valid, np.interp(np.arange(theta[0], theta[-1], TURN), theta, t))


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """The fields of `Demodulation`, which describes them."""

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
    # The date of t = 0, if the times were dates. If those had a time zone, it is in UTC.
    _origin: np.datetime64 = NO_DATE
    _zone: str = ""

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

    def invalid_cycles(self) -> int:
        """How many of `cycle_times` lie in invalid stretches, where the count is a guess."""
        after = np.searchsorted(self.t, self.cycle_times).clip(1, self.t.size - 1)
        return int(np.count_nonzero(~self.valid[after] & ~self.valid[after - 1]))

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

    def _leading(self, values: NDArray[np.floating]) -> Floats:
        """Of values with a column for each channel, those of the channel with the most weight."""
        return np.asarray(
            values[..., np.argmax(self.channel_weights)] if self.x.ndim > 1 else values
        )

    @cached_property
    def _taken(self) -> Floats:
        """When each sample was taken: `t`, unless its stamps came in batches."""
        if not any(note.startswith(SPREAD_NOTE) for note in (*self.notes, *self.warnings)):
            return self.t
        return sampling_times(self.t, self._leading(self.x))[0]
