import re
from collections import Counter

import numpy as np
import pytest

from flow.paper import drift
from flow.planning import needs, recordings, settings
from flow.planning.other_runs import whole_plan
from flow.planning.strict_yaml import ConfigError
from flow.tables import write_table
from reference import ROOT

TEXT = (ROOT / "config.yaml").read_text("utf-8")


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
        ("studies: {s: {method: hilbert, proxi: length}}", "studies.s.proxi: no method"),
        ("studies: {s: {depth: 0.1, a: 0.1}}", "studies.s.depth: this sets a and b"),
        ("studies: {s: {family: chirp}}", "studies.s.family: 'chirp' is not one of"),
        ("studies: {s: {R: {from: 1, to: 2}}}", "studies.s.R: 'count' is a required"),
        ("studies: {s: {R: {from: 1, to: 2, cuont: 3}}}", "studies.s.R.cuont: unknown key"),
        ("studies: {s: {R: {from: 1, to: 2, count: 1e9}}}", "studies.s.R.count"),
        ("studies: {s: {noise: {from: 0, to: 2, count: 3, log: true}}}", "s.noise: .* positive"),
        ("waveforms: {w: {formula: phi}}", "waveforms.w.formula: .* does not repeat"),
        ("waveforms: {w: {formula: abs(sin(1.5*phi))}}", "waveforms.w.formula: .* 2 pi / 3"),
        ("waveforms: {w: {formula: 2}}", "waveforms.w.formula: it is constant"),
        ("waveforms: {w: {formula: sqrt(cos(phi))}}", "waveforms.w.formula: it gives NaN at phi"),
        ("waveforms: {w: {formula: cos(t)}}", "waveforms.w.formula: unknown name 't'"),
        ("waveforms: {w: {table: gone.csv}}", "waveforms.w.table: there is no file gone.csv"),
        ("waveforms: {simple: {formula: cos(phi)}}", "waveforms.simple: it has cos and formula"),
        ("signals: {s: {noise: 0.1}}", "signals.s: give a phase or a frequency"),
        ("signals: {s: {phase: t, frequency: 1}}", "signals.s: it has both"),
        ("signals: {s: {phase: t, waveform: w}}", "signals.s.waveform: 'w' is not among"),
        ("signals: {Arbitrary: {phase: t}}", "signals.Arbitrary: another signal"),
        ("signals: {s: {phase: t + 2*sin(t)}}", "signals.s.phase: .* backwards at t = 2.1"),
        ("signals: {s: {frequency: 1 - t/100}}", "signals.s.frequency: .* backwards at t = 100"),
        ("signals: {s: {frequency: 0}}", "signals.s.frequency: .* stands still"),
        ("signals: {s: {phase: t + sqrt(9 - t)}}", "signals.s.phase: it gives NaN at t = 9.02"),
        ("signals: {s: {phase: t + 9**9**9**9}}", "signals.s.phase: .* infinite"),
        ("signals: {s: {phase: t.__class__}}", "signals.s.phase: .* not arithmetic"),
        ("signals: {s: {frequency: 200}}", "signals.s.frequency: .* smaller step"),
        ("signals: {s: {frequency: 0.05}}", "signals.s.frequency: .* 2 cycles"),
        ("signals: {s: {phase: t, step: 1e-9}}", "signals.s.step, signals.s.periods: .* GB"),
        (
            f"memory_gb: 99\nsignals: {{s: {{frequency: 1{'+t' * 300}, step: 1e-4}}}}",
            "signals.s.frequency: 300 operations .* too long",
        ),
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
    expected = settings.load([settings.base_file(ROOT)])
    (tmp_path / "config.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert settings.load([settings.base_file(ROOT)]) == expected


@pytest.mark.parametrize(
    "path", [*(ROOT / "workflow/configs").glob("*.yaml")], ids=lambda path: path.name
)
def test_shipped_overlays_write_elsewhere(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert settings.load([ROOT / "config.yaml", path])["output"]["results"].startswith("scratch/")


def test_every_key_is_described():
    def undescribed(schema):
        for key, rule in schema.get("properties", {}).items():
            yield from [] if "description" in rule else [key]
        for child in schema.values():
            yield from undescribed(child) if isinstance(child, dict) else []

    assert not list(undescribed(settings.SCHEMA))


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


def test_equal_iterations_are_computed_once(load):
    plan = whole_plan(load("protophase: {R: 1, iterations: 7}"))
    ways = plan.ways["quasiperiodic-complex-R1"]
    assert [(name, way["kept"]) for name, way in ways.items()] == [
        ("length", [7, 100, 150]),
        ("precise", [150]),
    ]
    families = Counter(row["family"] for row in plan.index.values())
    assert families == {"two_frequency": 6, "quasiperiodic": 12, "arbitrary": 1}


@pytest.mark.parametrize(
    ("key", "written", "values"),
    [
        ("R", "{from: 0.25, to: 4, count: 3, log: true}", [0.25, 1, 4]),
        ("R", "{from: 1, to: 4, count: 3, log: false}", [1, 2.5, 4]),
        ("depth", "{from: 0.1, to: 0.5, count: 5}", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("a", "{from: -0.1, to: 0.2, count: 4}", [-0.1, 0, 0.1, 0.2]),
        ("noise", "[0, {from: 1e-2, to: 1, count: 3, log: yes}]", [0, 0.01, 0.1, 1]),
        ("iterations", "{from: 1, to: 4, count: 6, log: true}", [1, 2, 3, 4]),
    ],
)
def test_ranges(load, key, written, values):
    assert load(f"studies: {{s: {{{key}: {written}}}}}")["studies"]["s"][key] == values


def test_a_range_serves_outside_a_study_and_on_the_command_line(load):
    speeds = {"from": "1", "to": "9", "count": "3", "log": True}
    assert load("scheme: paper", convergence={"R": speeds})["convergence"]["R"] == [1, 3, 9]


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
