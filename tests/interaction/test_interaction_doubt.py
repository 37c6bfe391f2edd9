"""What passes for coupling or locking and is none, and what the signals cannot settle."""

import math

import numpy as np
import pytest

import ihte
import pairs
from flow.studies import van_der_pol
from ihte import signals
from pairs import GRID, beat, demodulated, driven, errors, passages, skewed, slow, wander
from reference import TURN


def pull(size, multiple=1):
    return lambda a, b: size * math.sin(multiple * b - a)


def test_a_plain_q_has_a_small_error_that_covers_it_and_no_warning():
    t, a, b = driven(pull(0.1), 0.7)
    found = ihte.coupling(*(results := demodulated(t, skewed(a), skewed(b))))
    error, stated = errors(found, results, (a, b), 0.1 * np.sin(GRID[1] - GRID[0]))
    assert error / 2 < stated < 0.15 and not found.warnings
    assert found.gain == found.baseline == found.crosstalk == 0


@pytest.mark.parametrize("system", ["van der Pol", "FitzHugh-Nagumo"])
def test_off_the_cycle_there_is_a_warning_and_the_error_covers_q(system):
    if system == "van der Pol":
        t = signals.time_grid(200, 0.15)
        pair = {"mu": 0.6, "frequencies": (1.1, 0.85), "strength": 0.06, "kicks": 0.02}
        clean, phases = van_der_pol.simulate(pair, t, 0)
        true = pairs.fitted_q(t, *phases)
    else:
        t, voltage, phases, true = pairs.forced_neuron()
        clean = voltage, np.cos(phases[1])
    found = ihte.coupling(*(results := demodulated(t, *clean)))
    error, stated = errors(found, results, phases, true)
    assert found.p_value < 0.05 and "off its cycle" in found.warnings[0] and found.response is None
    assert error < 2 * stated


@pytest.mark.parametrize("effect", ["gain", "baseline", "crosstalk"])
def test_what_shows_in_the_signal_alone_is_no_coupling(effect):
    rng, t = np.random.default_rng(3), signals.time_grid(250, 0.1)
    a, b = wander(rng, t, 1), wander(rng, t, 0.23)
    x, y = beat(a), skewed(b)
    added = {
        "gain": 0.1 * np.sqrt(2) * np.cos(b) * x,
        "baseline": 0.1 * np.sqrt(2) * x.std() * np.sin(b),
        "crosstalk": 0.1 * x.std() * y / y.std(),
    }
    found = ihte.coupling(*demodulated(t, x + added[effect], y))
    assert found.p_value >= 0.05 and found.strength == 0
    assert [getattr(found, name) for name in added] == pytest.approx(
        [0.1 * (name == effect) for name in added], abs=0.01
    )


@pytest.mark.parametrize(
    ("size", "multiple", "omega", "diffusion"), [(0.05, 4, 0.215, 0.0005), (0.06, 1, 1.07, 0.004)]
)
def test_strength_and_p_value_agree_at_one_to_four_and_with_slips(size, multiple, omega, diffusion):
    t, a, b = driven(pull(size, multiple), omega, 300, diffusion=diffusion)
    found = ihte.coupling(*demodulated(t, skewed(a), skewed(b)))
    assert found.p_value < 0.05 and found.strength == pytest.approx(size / np.sqrt(2), rel=0.3)


@pytest.mark.parametrize("peak", [1.5, 4.5])
def test_a_frozen_beat_gives_the_effect_but_no_response_curve(peak):
    t, a, b = driven(lambda a, b: 0.06 * (1 + math.cos(a - peak)) * math.cos(b), 0.23, 300)
    beats = passages(t, a)
    since = t[:, None] - beats
    x = np.sum(np.exp(-((since / 0.25) ** 2)) + 0.3 * np.exp(-(((since - 1.6) / 0.5) ** 2)), axis=1)
    heart, breath = demodulated(t, x, skewed(b))
    for found in (ihte.coupling(heart, breath), ihte.coupling(beats, breath)):
        assert found.p_value < 0.05 and found.response is None
        assert found.strength == pytest.approx(0.06 / np.sqrt(2), rel=0.3)
        assert "response curve" in found.warnings[-1]


def test_a_response_that_vanishes_for_a_while_is_no_frozen_beat():
    t = signals.time_grid(100, 0.1)
    state, _ = signals.stuart_landau(t, mu=25, alpha=0.3, force=0.1, nu=0.41)
    found = ihte.coupling(*(ihte.demodulate(x, t=t) for x in (state.real, np.cos(0.41 * t))))
    assert found.strength == pytest.approx(0.1 * np.hypot(1, 0.3) / 2, rel=0.1) and found.response


def test_a_missed_beat_does_no_harm():
    t, a, b = driven(lambda a, b: 0.06 * math.cos(b), 0.23)
    found = ihte.coupling(np.delete(passages(t, a), [40, 111]), passages(t, b))
    assert found.strength == pytest.approx(0.06 / np.sqrt(2), rel=0.15) and np.isnan(found.gain)


def test_a_common_drift_is_neither_locking_nor_coupling():
    t, significant = signals.time_grid(200, 0.2), []
    for rng in map(np.random.default_rng, range(20)):
        rate = 1 + 0.08 * slow(rng, t.size, 500)
        a, b = (pairs.result_of(t, wander(rng, t, rate)) for _ in "ab")
        significant.append([f(a, b).p_value < 0.05 for f in (ihte.synchronization, ihte.coupling)])
    assert np.sum(significant, axis=0).max() <= 3


def test_locking_to_a_steady_stimulus_has_its_lag():
    rng, t, a = np.random.default_rng(0), signals.time_grid(200, 0.15), [0.0]
    for now, step in zip(t, np.diff(wander(rng, t, 1, 0.003)), strict=False):
        a.append(a[-1] + step + 0.15 * 0.1 * math.sin(1.05 * now - a[-1]))
    found = ihte.synchronization(*demodulated(t, np.cos(a), np.cos(1.05 * t)))
    assert found.p_value < 0.05 and not found.warnings
    assert found.lag == pytest.approx(-math.asin(0.05 / 0.1), abs=0.12)


def test_the_episodes_are_the_stretches_of_locking():
    rng, t = np.random.default_rng(1), signals.time_grid(500, 0.15)
    b, a, locked = wander(rng, t, 1 / 3, 2e-4), [0.0], t % (170 * TURN) > 100 * TURN
    for k, step in enumerate(np.diff(wander(rng, t, 1, 0.001))):
        a.append(a[-1] + step + 0.15 * (0.07 * math.sin(3 * b[k] - a[-1]) if locked[k] else 0.09))
    found = ihte.synchronization(*demodulated(t, skewed(np.array(a)), skewed(b)))
    inside = np.searchsorted(found.episodes.ravel(), t) % 2 == 1
    assert found.ratio == (1, 3) and inside[locked].mean() > 0.75 and inside[~locked].mean() < 0.15


def test_unrelated_recordings_are_seldom_significant():
    found = [
        [f(a, b).p_value < 0.05 for f in (ihte.synchronization, ihte.coupling)]
        for a, b in (pairs.unrelated(seed, 80) for seed in range(6))
    ]
    assert np.sum(found) <= 2
