"""The configuration: read, merged with overlays, and checked before any job starts."""

import difflib
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import jsonschema

from flow import costs, strict_yaml, sweep
from flow.plan import Plan
from flow.strict_yaml import ConfigError

Settings = dict[str, Any]
SCHEMA = strict_yaml.read(Path(__file__).parents[1] / "schemas" / "config.schema.yaml")
# Planning more points than this would itself take minutes.
_MAX_POINTS = 1_000_000


def merge(base: Mapping[str, Any], overlay: Mapping[str, Any]) -> Settings:
    """Mappings merge key by key, anything else is replaced, and null removes a key."""
    merged = dict(base)
    for key, value in overlay.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            below = merged.get(key)
            merged[key] = merge(below if isinstance(below, Mapping) else {}, value)
        else:
            merged[key] = value
    return merged


def _typed(value: Any) -> Any:
    """Nested --config values arrive as strings."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, str):
        try:
            parsed = strict_yaml.parse(value)
        except ConfigError:
            return value
        return parsed if isinstance(parsed, int | float | None) else value
    return value


def _whole(value: Any) -> Any:
    """1.0 and 1 are one parameter, and so one run."""
    if isinstance(value, dict):
        return {key: _whole(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _check_schema(settings: Settings) -> None:
    errors = list(jsonschema.Draft202012Validator(SCHEMA).iter_errors(settings))
    if not errors:
        return
    # A misspelt key is also a missing one; the spelling is the more useful thing to hear of.
    error = min(errors, key=lambda e: e.validator != "additionalProperties")
    where = [str(part) for part in error.absolute_path]
    if error.validator == "additionalProperties":
        known = list(error.schema["properties"])  # type: ignore[index]
        key = next(key for key in error.instance if key not in known)  # type: ignore[attr-defined]
        close = difflib.get_close_matches(key, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(known)}"
        raise ConfigError(f"{'.'.join([*where, key])}: unknown key; {hint}")
    raise ConfigError(f"{'.'.join(where) or 'top level'}: {error.message[:300]}")


def _slowest(modulation: Mapping[str, float]) -> float:
    """The lower bound of dphi/dt."""
    first, second = (
        modulation.get(k, modulation.get(o, 0)) for k, o in (("f", "omega1"), ("g", "omega2"))
    )
    return 1 - abs(modulation.get("a", 0) * first) - abs(modulation.get("b", 0) * second)


def _problems(s: Settings) -> Iterator[str]:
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
        f"studies.{name}.waveform": sweep.lists_of(study)["waveform"]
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
        if math.prod(map(len, sweep.lists_of(study).values())) > _MAX_POINTS:
            yield f"studies.{name}: more than {_MAX_POINTS:,} points; split the study"
        yield from (f"studies.{name}.{problem}" for problem in sweep.problems_of(study))
        for point in sweep.expand(sweep.lists_of(study), s["waveforms"]):
            modulations.append((f"studies.{name} (a, b)", point["signal"]))
    for key, modulation in modulations:
        if _slowest(modulation) <= 0:
            yield (
                f"{key}: the phase would run backwards (dphi/dt down to "
                f"{_slowest(modulation):.3g}); weaken the modulation"
            )


def _check_memory(s: Settings) -> None:
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    limit = s.get("memory_gb", machine)
    plan = Plan(s)
    jobs = [(plan.origins[name], spec) for name, spec in plan.runs.items()]
    for name, study in s.get("studies", {}).items():
        lists = sweep.lists_of(study)
        size = {"step": min(lists["step"]), "periods": max(lists["periods"])}
        jobs.append((f"studies.{name}", {"signal": size}))
    for key, spec in jobs:
        if (needed := costs.memory_mb(spec) / 1000) > limit:
            raise ConfigError(
                f"{key}.step, {key}.periods: {costs.samples(spec):.2g} samples need about "
                f"{needed:.3g} GB of memory, and there are {limit:.3g}; take a larger step or "
                "fewer periods, or set memory_gb"
            )


def load(
    root: Path, overlays: Iterable[Path] = (), overrides: Mapping[str, Any] | None = None
) -> Settings:
    """config.yaml from the working folder or from `root`, under the overlays and `--config`."""
    base = Path("config.yaml") if Path("config.yaml").exists() else root / "config.yaml"
    settings: Settings = {}
    for layer in (*map(strict_yaml.read, map(Path, (base, *overlays))), _typed(overrides or {})):
        settings = merge(settings, layer)
    settings = _whole(settings)
    _check_schema(settings)
    for problem in _problems(settings):
        raise ConfigError(problem)
    _check_memory(settings)
    return settings


def load_or_exit(root: Path, overlays: Iterable[Path], overrides: Mapping[str, Any]) -> Settings:
    """`load`, or one line on standard error."""
    try:
        return load(root, overlays, overrides)
    except ConfigError as error:
        print(f"Configuration error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would print a traceback for any exception, SystemExit included
