"""The quick overlay, run in a copy of the project."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import ihte
from choices import running
from reference import ROOT, modulated

pytestmark = pytest.mark.xdist_group("workflow")
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
QUICK = "workflow/configs/quick.yaml"
SIGNALS = 17  # of the quick overlay, with the extra ones
OUT = Path("scratch/quick")


def command(*arguments, overlays=()):
    return ["snakemake", "--cores", "2", *arguments, "--configfile", QUICK, *overlays]


def snakemake(folder, *arguments, overlay=None, status=0):
    if overlay:
        (folder / "extra.yaml").write_text(overlay)
    line = command(*arguments, overlays=["extra.yaml"] * bool(overlay))
    done = subprocess.run(
        line, cwd=folder, env=ENV, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == status, done.stdout[-3000:]
    return done.stdout


def jobs(printed):
    return Counter(re.findall(r"^(?:local)?rule (\w+):$", printed, re.M))


def published(folder):
    paths = [
        p
        for p in (folder / OUT).rglob("*")
        if p.suffix in (".csv", ".png", ".md") and "work" not in p.parts[-3:]
    ]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def new_project(folder):
    folder.mkdir(exist_ok=True)
    for name in ("Snakefile", "config.yaml", "environment.yml", "workflow", "profiles", "src"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy2)(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = new_project(tmp_path_factory.mktemp("a project"))
    snakemake(folder, "all", "studies")
    return folder


@pytest.fixture
def copy(project, tmp_path):
    return shutil.copytree(project, tmp_path / "copy")


def test_tables_and_figures(project):
    results, figures = project / OUT / "results", project / OUT / "figures"
    assert len(list(figures.glob("fig?_*.png"))) == len(list(figures.glob("fig?_*.pdf"))) == 8
    convergence = pd.read_csv(results / "convergence.csv")
    assert list(convergence) == ["waveform", "proxi", "scheme", "R", "n", "error"]
    assert convergence.query("n == 20").error.max() < 1e-4
    assert pd.read_csv(results / "outcomes.csv").query(
        "policy == 'max_reversal'"
    ).outcome.tolist() == ["completed", "breakdown"]
    claims = pd.read_csv(results / "claims.csv")
    assert list(claims) == ["claim", "paper", "measured", "verdict"]
    assert set(claims.verdict) == {"not run"}
    article = (results / "replication.md").read_text("utf-8")
    assert "not at the paper's settings" in article and "What differs" not in article
    links = re.findall(r"\]\((?!https:)(.*?)\)", article)
    assert len(links) > 12 and all((results / link).exists() for link in links)
    assert json.loads((results / "provenance.json").read_text())["config"]["convergence"]["R"] == [
        0.25,
        8,
    ]
    study = pd.read_csv(results / "studies/methods.csv")
    assert len(study) == 48 and study.failure.isna().all()
    assert pd.read_csv(results / "coupling.csv").q_error[0] < 0.1
    curves, live = (pd.read_csv(results / f"{name}.csv") for name in ("response", "real_time"))
    assert (curves.groupby("oscillator").corr(numeric_only=True).recovered[:, "true"] > 0.9).all()
    assert live.tracker[0] < live.echt[0] / 2
    assert pd.read_csv(results / "coupling_pair.csv").direction[0] < -0.5
    assert not (project / "results").exists()


def test_signals_and_phases_are_files(project):
    results = project / OUT / "results"
    index = pd.read_csv(results / "signals/index.csv").set_index("name")
    assert set(index.family) == {"two_frequency", "quasiperiodic", "arbitrary"}
    for stage in ("signals", "phases"):
        assert {path.stem for path in (results / stage).glob("*.npz")} == set(index.index)
    name = "quasiperiodic-simple-R8"
    t, x, phi = np.load(results / f"signals/{name}.npz").values()
    assert index.R[name] == 8 and np.array_equal(x, np.cos(phi))
    true = t + 0.3 / 8 * (np.cos(8 * 2**0.5 * t) + np.cos(8 * 3**0.5 * t))
    np.testing.assert_allclose(phi, true, atol=1e-12)
    found = np.load(results / f"phases/{name}.npz")
    assert found["epsilon"].size == 20 and found["n"].tolist() == [20]
    assert found["analytic.outcome"] == "breakdown"
    assert ihte.periodicity_error(x, found["theta"][0]).error == pytest.approx(
        found["epsilon"][-1], rel=1e-3
    )
    assert np.std((found["phase"] - phi)[t.size // 10 : -t.size // 10]) < 0.02


LABORATORY = """
waveforms:
  leaning: {formula: "cos(phi + 0.5*sin(phi))"}
  drawn: {table: drawn.csv}
