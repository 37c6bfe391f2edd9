"""Hashes of the code that each kind of job runs. As parameters, they make an edit rerun it."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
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
_STAGES = ("_runs.py", "_cycles/*.py", "_fit/*.py", "_recordings/*.py")
_DEMODULATE = (*_METHOD, *(f"src/ihte/{stage}" for stage in _STAGES))
_SIGNALS = ("src/ihte/signals.py", "workflow/flow/synthesis.py")
ALL_SOURCES = ("Snakefile", "src/ihte/**/*.py", "workflow/**/*.py", "workflow/rules/*.smk")

KERNELS = _of_code("src/ihte/_kernels/*.py")
TABLES = _of_code("workflow/flow/tables.py", packages=())
CLAIMS = _of_code("workflow/flow/claims.py", "src/ihte/theory.py", packages=())
RECORDINGS = _of_code(
    *_DEMODULATE, "src/ihte/_files/**/*.py", "src/ihte/_units.py", "src/ihte/_plot.py"
)
EVERYTHING = _of_code(*ALL_SOURCES)


def of_run(spec: Mapping[str, Any]) -> str:
    """The code behind one measurement."""
    module = spec["measure"].partition(".")[0]
    library = _DEMODULATE if spec.get("scheme") == "demodulate" else _METHOD
    theory = ["src/ihte/theory.py"] if module == "spectra" else []
    return _of_code(*library, *_SIGNALS, *theory, f"workflow/flow/{module}.py")


def of_method(method: str) -> str:
    """The code behind one point of a sweep."""
    library = _DEMODULATE if method == "demodulate" else _METHOD
    packages = ("numpy", "scipy", "numba", *([PEERS[method]] if method in PEERS else []))
    return _of_code(
        *library,
        *_SIGNALS,
        "workflow/flow/methods.py",
        "workflow/flow/points.py",
        packages=packages,
    )


def of_figure(name: str) -> str:
    """The code behind one figure."""
    return _of_code(
        f"workflow/scripts/{name}.py", "workflow/flow/style.py", packages=("matplotlib",)
    )
