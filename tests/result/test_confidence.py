"""Every route is weighed: against noise, a trend, and its own parts and multiples."""

import numpy as np
import pytest

import ihte
from kinds import TURN, noisy, wander, wave

K = np.arange(3000.0)
TRENDS = {
    "ramp": K,
    "decay": np.exp(-K / 600),
    "bend": np.tanh(K / 400 - 4),
    "staircase": np.round(K / 7),
    "single precision": (K / 3).astype(np.float32),
    "rounded decay": np.round(np.exp(-K / 1000), 3),
}


@pytest.mark.parametrize("name", TRENDS)
def test_a_trend_is_no_sure_rhythm(name):
    try:
        result = ihte.demodulate(TRENDS[name])
    except ihte.NoRhythmError as error:
        assert "no rhythm" in str(error)
    else:
        assert result.confidence < 0.9 and result.warnings


def test_a_small_rhythm_on_a_trend_is_sure():
    x = noisy(np.random.default_rng(0), np.sin(K / 8), 0.1) + K / 60
    assert ihte.demodulate(x).confidence > 0.95


@pytest.mark.parametrize("turns", [1, 0.5, 0.77, 1.3, 2, 3])
def test_only_the_right_marks_are_sure(turns):
    phase = wander(rng := np.random.default_rng(0), 60, 50)
    marks = np.interp(np.arange(1, phase[-1], turns * TURN), phase, np.arange(phase.size))
    result = ihte.demodulate(noisy(rng, wave(rng, phase), 0.3), cycle_marks=marks)
    assert result.confidence > 0.95 if turns == 1 else result.confidence < 0.9


@pytest.mark.parametrize("at_peaks", [False, True])
def test_marks_on_noise_are_doubted(at_peaks):
    x = np.convolve(np.random.default_rng(0).normal(size=3000), np.hanning(25), "same")
    peaks = 1 + np.flatnonzero((x[1:-1] > x[2:]) & (x[1:-1] > x[:-2]))
    marks = peaks if at_peaks else np.arange(10, 2990, 50)
    assert ihte.demodulate(x, cycle_marks=marks).confidence < 0.5


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("period", [20, 50, 130, 190])
@pytest.mark.parametrize("dropped", [False, True])
def test_one_long_gap_costs_no_confidence(period, noise, dropped):
    x, seen = (
        noisy(np.random.default_rng(0), np.sin(TURN * K / period), noise),
        np.abs(K - 1500) > 900,
    )
    result = (
        ihte.demodulate(x[seen], t=K[seen])
        if dropped
        else ihte.demodulate(np.where(seen, x, np.nan))
    )
    assert result.confidence > 0.9 and result.typical_frequency * period == pytest.approx(
        1, rel=0.02
    )


@pytest.mark.parametrize("ratio", [1, 1.37])
def test_channels_that_disagree_say_so(ratio):
    phase = wander(rng := np.random.default_rng(0), 60, 50)
    x = np.column_stack([noisy(rng, wave(rng, phase)), noisy(rng, wave(rng, ratio * phase))])
    assert (ihte.demodulate(x).confidence > 0.9) == (ratio == 1)


@pytest.mark.parametrize("other", [50, 7])
def test_pieces_that_disagree_say_so(other, monkeypatch):
    monkeypatch.setattr("ihte._pipeline.long.source.PIECE", 2**13)
    k = np.arange(3 * 2**13)
    x = np.sin(TURN * k / np.where(k < 2 * 2**13, 50, other))
    x[np.abs(k - 2 * 2**13) < 400] = np.nan
    result = ihte.demodulate(noisy(np.random.default_rng(0), np.nan_to_num(x)) + 0 * x)
    assert (result.confidence > 0.9) == (other == 50)
    assert any("parts of the record" in warning for warning in result.warnings) == (other != 50)


def test_a_gap_does_not_speak_for_the_parts_of_a_cycle():
    x = np.where(np.abs(K - 1500) < 900, np.nan, ihte.signals.COMPLEX(TURN * K / 30))
    assert ihte.demodulate(x).confidence > 0.95
