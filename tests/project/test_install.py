"""The package away from the checkout: built, installed, read-only, threaded and forked."""

import os
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata

import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import ihte
from reference import ROOT, modulated

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CLEAN_ENV = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **{"env": CLEAN_ENV} | options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_pins_agree_with_pyproject_and_environment():
    lines = [
        line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"
    ]
    pins, extras = dict(line.split("==") for line in lines), PROJECT["optional-dependencies"]
    for text in PROJECT["dependencies"] + [text for extra in extras.values() for text in extra]:
        assert pins[canonicalize_name(Requirement(text).name)] in Requirement(text).specifier
    needed = PROJECT["dependencies"] + [
        t for e in extras if e not in ("dev", "cluster") for t in extras[e]
    ]
    names = sorted({canonicalize_name(Requirement(text).name) for text in needed})
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"] == [f"{name}=={pins[name]}" for name in names]
    assert (
        python.removeprefix("python=")
        in Requirement(f"python{PROJECT['requires-python']}").specifier
    )


def test_the_snakefile_asks_for_the_same_snakemake():
    (asked,) = (t for t in PROJECT["optional-dependencies"]["workflow"] if "snakemake" in t)
    assert f'min_version("{asked.partition(">=")[2]}")' in (ROOT / "Snakefile").read_text()


def link_dependencies(site):
    """Give a new environment the declared dependencies, and nothing else, without a network."""
    todo, seen = [Requirement(text) for text in PROJECT["dependencies"]], set()
    while todo:
        requirement = todo.pop()
        if requirement.name in seen or (
            requirement.marker and not requirement.marker.evaluate({"extra": ""})
        ):
            continue
        seen.add(requirement.name)
        package = metadata.distribution(requirement.name)
        todo += map(Requirement, package.requires or [])
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(package.locate_file(top))


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installs_into_a_clean_environment(tmp_path, source):
    copy, env, elsewhere = tmp_path / "copy", tmp_path / "env", tmp_path / "elsewhere"
    shutil.copytree(
        ROOT / "src", copy / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    pip = [sys.executable, "-m", "pip"]
    if source == "git":
        for command in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@example.invalid commit -m copy",
        ):
            call("git", *command.split(), cwd=copy)
        call(
            *pip,
            "wheel",
            "--no-deps",
            "--no-build-isolation",
            "-w",
            copy / "dist",
            f"git+{copy.as_uri()}",
        )
    else:
        call(sys.executable, "-m", "build", "--no-isolation", copy)
    venv.create(env, symlinks=True)
    site = next(env.glob("lib/*/site-packages"))
    link_dependencies(site)
    call(
        *pip, "--python", env / "bin/python", "install", "--no-index", next(copy.glob("dist/*.whl"))
    )
    assert (site / "ihte/py.typed").exists() and not (site / "snakemake").exists()

    # Files in the place of its cache folders keep even root from writing there.
    for package in [path.parent for path in site.glob("ihte/**/__init__.py")]:
        shutil.rmtree(package / "__pycache__", ignore_errors=True)
        (package / "__pycache__").touch()
    elsewhere.mkdir()
    _, x, phi = modulated(noise=0.05, periods=20)
    np.savetxt(elsewhere / "pulse.csv", x)
    command = (
        "demodulate pulse.csv --fs 100 -o phase.csv --plot phase.png"
        if source == "wheel"
        else "info pulse.csv"
    )
    printed = call(env / "bin/ihte", *command.split(), cwd=elsewhere, env={"HOME": os.devnull})
    if source == "wheel":
        assert (
            ihte.phase_error(
                np.loadtxt(elsewhere / "phase.csv", delimiter=",", skiprows=1)[:, 1], phi
            )
            < 0.02
        )
        assert not list(env.rglob("*.nbi"))
    else:
        assert str(x.size) in printed


PROGRAM = """
import hashlib, multiprocessing, sys
import numpy as np, ihte

def digest(noise):
    t = np.arange(60001) * 0.01
    x = np.cos(t + 0.3 * np.sin(1.4 * t)) + noise * np.random.default_rng(0).standard_normal(t.size)
    parts = ihte.hilbert_transform(x, t + np.sin(t) / 2), ihte.demodulate(x).phase
    return hashlib.sha256(np.concatenate(parts)).hexdigest()

if __name__ == "__main__":
    print([digest(noise) for noise in (0, 0.1)])
    for method in sys.argv[1:]:
        with multiprocessing.get_context(method).Pool(2) as pool:
            print(pool.map(digest, (0, 0.1)))
"""


def test_threads_and_workers_give_the_same_bits(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    lines = []
    for threads, *methods in (["1"], ["3"], ["2", "fork", "spawn"]):
        env = CLEAN_ENV | {"NUMBA_NUM_THREADS": threads, "OMP_NUM_THREADS": threads}
        lines += call(sys.executable, program, *methods, env=env, timeout=300).splitlines()
    assert len(lines) == 5 and len(set(lines)) == 1
