"""The iterations on one signal. Each is computed once, however many measurements ask for it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import ihte
from flow.synthesis import TURN, Floats, Signal, synthesise

Spec = Mapping[str, Any]
# Bridging reversals makes the iteration unstable. Until its error has risen this many times from
# its least value, rounding changes it by about 1e-11 of itself; a few steps later, by 1e-5 or more.
_UNSTABLE = 20


class Trace:
    """The errors of one scheme so far, and theta at the steps that are `kept`."""

    def __init__(self, signal: Signal, kept: set[int], **options: Any) -> None:
        self.errors: list[float] = []
        self.thetas: dict[int, Floats] = {0: signal.t}
        self.ending: str | None = None
        self._x, self._kept, self._options = signal.x, kept, options
        self._steps = ihte.iterate(signal.x, signal.t, **options)

    def advance(self, iterations: int) -> "Trace":
        """Go on to this step, unless the run ends before."""
        period = TURN if self._options["proxi"] == "analytic" else None
        while self.ending is None and len(self.errors) < iterations:
            try:
                step = next(self._steps)
            except ihte.BreakdownError:
                self.ending = "breakdown"
                break
            self.errors.append(ihte.periodicity_error(self._x, step.theta, period).error)
            if step.n in self._kept:
                self.thetas[step.n] = step.theta
            if self._options.get("max_reversal") and self.errors[-1] > _UNSTABLE * min(self.errors):
                self.ending = "chaotic"
        return self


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
