"""One phase from several channels."""

import json

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte import signals
from ihte._cli import main

T = signals.time_grid(48, 0.05)
PHI = signals.quasiperiodic_phase(T, 1)


def channels(noise=0.2):
    """Four views of one rhythm in different units, and one of noise alone."""
    white = np.random.default_rng(0).standard_normal((T.size, 5))
    waves = np.column_stack([*(signals.COMPLEX(PHI + shift) for shift in (0, 1, 2, 4)), 0 * T])
    return (waves + noise * waves[:, 0].std() * white) * [1, -300, 1e-3, 1, 7] + [0, 5, 0, -9, 0]


@pytest.fixture(scope="module")
def joint():
    return ihte.demodulate(pd.DataFrame(channels(), columns=list("abcde")), t=T)


def test_four_channels_beat_the_best_one(joint):
    alone = (ihte.demodulate(x, t=T).phase for x in channels().T[:4])
    assert ihte.phase_error(joint.phase, PHI) < 0.65 * min(ihte.phase_error(p, PHI) for p in alone)
    np.testing.assert_allclose(joint.channel_weights[:4], 0.25, atol=0.04)
    assert joint.channel_weights[4] == 0 and joint.valid.all()
    assert joint.warnings == (
        "channel e lacks the rhythm, and has no weight; check it, or leave it out",
    )


def test_each_channel_has_its_own_waveform(joint):
    assert joint.x.shape == joint.baseline.shape == joint.amplitude.shape == (T.size, 5)
    miss = np.std(joint.waveform(joint.phase) - channels(0), axis=0)[:4]
    assert np.all(miss < 0.08 * channels(0).std(axis=0)[:4])


def test_units_and_signs_do_not_matter(joint):
    other = ihte.demodulate(channels() * [-1e6, -1, -2, -1e-9, 3], t=T)
    assert np.abs(other.phase - joint.phase).max() < 0.02


@pytest.mark.parametrize("fault", ["missing", "held", "disturbed"])
def test_the_others_carry_the_phase(fault):
    x = channels()[:, :4]
    for k, rows in enumerate(np.array_split(np.arange(T.size), 4)):
        burst = x[rows, k] + 10 * x[:, k].std() * np.random.default_rng(k).normal(size=rows.size)
        x[rows, k] = {"missing": np.nan, "held": x[0, k], "disturbed": burst}[fault]
    result = ihte.demodulate(x, t=T)
    assert result.valid.mean() > 0.98 and ihte.phase_error(result.phase, PHI) < 0.02


def test_a_dead_channel_and_another_rhythm_are_named():
    other = np.sin(0.37 * T) + 0.1 * channels()[:, 4] / 7
    result = ihte.demodulate(np.c_[channels()[:, :2], np.ones(T.size), np.nan * T, other], t=T)
    assert ihte.phase_error(result.phase, PHI) < 0.025
    assert [w.split()[1] for w in result.warnings] == ["2", "3", "4"]
    assert result.alternatives[-1] == pytest.approx(0.37 / (2 * np.pi), rel=0.02)


def test_a_channel_with_only_a_harmonic_follows_the_fundamental():
    x = channels()
    result = ihte.demodulate(np.c_[x[:, 0], np.cos(2 * PHI) + x[:, 4] / 20], t=T)
    assert ihte.phase_error(result.phase, PHI) < 0.025 and min(result.channel_weights) > 0.1


def test_a_clean_channel_keeps_its_precision():
    result = ihte.demodulate(np.c_[channels()[:, 0], signals.COMPLEX(PHI)], t=T)
    assert ihte.phase_error(result.phase, PHI) < 1e-5 and result.channel_weights == (0, 1)
    assert np.std(result.waveform(result.phase)[:, 0] - signals.COMPLEX(PHI)) < 0.05


def test_one_column_stays_one_channel():
    result = ihte.demodulate(channels()[:, :1], t=T)
    assert result.x.shape == result.baseline.shape == T.shape and result.channel_names == ()


def test_channels_of_noise_have_no_rhythm():
    try:
        result = ihte.demodulate(np.random.default_rng(0).standard_normal((3000, 3)))
    except ihte.NoRhythmError:
        return
    assert not result.valid.any()


def test_from_a_file_to_a_saved_result_and_a_plot(tmp_path, capsys, joint):
    pd.DataFrame(channels(), pd.Index(T, name="time_s"), list("abcde")).to_csv(tmp_path / "x.csv")
    saved = tmp_path / "r.npz"
    assert (
        main(
            [
                "demodulate",
                str(tmp_path / "x.csv"),
                "--channels",
                "all",
                "--json",
                "--save",
                str(saved),
            ]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["channel"] == "a + b + c + d + e"
    loaded = ihte.load(saved)
    np.testing.assert_allclose(loaded.waveform(PHI), joint.waveform(PHI), atol=0.1)
    assert loaded.channel_names == tuple("abcde")
    figure = ihte.plot(loaded, tmp_path / "p.png")
    assert [a.get_title()[0] for a in figure.axes if "weight" in a.get_title()] == list("abcde")
