"""The scripts that measure: their scores can fail, and their switches reach the code."""

import subprocess
import sys

import numpy as np
import pytest

from kinds import TURN, noisy, wander, wave
from reference import ROOT


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")


def test_a_file_is_scored_against_its_reference(tmp_path):
    import cases
    import fields

    phase = wander(rng := np.random.default_rng(0), 42, 50)
    events = np.interp(TURN * np.arange(1, 41), phase, np.arange(phase.size) / 50)
    case = {"x": noisy(rng, wave(rng, phase)), "fs": 50, "within": 0.1, "ignore": np.empty((0, 2))}
    for step, expected in ((1, (1, 0)), (2, (0, 1))):
        own = events[::step]
        np.savez(tmp_path / "a.npz", **case, events=own, cycles=np.c_[own[:-1], own[1:]])
        assert cases.run(tmp_path / "a.npz")[1] == expected
        tallies = fields.measured(tmp_path / "a.npz")
        assert (tallies["hits"], tallies["detections"]) == (40 // step, 41 - step)


def test_a_part_that_is_switched_off_loses_its_case():
    import ablate

    score, active = ablate.watched(job := ("short_bursts", 1))
    assert score.passes and "Proposer `bursts`" in active and "Proposer `marks`" not in active
    assert not ablate.without("Proposer `bursts`", job).passes


def test_a_scan_reaches_imported_and_derived_constants():
    code = (
        "import scan; scan.override('_models.priors.MAX_DRIFT', '0.5');"
        "from ihte._models import pauses, periods; print(periods.MAX_DRIFT, pauses._MADE_UP)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "benchmarks")
    assert printed.split() == [b"0.5", b"0.5"]


def test_the_calibration_runs_on_one_signal_of_each_task():
    import calibrate

    right, wrong = calibrate.labelled_candidates(("faster_and_weaker", 100))
    assert right.shape[1] == wrong.shape[1] == 3 and len(right)
    assert np.all(calibrate.worst_gains(("white", 64)) < calibrate.priors.PENALTIES[64])
