"""The configuration: read, merged with overlays, and checked before any job starts."""

import difflib
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from flow.planning import strict_yaml
from flow.planning.checks import Settings, problems
from flow.planning.strict_yaml import ConfigError

SCHEMA = yaml.safe_load((Path(__file__).parents[2] / "schemas" / "config.schema.yaml").read_bytes())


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


def _walk(
    value: Any, rule: Mapping[str, Any], leaf: Callable[[Any, Mapping[str, Any]], Any]
) -> Any:
    """`leaf` of each single value and its rule in the schema. One may stand in for a list."""
    if "$ref" in rule:
        rule = SCHEMA["$defs"][rule["$ref"].rpartition("/")[2]]
    if isinstance(value, list):
        return [_walk(item, rule.get("items", {}), leaf) for item in value]
    if rule.get("type") == "array":
        return None if leaf(value, {}) is None else _walk([value], rule, leaf)
    if isinstance(value, Mapping):
        own, others = rule.get("properties", {}), rule.get("additionalProperties") or {}
        return {key: _walk(item, own.get(key, others), leaf) for key, item in value.items()}
    return leaf(value, rule)


def _typed(value: Any, rule: Mapping[str, Any]) -> Any:
    """Nested --config values arrive as strings."""
    if isinstance(value, str):
        with suppress(ConfigError):
            parsed = strict_yaml.parse(value)
            number = isinstance(parsed, int | float) and rule.get("type") != "string"
            return parsed if number or parsed is None else value
    return value


def _whole(value: Any, _: Mapping[str, Any]) -> Any:
    """1.0 and 1 are one parameter, and so one run."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _with_defaults(value: Any, rule: Mapping[str, Any]) -> Any:
    """A block that is there gets the schema's defaults, so that an overlay may give part of it."""
    if not isinstance(value, Mapping):
        return value
    own = rule.get("properties", {})
    defaults = {key: each["default"] for key, each in own.items() if "default" in each}
    return defaults | {key: _with_defaults(item, own.get(key, {})) for key, item in value.items()}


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


def load(
    root: Path, overlays: Iterable[Path] = (), overrides: Mapping[str, Any] | None = None
) -> Settings:
    """config.yaml from the working folder or from `root`, under the overlays and `--config`."""
    base = Path("config.yaml") if Path("config.yaml").exists() else root / "config.yaml"
    settings: Settings = {}
    for layer in (
        *map(strict_yaml.read, map(Path, (base, *overlays))),
        _walk(overrides or {}, SCHEMA, _typed),
    ):
        settings = merge(settings, layer)
    settings = _walk(_with_defaults(settings, SCHEMA), SCHEMA, _whole)
    _check_schema(settings)
    for problem in problems(settings):
        raise ConfigError(problem)
    settings["output"] = {
        key: os.path.normpath(os.path.expanduser(path)) for key, path in settings["output"].items()
    }
    return settings


def load_or_exit(root: Path, overlays: Iterable[Path], overrides: Mapping[str, Any]) -> Settings:
    """`load`, or one line on standard error."""
    try:
        return load(root, overlays, overrides)
    except ConfigError as error:
        print(f"Configuration error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would print a traceback for any exception, SystemExit included
