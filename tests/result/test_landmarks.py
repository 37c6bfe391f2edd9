"""The start of the cycles, their peaks and troughs, and the regular intervals."""

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte._result.regular import regular_intervals

TURN = 2 * np.pi


def pulse_wave(rng, rising, noise, rate=100):
    """Half cosines up and down. Returns x, and the start and the height of each beat."""
    starts = np.cumsum(np.r_[0, 0.9 * np.exp(0.05 * rng.standard_normal(80))])
    heights = 40 * (1 + 0.12 * rng.standard_normal(80))
    beat, share = np.divmod(np.interp(np.arange(0, starts[-1], 1 / rate), starts, range(81)), 1)
    wave = (1 - np.cos(np.pi * np.interp(share, [0, rising, 1], [0, 1, 2]))) / 2
    return 80 + heights[beat.astype(int)] * wave + rng.normal(0, noise, beat.size), starts, heights


@pytest.fixture(scope="module")
def leaning():
    t = np.arange(3000) / 100
    phase = TURN * t + 0.8 * np.sin(0.5 * t)
    return ihte.demodulate(np.cos(phase + 0.5 * np.cos(phase)), t=t), phase


@pytest.mark.parametrize("landmark", ["peak", "trough", "rise", "fall"])
def test_the_phase_is_zero_at_the_landmark(leaning, landmark):
    result, true = leaning
    grid = np.linspace(0, TURN, 100001)
    wave = np.cos(grid + 0.5 * np.cos(grid))
    curve = wave if landmark in ("peak", "trough") else np.gradient(wave)
    wanted = grid[np.argmax(curve if landmark in ("peak", "rise") else -curve)]
    moved = result.starting_at("fall").starting_at(landmark)
    at_starts = np.interp(moved.cycle_times, moved.t, true)
    assert np.abs(np.angle(np.exp(1j * (at_starts - wanted)))).max() < 0.03
    assert np.allclose(moved.waveform(moved.phase), result.waveform(result.phase), atol=1e-6)
    assert np.allclose(np.cos(np.interp(moved.cycle_times, moved.t, moved.protophase)), 1)
    assert len(moved.cycles()) == len(moved.by_phase()) == moved.cycle_times.size - 1
    assert 0 <= moved.phase[0] < TURN


def test_an_unknown_landmark_is_refused(leaning):
    with pytest.raises(ValueError, match=r"'peak', 'trough', 'rise', 'fall', got 'top'"):
        leaning[0].starting_at("top")


@pytest.mark.parametrize("start", ["peak", "trough"])
@pytest.mark.parametrize("rising", [0.25, 0.6])
def test_heights_and_the_rising_share_under_noise(rising, start):
    x, starts, heights = pulse_wave(np.random.default_rng(1), rising, noise=2)
    table = ihte.demodulate(x, 100).starting_at(start).cycles().query("valid")
    true = heights[np.searchsorted(starts, table.peak_time) - 1]
    assert np.corrcoef(true, table.height)[0, 1] > 0.95
    assert table.height.mean() == pytest.approx(true.mean(), rel=0.02)
    assert table.trough.mean() == pytest.approx(80, abs=0.7)
    assert table.rise.mean() == pytest.approx(rising, abs=0.035)


def test_noise_gives_equal_cycles_no_heights_of_their_own():
    x = np.cos(np.arange(6000) * TURN / 61.3) + np.random.default_rng(0).normal(0, 0.3, 6000)
    heights = ihte.demodulate(x).cycles().height
    assert heights.mean() == pytest.approx(2, abs=0.04) and heights.std() < 0.06


def test_few_samples_do_not_blunt_the_peak():
    table = ihte.demodulate(3 + np.cos(np.arange(600) * TURN / 7.3)).cycles()
    assert np.allclose(table[["peak", "trough", "rise"]], [4, 2, 0.5], atol=0.005)


def test_blocks_give_the_landmarks_of_the_whole(monkeypatch, leaning):
    whole = leaning[0].cycles()
    monkeypatch.setattr("ihte._result.landmarks._BLOCK", 700)
    pd.testing.assert_frame_equal(leaning[0].cycles(), whole, atol=1e-4)


def irregular(lengths, valid=None, odd=None):
    none = np.zeros(len(lengths), bool)
    flags = (~none if valid is None else valid, none if odd is None else odd)
    return np.flatnonzero(~regular_intervals(np.asarray(lengths), *flags)).tolist()


def steady(size=300):
    return 0.8 + 0.02 * np.random.default_rng(0).standard_normal(size)


def test_a_premature_beat_spoils_two_intervals_and_a_run_all_of_its_own():
    lengths = steady()
    lengths[[50, 51]], lengths[100:120] = (0.6, 1.0), 0.5
    assert irregular(lengths) == [50, 51, *range(100, 121)]


def test_frequent_premature_beats_do_not_pass_for_scatter():
    lengths = steady() * np.resize([1, 1, 0.7, 1.3], 300)
    assert irregular(lengths) == [k for k in range(300) if k % 4 > 1]


def test_an_odd_beat_and_a_gap_spoil_their_neighbours():
    index = np.arange(300)
    assert irregular(steady(), index != 20, index == 70) == [19, 20, 21, 69, 70]


@pytest.mark.parametrize("beats_a_breath", [3.3, 4.7, 7, 12])
def test_a_deep_sinus_arrhythmia_is_not_trimmed(beats_a_breath):
    assert not irregular(steady() * (1 + 0.15 * np.sin(TURN * np.arange(300) / beats_a_breath)))


def test_the_variability_of_a_train_with_early_beats_is_that_of_its_normal_ones():
    lengths = steady(150)
    normal = np.where(np.arange(150) % 17 < 15, lengths, np.nan)
    lengths *= np.resize([*[1] * 15, 0.7, 1.2], 150)
    t = np.arange(0, lengths.sum(), 1 / 200)
    x = np.exp(-(((t[:, None] - np.cumsum(lengths)) / 0.015) ** 2)).sum(axis=1)
    summary = ihte.demodulate(x + np.random.default_rng(1).normal(0, 0.01, t.size), 200).summary()
    assert summary["cycle_rmssd"] == pytest.approx(np.nanmean(np.diff(normal) ** 2) ** 0.5, rel=0.1)
