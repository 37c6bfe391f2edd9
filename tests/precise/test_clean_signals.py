import dataclasses

import numpy as np
import pytest

import ihte
from ihte import signals
from ihte._precise import clean
from reference import TURN, deviation, epsilon, modulated


@pytest.mark.parametrize("R", [0.25, 0.5, 1, 2, 4, 8])
@pytest.mark.parametrize("waveform", ["simple", "complex"])
def test_the_papers_signals(waveform, R):
    _, x, phi = modulated(waveform, R, step=0.005, periods=95)
    result = ihte.demodulate(x, 200)
    assert epsilon(x, result.protophase) <= (1e-12 if R <= 1 else 1e-10)
    assert ihte.phase_error(result.phase, phi) <= 1e-4
    assert result.converged and not result.warnings
    assert result.valid.mean() > 0.95


def test_arbitrary_frequency():
    t = signals.time_grid(200, 0.005, -200 * np.pi)
    x = signals.COMPLEX(signals.arbitrary_phase(t))
    assert epsilon(x, ihte.demodulate(x, t=t).protophase) <= 1e-14


def test_coarse_sampling():
    t, x, _ = modulated(step=0.05, periods=95)
    assert epsilon(x, ihte.demodulate(x, t=t).protophase) <= 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_random_waveforms(seed):
    rng = np.random.default_rng(seed)
    waveform = signals.FourierWaveform(*rng.standard_normal((2, rng.integers(2, 7))))
    t, x, phi = modulated(waveform, rng.uniform(0.2, 2), step=0.01)
    result = ihte.demodulate(x, t=t)
    assert epsilon(x, result.protophase) <= 1e-11
    assert deviation(result.phase, phi, 60)[0].std() <= 1e-4


@pytest.mark.parametrize("kind", ["jittered", "dropped", "gap", "repeated"])
def test_uneven_times_keep_the_precision(kind):
    rng, t = np.random.default_rng(0), signals.time_grid(40, 0.01)
    t = {
        "jittered": t + rng.uniform(-0.004, 0.004, t.size),
        "dropped": t[rng.random(t.size) > 0.2],
        "gap": t[(t < 100) | (t > 130)],
        "repeated": np.sort(np.concatenate([t, rng.choice(t, 500)])),
    }[kind]
    phi = signals.quasiperiodic_phase(t, 1)
    result = ihte.demodulate(signals.COMPLEX(phi), t=t)
    assert np.abs(result.waveform(result.phase) - signals.COMPLEX(phi))[result.valid].max() < 1e-4
    assert np.ptp(result.phase) == pytest.approx(np.ptp(phi), abs=0.3)
    assert result.errors[-1] < 1e-12 and result.valid.mean() > 0.9


def test_the_whole_result():
    t, x, phi = modulated(step=0.01)
    result = ihte.demodulate(x, 100)
    np.testing.assert_allclose(result.t, t)
    np.testing.assert_allclose(
        result.waveform(result.phase)[result.valid], x[result.valid], atol=2e-5
    )
    np.testing.assert_allclose(
        result.frequency[1:-1], np.gradient(result.phase, t)[1:-1] / TURN, atol=1e-4
    )
    assert np.std(result.phase - phi) < 0.02
    starts = np.interp(result.cycle_times, t, result.phase)
    np.testing.assert_allclose(starts, TURN * np.arange(1, starts.size + 1), atol=1e-4)
    assert result.waveform(0) == pytest.approx(x.max(), abs=1e-4)
    assert result.cycle_scores.size == starts.size - 1 and result.explained_variance > 1 - 1e-9
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.phase = phi
    assert not result.phase.flags.writeable and x.flags.writeable


def test_converged_is_false_when_cut_short(monkeypatch):
    monkeypatch.setattr(clean, "_MAX_ITERATIONS", 20)
    t, x, _ = modulated(step=0.01)
    result = ihte.demodulate(x, t=t)
    assert 0.25 < result.errors[-1] / epsilon(x, result.protophase) < 4
    assert not result.converged and "not converged" in result.warnings[0]


def test_a_slight_amplitude_modulation_that_recurs_is_no_cycle():
    state, phi = signals.stuart_landau(
        signals.time_grid(200, 0.05), mu=25, alpha=0.3, force=0.1, nu=1.41
    )
    assert ihte.phase_error(ihte.demodulate(state.real).phase, phi) < 0.01
