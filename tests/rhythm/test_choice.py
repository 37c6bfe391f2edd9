"""The choice between a rhythm and its rivals, the confidence in it, and interference."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ihte
import kinds
from choices import CHOICES, running, star
from ihte._cli import main
from ihte._kernels.octaves import best_octaves
from ihte._models.background import Background
from ihte._result.confidence import Comparison
from ihte._rhythm.hypothesis import Rival
from kinds import KINDS, TURN, Case, noisy, peak, score, wander, wave

SEEDS = pytest.mark.parametrize("seed", [1, 3])


def right(case, result):
    found, false = score(case, result)
    return found >= 0.9 and false <= 0.02


def confidence(x, **options):
    try:
        return ihte.demodulate(x, **options).confidence
    except ihte.NoRhythmError:
        return 0.0


@SEEDS
@pytest.mark.parametrize("name", CHOICES)
def test_each_choice(name, seed):
    case, options = CHOICES[name](np.random.default_rng(seed))
    assert right(case, ihte.demodulate(case.x, t=case.t, **options))


def test_the_probabilities_are_shares_of_one():
    rivals = Rival(2, np.log(0.5)), Rival(3, np.log(0.001)), Rival(4, -np.inf, real=True)
    comparison = Comparison(rivals, noise=np.log(0.499))
    assert comparison.confidence == pytest.approx(0.5)
    assert [rival.period for rival in comparison.alternatives()] == [2, 4]


def test_the_octave_path_beats_every_other():
    rng = np.random.default_rng(0)
    gain, octaves, jumps = rng.standard_normal((6, 3)), np.array([0.0, 1, -1]), rng.normal(size=6)

    def total(path):
        changes = np.diff(octaves[list(path)])
        more = np.abs(jumps[1:] + changes) - np.abs(jumps[1:])
        return gain[range(6), path].sum() - 0.8 * more.sum() - 0.3 * np.count_nonzero(changes)

    path = np.empty(6, np.int64)
    best_octaves(gain.copy(), octaves, jumps, 0.8, 0.3, np.zeros((6, 3), np.int64), path)
    assert tuple(path) == max(itertools.product(range(3), repeat=6), key=total)


def test_a_background_is_the_gaussian_process_that_it_stands_for():
    rng = np.random.default_rng(0)
    t, y = np.sort(rng.uniform(0, 10, 20)), rng.standard_normal(20)
    covariance = np.eye(20) + 3 * np.exp(-np.abs(t[:, None] - t) / 2)
    background = Background.of(np.exp(-np.diff(t) / 2), 3)
    own = -(np.sum(background.whitened(y) ** 2) + background.log_determinant + 20 * np.log(TURN))
    assert own / 2 == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(y))
    noise = np.linalg.solve(covariance + 1e8, y)  # with a mean that is all but free
    np.testing.assert_allclose(background.noise_in(y), noise, atol=1e-6)


def test_stars_are_found_beyond_the_median_step_or_doubted():
    missed = 0
    for seed in range(20):
        case = star(np.random.default_rng(seed), modulation=0.1)
        result, true = ihte.demodulate(case.x, t=case.t), np.ptp(case.phase) / TURN / np.ptp(case.t)
        assert true * np.median(np.diff(case.t)) > 1 and result.alternatives
        if result.typical_frequency != pytest.approx(true, rel=0.01):
            missed += 1
            assert result.confidence < 0.9
    assert missed <= 2


def test_an_alias_that_fits_as_well_is_doubted_and_listed():
    rng = np.random.default_rng(0)
    t = np.sort(rng.choice(400, 60, replace=False)) + rng.normal(0, 1e-3, 60)
    result = ihte.demodulate(noisy(rng, np.sin(TURN * 1.37 * t)), t=t)
    assert result.confidence < 0.6
    assert [result.typical_frequency, *result.alternatives[:2]] == pytest.approx(
        [0.37, 0.63, 1.37], rel=1e-3
    )


def walk(difference):
    rng = np.random.default_rng(0)
    stride = wander(rng, 80, 110, 0.02)
    return noisy(rng, peak(stride, 0, 0.5) + (1 - difference) * peak(stride, np.pi, 0.5))


@pytest.mark.parametrize(("difference", "rates"), [(0.02, [2]), (0.2, [1, 2]), (0.6, [1, 2])])
def test_like_steps_are_counted_and_unlike_ones_are_a_stride_that_lists_them(difference, rates):
    result = ihte.demodulate(walk(difference), 110)
    found = [result.typical_frequency, *result.alternatives]
    assert found[: len(rates)] == pytest.approx(rates, rel=0.03)


def test_the_warning_names_a_range_that_chooses_the_rival():
    result = ihte.demodulate(x := walk(0.12), 110)
    assert 0.5 <= result.confidence < 0.9
    bounds = re.search(r"frequency_range=\((.*?), (.*?)\)", result.warnings[0]).groups()
    chosen = ihte.demodulate(x, 110, frequency_range=tuple(map(float, bounds)))
    assert chosen.typical_frequency == pytest.approx(result.alternatives[0], rel=0.03)
    assert chosen.confidence > 0.9 and not chosen.warnings


@pytest.mark.parametrize("marked", [False, True])
def test_the_routes_without_a_search_list_a_strong_harmonic(marked):
    phase = wander(np.random.default_rng(0), 30, 300, 0.03)
    marks = np.searchsorted(phase, TURN * np.arange(1, 29)) if marked else None
    result = ihte.demodulate(0.1 * np.cos(phase) + np.cos(2 * phase + 1), cycle_marks=marks)
    assert result.alternatives[0] == pytest.approx(2 / 300, rel=0.03)
    assert (result.confidence > 0.9) == marked


@pytest.mark.parametrize("name", ["red_noise", "irregular_beats", "voice", "outliers", "envelope"])
def test_a_plain_rhythm_is_sure_and_asks_for_nothing(name):
    result = ihte.demodulate(KINDS[name](np.random.default_rng(2)).x)
    assert result.confidence > 0.95 and result.warnings == ()


@pytest.mark.parametrize("options", [{}, {"frequency_range": (1 / 30, 1 / 12)}])
@pytest.mark.parametrize("seed", range(4))
def test_bursty_noise_is_doubted(seed, options):
    assert confidence(kinds.muscle(np.random.default_rng(seed), 12000), **options) < 0.9


@pytest.mark.parametrize("seed", range(4))
def test_events_at_random_times_are_doubted(seed):
    rng = np.random.default_rng(seed)
    x = np.convolve(rng.random(12000) < 0.008, np.hanning(11), "same")
    assert confidence(x + rng.normal(0, 0.05, x.size)) < 0.5


def test_a_trend_and_levels_stay_in_the_baseline():
    case, _ = CHOICES["segments_with_levels"](np.random.default_rng(0))
    result = ihte.demodulate(case.x, t=case.t)
    assert np.std(case.x - result.baseline) == pytest.approx(np.hypot(1, 0.3), rel=0.1)
    assert np.std(result.levelled() - result.waveform(result.phase)) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_a_decay_without_a_rhythm_has_none(seed):
    x = np.random.default_rng(seed).poisson(3000 * np.exp(-np.linspace(0, 1.5, 330)))
    assert confidence(x) == 0


def test_hum_in_most_channels_does_not_win():
    rng = np.random.default_rng(0)
    phase = wander(rng, 40, 400)
    hum = [noisy(rng, np.sin(TURN * np.arange(phase.size) / 10.02 + k)) for k in range(3)]
    result = ihte.demodulate(np.column_stack([*hum, noisy(rng, wave(rng, phase), 0.5)]))
    assert right(Case(hum[0], phase), result)
    assert result.alternatives[0] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"frequency_range": (1 / 90, 1 / 25)}])
def test_interference_is_taken_out(options):
    case, motion = running(0)
    assert not right(case, ihte.demodulate(case.x, **options))
    result = ihte.demodulate(case.x, interference=motion, **options)
    assert right(case, result) and np.array_equal(result.x, case.x)
    assert np.std(result.levelled() - result.waveform(result.phase)) < 0.5


def test_a_noise_that_was_recorded_is_taken_out_of_every_channel():
    rng = np.random.default_rng(0)
    phase = wander(rng, 300, 40)
    noise = rng.standard_normal(phase.size)
    frame = pd.DataFrame({k: noisy(rng, wave(rng, phase)) + 4 * np.roll(noise, 3) for k in "ab"})
    noise[100:110] = frame.loc[500:520, "a"] = np.nan
    result = ihte.demodulate(frame, interference=noise)
    assert result.channel_names == ("a", "b") and ihte.phase_error(result.phase, phase) < 0.06


def test_a_signal_that_does_not_interfere_does_little_harm():
    rng = np.random.default_rng(0)
    phase = wander(rng, 200, 50)
    x, others = noisy(rng, wave(rng, phase), 0.2), rng.standard_normal((phase.size, 3)) * [1, 1, 0]
    alone, both = (ihte.demodulate(x, interference=z).phase for z in (None, others))
    assert ihte.phase_error(both, phase) < 1.3 * ihte.phase_error(alone, phase)


@pytest.mark.parametrize("shape", [(999,), (2, 1000), (1000, 0), (1000, 2, 2), ()])
def test_interference_of_another_shape_is_refused(shape):
    with pytest.raises(ValueError, match=re.escape(f"interference has the shape {shape}")):
        ihte.demodulate(np.sin(np.arange(1000)), interference=np.zeros(shape))


def test_the_command_takes_interference_and_gives_the_confidence(tmp_path, capsys):
    case, motion = running(1)
    pd.DataFrame({"ax": motion[:, 0], "ppg": case.x, "ay": motion[:, 1]}).to_csv(
        path := tmp_path / "run.csv", index=False
    )
    line = ["demodulate", str(path), "--fs", "100", "--interference", "ax", "ay"]
    assert main([*line, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["channel"] == "ppg" and summary["median_frequency"] == pytest.approx(2, rel=0.05)
    assert main(line) == 0 and f"confidence {summary['confidence']:.2f}" in capsys.readouterr().out
    assert main([*line, "--channel", "ax"]) == 1 and "both" in capsys.readouterr().err
    assert main([*line, "ppg"]) == 1 and "every channel" in capsys.readouterr().err
