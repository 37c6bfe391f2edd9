"""Finding the rhythm in each kind of signal, and not finding one in noise."""

import numpy as np
import pytest

import ihte
import kinds
from kinds import KINDS, NOISES, TURN, score
from reference import WAVEFORMS, deviation, modulated


def demodulated(name, seed=0, **options):
    case = KINDS[name](np.random.default_rng(seed))
    return case, ihte.demodulate(case.x, t=case.t, **options)


def typical(result):
    return result.typical_frequency


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def noted(result, words):
    return any(words in note for note in result.notes)


def is_refused(x, **options):
    try:
        result = ihte.demodulate(x, **options)
    except ihte.NoRhythmError as error:
        return "no rhythm" in str(error)
    return warned(result, "no rhythm") and not result.valid.any()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", KINDS)
def test_each_kind(name, seed):
    case, result = demodulated(name, seed)
    found, false = score(case, result)
    assert found >= 0.9 and false <= 0.02
    assert np.all(np.diff(result.phase) >= 0) and np.isfinite(result.frequency).all()


def test_the_score_can_fail():
    case, result = demodulated("bursts")
    assert score(case._replace(phase=2 * case.phase), result)[1] > 0.4
    assert score(case._replace(needed=case.absent, absent=case.needed), result)[0] < 0.1


@pytest.mark.parametrize("size", [150, 1200, 12000])
@pytest.mark.parametrize("name", NOISES)
def test_noise_is_no_rhythm(name, size):
    assert is_refused(NOISES[name](np.random.default_rng(size), size))


@pytest.mark.parametrize("name", ["white", "walk", "low_pass"])
def test_noise_at_uneven_times_is_no_rhythm(name):
    rng = np.random.default_rng(0)
    for t in (
        np.sort(rng.choice(9000, 300, replace=False)),
        np.flatnonzero(np.arange(9000) % 300 < 90),
    ):
        assert is_refused(NOISES[name](rng, 9000)[t], t=t + rng.uniform(0, 0.5, t.size))


def test_random_events_are_called_doubtful():
    rng = np.random.default_rng(0)
    x = np.convolve(rng.random(20000) < 0.01, np.hanning(9)) + rng.normal(0, 0.05, 20008)
    assert warned(ihte.demodulate(x), "random times")


def test_a_flipped_pulse_is_another_shape():
    case = kinds.sign_flip(np.random.default_rng(3))
    result = ihte.demodulate(case.x)
    assert score(case, result) == pytest.approx((1, 0), abs=0.01)
    assert np.count_nonzero(np.diff(result.cycle_shapes)) == 1


@pytest.mark.parametrize("seed", [0, 2])
def test_a_flipped_part_is_marked(seed):
    case = kinds.sign_flip(np.random.default_rng(seed))
    result = ihte.demodulate(case.x)
    found, false = score(case, result)
    assert found > 0.45 and false <= 0.02 and warned(result, "changes its sign")


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_is_followed_through_an_equal_tone(seed):
    case = kinds.crossing_tone(np.random.default_rng(seed))
    result = ihte.demodulate(case.x)
    assert score(case, result) == pytest.approx((1, 0), abs=0.02)
    assert 1 / 60 <= result.alternatives[0] <= 1 / 42


@pytest.mark.parametrize("ratio", [0.21, 2.41, 37.3])
def test_the_other_rhythm_is_an_alternative(ratio):
    rng = np.random.default_rng(0)
    phase = kinds.wander(rng, 100, 200, depth=0.02)
    other = (
        phase * ratio + np.sin(phase / 60)
        if ratio < 1
        else ratio * TURN / 200 * np.arange(phase.size)
    )
    result = ihte.demodulate(kinds.noisy(rng, kinds.wave(rng, phase)) + 0.7 * np.sin(other), 200)
    assert typical(result) == pytest.approx(1, rel=0.03)
    assert result.alternatives[0] == pytest.approx(ratio, rel=0.1)


def test_the_shorter_cycle_is_an_alternative_to_a_lasting_pattern():
    _, result = demodulated("unequal_eclipses")
    assert result.alternatives == pytest.approx((2 * typical(result),), rel=0.01)


@pytest.mark.parametrize("name", ["sweep", "bursts", "irregular_beats", "red_noise", "square_wave"])
def test_one_rhythm_has_no_alternative(name):
    assert demodulated(name)[1].alternatives == ()


def test_cycles_in_invalid_stretches_are_counted():
    phase = TURN * np.arange(6000) / 50
    x = np.where(np.abs(phase / TURN - 60) < 10.4, np.nan, np.cos(phase))
    result = ihte.demodulate(x + np.random.default_rng(0).normal(0, 0.1, x.size))
    assert result.invalid_cycles() == 21 and noted(result, "with 21 of the")


