"""One phase that `ihte demodulate` finds, with its files and its summary."""

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import ihte
from ihte._checks import Floats
from ihte._commands.outputs import stale
from ihte._commands.shared import notes_of
from ihte._files.events import Events
from ihte._files.export import write_columns
from ihte._files.signal import Signal, clock_of
from ihte._files.writing import real, remove_partials
from ihte._fit.outcome import Report
from ihte._pipeline.whole import checked_bounds
from ihte._record.no_rhythm import NoRhythmError
from ihte._result.summary import blank_summary
from ihte._result.tables import cycle_table, phase_table
from ihte._runs import from_runs
from ihte._units import span_in_words
from ihte._wording import one_line

#: The options that name an output of each job.
OUTPUTS = ("output", "cycles", "save", "plot")
# Steps within this share of each other show nothing beyond half their rate.
_EVEN = 0.05


def _samples(signals: list[Signal]) -> Any:
    """One channel, or a table with the channels' names."""
    first, *others = signals
    if not others:
        return first.x
    import pandas as pd

    for other in others:
        if other.t.shape != first.t.shape or not np.allclose(other.t, first.t, rtol=1e-12, atol=0):
            raise ValueError(
                f"{first.name!r} and {other.name!r} are sampled at different times; a joint phase "
                "needs --channels of one rate"
            )
    return pd.DataFrame(np.column_stack([s.x for s in signals]), columns=[s.name for s in signals])


def _at_times_of(signal: Signal, others: list[Signal]) -> Floats | None:
    """A column for each of the `others`, which may have rates of their own."""
    columns = [
        other.x if np.array_equal(other.t, signal.t) else np.interp(signal.t, other.t, other.x)
        for other in others
    ]
    return np.column_stack(columns) if columns else None


def _check_range(bounds: tuple[float, float], t: Floats) -> None:
    """A wrong range is the user's fault, and must not pass for a channel without a rhythm."""
    steps, span = np.diff(t[: 2**16]), t[-1] - t[0]
    step = float(np.median(steps))
    try:
        checked_bounds(bounds, step, span, even=bool(np.allclose(steps, step, rtol=_EVEN, atol=0)))
    except ValueError:
        short, long, lasts, each = (
            span_in_words(s, s, 3) for s in (*1 / np.flip(bounds), span, step)
        )
        raise ValueError(
            f"the record cannot hold the range of periods from {short} to {long}: it lasts {lasts} "
            f"in steps of {each}, and a rhythm needs three cycles of over two samples; a number "
            "without a unit is in seconds or Hz"
        ) from None


def _write_phase(result: ihte.Demodulation, path: Path) -> None:
    write_columns(phase_table(result), path)


def _write_cycles(result: ihte.Demodulation, path: Path) -> None:
    write_columns(cycle_table(result), path)


@dataclass(frozen=True, eq=False)
class Job:
    """The `signals` that share a phase. In `arguments`, the file and the outputs are their own."""

    arguments: Namespace
    signals: list[Signal]
    disturbing: list[Signal]
    marks: Events | None

    @property
    def channel(self) -> str:
        """Its name."""
        return " + ".join(signal.name for signal in self.signals)

    @property
    def paths(self) -> list[Path]:
        """Those of the outputs that were asked for."""
        return list(filter(None, (getattr(self.arguments, name) for name in OUTPUTS)))

    def clean_up(self) -> None:
        """Remove the unfinished files that a killed process has left."""
        for path in self.paths:
            remove_partials(path, real(path).parent.glob(".*.partial"))

    @property
    def _title(self) -> str:
        return one_line(f"{self.arguments.file.name}, channel {self.channel}")

    def _result(self, progress: Report) -> ihte.Demodulation:
        first, bounds = self.signals[0], self.arguments.frequency_range
        # A long result then shares these arrays instead of copying them.
        first.x.flags.writeable = first.t.flags.writeable = False
        if len(self.signals) == 1 and np.fmin.reduce(first.x) == np.fmax.reduce(first.x):
            raise NoRhythmError("x is constant, so it has no phase; check the channel")
        if bounds and 0 < bounds[0] < bounds[1]:
            _check_range(bounds, first.t)
        result = ihte.demodulate(
            _samples(self.signals),
            t=first.t,
            frequency_range=bounds,
            cycle_marks=self.marks.bridged() if self.marks else None,
            interference=_at_times_of(first, self.disturbing),
            progress=progress,
        )
        origin, zone = clock_of(first)
        result = replace(result, _origin=origin, _zone=zone)
        if self.marks and self.marks.gaps.size:
            valid = result.valid & ~from_runs(
                np.searchsorted(first.t, self.marks.gaps), first.t.size
            )
            result = replace(result, valid=valid)
        start = self.arguments.cycle_start
        return result.starting_at(start) if start else result

    def _plot(self, result: ihte.Demodulation, path: Path) -> None:
        ihte.plot(result, path, title=self._title)

    def run(self, progress: Report, strict: bool) -> dict[str, Any]:
        """Write the outputs, and return the summary. If `strict`, no rhythm is an error."""
        notes, first = notes_of([*self.signals, *self.disturbing]), self.signals[0]
        notes += self.marks.notes if self.marks else ()
        names = {"file": str(self.arguments.file), "channel": self.channel}
        try:
            result = self._result(progress)
        except NoRhythmError as error:
            if self.arguments.plot:
                from ihte._plot.signal import plot_signal

                plot_signal(first.t, first.x, self.arguments.plot, self._title, str(error))
            if strict:
                raise
            known = {"samples": first.t.size, "duration": float(np.ptp(first.t)), "cycles": 0}
            known |= {"confidence": 0.0, "valid_share": 0.0}
            return names | blank_summary() | known | {"warnings": [str(error)], "notes": notes}
        summary = result.summary()
        progress("writing", 1.0)
        paths = [getattr(self.arguments, name) for name in OUTPUTS]
        main = ihte.save if paths[0] and paths[0].suffix.lower() == ".npz" else _write_phase
        for path, write in zip(paths, (main, _write_cycles, ihte.save, self._plot), strict=True):
            if path:
                write(result, path)
                stale(path).unlink(missing_ok=True)
        remarks = {
            "warnings": [warning for warning in result.warnings if warning not in notes],
            "notes": list(dict.fromkeys([*notes, *result.notes])),
        }
        return names | summary | remarks
