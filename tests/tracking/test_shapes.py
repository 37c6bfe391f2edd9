"""Waveforms that drift, switch or differ from cycle to cycle, each against its true phase."""

import numpy as np
import pytest

import ihte
import kinds
from kinds import TURN, Case, coloured, drift, noisy, peak, score, wander
from pulses import NORMAL, WIDE_DOWN, WIDE_UP, heartbeat, timing_scatter, train, true_cycles
from reference import modulated

SEEDS = pytest.mark.parametrize("seed", [1, 2])


def counted(x, phase, **where):
    result = ihte.demodulate(x)
    found, false = score(Case(x, phase, **where), result)
    assert found >= 0.9 and false <= 0.02
    return result


def frequency_error(result, phase):
    return np.quantile(np.abs(result.frequency * TURN / np.gradient(phase) - 1)[result.valid], 0.9)


@pytest.mark.parametrize("seed", range(6))
def test_a_short_strip_keeps_its_narrow_waveform(seed):
    rng = np.random.default_rng(seed)
    x, phase = heartbeat(rng, 9, 700)
    result = counted(x + rng.normal(0, 0.02, x.size) + 0.1 * drift(rng, x.size, 600), phase)
    assert timing_scatter(result, phase) < 0.002 and result.explained_variance > 0.8
    assert np.ptp(result.waveform.values) == pytest.approx(np.ptp(x), rel=0.15)


@SEEDS
def test_sharp_pulses_in_a_run_up_have_a_smooth_frequency(seed):
    rng = np.random.default_rng(seed)
    phase = TURN * (rng.random() + np.cumsum(np.linspace(1 / 600, 1 / 140, 50_000)))
    result = counted((phase % TURN < 0.35) + rng.normal(0, 0.005, phase.size), phase)
    assert frequency_error(result, phase) < 0.02


@SEEDS
def test_sharp_partials_do_not_bend_the_phase(seed):
    rng, k = np.random.default_rng(seed), np.arange(1, 12)
    phase = TURN * np.arange(14_000) / 70
    partials = np.cos(np.outer(phase, k * (1 + 2e-4 * (k**2 - 1))) + rng.uniform(0, TURN, k.size))
    x = (partials * np.exp(-np.outer(phase, 5 + k) / 4000)) @ (rng.uniform(0.5, 1, k.size) / k**0.7)
    result = counted(noisy(rng, x, 0.005), phase)
    assert result.typical_frequency * 70 == pytest.approx(1, rel=0.005)
    assert frequency_error(result, phase) < 0.05


@SEEDS
@pytest.mark.parametrize("sudden", [False, True])
def test_the_zero_stays_at_a_peak_while_the_rest_changes(sudden, seed):
    rng = np.random.default_rng(seed)
    phase = wander(rng, 600, 90, 0.08, 1.5)
    mix = np.linspace(0, 1, phase.size)
    mix = mix > 0.55 if sudden else mix
    x = peak(phase, 0, 0.28) + (0.5 - mix) * peak(phase, 2.1, 0.5) + 0.4 * mix * peak(phase, 4, 0.4)
    result = counted(x + rng.normal(0, 0.02, x.size), phase)
    assert timing_scatter(result, phase) < 0.003 and frequency_error(result, phase) < 0.05
    assert result.explained_variance > 0.98


@SEEDS
def test_beats_of_three_shapes_are_placed_and_told_apart(seed):
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, 300, p=[0.65, 0.23, 0.12])
    starts = 200 * (np.cumsum(np.exp(0.02 * rng.standard_normal(300))) - 0.33 * (kind > 0))
    x, phase = train(starts, [(NORMAL, WIDE_DOWN, WIDE_UP)[k] for k in kind], 200)
    result = counted(x + rng.normal(0, 0.02, x.size), phase)
    assert timing_scatter(result, phase) < 0.03 and result.valid.mean() > 0.999
    true = kind[np.rint(true_cycles(result, phase)[:-1]).astype(int)]
    assert np.mean(result.cycle_shapes == true) > 0.98
    assert result.waveform(0.0) == pytest.approx(1, abs=0.2)


