"""Hashes of the code that each kind of job runs. As parameters, they make an edit rerun it."""

import hashlib
import json
import subprocess
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[3]
PEERS = {"emd": "emd", "ssq": "ssqueezepy", "damoco": "damoco"}


def of_value(value: Any) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@cache
def version(package: str) -> str | None:
    """The installed version, or None."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def file_hashes(*patterns: str) -> dict[str, str]:
    """The SHA-256 of each of the project's files that match."""
    paths = sorted({path for pattern in patterns for path in ROOT.glob(pattern)})
    return {
        p.relative_to(ROOT).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in paths
    }


@cache
def _of_code(*patterns: str, packages: tuple[str, ...] = ("numpy", "scipy", "numba")) -> str:
    return of_value([file_hashes(*patterns), [version(package) for package in packages]])


_METHOD = ("src/ihte/_checks.py", "src/ihte/_kernels/*.py", "src/ihte/_paper/*.py")
_QUESTIONS = ("_rhythm", "_tracking", "_presence")
_FOLDERS = ("_precise", "_record", "_models", *_QUESTIONS, "_fit", "_result", "_pipeline")
_STAGES = ("_runs.py", "_demodulate.py", *(f"{folder}/**/*.py" for folder in _FOLDERS))
_DEMODULATE = (*_METHOD, *(f"src/ihte/{stage}" for stage in _STAGES))
_SIGNALS = ("src/ihte/signals.py", "workflow/flow/signals/*.py")
_ITERATIONS = (*_METHOD, "workflow/flow/iterations.py")
_SCORES = tuple(
    f"workflow/flow/{name}.py"
    for name in ("studies/methods", "studies/extended_hilbert", "studies/scores", "planning/sweeps")
)
# What each module that measures calls, beside the signals and the iterations.
_CALLED_BY = {
    "studies.coupling": ("src/ihte/_interaction/*.py", "workflow/flow/studies/van_der_pol.py"),
    "studies.response": (
        "src/ihte/_held.py",
        "src/ihte/_interaction/*.py",
        "workflow/flow/studies/van_der_pol.py",
    ),
    "studies.live": ("src/ihte/_live/*.py",),
    "studies.scores": _SCORES,
    "paper.spectra": ("src/ihte/theory.py",),
} | dict.fromkeys(("paper.convergence", "own_signal"), ("workflow/flow/paper/embeddings.py",))
CLAIMS = ("workflow/flow/verdicts/*.py", "src/ihte/theory.py")
ALL_SOURCES = ("Snakefile", "src/ihte/**/*.py", "workflow/**/*.py", "workflow/rules/*.smk")

KERNELS = _of_code("src/ihte/_kernels/*.py")
SIGNALS = _of_code(*_SIGNALS, "workflow/scripts/generate.py")
ITERATIONS = _of_code(*_ITERATIONS, "workflow/scripts/iterate.py")
RECORDINGS = _of_code("src/ihte/**/*.py", "workflow/scripts/recording.py")
EVERYTHING = _of_code(*ALL_SOURCES)


def of_script(name: str, *others: str, packages: tuple[str, ...] = ()) -> str:
    """The code behind a script that computes nothing with the library."""
    paths = (f"workflow/scripts/{name}.py", "workflow/flow/tables.py", *others)
    return _of_code(*paths, packages=packages)


def of_figure(name: str) -> str:
    """The code behind one figure."""
    return of_script(name, "workflow/flow/style.py", packages=("matplotlib",))


def of_tasks(tasks: Iterable[Mapping[str, Any]]) -> str:
    """The code behind a job that measures."""
    paths = {*_ITERATIONS, *_SIGNALS, "workflow/flow/trial.py", "workflow/scripts/measure.py"}
    for task in tasks:
        module = task["measure"].rpartition(".")[0]
        paths.add(f"workflow/flow/{module.replace('.', '/')}.py")
        paths.update(_DEMODULATE if task["options"].get("scheme") == "demodulate" else ())
        paths.update(_CALLED_BY.get(module, ()))
    return _of_code(*sorted(paths))


def of_method(method: str) -> str:
    """The code behind one point of a sweep."""
    library = _DEMODULATE if method == "demodulate" else _METHOD
    packages = ("numpy", "scipy", "numba", *([PEERS[method]] if method in PEERS else []))
    return _of_code(*library, *_SIGNALS, *_SCORES, packages=packages)


@cache
def commit() -> dict[str, Any] | None:
    """The commit of the workflow, and whether its code differs from it. None outside of git."""

    def git(*arguments: str) -> str:
        line = ["git", "--no-optional-locks", "-C", str(ROOT), *arguments]
        return subprocess.run(line, check=True, capture_output=True, text=True).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", "Snakefile")  # not just some repository further up
        changes = git("status", "--porcelain", "--", "Snakefile", "src", "workflow")
        return {"commit": git("rev-parse", "HEAD"), "modified": bool(changes)}
    except (OSError, subprocess.CalledProcessError):
        return None
