"""Faults of a configuration that its schema cannot see."""

import math
from collections.abc import Iterator
from typing import Any

import ihte
from flow.planning import needs, sweeps
from flow.planning.other_runs import whole_plan
from flow.planning.paper_runs import add_paper
from flow.planning.plan import Plan
from flow.signals import phases, waveforms
from flow.signals.formulas import Formula, FormulaError
from flow.signals.synthesis import slowest

Settings = dict[str, Any]
# Planning more points than this would itself take minutes.
_MAX_POINTS = 1_000_000
# A phase is tried on at most so many samples here. Its own job then checks all of them.
_TRIED_SAMPLES = 500_000


def _of_waveforms(s: Settings) -> Iterator[str]:
    uses = {
        f"{key}.waveform": [s[key]["waveform"]]
        for key in ("arbitrary_frequency", "protophase", "precision")
    }
    uses |= {
        f"{key}.waveforms": s[key]["waveforms"]
        for key in ("analytic", "coupling", "real_time")
        if key in s
    }
    for name, signal in s.get("signals", {}).items():
        uses[f"signals.{name}.waveform"] = [signal["waveform"]]
    for name, study in s.get("studies", {}).items():
        uses[f"studies.{name}.waveform"] = sweeps.lists_of(study)["waveform"]
    for key, names in uses.items():
        for name in set(names) - set(s["waveforms"]):
            yield f"{key}: {name!r} is not among the waveforms ({', '.join(s['waveforms'])})"
    for name, waveform in s["waveforms"].items():
        kinds = [key for key in ("formula", "table") if key in waveform]
        if kinds and len(waveform) > 1:
            yield (
                f"waveforms.{name}: it has {' and '.join(waveform)}; give coefficients, a formula "
                "or a table, and set the rest to null"
            )
        try:
            waveforms.check_waveform(waveform)
        except ValueError as error:
            yield f"{'.'.join(['waveforms', name, *kinds])}: {error}"


def _of_modulations(s: Settings) -> Iterator[str]:
    theory = s["linear_theory"]
    for key, value in (
        ("mode_damping.frequency", s["mode_damping"]["frequency"]),
        ("linear_theory.fast", theory["fast"]),
    ):
        if value % 1 == 0:
            yield f"{key}: the linear theory does not hold at the whole number {value}"
    modulations = {
        f"{key}.modulation": s[key]["modulation"] for key in ("embeddings", "convergence")
    }
    for name, case in s["error_spectra"]["cases"].items():
        modulations[f"error_spectra.cases.{name}"] = case
    fastest = max(theory["fast"], theory["harmonic"])
    modulations["linear_theory.amplitude"] = {"a": theory["amplitude"], "f": fastest}
    for key, modulation in modulations.items():
        if slowest(modulation) <= 0:
            yield (
                f"{key}: the phase would run backwards (dphi/dt down to "
                f"{slowest(modulation):.3g}); weaken the modulation"
            )


def _of_names(s: Settings) -> Iterator[str]:
    """A signal's name is that of its files, also where the file system ignores case."""
    taken = {name.casefold() for name in (*add_paper(Plan(), s).signals, *sweeps.FAMILY_KEYS)}
    for name in s.get("signals", {}):
        if name.casefold() in taken:
            yield f"signals.{name}: another signal or a family has this name; choose another"
        taken.add(name.casefold())


def _of_studies(s: Settings) -> Iterator[str]:
    families, limit = [*sweeps.FAMILY_KEYS, *s.get("signals", {})], needs.memory_limit_gb(s)
    for name, study in s.get("studies", {}).items():
        lists = sweeps.lists_of(study)
        for family in set(lists["family"]) - set(families):
            yield f"studies.{name}.family: {family!r} is not one of {', '.join(families)}"
        if math.prod(map(len, lists.values())) > _MAX_POINTS:
            yield f"studies.{name}: more than {_MAX_POINTS:,} points; split the study"
        yield from (f"studies.{name}.{problem}" for problem in sweeps.problems_of(study))
        # A point that is too large gets a row. If all are, the study is at fault.
        if all(lack := needs.lack_of_memory(point, limit) for point in sweeps.expand(study, s)):
            keys = [f"studies.{name}.{key}" for key in ("step", "periods") if key in study]
            yield f"{', '.join(keys or [f'studies.{name}'])}: {lack}"


def _of_sizes(s: Settings) -> Iterator[str]:
    names = {str(waveform): name for name, waveform in s["waveforms"].items()}
    for keys, signal in whole_plan(s).sizes:
        if lack := needs.lack_of_memory({"signal": signal}, needs.memory_limit_gb(s)):
            yield f"{', '.join(keys)}: {lack}"
        try:
            formula = Formula(signal["waveform"].get("formula", 0), "phi")
            formula.check_cost(needs.samples({"signal": signal}))
        except FormulaError as error:
            yield f"waveforms.{names[str(signal['waveform'])]}.formula: {error}"


def _of_phases(s: Settings) -> Iterator[str]:
    for name, signal in s.get("signals", {}).items():
        if "phase" in signal and "frequency" in signal:
            yield f"signals.{name}: it has both phase and frequency; give one of them"
        if not {"phase", "frequency", "random"} & {*signal}:
            yield f"signals.{name}: give a phase or a frequency, as a formula in t"
        samples = needs.samples({"signal": signal})
        try:
            phases.check_cost(signal, samples)
            thinning = math.ceil(samples / _TRIED_SAMPLES)
            t = ihte.signals.time_grid(signal["periods"], signal["step"] * thinning)
            phases.check_sampling(t, phases.own_phase(signal, t), thinning)
        except FormulaError as error:
            yield f"signals.{name}.{phases.formula_key(signal)}: {error}"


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
        for key in ("marks", "cycle_start"):
            if entry.get("combine") == "pairs" and key in entry:
                yield f"recordings.{k}.{key}: this is for single phases, and not for pairs"
        if "marks" in entry and entry.keys() & {"frequency_range", "period_range"}:
            yield f"recordings.{k}.marks: these replace the search, so leave out the range"
        for key in ("range_a", "range_b"):
            if key in entry and entry.get("combine") != "pairs":
                yield f"recordings.{k}.{key}: this needs recordings.{k}.combine to be pairs"
        if (unit := entry.get("time_unit", "s")) not in ihte.TIME_UNITS:
            yield f"recordings.{k}.time_unit: {unit!r} is not one of {', '.join(ihte.TIME_UNITS)}"


def problems(settings: Settings) -> Iterator[str]:
    """Each names its keys. A later check may rely on the earlier ones, so stop at the first."""
    for check in (
        _of_waveforms,
        _of_modulations,
        _of_names,
        _of_recordings,
        _of_sizes,
        _of_phases,
        _of_studies,
    ):
        yield from check(settings)
