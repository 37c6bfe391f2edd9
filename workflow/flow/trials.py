"""The iterations on one signal. Each is computed once, however many measurements ask for it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

import ihte
from flow.synthesis import TURN, Floats, Signal, synthesise

Spec = Mapping[str, Any]
# Bridging reversals makes the iteration chaotic. A twin runs on a signal that differs by this much,
# far more than rounding does, and the run ends before their errors differ by this share.
_NUDGE, _APART = 1e-7, 0.01


class Trace:
    """The errors of one scheme so far, and theta at the steps that are `kept`."""

    def __init__(self, signal: Signal, kept: set[int], **options: Any) -> None:
        self.errors: list[float] = []
        self.thetas: dict[int, Floats] = {0: signal.t}
        self.ending: str | None = None
        self._kept, self._steps = kept, self._scored(signal.x, signal.t, options)
        self._twin = None
        if options.get("max_reversal"):
            nudged = signal.x + _NUDGE * np.sin(np.e * signal.t)
            self._twin = self._scored(nudged, signal.t, options)

    @staticmethod
    def _scored(x: Floats, t: Floats, options: Spec) -> Iterator[tuple[Floats, float]]:
        period = TURN if options["proxi"] == "analytic" else None
        for step in ihte.iterate(x, t, **options):
            yield step.theta, ihte.periodicity_error(x, step.theta, period).error

    def advance(self, iterations: int) -> "Trace":
        """Go on to this step, unless the run ends before."""
        while self.ending is None and len(self.errors) < iterations:
            try:
                theta, error = next(self._steps)
            except ihte.BreakdownError:
                self.ending = "breakdown"
                break
            if self._twin is not None and not self._twin_agrees(self._twin, error):
                self.ending = "chaotic"
                break
            self.errors.append(error)
            if len(self.errors) in self._kept:
                self.thetas[len(self.errors)] = theta
        return self

    @staticmethod
    def _twin_agrees(twin: Iterator[tuple[Floats, float]], error: float) -> bool:
        try:
            return abs(next(twin)[1] - error) <= _APART * error
        except ihte.BreakdownError:
            return False


class Trials:
    """One signal, and the traces that the `tasks` of a job need of it."""

    def __init__(self, description: Spec | None, tasks: Iterable[Spec]) -> None:
        self.description = description or {}
        self._kept = {n for task in tasks for n in (task.get("iterations"), *task.get("shown", ()))}
        self._traces: dict[str, Trace] = {}

    @cached_property
    def signal(self) -> Signal:
        """The samples, their times and their true phase."""
        return synthesise(self.description)

    def trace(self, task: Spec) -> Trace:
        """The trace of a task, at least as far as it asks."""
        if task.get("max_reversal"):  # a run that never turns back has nothing to bridge
            strict = self.trace({**task, "max_reversal": 0})
            if len(strict.errors) >= task["iterations"]:
                return strict
        options = {key: task[key] for key in ("proxi", "scheme", "max_reversal") if key in task}
        if (key := str(options)) not in self._traces:
            self._traces[key] = Trace(self.signal, self._kept, **options)
        return self._traces[key].advance(task["iterations"])
