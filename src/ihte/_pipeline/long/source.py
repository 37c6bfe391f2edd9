"""The input of a long record: checked once, and cut into pieces that each hold enough cycles."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats, as_seconds, magnitude
from ihte._pipeline.whole import checked_bounds, checked_marks
from ihte._precise.clean import looks_clean
from ihte._record.clock.times import checked_times, unused_index
from ihte._record.record import Periods, as_channels, channel_names, condition
from ihte._rhythm.hypothesis import NOISE, Hypothesis
from ihte._rhythm.proposers import spacing, template

#: The samples of a piece, unless its cycles are longer than a `_MIN_CYCLES`-th of that.
PIECE = 2**19
# Enough for a piece to learn its waveforms, and for several cycles in each overlap.
_MIN_CYCLES = 128
# The whole record is surveyed in so many means of consecutive samples.
_SURVEY = 2**16
# A rhythm with under this share of the variance may be a ripple on a far slower one.
_RIPPLE = 0.05
# So many channels are asked for the length of the cycles.
_CHANNELS = 3


@dataclass(frozen=True, eq=False)
class Source:
    """The `columns` of x, with the stamps `t` and the times `taken`, and the user's options.

    `names` is empty for a single channel, and `rate` is None unless the times came from one.
    """

    columns: list[Floats]
    names: tuple[str, ...]
    t: Floats
    taken: Floats
    rate: float | None
    step: float
    bounds: Floats | None
    marks: Floats | None
    remarks: tuple[str, ...]

    @classmethod
    def checked(
        cls,
        x: ArrayLike,
        fs: float | None,
        t: ArrayLike | None,
        frequency_range: tuple[float, float] | None,
        cycle_marks: ArrayLike | None,
    ) -> "Source":
        """The arguments of `demodulate`, without a copy of x if it is float64."""
        columns = as_channels(x)
        times, taken, remarks = checked_times(fs, t, columns[0])
        steps = np.diff(taken[:PIECE])
        step = float(np.median(steps[steps > 0]) if steps.any() else np.ptp(taken) / taken.size)
        even = bool(np.allclose(steps, step, rtol=1e-6, atol=0))
        marks = None
        if cycle_marks is not None:
            marks = checked_marks(as_seconds(cycle_marks, times if t is None else t), times, step)
        return cls(
            columns,
            channel_names(x, len(columns)) if len(columns) > 1 else (),
            times,
            taken,
            None if t is not None else fs or 1.0,
            step,
            None
            if frequency_range is None
            else checked_bounds(frequency_range, step, taken[-1] - taken[0], even=even),
            marks,
            remarks if t is not None else unused_index(x),
        )

    def arguments(self, span: slice) -> dict[str, Any]:
        """Those of `demodulate` for a piece. With a `rate`, its times start from 0."""
        columns, times = [column[span] for column in self.columns], self.taken[span]
        marks = self.marks
        if marks is not None:
            marks = marks[(marks >= times[0]) & (marks <= times[-1])] - (
                times[0] if self.rate else 0
            )
        return {
            "x": np.column_stack(columns) if self.names else columns[0],
            "fs": self.rate,
            "t": None if self.rate else times,
            "frequency_range": None if self.bounds is None else tuple(self.bounds),
            "cycle_marks": marks,
        }

    def is_clean(self) -> bool:
        """Whether it may be one for the precise iteration, whose precision a seam would spoil."""
        heads = (column[:PIECE] for column in self.columns)
        return any(
            np.isfinite(x).all() and looks_clean(self.taken[:PIECE], x / magnitude(x))
            for x in heads
        )

    def piece_length(self) -> int:
        """The samples that a piece needs."""
        if self.marks is not None:
            period = float(np.median(np.diff(self.marks))) / self.step
        elif self.bounds is not None:
            period = 1 / (np.sqrt(self.bounds.prod()) * self.step)
        else:
            period = max(map(_period, self.columns[:_CHANNELS]))
        return max(PIECE, int(_MIN_CYCLES * period))


def _rhythm(values: Floats, periods: Periods | None, variance: float) -> float | None:
    """The period of the rhythm in `values`, unless it is a mere ripple beside this `variance`."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size < _MIN_CYCLES or not np.ptp(values[known]):
        return None
    record = replace(condition(values, None, None), periods=periods)
    # The first hypothesis will do, since only the order of its period matters.
    for propose in (spacing.propose, template.propose):
        found = propose(record, Hypothesis(NOISE, record))
        if found and (found.decisive or propose is template.propose):
            power = found.rhythm.energy * (record.scale * record.unit) ** 2 / record.pyramid.span
            return found.rhythm.period if found.decisive or power > _RIPPLE * variance else None
    return None


def _period(x: Floats) -> float:
    """The samples in a cycle, by a piece of x or else by a survey of all of it; 0 if unknown."""
    block, unit = x.size // _SURVEY or 1, magnitude(x)
    probes = x[::block][np.isfinite(x[::block])] / unit
    if not probes.size:
        return 0.0
    limits = np.quantile(probes, [0.001, 0.999])  # keeps fill values out
    variance = float(np.var(probes.clip(*limits)))
    for start in ((x.size - PIECE) // 2, 0, x.size - PIECE):
        if period := _rhythm(np.clip(x[start:][:PIECE] / unit, *limits), None, variance):
            return period
    rows = x[: x.size // block * block].reshape(-1, block)
    means = np.concatenate(
        [np.clip(part / unit, *limits).mean(axis=1) for part in np.array_split(rows, block)]
    )
    period = _rhythm(means, (PIECE / _MIN_CYCLES / block, means.size), variance)
    return period * block if period else 0.0
