import re

import numpy as np
import pandas as pd
import pytest

from flow.paper import claims, drift
from flow.planning import needs, recordings, settings, sweeps
from flow.planning.paper_runs import CLAIM_TABLES, Plan
from flow.planning.strict_yaml import ConfigError
from flow.studies.scores import score
from flow.tables import write_table
from reference import ROOT

TEXT = (ROOT / "config.yaml").read_text("utf-8")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_overlay(text, **overrides):
        (tmp_path / "overlay.yaml").write_text(text)
        return settings.load(ROOT, [tmp_path / "overlay.yaml"], overrides)

    return with_overlay


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("convergence: {setp: 0.1}", "convergence.setp: unknown key; did you mean 'step'"),
        ("scheme: paper\nscheme: precise", "line 2: the key 'scheme' is repeated"),
        ("convergence: {step: -0.1}", "convergence.step: -0.1"),
        ("convergence: {step: .nan}", "convergence.step"),
        ("convergence: {step: 1e-8}", "convergence.step, convergence.periods: .* GB of memory"),
        ("convergence: {R: [1,5, 2,5]}", "decimal commas"),
        (
            "convergence: {modulation: {a: 0.6}}",
            "convergence.modulation: the phase would run backwards",
        ),
        (
            "error_spectra: {cases: {e: {a: 1, f: 2, b: 0, g: 0}}}",
            "error_spectra.cases.e: the phase",
        ),
        ("protophase: {waveform: square}", "protophase.waveform: 'square'"),
        ("waveforms: {half: {cos: [0, 1]}}", "waveforms.half: its period"),
        ("waveforms: {a/b: {cos: [1]}}", "waveforms: 'a/b'"),
        ("studies: {s: {mu: [1]}}", "studies.s.mu: no family"),
        ("studies: {s: {a: [0.3, 0.9]}}", "studies.s.a, studies.s.b: .* backwards"),
        ("studies: {s: {method: [fft]}}", "studies.s.method.0"),
        ("recordings: [{path: a.csv, chanels: [a]}]", "recordings.0.chanels"),
        ("precision: {steps: 1e-8}", "precision.steps, convergence.periods: .* GB"),
        ("arbitrary_frequency: {step: 1e-8}", "arbitrary_frequency.step: .* GB"),
        ("memory_gb: 8\nstudies: {s: {method: ssq, step: 0.001}}", "studies.s.step: .* ssq"),
        ("studies: {s: {R: [1, 2], plot: {x: noise}}}", "studies.s.plot.x: .* no list 'noise'"),
        ("studies: {s: {R: [1, 2], plot: {rows: iterations}}}", "studies.s.plot.rows"),
        ("recordings: {path: a.csv, start: 9, stop: 3}", "recordings.0.start: 9 is not before"),
        ("recordings: {path: a.csv, frequency_range: [2, 1]}", "recordings.0.frequency_range"),
        ("recordings: {path: a.csv, time_unit: ages}", "recordings.0.time_unit"),
        ("scheme: [paper", "overlay.yaml: line"),
        ("", "is empty"),
    ],
)
def test_faults_name_their_key(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


def test_numbers_and_overrides(load):
    found = load(
        "analytic: {max_reversal: 1e-8}\nstudies: {noise: null}", convergence={"step": "1e-2"}
    )
    assert found["analytic"]["max_reversal"] == 1e-8 and found["convergence"]["step"] == 0.01
    assert "noise" not in found["studies"] and found["convergence"]["periods"] == 95


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    expected = settings.load(ROOT)
    (tmp_path / "config.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert settings.load(ROOT) == expected


@pytest.mark.parametrize(
    "path", [*(ROOT / "workflow/configs").glob("*.yaml")], ids=lambda path: path.name
)
def test_shipped_overlays_write_elsewhere(path):
    assert settings.load(ROOT, [path])["output"]["results"].startswith("scratch/")


def test_every_key_is_described():
    def undescribed(schema):
        for key, rule in schema.get("properties", {}).items():
            yield from [] if "description" in rule else [key]
        for child in schema.values():
            yield from undescribed(child) if isinstance(child, dict) else []

    assert not list(undescribed(settings.SCHEMA))


def planned(load, folder, lists):
    found = sweeps.Sweep(load(f"studies: {{s: {lists}}}"), folder)
    return {batch: found.points_of(batch) for batch in found.batches_of("s")}


def test_a_new_value_adds_only_its_own_points(load, tmp_path):
    lists = (
        "{method: [hilbert, paper], iterations: [1, 2], noise: [0, 0.1], seed: [0, 1, 2], R: %s}"
    )
    before, after = (
        planned(load, tmp_path / "b", lists % values) for values in ([1, 4], [1, 2, 4])
    )
    # Three variants of method, and without noise the seeds are one point.
    assert len(before) == 2 and sum(map(len, before.values())) == 3 * 4 * 2
    assert before.items() <= after.items()
    assert [p["labels"]["R"] for batch in after.keys() - before for p in after[batch]] == [2] * 12


def test_points_that_were_planned_but_are_no_longer_wanted_do_not_run(load, tmp_path):
    planned(load, tmp_path / "b", "{method: [events], R: [11, 12, 13]}")
    (points,) = planned(load, tmp_path / "b", "{method: [events], R: [11]}").values()
    assert len(points) == 1


@pytest.mark.parametrize(
    "method",
    [
        "hilbert",
        "bandpass",
        "bandpass_wide",
        "lowpass_paper",
        "events",
        "emd",
        "ssq",
        "damoco",
        "one_step",
        "paper",
        "demodulate",
    ],
)
def test_every_method_solves_an_easy_case(method):
    lists = sweeps.lists_of(
        {"method": [method], "R": [0.05], "a": [0.03], "b": [0.03], "periods": [40], "step": [0.1]}
    )
    row = score(next(sweeps.expand(lists, {"simple": {"cos": [1]}})))
    assert row["failure"] is None and row["cycle_slips"] == 0
    assert row["phase_error"] < 0.05  # the modulation itself is about 0.6 rad


def test_the_line_scores_the_size_of_the_modulation():
    row = score(
        next(sweeps.expand(sweeps.lists_of({"method": ["line"]}), {"simple": {"cos": [1]}}))
    )
    assert row["phase_error"] == pytest.approx(0.3, rel=0.05)  # two cosines of 0.3 rad


def test_what_people_write(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    found = load(
        "waveforms: {w: {sin: [1,0,1, 0,1], cos: 1}}\noutput: {results: ~/r}\n"
        "recordings: [{path: a.csv, channels: [NO]}, {path: b.csv, channels: 2}]",
        convergence={"R": "2"},
    )
    assert found["waveforms"]["w"] == {"sin": [1, 0, 1, 0, 1], "cos": [1]}
    assert found["output"]["results"] == str(tmp_path / "r") and found["convergence"]["R"] == [2]
    assert [entry["channels"] for entry in found["recordings"]] == [["NO"], [2]]


def test_equal_iterations_share_a_run():
    runs = Plan(settings.load(ROOT)).tables
    (protophase,) = {source.run for source in runs["protophase"]}
    convergence = {source.run for source in runs["convergence"]}
    assert len(convergence) == 12 and protophase in convergence
    assert {source.run for source in runs["convergence_tolerant"]} <= convergence


def test_a_fault_in_a_claim_is_not_taken_for_a_missing_run():
    tables = dict.fromkeys(CLAIM_TABLES, pd.DataFrame())
    weak = {"fast": 3.73, "alpha": 0.5}
    assert {claim.verdict for claim in claims.judge_claims(tables, weak)} == {"not run"}
    with pytest.raises(KeyError):
        claims.judge_claims(tables | {"embeddings": pd.DataFrame({"other": [1]})}, weak)


def test_recordings_keep_their_names():
    entries = [{"path": name} for name in ("пульс 1.csv", "脈拍.csv", "नाड़ी.csv", "a/../b;c.csv")]
    assert list(recordings.list_jobs(entries)) == ["пульс_1", "脈拍", "नाड़ी", "b_c"]


def test_requests_follow_the_format_the_channel_and_the_stretch(tmp_path):
    def samples(name, **options):
        (job,) = recordings.list_jobs([{"path": str(tmp_path / name), **options}]).values()
        return needs.samples(job), needs.memory_mb(job)

    rows = "".join(f"{k / 100:09.2f},0.123,0.456\n" for k in range(400_000))
    (tmp_path / "a.csv").write_text("time_s,a,b\n" + rows)
    assert samples("a.csv", channels=["a"])[0] == pytest.approx(400_000, rel=0.01)
    assert samples("a.csv", channels=["a"], start=40, stop=100)[0] == pytest.approx(6000)
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.int16, (10**7, 8))
    assert samples("a.npy", channels=[3], fs=1000)[0] == 10**7
    assert samples("a.npy", channels=[3], fs=1000, stop=60)[1] < 700


def test_the_workflow_uses_only_public_names():
    sources = [*(ROOT / "workflow").rglob("*.py"), *(ROOT / "workflow").rglob("*.smk")]
    assert sources and not [
        path for path in sources if re.search(r"ihte\._[a-z]", path.read_text("utf-8"))
    ]


def test_a_failing_method_is_a_row():
    row = score(next(sweeps.expand(sweeps.lists_of({"periods": [2]}), {"simple": {"cos": [1]}})))
    assert row["phase_error"] is None and "three" in row["failure"]


@pytest.mark.parametrize(
    ("new", "drifts"),
    [
        ("a,1.02e-08\n", False),
        ("a,1.2e-08\n", True),
        ("a,-1e-08\n", True),
        ("b,1e-08\n", True),
        ("", True),
    ],
)
def test_drift(new, drifts):
    assert bool(list(drift.differences("name,error\na,1e-08\n", f"name,error\n{new}"))) == drifts


def test_tables_have_no_digits_that_are_only_rounding(tmp_path):
    errors = [1.23456e-3, 1.23456e-12, 1.23456e-15, 1.23456e-20]
    write_table(tmp_path / "t.csv", [{"error": e, "phase_error": e**0.5} for e in errors])
    assert (tmp_path / "t.csv").read_text().split()[1:] == [
        "0.00123,0.0351",
        "1.2e-12,1.1e-06",
        "1e-15,4e-08",
        "1e-17,3e-09",
    ]
