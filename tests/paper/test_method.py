import numpy as np
import pytest
from scipy.integrate import cumulative_simpson

import ihte
from ihte import signals, theory
from reference import TURN, appendix_a, deviation, epsilon, modulated, nth


def test_paper_scheme_is_the_polygon_through_appendix_a():
    t, x, _ = modulated(periods=6)
    theta = t
    for _ in range(3):
        theta = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(appendix_a(x, theta)))))
    step = nth(ihte.iterate(x, t), 3)
    assert step.n == 3
    np.testing.assert_allclose(step.theta, theta, atol=1e-6)


@pytest.mark.parametrize(
    ("waveform", "R", "step", "options", "n", "bound"),
    [
        ("simple", 1, 0.005, {}, 50, 3e-8),
        ("complex", 1, 0.005, {}, 50, 3e-8),
        ("simple", 0.25, 0.01, {"proxi": "analytic"}, 30, 1e-6),
        ("complex", 1, 0.05, {"scheme": "precise"}, 100, 1e-10),
        ("simple", 0.25, 0.02, {"scheme": "precise", "proxi": "analytic"}, 50, 1e-10),
    ],
)
def test_iteration_converges_to_a_protophase(waveform, R, step, options, n, bound):
    t, x, phi = modulated(waveform, R, step, periods=95)
    theta = ihte.normalize_length(x, nth(ihte.iterate(x, t, **options), n).theta)
    assert ihte.periodicity_error(x, theta, TURN).error < bound
    assert ihte.phase_error(theta, phi) < 10 * bound**0.5


def test_precise_scheme_on_jittered_times():
    t = signals.time_grid(60, 0.02)
    t += np.random.default_rng(0).uniform(-0.008, 0.008, t.size)
    x = signals.COMPLEX(signals.quasiperiodic_phase(t, 0.5))
    assert (
        ihte.periodicity_error(x, nth(ihte.iterate(x, t, scheme="precise"), 60).theta).error < 1e-11
    )


@pytest.mark.parametrize("scheme", ["paper", "precise"])
def test_steps_are_independent_of_each_other_and_of_units(scheme):
    t, x, _ = modulated(periods=10)
    steps = ihte.iterate(x, t, scheme=scheme)
    first = next(steps)
    next(steps)
    scaled = next(ihte.iterate(1e-9 * x, 1e6 * t, scheme=scheme))
    np.testing.assert_allclose(1e9 * scaled.theta, first.theta, atol=1e-7)
    assert not first.theta.flags.writeable


def test_analytic_breakdown_and_its_policy():
    t, x, _ = modulated("simple", R=2, step=0.005)
    with pytest.raises(ihte.BreakdownError, match="turns back"):
        nth(ihte.iterate(x, t, proxi="analytic"), 5)
    theta = nth(ihte.iterate(x, t, proxi="analytic", max_reversal=1), 10).theta
    assert np.all(np.diff(theta) > 0)
    assert ihte.periodicity_error(x, theta, TURN).error < 1e-4


def test_iterate_checks_its_input_at_once():
    with pytest.raises(ValueError, match="'arc'"):
        ihte.iterate(np.arange(50), proxi="arc")
    with pytest.raises(ValueError, match="constant"):
        ihte.iterate(np.ones(50))


def test_periodicity_error_in_closed_form():
    theta = np.linspace(0, 200 * np.pi, 50001)
    assert ihte.periodicity_error(np.cos(theta), theta, 6).error == pytest.approx(
        2 - 2 * np.cos(6), rel=1e-2
    )


@pytest.mark.parametrize("wobble", [1e-7, 1e-5, 1e-3])
def test_a_small_periodicity_error_is_a_minimum_too(wobble):
    phi = np.arange(6000) * 0.02
    x, theta = signals.COMPLEX(phi), 2.7 * (phi + wobble * np.sin(0.37 * phi))
    found = ihte.periodicity_error(x, theta)
    trials = [epsilon(x, theta, found.period + wobble * k / 10) for k in range(-10, 11)]
    assert trials[10] < 1.001 * min(trials) < max(trials) / 1.05
    assert found.error == pytest.approx(trials[10], rel=0.01, abs=0)


def test_periodicity_error_is_the_minimum_of_an_independent_one():
    t, x, _ = modulated(step=0.01)
    theta = nth(ihte.iterate(x, t), 5).theta
    found = ihte.periodicity_error(x, theta)
    assert found.error == pytest.approx(epsilon(x, theta, found.period), rel=0.02)
    assert all(epsilon(x, theta, found.period * f) > found.error for f in (0.999, 1.001))


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("cos", [[1], [0.3, 1], [0.3, 0, 1], [1, 1, 1, 1, 1]])
def test_period_is_no_fraction_and_no_multiple(cos, noise):
    _, x, phi = modulated(signals.FourierWaveform(cos), noise=noise)
    assert ihte.periodicity_error(x, 2.7 * phi).period == pytest.approx(2.7 * TURN, rel=1e-3)


def test_period_is_one_cycle_even_if_two_repeat_better():
    t = signals.time_grid(60, 0.02)
    assert ihte.periodicity_error(np.cos(t + 0.3 * np.sin(t / 2)), t).period == pytest.approx(
        TURN, rel=0.02
    )