@SEEDS
def test_flutter_waves_are_cycles_of_another_shape(seed):
    rng = np.random.default_rng(seed)
    fast = np.repeat([False, True, False], [60, 70, 60])
    starts = np.cumsum(np.where(fast, 64, 220) * np.exp(0.03 * rng.standard_normal(fast.size)))
    x, phase = train(starts, [NORMAL] * fast.size, 220)
    inside = (phase > 59 * TURN) & (phase < 129 * TURN)
    x = np.where(inside, 0.7 * np.cos(phase) + 0.1 * np.sin(2 * phase), x)
    result = counted(x + rng.normal(0, 0.02, x.size), phase)
    true = fast[np.rint(true_cycles(result, phase)[:-1]).astype(int)]
    assert np.mean((result.cycle_shapes > 0) == true) > 0.97


@pytest.mark.parametrize("seed", range(4))
def test_sighs_are_counted_and_told_apart(seed):
    rng = np.random.default_rng(seed)
    sigh = np.isin(np.arange(80), rng.choice(np.arange(3, 77, 2), 7, replace=False))
    ends = np.cumsum(np.r_[0, 90 * (1 + sigh) * np.exp(0.1 * rng.standard_normal(80))])
    cycles = np.interp(np.arange(ends[-1]), ends, np.arange(81))
    x = (1 + 4 * sigh[cycles.astype(int)]) * np.sin(np.pi * cycles) ** 2
    result = counted(x + rng.normal(0, 0.02, x.size), TURN * cycles)
    true = sigh[true_cycles(result, TURN * cycles)[:-1].astype(int)]
    assert np.array_equal(result.cycle_shapes > 0, true)


@SEEDS
def test_a_heartbeat_is_found_after_far_larger_noise(seed):
    rng = np.random.default_rng(seed)
    x, phase = heartbeat(rng, 110)
    on = np.arange(x.size) > 0.3 * x.size
    x = np.where(on, x, 8 * drift(rng, x.size, 10)) + rng.normal(0, 0.02, x.size)
    counted(x, phase, needed=on, absent=~on)


def test_hearts_of_different_rates_and_signs_are_one_count():
    rng = np.random.default_rng(0)
    units, gains = np.repeat([300, 170, 240], 200), np.repeat([1, -0.4, 2], 200)
    starts = np.cumsum(units * np.exp(0.04 * rng.standard_normal(600)))
    x, phase = train(starts, [[(d, w, g * h) for d, w, h in NORMAL] for g in gains], 240)
    result = counted(x + rng.normal(0, 0.02, x.size), phase)
    assert result.cycle_times.size == 598 and timing_scatter(result, phase) < 0.005


def test_short_sounds_are_valid():
    rng = np.random.default_rng(0)
    phase = wander(rng, 300, 80, 0.01, 20)
    cycles = phase / TURN
    short = (cycles > 100) & (cycles % 25 < 5)
    on = short | (cycles < 80)
    vowels = np.array([kinds.wave(rng, phase, rng.uniform(0.3, 1, 5)) for _ in range(13)])
    x = on * vowels[short * (cycles // 25).astype(int), np.arange(on.size)]
    result = ihte.demodulate(x + 0.03 * coloured(rng, on.size, 0))
    assert result.valid[short].mean() > 0.8 and result.valid[~on].mean() < 0.1


@pytest.mark.parametrize("name", ["irregular_beats", "changing_size", "red_noise", "sweep"])
def test_one_waveform_is_one_shape(name):
    result = ihte.demodulate(kinds.KINDS[name](np.random.default_rng(0)).x)
    assert result.cycle_shapes.shape == result.cycle_scores.shape
    assert np.mean(result.cycle_shapes == 0) > 0.97


@pytest.mark.parametrize("R", [0.25, 1, 4])
def test_fast_modulation_is_no_change_of_shape(R):
    _, x, phi = modulated(R=R, noise=0.02)
    result = ihte.demodulate(x)
    assert not result.cycle_shapes.any() and ihte.phase_error(result.phase, phi) < 0.007


def test_the_typical_frequency_is_the_median_over_time():
    """60 cycles of 50 samples are more than 40 of 100, but take less time."""
    phase = TURN * np.cumsum(np.repeat([1 / 50, 1 / 100], [3000, 4000]))
    x = noisy(np.random.default_rng(0), np.cos(phase), 0.05)
    assert ihte.demodulate(x).typical_frequency == pytest.approx(1 / 100, rel=0.005)
    x[4000:6000] = np.nan
    assert ihte.demodulate(x).typical_frequency == pytest.approx(1 / 50, rel=0.005)
