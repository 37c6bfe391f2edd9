"""Faults of a configuration that its schema cannot see."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import ihte
from flow.planning import needs, sweeps
from flow.planning.paper_runs import Plan

Settings = dict[str, Any]
# Planning more points than this would itself take minutes.
_MAX_POINTS = 1_000_000


def _slowest(modulation: Mapping[str, float]) -> float:
    """The lower bound of dphi/dt."""
    first, second = (
        modulation.get(k, modulation.get(o, 0)) for k, o in (("f", "omega1"), ("g", "omega2"))
    )
    return 1 - abs(modulation.get("a", 0) * first) - abs(modulation.get("b", 0) * second)


def _of_signals(s: Settings) -> Iterator[str]:
    """Faults that involve several keys."""
    studies, theory = s.get("studies", {}), s["linear_theory"]
    uses = {
        f"{key}.waveform": [s[key]["waveform"]]
        for key in ("arbitrary_frequency", "protophase", "precision")
    }
    uses |= {
        f"{key}.waveforms": s[key]["waveforms"] for key in ("analytic", "coupling") if key in s
    }
    uses |= {
        f"studies.{name}.waveform": sweeps.lists_of(study)["waveform"]
        for name, study in studies.items()
    }
    for key, names in uses.items():
        for name in set(names) - set(s["waveforms"]):
            yield f"{key}: {name!r} is not among the waveforms ({', '.join(s['waveforms'])})"
    for name, waveform in s["waveforms"].items():
        orders = [k for part in waveform.values() for k, c in enumerate(part, start=1) if c]
        if math.gcd(*orders) != 1:
            yield f"waveforms.{name}: " + (
                "its period must be 2 pi" if orders else "it is all zeros"
            )
    for key, value in (
        ("mode_damping.frequency", s["mode_damping"]["frequency"]),
        ("linear_theory.fast", theory["fast"]),
    ):
        if value % 1 == 0:
            yield f"{key}: the linear theory does not hold at the whole number {value}"
    modulations = [
        (f"{key}.modulation", s[key]["modulation"]) for key in ("embeddings", "convergence")
    ]
    modulations += [
        (f"error_spectra.cases.{name}", case) for name, case in s["error_spectra"]["cases"].items()
    ]
    modulations += [
        (
            "linear_theory.amplitude",
            {"a": theory["amplitude"], "f": max(theory["fast"], theory["harmonic"])},
        )
    ]
    for name, study in studies.items():
        if math.prod(map(len, sweeps.lists_of(study).values())) > _MAX_POINTS:
            yield f"studies.{name}: more than {_MAX_POINTS:,} points; split the study"
            continue
        yield from (f"studies.{name}.{problem}" for problem in sweeps.problems_of(study))
        for point in sweeps.expand(sweeps.lists_of(study), s["waveforms"]):
            modulations.append((f"studies.{name}.a, studies.{name}.b", point["signal"]))
    for key, modulation in modulations:
        if _slowest(modulation) <= 0:
            yield (
                f"{key}: the phase would run backwards (dphi/dt down to "
                f"{_slowest(modulation):.3g}); weaken the modulation"
            )


def _are_numbers(*values: object) -> bool:
    """Those with a unit are left to the command."""
    return not any(isinstance(value, str) for value in values)


def _of_recordings(s: Settings) -> Iterator[str]:
    for k, entry in enumerate(s.get("recordings", [])):
        start, stop = entry.get("start", 0), entry.get("stop", math.inf)
        if _are_numbers(start, stop) and start >= stop:
            yield f"recordings.{k}.start: {start} is not before recordings.{k}.stop ({stop})"
        for key in ("frequency_range", "period_range", "range_a", "range_b"):
            low, high = entry.get(key, (0, 1))
            if _are_numbers(low, high) and low > high:
                yield f"recordings.{k}.{key}: its lower bound, {high}, must come first"
        for key in ("frequency_range", "period_range"):
            if entry.get("combine") == "pairs" and key in entry:
                yield f"recordings.{k}.{key}: a pair has two rhythms; use range_a and range_b"
        if entry.get("combine") == "pairs" and "interference" in entry:
            yield f"recordings.{k}.interference: this cannot be taken out of pairs"
        for key in ("range_a", "range_b"):
            if key in entry and entry.get("combine") != "pairs":
                yield f"recordings.{k}.{key}: this needs recordings.{k}.combine to be pairs"
        if (unit := entry.get("time_unit", "s")) not in ihte.TIME_UNITS:
            yield f"recordings.{k}.time_unit: {unit!r} is not one of {', '.join(ihte.TIME_UNITS)}"


def _of_memory(s: Settings) -> Iterator[str]:
    limit = s.get("memory_gb", os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
    plan = Plan(s)
    jobs = [(plan.sizes[name], run) for name, run in plan.runs.items()]
    for name, study in s.get("studies", {}).items():
        lists = sweeps.lists_of(study)
        size = {"step": min(lists["step"]), "periods": max(lists["periods"])}
        keys = [f"studies.{name}.{key}" for key in size if key in study] or [f"studies.{name}"]
        jobs += [(keys, {"signal": size, "method": method}) for method in lists["method"]]
    for keys, spec in jobs:
        if (needed := needs.memory_mb(spec) / 1000) > limit:
            method = f" with the method {spec['method']}" if "method" in spec else ""
            yield (
                f"{', '.join(keys)}: {needs.samples(spec):.2g} samples need about "
                f"{needed:.3g} GB of memory{method}, and there are {limit:.3g}; take fewer "
                "samples, or set memory_gb"
            )


def problems(settings: Settings) -> Iterator[str]:
    """Each names its keys. A later check may rely on the earlier ones, so stop at the first."""
    for check in (_of_signals, _of_recordings, _of_memory):
        yield from check(settings)