@pytest.mark.parametrize("harmonics", [0, 1])
@pytest.mark.parametrize(("mu", "nu"), [(0.05, 0.73), (0.05, 1.41), (0.2, 0.73), (1, 0.41)])
def test_period_of_a_forced_oscillator_is_one_cycle(mu, nu, harmonics):
    t = signals.time_grid(95, 0.05)
    z, phi = signals.stuart_landau(t, mu=mu, alpha=0.3, force=0.1, nu=nu)
    x = z.real + harmonics * ((z**3).real - 0.7 * (z**2).imag)
    theta, inner = nth(ihte.iterate(x), 5).theta, slice(1200, -1200)
    cycle = TURN * np.ptp(theta[inner]) / np.ptp(phi[inner])
    assert ihte.periodicity_error(x, theta).period == pytest.approx(cycle, rel=0.1)
    gained = np.ptp(ihte.normalize_length(x, theta)[inner])
    assert gained == pytest.approx(np.ptp(phi[inner]), rel=0.005)


def test_periodicity_error_refuses_what_does_not_repeat():
    t = np.linspace(0, 1, 500)
    with pytest.raises(ValueError, match="does not repeat"):
        ihte.periodicity_error(t, t)
    with pytest.raises(ValueError, match="does not fit"):
        ihte.periodicity_error(np.sin(40 * t), t, period=5)


@pytest.mark.parametrize("samples", [16, 200.3])
def test_protophase_to_phase_undoes_a_distortion(samples):
    phi = np.arange(int(50 * samples)) * TURN / samples
    theta = phi + 0.4 * np.sin(phi) + 0.1 * np.cos(2 * phi)
    assert np.std(ihte.protophase_to_phase(theta) - phi) < 1e-3
    assert np.std(ihte.protophase_to_phase(theta, modes=1) - phi) > 0.03


def test_protophase_to_phase_does_not_fit_random_modulation():
    phi = np.cumsum(0.05 * np.exp(0.3 * np.random.default_rng(0).standard_normal(5000)))
    assert np.std(np.diff(ihte.protophase_to_phase(phi) - phi)) < 1e-3
    with pytest.raises(ValueError, match="unwrapped"):
        ihte.protophase_to_phase(phi % TURN)


def test_waveform_and_link_function():
    t, x, phi = modulated(step=0.01)
    grid = np.linspace(-7, 7, 99)
    np.testing.assert_allclose(
        ihte.recover_waveform(x, phi)(grid), signals.COMPLEX(grid), atol=1e-8
    )
    link = ihte.link_function(phi + 0.5 * np.sin(phi), t)
    known = np.isfinite(link)
    assert np.array_equal(known, phi + TURN <= phi[-1])
    np.testing.assert_allclose(
        signals.quasiperiodic_phase((t + link)[known], 1), phi[known] + TURN, atol=1e-6
    )


def test_scores_see_errors_but_not_the_choice_of_protophase():
    t, _, phi = modulated(periods=95)
    assert ihte.phase_error(phi + 0.8 * np.sin(phi) + 1, phi) < 1e-5
    off = phi + 0.01 * np.sin(0.37 * t)
    assert ihte.phase_error(off, phi) == pytest.approx(deviation(off, phi)[0].std(), rel=0.05)
    assert ihte.cycle_slips(off + 3, phi) == 0
    assert ihte.cycle_slips(phi + TURN * ((t > 200) & (t < 400)), phi) == 2


def test_arbitrary_phase_is_the_integral_of_its_frequency():
    t = signals.time_grid(200, 0.01, -200 * np.pi)
    integral = cumulative_simpson(signals.arbitrary_frequency(t), x=t, initial=0)
    assert np.ptp(signals.arbitrary_phase(t) - integral) < 1e-7


def test_stuart_landau_phase_follows_its_coupling_function():
    t = signals.time_grid(10, 0.01)
    _, phi = signals.stuart_landau(t, mu=0.3, alpha=0.7, force=1e-3, nu=1.41)
    q = -1e-3 * (np.sin(phi) + 0.7 * np.cos(phi)) * np.cos(1.41 * t)
    assert np.abs(np.gradient(phi, t, edge_order=2) - 1 - q).max() < 1e-5


@pytest.mark.parametrize("proxi", ["analytic", "length"])
def test_linear_theory_predicts_three_steps(proxi):
    t, lines = signals.time_grid(200, 0.02), {0.41: 1e-3j, 3.73: 1e-3}

    def modulation(lines):
        return sum((c * np.exp(1j * omega * t)).real for omega, c in lines.items())

    phi = t + modulation(lines)
    theta = nth(ihte.iterate(np.cos(phi), t, proxi=proxi, scheme="precise"), 3).theta
    for _ in range(3):
        lines = theory.recursion_step(lines, proxi)
    inner = slice(t.size // 4, -t.size // 4)
    rest = (phi - ihte.normalize_length(np.cos(phi), theta) - modulation(lines))[inner]
    assert (
        np.std(rest - np.polyval(np.polyfit(t[inner], rest, 1), t[inner]))
        < 0.02 * modulation(lines).std()
    )


def test_exponential_spectrum_is_an_eigenfunction():
    lines = {1.5 + 2 * k: np.exp(-0.4 * 2 * k) for k in range(10)}
    assert theory.recursion_step(lines, "analytic")[3.5] / lines[3.5] == pytest.approx(
        theory.eigenvalue(0.4)
    )


@pytest.mark.parametrize("depth", [0.001, 0.02, 0.2])
@pytest.mark.parametrize("frequency", [0.41, 0.73, 1.41])
def test_amplitude_modulation_that_recurs_is_no_period(depth, frequency):
    t = signals.time_grid(220, 0.1)
    x = (1 + depth * np.sin(frequency * t)) * signals.COMPLEX(t)
    assert ihte.periodicity_error(x, t).period == pytest.approx(TURN, rel=0.01)