signals:
  chirp: {waveform: leaning, phase: "t + t**2/%d"}
  jump: {waveform: drawn, frequency: "1 + 0.2*tanh((t - 100)/5)", noise: 0.01}
  looped: {waveform: complex, frequency: 1, proxi: analytic}
studies:
  mine: {proxi: [analytic, length], depth: {from: 0.1, to: 0.5, count: 3}, periods: 30}
"""


def test_own_signals_and_a_study_need_no_python(copy):
    angles, results = np.arange(32) * np.pi / 16, copy / OUT / "results"
    np.savetxt(copy / "drawn.csv", np.exp(np.cos(angles)) - 1.3)
    snakemake(copy, "all", "studies", overlay=LABORATORY % 2000)
    t, x, phi = np.load(results / "signals/chirp.npz").values()
    np.testing.assert_allclose(
        [phi, x], [t + t**2 / 2000, np.cos(phi + np.sin(phi) / 2)], atol=1e-12
    )
    assert ihte.phase_error(np.load(results / "phases/chirp.npz")["phase"], phi) < 0.005
    assert np.isnan(np.load(results / "phases/looped.npz")["phase"]).all()
    assert len(list((copy / OUT / "figures/signals").glob("*.png"))) == 3
    study = pd.read_csv(results / "studies/mine.csv").set_index(["proxi", "depth"]).sort_index()
    assert study.outcome.tolist() == [
        *("converges", "turns back", "impossible"),
        *("converges", "converges", "impossible"),
    ]
    assert "backwards" in study.failure["length", 0.5]

    printed = snakemake(copy, "-n", "all", "studies", overlay=LABORATORY % 3000)
    stages = ("signal", "iterate", "measure", "signal_table", "signal_figure", "provenance", "all")
    assert jobs(printed) == dict.fromkeys(stages, 1)
    np.savetxt(copy / "drawn.csv", np.exp(np.sin(angles)) - 1.3)
    printed = snakemake(copy, "-n", "all", overlay=LABORATORY % 2000)
    assert "signal=jump" in printed and "signal=chirp" not in printed


def test_the_workflow_is_a_module_of_another_project(project, tmp_path):
    own = yaml.safe_load((ROOT / QUICK).read_text()) | {"signals": {"c": {"frequency": "sqrt(2)"}}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"theirs": 1, "ihte": own}))
    (tmp_path / "Snakefile").write_text(
        f'configfile: "config.yaml"\nmodule ihte:\n    snakefile: "{project}/Snakefile"\n'
        '    config: config["ihte"]\n    prefix: "lab"\nuse rule * from ihte as ihte_*\n'
    )
    names = [
        "figures/fig2_mode_damping.png",
        "results/studies/breakdown.csv",
        "figures/signals/c.png",
    ]
    line = ["snakemake", "--cores", "2", *(f"lab/{OUT}/{name}" for name in names)]
    done = subprocess.run(line, cwd=tmp_path, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert OUT / names[2] in (found := published(tmp_path / "lab"))
    assert all(found[OUT / name] == published(project)[OUT / name] for name in names[:2])


def test_the_provenance_names_the_commit(copy):
    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *identity, *words], cwd=copy, text=True).strip()

    path = OUT / "results/provenance.json"
    assert json.loads((copy / path).read_text())["commit"] is None
    for words in ("init -q", "add Snakefile src workflow", "commit -qm copy"):
        git(*words.split())
    snakemake(copy, str(path))
    assert json.loads((copy / path).read_text())["commit"] == git("rev-parse", "HEAD")


def test_brief_output_is_a_line_a_job_and_a_summary(copy, monkeypatch):
    monkeypatch.setitem(ENV, "IHTE_BRIEF", "1")
    (copy / OUT / "figures/fig2_mode_damping.png").unlink()
    *_, first, second, last, where, verdicts, article = lines = snakemake(copy, "all").splitlines()
    assert (first, second, last) == ("[1/3] fig2_mode_damping", "[2/3] article", "[3/3] all")
    assert len(lines) <= 7 and "replication.md" in article
    assert f"{OUT}/figures/" in where and "40 claims" in verdicts


def test_nothing_is_left_to_do(project):
    assert not jobs(snakemake(project, "-n", "all", "studies"))


# For each figure: an overlay that adds to it, and the signals that this takes.
ADDITIONS = {
    "fig4_error_simple": ("convergence: {R: [0.25, 3, 8]}", 2),
    "fig5_error_complex": ("waveforms: {new: {cos: [1], sin: [0, 0.5]}}", 3),
    "fig3_error_spectra": ("error_spectra: {cases: {e: {a: 0.1, f: 1.3, b: 0, g: 0}}}", 1),
}


def test_an_addition_runs_only_what_it_affects(copy):
    """Each is planned by itself, and all are run together."""
    for figure, (overlay, runs) in ADDITIONS.items():
        planned = jobs(snakemake(copy, "-n", "all", overlay=overlay))
        assert planned["signal"] == planned["iterate"] == runs and planned[figure]
        assert not planned["fig6_arbitrary_frequency"]
    before = published(copy)
    snakemake(copy, "all", overlay="\n".join(overlay for overlay, _ in ADDITIONS.values()))
    pictures, after = [OUT / "figures" / f"{figure}.png" for figure in ADDITIONS], published(copy)
    assert all(after[picture] != before[picture] for picture in pictures)


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (
            "workflow/scripts/fig2_mode_damping.py",
            {"fig2_mode_damping": 1, "measure": 0, "batch": 0},
        ),
        ("workflow/flow/style.py", {"fig1_embeddings": 1, "measure": 0, "batch": 0}),
        ("src/ihte/_fit/fit.py", {"iterate": 0, "measure": 7, "batch": 2, "fig4_error_simple": 0}),
        (
            "src/ihte/_kernels/tree.py",
            {"signal": 0, "iterate": SIGNALS, "batch": 16, "fig4_error_simple": 1},
        ),
    ],
)
def test_an_edit_reruns_what_depends_on_it(copy, path, expected):
    with (copy / path).open("a") as source:
        source.write("# edited\n")
    planned = jobs(snakemake(copy, "-n", "all", "studies"))
    assert {rule: planned[rule] for rule in expected} == expected


def test_a_fresh_clone_computes_everything(copy):
    shutil.rmtree(copy / ".snakemake")
    shutil.rmtree(copy / OUT / "results/work")
    planned = jobs(snakemake(copy, "-n", "all"))
    assert planned["signal"] == planned["iterate"] == SIGNALS and planned["article"]
    assert jobs(snakemake(copy, "-n", str(OUT / "figures/fig2_mode_damping.png")))["measure"] == 1


def test_a_bad_config_is_one_message(copy):
    printed = snakemake(copy, "all", overlay="convergence: {step: -1}", status=1)
    assert "convergence.step" in printed and "Traceback" not in printed and not jobs(printed)


def test_a_killed_run_resumes_and_gives_the_same_files(project, tmp_path):
    folder, log = new_project(tmp_path), tmp_path / "log"
    target, runs = str(OUT / "figures/fig5_error_complex.png"), 4
    with log.open("w") as stream:
        run = subprocess.Popen(
            command(target), cwd=folder, env=ENV, stderr=stream, start_new_session=True
        )
    while "(Rule: iterate)" not in log.read_text():
        assert run.poll() is None
        time.sleep(0.05)
    os.killpg(run.pid, signal.SIGSTOP)
    assert "another run" in snakemake(folder, target, status=1)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    finished = len(re.findall(r"Finished jobid: \d+ \(Rule: iterate\)", log.read_text()))
    (leftover := folder / OUT / "results/.0123456789ab.partial").write_text("half")
    assert 0 < jobs(snakemake(folder, target))["iterate"] <= runs - finished
    assert len(published(folder)) == 2 and not leftover.exists()
    assert published(folder).items() <= published(project).items()


def test_a_cluster_run_gives_the_same_files(project, tmp_path):
    """One job of each rule that is sent to the cluster."""
    folder, submit = shutil.copytree(project, tmp_path / "copy"), tmp_path / "submit.sh"
    submit.write_text('echo "$1 $2 $3" >> requests.txt\nbash "$4" > /dev/null 2>&1 &\necho $!\n')
    work = folder / OUT / "results/work"
    for pattern in ("measurements/coupling-*", "batches/events-*.done.json", "../coupling*.csv"):
        for path in work.glob(pattern):
            path.unlink()
    for name in ("coupling.png", "studies/methods.png", "../results/studies/methods.csv"):
        (folder / OUT / "figures" / name).unlink()
    stages = [OUT / f"results/{stage}/arbitrary.npz" for stage in ("signals", "phases")]
    for path in stages:
        (folder / path).unlink()
    line = f"bash {submit} {{threads}} {{resources.mem_mb}} {{resources.runtime}}"
    options = ["--executor", "cluster-generic", "--jobs", "3", "--cluster-generic-submit-cmd", line]
    snakemake(folder, "studies", str(stages[1]), *options, "--seconds-between-status-checks", "1")
    assert published(folder) == published(project)
    assert all((folder / path).read_bytes() == (project / path).read_bytes() for path in stages)
    requests = np.loadtxt(folder / "requests.txt")
    assert len(requests) == 8 and requests.min() >= 1


def test_several_channels_of_a_recording(copy):
    t, x, _ = modulated(noise=0.05, periods=20)
    pd.DataFrame({"пульс": x, "b": np.sin(0.618 * t + np.sin(t / 9))}).to_csv(copy / "x.csv")
    entries = ("channels: all", "combine: joint", "channels: [пульс, b], combine: pairs")
    overlay = "recordings:\n" + "".join(f"- {{path: x.csv, fs: 10, {e}}}\n" for e in entries)
    case, motion = running(0)
    pd.DataFrame({"ppg": case.x, "ax": motion[:, 0], "ay": motion[:, 1]}).to_csv(
        copy / "y.csv", index=False
    )
    overlay += "- {path: y.csv, fs: 100, channels: all, interference: [ax, ay]}\n"
    lines = ["1 2", "v", *(f"{value:.4f}~0" for value in x[:-2]), "-9~0", "-x~0"]
    (copy / "z.txt").write_text("\n".join(lines))
    overlay += "- {path: z.txt, fs: 10, channels: v, skip_rows: 2, names_row: 2, delimiter: '~',"
    overlay += " missing: [-9, -x], marks: '{file}.marks', cycle_start: trough}\n"
    np.savetxt(copy / "z.marks", ihte.demodulate(x, 10).cycle_times)
    target = str(OUT / "results/recordings/summary.csv")
    snakemake(copy, target, overlay=overlay)
    marked = ihte.load(copy / OUT / "results/recordings/z-v/result.npz")
    assert marked.method.startswith("marks")
    assert marked.waveform(0) == pytest.approx(marked.waveform.values.min(), abs=1e-3)
    np.savetxt(copy / "z.marks", marked.cycle_times)
    assert jobs(snakemake(copy, "-n", target, overlay=overlay))["recording"] == 1
    assert np.isnan(np.load(copy / OUT / "results/recordings/z-v/result.npz")["x"]).sum() == 2
    summary = pd.read_csv(copy / OUT / "results/recordings/summary.csv")
    assert summary.name.tolist() == [
        "x-пульс",
        "x-b",
        "x-пульс-b-joint",
        "x-пульс-b-coupling",
        "y-ppg",
        "z-v",
    ]
    assert summary.median_frequency[4] == pytest.approx(2, rel=0.05) and summary.confidence[4] > 0.9
    assert set(summary.status) == {"ok"} and summary["index"][3] < 0.5


def test_recordings_and_the_report(copy):
    (copy / "data").mkdir()
    x = modulated(noise=0.05, periods=20)[1]
    pd.DataFrame({"=1+1": x, "<b>": -x}).to_csv(copy / "data/good.csv", index=False)
    (copy / "data/bad.csv").write_bytes(bytes(range(256)))
    overlay = "recordings: [{path: data/*.csv, channels: ['=1+1', 1], fs: 100}, {path: gone.wav}]"
    overlay += "\nstudies: {methods: {caption: 'a </script><b>b'}}"
    assert jobs(snakemake(copy, "all", overlay=overlay))["recording"] == 5
    summary = pd.read_csv(copy / OUT / "results/recordings/summary.csv")
    assert summary.status.tolist() == ["failed", "failed", "ok", "ok", "failed"]
    assert summary.channel[2:4].tolist() == ["'=1+1", "<b>"] and summary.cycles[2] in (19, 20)
    assert "binary" in summary.problem[0] and "no such file" in summary.problem[4]
    assert (
        len(pd.read_csv(copy / OUT / "results/recordings" / summary.name[2] / "phase.csv"))
        == x.size
    )
    shutil.copy(copy / "data/good.csv", copy / "data/bad.csv")
    assert jobs(snakemake(copy, "all", overlay=overlay))["recording"] == 2

    snakemake(copy, "all", "studies", "--report", "report.html", overlay=overlay)
    page = (copy / "report.html").read_text()
    assert "</script><b>" not in page and "&lt;/script&gt;" in page.replace("\\u0026", "&")
    assert all(
        name in page
        for name in ("fig8_precision.png", "claims.html", "provenance.json", "methods.png")
    )


@pytest.mark.parametrize("release", ["fe1eedf", "e982bf8", "a39d253"])
def test_the_config_of_each_release_works_with_each_overlay(tmp_path, release):
    folder = new_project(tmp_path)
    shutil.copy(ROOT / f"tests/data/config-{release}.yaml", folder / "config.yaml")
    (folder / "docs").symlink_to(ROOT / "docs")
    targets = [
        "all",
        "studies",
        "claims",
        "provenance",
        "compile",
        "table_outcomes",
        "fig8_precision",
    ]
    for overlay in sorted((ROOT / "workflow/configs").iterdir()):
        line = ["snakemake", "-n", *targets, "--configfile", overlay]
        done = subprocess.run(line, cwd=folder, env=ENV, capture_output=True, text=True)
        assert done.returncode == 0 and jobs(done.stdout + done.stderr), done.stderr[-3000:]
    if release != "fe1eedf":
        return
    # The oldest config lacks most keys. They are those of the coupling, so that part is run.
    tables = [OUT / f"results/coupling{end}.csv" for end in ("", "_pair", "_van_der_pol")]
    snakemake(folder, *map(str, tables))
    assert all(pd.read_csv(folder / table).q_error.notna().all() for table in tables)
