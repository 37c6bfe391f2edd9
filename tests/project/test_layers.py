"""The shape of the package: imports point one way, and no step of the analysis calls itself."""

import ast
import graphlib
import re

import pytest

from reference import ROOT

PACKAGE = ROOT / "src/ihte"
LAYERS = [
    "_kernels",
    "_paper",
    "_precise",
    "_record",
    "_models",
    "_rhythm",
    "_tracking",
    "_presence",
    "_fit",
    "_result",
    "_pipeline",
    "_interaction",
    "_live",
    "_files",
    "_plot",
    "_commands",
]
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in PACKAGE.glob("_*/**/*.py")
}


def imported(tree):
    """Also within functions, and for type checking."""
    found = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    names = {f"{node.module}.{alias.name}" for node in found for alias in node.names}
    return ({node.module for node in found} | names) & set(TREES)


def test_the_layers_are_the_folders():
    assert {name.split(".")[1] for name in TREES} == set(LAYERS)


def test_imports_point_one_way():
    for name, tree in TREES.items():
        layer = LAYERS.index(name.split(".")[1])
        assert all(LAYERS.index(other.split(".")[1]) <= layer for other in imported(tree)), name
    graphlib.TopologicalSorter({name: imported(tree) for name, tree in TREES.items()}).prepare()


@pytest.mark.parametrize("layer", ["_record", "_rhythm", "_tracking", "_presence", "_pipeline"])
def test_no_step_calls_itself(layer):
    for name in (name for name in TREES if name.split(".")[1] == layer):
        for function in (node for node in TREES[name].body if isinstance(node, ast.FunctionDef)):
            calls = [node.func for node in ast.walk(function) if isinstance(node, ast.Call)]
            assert function.name not in [getattr(call, "id", None) for call in calls], name


def test_every_prior_states_its_origin():
    text = (PACKAGE / "_models/priors.py").read_text("utf-8")
    entries = re.findall(r"((?:^#: .*\n)*)^([A-Z_]+) =", text, re.M)
    assert len(entries) > 20
    assert not [name for said, name in entries if not re.search("Stated|Fitted|Derived", said)]
