"""Sweeps: their points, the methods, and the figure of any study."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import hilbert

import ihte
from flow.planning import batches, sweeps
from flow.signals.synthesis import central, synthesise
from flow.studies.extended_hilbert import extended_phase
from flow.studies.scores import score
from reference import ROOT

CONTEXT = {"waveforms": {"simple": {"cos": [1]}}}


def first_point(**values):
    return next(sweeps.expand({key: [value] for key, value in values.items()}, CONTEXT))


def first_row(**values):
    return score(first_point(**values))


def planned(load, folder, lists):
    found = batches.Sweep(load(f"studies: {{s: {lists}}}"), folder)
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
        "extended_hilbert",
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
    row = first_row(method=method, R=0.05, depth=0.03, periods=40, step=0.1)
    assert row["failure"] is None and row["cycle_slips"] == 0
    assert row["phase_error"] < 0.05  # the modulation itself is about 0.6 rad


def test_the_line_scores_the_size_of_the_modulation():
    row = first_row(method="line")
    assert row["phase_error"] == pytest.approx(0.3, rel=0.05)  # two cosines of 0.3 rad


def test_a_failing_method_is_a_row():
    row = first_row(periods=2)
    assert row["phase_error"] is None and row["outcome"] == "fails" and "three" in row["failure"]


def test_depth_and_the_frequencies_reach_the_signal():
    t, _, phi = synthesise(first_point(depth=0.1, omega1=0.7, omega2=2.3, R=2)["signal"])
    np.testing.assert_allclose(phi, t + 0.05 * (np.cos(1.4 * t) + np.cos(4.6 * t)), atol=1e-12)


@pytest.mark.parametrize(
    ("values", "outcome", "steps"),
    [
        ({"proxi": "analytic", "depth": 0.2}, "converges", 20),
        ({"proxi": "analytic", "depth": 0.3}, "turns back", 2),
        ({"proxi": "length", "depth": 0.3}, "converges", 20),
        ({"proxi": "length", "noise": 0.05}, "stalls", 20),
    ],
)
def test_outcomes(values, outcome, steps):
    row = first_row(**values)
    assert (row["outcome"], row["iterations_run"]) == (outcome, steps)
    assert (row["failure"] is None) == (outcome != "turns back")


def test_the_scheme_reaches_the_iteration():
    paper, precise = (
        first_row(scheme=s, R=0.25, depth=0.1)["epsilon"] for s in ("paper", "precise")
    )
    assert precise < paper / 100


def test_impossible_corners_are_in_no_batch(load, tmp_path):
    study = "{method: hilbert, depth: [0.3, 0.5], step: [0.05, 1e-7]}"
    sweep = batches.Sweep(load(f"memory_gb: 8\nstudies: {{s: {study}}}"), tmp_path / "b")
    ((point,),) = map(sweep.points_of, sweep.batches_of("s"))
    assert (point["signal"]["a"], point["signal"]["step"]) == (0.3, 0.05)
    memory, *backwards = sweep.table_of("s")["obstacles"].values()
    assert "GB" in memory and [("backwards" in why) for why in backwards] == [True, True]


def test_a_study_takes_a_signal_with_its_own_settings(load):
    found = load(
        "signals: {c: {phase: t + t**2/200, waveform: complex, periods: 9}}\n"
        "studies: {s: {family: c, step: [0.01, 1]}}"
    )
    fine, coarse = sweeps.expand(found["studies"]["s"], found)
    t, x, _ = synthesise(fine["signal"])
    np.testing.assert_allclose(x, ihte.signals.COMPLEX(t + t**2 / 200), atol=1e-12)
    assert t[-1] == pytest.approx(18 * np.pi, abs=0.01)
    assert score(coarse | {"signal": coarse["signal"] | {"periods": 90}})["outcome"] == "impossible"


@pytest.mark.parametrize("omega", [0.4, 1.4, 2.6, 5.2])
def test_the_extended_transform_is_exact_to_first_order(omega):
    """The Hilbert phase misses 0.7 of a fast modulation, however small; of a slow one, none."""
    t = np.arange(40_000) * (2 * np.pi / 400)
    phi = t + 0.01 * np.sin(omega * t)
    plain, extended = (
        np.std((theta - phi)[central(t.size)]) / np.std(phi - t)
        for theta in (np.unwrap(np.angle(hilbert(np.cos(phi)))), extended_phase(np.cos(phi), 400))
    )
    assert plain == pytest.approx(0.5**0.5 * (omega > 1), abs=0.01)
    assert extended < 0.1


LOOK = """
import json, runpy, sys
figure = runpy.run_path(sys.argv.pop(1))["figure"]
axes = figure.axes[0]
print(json.dumps({
    "scale": axes.get_xscale(),
    "ticks": [tick.get_text() for tick in axes.get_xticklabels()],
    "joined": any(line.get_linestyle() != "None" for line in axes.lines),
}))
"""


@pytest.mark.parametrize(
    ("key", "values", "scale", "joined"),
    [
        ("noise", [0, 0.01, 0.1, 1], "symlog", True),
        ("waveform", ["simple", "complex", "drawn"], "linear", False),
    ],
)
def test_the_horizontal_axis_suits_its_list(tmp_path, key, values, scale, joined):
    pd.DataFrame({key: values, "phase_error": 0.1}).to_csv(tmp_path / "s.csv")
    script = ROOT / "workflow/scripts/study_figure.py"
    done = subprocess.run(
        [sys.executable, "-c", LOOK, script, tmp_path / "s.csv", "--", tmp_path / "s.png"],
        input=json.dumps(sweeps.plot_of({key: values})),
        cwd=ROOT / "workflow",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "scale": scale,
        "ticks": [*map(str, values)],
        "joined": joined,
    }
