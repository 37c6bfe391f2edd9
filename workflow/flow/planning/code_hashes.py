"""Hashes of the code that each kind of job runs. As parameters, they make an edit rerun it."""

import hashlib
import json
from collections.abc import Mapping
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


_METHOD = ("src/ihte/_checks.py", "src/ihte/_kernels/*.py", "src/ihte/_method/*.py")
_FOLDERS = ("_cycles", "_shapes", "_fit", "_recordings", "_long")
_STAGES = ("_runs.py", "_demodulate.py", *(f"{folder}/**/*.py" for folder in _FOLDERS))
_DEMODULATE = (*_METHOD, *(f"src/ihte/{stage}" for stage in _STAGES))
_COUPLING = ("src/ihte/_interaction/*.py", "workflow/flow/studies/van_der_pol.py")
_SIGNALS = ("src/ihte/signals.py", "workflow/flow/synthesis.py")
ALL_SOURCES = ("Snakefile", "src/ihte/**/*.py", "workflow/**/*.py", "workflow/rules/*.smk")

KERNELS = _of_code("src/ihte/_kernels/*.py")
RECORDINGS = _of_code("src/ihte/**/*.py", "workflow/scripts/recording.py")
EVERYTHING = _of_code(*ALL_SOURCES)


def of_script(name: str, *others: str, packages: tuple[str, ...] = ()) -> str:
    """The code behind a script that computes nothing with the library."""
    paths = (f"workflow/scripts/{name}.py", "workflow/flow/tables.py", *others)
    return _of_code(*paths, packages=packages)


def of_figure(name: str) -> str:
    """The code behind one figure."""
    return of_script(name, "workflow/flow/style.py", packages=("matplotlib",))


def of_run(run: Mapping[str, Any]) -> str:
    """The code behind the measurements on one signal."""
    paths = {*_METHOD, *_SIGNALS, "workflow/flow/trials.py", "workflow/scripts/measure.py"}
    for task in run["tasks"].values():
        module = task["measure"].rpartition(".")[0]
        paths.add(f"workflow/flow/{module.replace('.', '/')}.py")
        paths.update(_DEMODULATE if task.get("scheme") == "demodulate" else ())
        paths.update(_COUPLING if module == "studies.coupling" else ())
        paths.update(["src/ihte/theory.py"] if module == "paper.spectra" else ())
    return _of_code(*sorted(paths))


def of_method(method: str) -> str:
    """The code behind one point of a sweep."""
    library = _DEMODULATE if method == "demodulate" else _METHOD
    packages = ("numpy", "scipy", "numba", *([PEERS[method]] if method in PEERS else []))
    studies = ("workflow/flow/studies/methods.py", "workflow/flow/studies/scores.py")
    return _of_code(*library, *_SIGNALS, *studies, packages=packages)
