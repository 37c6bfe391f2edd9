import pytest

from flow import drift, settings, sweep
from flow.points import score
from flow.strict_yaml import ConfigError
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
        ("studies: {s: {a: [0.3, 0.9]}}", "studies.s .* backwards"),
        ("studies: {s: {method: [fft]}}", "studies.s.method.0"),
        ("recordings: [{path: a.csv, chanels: [a]}]", "recordings.0.chanels"),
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
    found = sweep.Sweep(load(f"studies: {{s: {lists}}}"), folder)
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
    ["hilbert", "bandpass", "events", "emd", "ssq", "damoco", "one_step", "paper", "demodulate"],
)
def test_every_method_solves_an_easy_case(method):
    lists = sweep.lists_of(
        {"method": [method], "R": [0.05], "a": [0.03], "b": [0.03], "periods": [40], "step": [0.1]}
    )
    row = score(next(sweep.expand(lists, {"simple": {"cos": [1]}})))
    assert row["failure"] is None and row["cycle_slips"] == 0
    assert row["phase_error"] < 0.05  # the modulation itself is about 0.6 rad


def test_a_failing_method_is_a_row():
    row = score(next(sweep.expand(sweep.lists_of({"periods": [2]}), {"simple": {"cos": [1]}})))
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