@pytest.mark.parametrize("name", ["logic_pulses", "spike_train", "square_wave"])
def test_pulses_are_a_waveform_with_a_readable_frequency(name):
    case, result = demodulated(name)
    assert result.valid.mean() > 0.99
    assert not noted(result, "clipping") and not noted(result, "outliers")
    ratio = result.frequency / (np.gradient(case.phase) / TURN)
    assert np.all(np.abs(np.log(np.quantile(ratio, [0.01, 0.99]))) < np.log(1.5))


def test_a_dropout_is_not_clipping():
    _, x, phi = modulated(noise=0.05)
    x[3000:3600] = -5
    result = ihte.demodulate(x)
    assert not result.valid[3000:3600].any() and not noted(result, "clipping")
    assert ihte.cycle_slips(result.phase, phi) == 0


def test_fill_values_are_invalid_and_cost_nothing():
    case, result = demodulated("fill_values")
    assert np.array_equal(result.valid, case.x != -9999) and noted(result, "fill values")
    assert ihte.phase_error(result.phase, case.phase) < 0.02


def test_a_rhythm_in_the_envelope_says_so():
    assert noted(demodulated("envelope")[1], "in the envelope")


@pytest.mark.parametrize("multiple", [0.5, 2, 3])
def test_the_range_is_the_users_word(multiple):
    _, x, _ = modulated(noise=0.05, depth=0.1)
    result = ihte.demodulate(x, 1 / 0.03, frequency_range=np.array([0.85, 1.15]) * multiple / TURN)
    assert typical(result) * TURN == pytest.approx(multiple, rel=0.15)


def test_a_range_lowers_the_bar():
    def found(seed, **options):
        x = 0.23 * np.sin(np.arange(900) / 2) + np.random.default_rng(seed).standard_normal(900)
        return not is_refused(x, **options)

    assert sum(found(seed, frequency_range=(0.06, 0.1)) for seed in range(20)) > sum(
        map(found, range(20))
    )


def test_a_range_may_exceed_half_the_mean_rate_of_uneven_times():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 3000, 70))
    x = kinds.noisy(rng, kinds.wave(rng, TURN * 1.63 * t))
    result = ihte.demodulate(x, t=t, frequency_range=(1, 3))
    assert typical(result) == pytest.approx(1.63, rel=1e-5) and result.valid.all()
    assert np.ptp(result.phase) == pytest.approx(TURN * 1.63 * np.ptp(t), abs=0.1)


def test_a_range_may_exceed_half_the_rate_of_a_jittered_grid():
    rng = np.random.default_rng(0)
    t = np.arange(300) + rng.uniform(-0.2, 0.2, 300)
    x = kinds.noisy(rng, np.sin(TURN * 1.37 * t))
    assert typical(ihte.demodulate(x, t=t, frequency_range=(1.1, 1.5))) == pytest.approx(
        1.37, rel=1e-4
    )


@pytest.mark.parametrize(("diffusion", "noise"), [(0.002, 0.1), (0.02, 0.3), (0.1, 1)])
@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_diffusing_phase_is_near_the_bound(waveform, diffusion, noise):
    """The bound is the error of the Kalman smoother, for the mean Fisher information."""
    rng, shape, q = np.random.default_rng(1), WAVEFORMS[waveform], diffusion / 100
    phi = np.cumsum(TURN / 100 + q**0.5 * rng.standard_normal(20000))
    x = shape(phi)
    information = np.mean(((shape(phi + 1e-5) - x) / 1e-5) ** 2) / (noise * x.std()) ** 2
    bound = (q / information / (q**2 + 4 * q / information) ** 0.5) ** 0.5
    result = ihte.demodulate(kinds.noisy(rng, x, noise))
    error, inner = deviation(result.phase, phi, 8)
    assert error.std() <= 1.4 * bound
    assert 1 / 1.3 <= error.std() / np.sqrt(np.mean(result.standard_error[inner] ** 2)) <= 1.3


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_error_never_falls_when_noise_is_added(waveform):
    errors = []
    for noise in (0, *10 ** np.arange(-7, -1.9, 0.5)):
        _, x, phi = modulated(waveform, periods=30, noise=noise)
        errors.append(ihte.phase_error(ihte.demodulate(x).phase, phi))
    assert np.all(np.diff(errors) > 0)


def test_sweeps_keep_their_precision():
    case, result = demodulated("sweep")
    assert ihte.phase_error(result.phase, case.phase) < 0.02
