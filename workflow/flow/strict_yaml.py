"""YAML without its traps: `1e-8` is a number, and nothing is dropped or misread silently."""

import re
from pathlib import Path
from typing import Any

import yaml

from ihte._files.text.encoding import to_utf8


class ConfigError(ValueError):
    """A fault in the configuration, in words for its author."""


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise ConfigError(f"line {line}: the key {key.value!r} is repeated")
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"  # `no` and `1` are names here
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        start, end = node.start_mark, node.end_mark
        text = (start.buffer or "")[start.pointer : end.pointer] if node.flow_style else ""
        if re.fullmatch(r"[-\d\s,;\[\]]+", text) and re.search(r"\d,\d", text) and ", " in text:
            line = (start.buffer or "").splitlines()[start.line].strip()
            raise ConfigError(f"line {start.line + 1}: {line!r} has decimal commas; use points")
        return super().construct_sequence(node, deep)


# YAML 1.2's numbers: an exponent needs no point, and neither 010 nor 1:30 is a clever integer.
_Loader.yaml_implicit_resolvers = {
    first: [
        (tag, form) for tag, form in resolvers if not tag.endswith((":int", ":float", ":timestamp"))
    ]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("!whole", re.compile(r"[-+]?\d+$", re.A), list("-+0123456789"))
_Loader.add_constructor("!whole", lambda _, node: int(node.value))
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$", re.A),
    list("-+.0123456789"),
)


def parse(text: str) -> Any:
    """The value of a YAML text."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ConfigError(f"{line}{error.problem}") from None
    except yaml.YAMLError as error:
        raise ConfigError(str(error).splitlines()[0]) from None


def read(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file, in any encoding that the recordings may have."""
    try:
        content = parse(to_utf8(path.read_bytes()).decode())
    except (OSError, ValueError) as error:
        raise ConfigError(f"{path.name}: {error}") from None
    if not isinstance(content, dict):
        raise ConfigError(
            f"{path.name}: " + ("is empty" if content is None else "must hold keys and values")
        )
    return content
