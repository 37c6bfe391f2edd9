"""Rates that leap, stop or sweep, sizes that change tenfold, patterns of beats, tones and steps."""

import numpy as np
import pytest

import ihte
from changes import CHANGES
from kinds import KINDS, TURN, Case, noisy, score


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", CHANGES)
def test_each_change(name, seed):
    case = CHANGES[name](np.random.default_rng(seed))
    found, false = score(case, ihte.demodulate(case.x))
    assert found >= 0.9 and false <= 0.02


def test_a_pattern_of_beats_is_listed_and_lowers_the_confidence():
    result = ihte.demodulate(CHANGES["every_fourth_beat_early"](np.random.default_rng(1)).x, 180)
    assert result.alternatives[0] < 0.6 * result.typical_frequency and result.confidence < 0.9


def test_a_sweep_runs_through_pieces_whose_rates_differ_fivefold(monkeypatch):
    monkeypatch.setattr("ihte._pipeline.long.source.PIECE", 2**15)
    monkeypatch.setattr("ihte._pipeline.long.source._MIN_CYCLES", 32)
    phase, stages = TURN * np.cumsum(np.geomspace(1 / 200, 1 / 8, 2**16)), []
    x = noisy(np.random.default_rng(0), np.cos(phase), 0.3)
    result = ihte.demodulate(x, progress=lambda stage, _: stages.append(stage))
    assert "joining" in stages and result.confidence > 0.9
    assert score(Case(x, phase), result) == pytest.approx((1, 0), abs=0.01)


def test_a_swelling_tone_is_not_hum_between_pulses():
    case = CHANGES["swelling_and_fading"](np.random.default_rng(3))
    found, false = score(case, ihte.demodulate(case.x))
    assert found >= 0.9 and false <= 0.02


@pytest.mark.parametrize("seed", [4, 6])
def test_faint_noise_far_from_one_burst_is_invalid(seed):
    case = KINDS["one_burst"](np.random.default_rng(seed))
    found, false = score(case, ihte.demodulate(case.x))
    assert found >= 0.9 and false <= 0.02


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_complex_waveform_under_deep_slow_modulation_and_noise(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(7540) / 10 + rng.uniform(0, 1e4)
    phase = t + 1.2 * (np.cos(2**0.5 * t / 4) + np.cos(3**0.5 * t / 4))
    x = np.cos(phase) - 0.7 * np.sin(2 * phase) + np.cos(3 * phase) + rng.normal(0, 0.056, t.size)
    assert ihte.phase_error(ihte.demodulate(x).phase, phase) < 0.05
