"""The result of `demodulate`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_grid, as_series, as_times, magnitude
from ihte._paper.protophase import TURN
from ihte._result.fitted import Fitted, median_where_known
from ihte._result.landmarks import Landmark, restarted
from ihte._result.tables import cycle_table, sample_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Demodulation(Fitted):
    """The phase of a recording, and how far to trust it. All arrays are read-only.

    Attributes
    ----------
    t, x
        The times and the samples as given.
    phase
        Unwrapped radians, 2 pi a cycle, uniform on average and never decreasing. It is a multiple
        of 2 pi at the waveform's maximum, or at the given cycle marks on average; `starting_at`
        moves that.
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

    def _level(self) -> Floats:
        unit, counted = magnitude(self.x), self.valid | ~self.valid.any()
        return median_where_known(self.baseline[counted] / unit, self.x[counted]) * unit

    def levelled(self) -> Floats:
        """x at the median baseline and amplitude: `waveform(phase)` plus noise."""
        unit = magnitude(self.x)
        x, baseline = self.x / unit, self.baseline / unit
        with np.errstate(over="ignore"):
            return np.asarray((self._level() / unit + (x - baseline) / self.amplitude) * unit)

    def fitted(self) -> Floats:
        """The rhythm as the model has it at each sample, with its changing shapes and its gain.

        It stands on the median baseline, so `x - fitted()` keeps all else, slow changes too. Where
        the phase is invalid, it is that level alone.
        """
        if not self._is_waveform():
            raise ValueError(
                "the rhythm is in the envelope of x, so it cannot be subtracted from x"
            )
        return np.asarray(self._level() + (self._rhythm(slice(None)).T * self.valid).T)

    def starting_at(self, landmark: Landmark) -> "Demodulation":
        """The same result, with the phase 0 and the start of each cycle at this landmark.

        It is the waveform's "peak" or "trough", or its steepest "rise" or "fall". Of several
        channels, that with the most weight counts.
        """
        return replace(self, **restarted(self, landmark))

    def cycles(self) -> "pd.DataFrame":
        """One row for each whole cycle.

        The columns are `cycle`, `start`, `duration`, `score`, `valid` (all its samples are),
        `shape`, `frequency` (1 / duration), `amplitude` (the mean gain), `confidence` and `regular`
        (valid, and neither end is premature or odd). The landmarks of a valid cycle are
        `peak_time`, `peak`, `trough_time`, `trough`, `height` (peak - trough) and `rise` (the share
        of the cycle from the trough to the peak). If the times had dates, `date` is the start's.
        """
        import pandas as pd

        return pd.DataFrame(cycle_table(self))

    def samples(self) -> "pd.DataFrame":
        """One row for each sample.

        The columns are `time`, `phase`, `protophase`, `frequency`, `valid`, `standard_error`,
        `cycle` (the row of `cycles`, or -1), `x`, `baseline`, `amplitude`, and any `date`. Of
        several channels, each has its own three, such as `x_left`.
        """
        import pandas as pd

        return pd.DataFrame(sample_table(self))

    def summary(self) -> dict[str, Any]:
        """The recording in plain numbers, as `--summary` writes them. What is unknown is None."""
        from ihte._result.summary import summarise

        return summarise(self)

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

    def __repr__(self) -> str:
        return (
            f"<Demodulation of {self.t.size} samples: {self.cycle_times.size} cycles, "
            f"{self.valid.mean():.0%} valid, {self.explained_variance:.1%} explained, "
            f"confidence {self.confidence:.2f}, "
            f"{len(self.warnings)} warnings>"
        )
