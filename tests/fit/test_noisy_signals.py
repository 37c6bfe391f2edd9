import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import ihte
from ihte import signals
from reference import TURN, WAVEFORMS, deviation, modulated, spiky


def noted(result, words):
    return any(words in note for note in result.notes)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("waveform", "noise", "bound"),
    [
        ("complex", 0.01, 0.003),
        ("complex", 0.05, 0.012),
        ("complex", 0.2, 0.04),
        ("simple", 0.01, 0.007),
        ("simple", 0.05, 0.02),
        ("simple", 0.2, 0.08),
    ],
)
def test_white_noise(waveform, noise, bound):
    t, x, phi = modulated(waveform, periods=95, noise=noise)
    result = ihte.demodulate(x, 1 / 0.03)
    assert ihte.phase_error(result.phase, phi) <= bound
    error, inner = deviation(result.phase, phi)
    assert 0.85 <= np.mean(np.abs(error) < 2 * result.standard_error[inner]) <= 0.99
    assert result.explained_variance == pytest.approx(1 / (1 + noise**2), abs=0.2 * noise**2)
    assert result.valid.all() and result.converged and not result.warnings
    assert np.all(np.diff(result.phase) > 0)
    np.testing.assert_allclose(
        result.frequency[1:-1], np.gradient(result.phase, t)[1:-1] / TURN, atol=1e-3
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_signals_slip_no_cycle(seed):
    rng = np.random.default_rng(seed)
    harmonics, t = (
        rng.integers(1, 7),
        signals.time_grid(rng.integers(20, 80), rng.uniform(0.02, 0.1)),
    )
    waveform = signals.FourierWaveform(
        *rng.standard_normal((2, harmonics)) / np.arange(1, harmonics + 1) ** 0.5
    )
    wander = gaussian_filter1d(rng.standard_normal(t.size), rng.uniform(1, 10) / t[1])
    phi = np.cumsum(np.exp(rng.uniform(0.05, 0.25) * wander / wander.std())) * t[1]
    x = waveform(phi)
    result = ihte.demodulate(x + rng.uniform(0.01, 0.25) * x.std() * rng.standard_normal(t.size))
    assert ihte.cycle_slips(result.phase, phi) == 0
    assert ihte.phase_error(result.phase, phi) < 0.15


@pytest.mark.parametrize(
    "waveform",
    [
        spiky,
        signals.FourierWaveform([0.3, 1]),
        signals.FourierWaveform([0.4, 0, 1]),
        signals.COMPLEX,
    ],
)
@pytest.mark.parametrize("rhythm", ["threefold drift", "early beats", "pause"])
def test_hard_cycles(waveform, rhythm):
    t = signals.time_grid(60, 0.04)
    lengths = np.ones(70)
    lengths[[20, 21, 40, 41]] = 0.6, 1.4, 0.65, 1.35
    phi = {
        "threefold drift": t / 2 + t**2 / (2 * t[-1]),
        "early beats": np.interp(t, TURN * np.cumsum(lengths) - TURN, TURN * np.arange(70)),
        "pause": t - np.clip(t - 160, 0, 8),
    }[rhythm]
    x = waveform(phi)
    result = ihte.demodulate(x + 0.05 * x.std() * np.random.default_rng(0).standard_normal(t.size))
    assert ihte.cycle_slips(result.phase, phi) == 0
    assert result.valid.mean() > 0.85


@pytest.fixture(scope="module")
def base():
    t, x, phi = modulated(noise=0.05, step=0.05, depth=0.2)
    return t, x, phi, ihte.demodulate(x, 20)


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


FORMS = {
    "tiny": lambda x: 1e-9 * x,
    "huge": lambda x: 1e9 * x,
    "offset": lambda x: x + 1e4,
    "int16": lambda x: np.round((x - x.min()) / np.ptp(x) * 65535 - 32768).astype(np.int16),
    "float32": lambda x: x.astype(np.float32),
    "list": list,
    "series": lambda x: pd.Series(x, index=np.arange(x.size)[::-1]),
    "read-only": read_only,
    "strided": lambda x: np.repeat(x, 2)[::2],
    "column": lambda x: x[:, None],
}


@pytest.mark.parametrize("form", FORMS)
def test_form_scale_and_offset_do_not_matter(base, form):
    _, x, _, expected = base
    tolerance = 2e-3 if form == "int16" else 1e-5
    np.testing.assert_allclose(
        ihte.demodulate(FORMS[form](x), 20).phase, expected.phase, atol=tolerance
    )


@pytest.mark.parametrize(("unit", "origin"), [(1000, 0), (1e-6, 0), (1, 1.7e9)])
def test_time_unit_and_origin_do_not_matter(base, unit, origin):
    t, x, _, expected = base
    result = ihte.demodulate(x, t=origin + unit * t)
    np.testing.assert_allclose(result.phase, expected.phase, atol=1e-6)
    np.testing.assert_allclose(result.frequency * unit, expected.frequency, rtol=1e-5)


@pytest.mark.parametrize(
    "kind", ["trend", "wander", "slow amplitude", "dropped rows", "coarse clock"]
)
def test_disturbances_that_cost_little(base, kind):
    t, x, phi, _ = base
    keep = np.random.default_rng(0).random(t.size) > 0.3 * (kind == "dropped rows")
    x = {
        "trend": x + t / 4,
        "wander": x + 2 * np.sin(t / 14),
        "slow amplitude": x * (1 + 0.3 * np.sin(t / 20)),
    }.get(kind, x)
    result = ihte.demodulate(
        x[keep], t=(np.floor(t * 7) / 7 if kind == "coarse clock" else t)[keep]
    )
    assert ihte.phase_error(result.phase, phi[keep]) < 0.025
    assert result.valid.mean() > 0.98


@pytest.mark.parametrize(
    "kind", ["nan", "nan at the ends", "masked", "zeros", "silence", "burst", "standstill"]
)
def test_bad_stretches_are_invalid_and_the_rest_is_right(base, kind):
    t, x, phi, _ = base
    bad = (t < 10) | (t > 240) if kind == "nan at the ends" else (t > 110) & (t < 140)
    noise = np.random.default_rng(1).standard_normal(t.size)
    if kind == "standstill":
        phi = np.interp(t - np.clip(t - 110, 0, 30), t, phi)
        x = signals.COMPLEX(phi) + 0.05 * noise
    elif kind == "masked":
        x = np.ma.array(x, mask=bad)
    else:
        x = np.where(
            bad, {"zeros": 0, "silence": 0.05 * noise, "burst": x + 6 * noise}.get(kind, np.nan), x
        )
    result = ihte.demodulate(x, t=t)
    assert result.valid[bad].mean() < 0.05 and result.valid[~bad].mean() > 0.9
    assert np.all(np.diff(result.phase) >= 0)
    for side in (t > 12) & (t < 100), (t > 150) & (t < 238):
        assert ihte.phase_error(result.phase[side], phi[side]) < 0.02


def test_clipping(base):
    _, x, phi, _ = base
    result = ihte.demodulate(np.minimum(x, 1.5))
    assert result.valid.all() and ihte.phase_error(result.phase, phi) < 0.03
    assert noted(result, "clipping") and ihte.cycle_slips(result.phase, phi) == 0


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("frequency", [0.37, 1.41])
def test_strong_amplitude_modulation_is_reported(waveform, frequency):
    t, x, _ = modulated(waveform, noise=0.02, depth=0.2)
    result = ihte.demodulate(x * (1 + 0.5 * np.sin(frequency * t)))
    (warning,) = [text for text in result.warnings if "amplitude modulation" in text]
    assert int(warning.split()[3].rstrip("%")) == pytest.approx(100 * 0.5 / 2**0.5, rel=0.3)


def test_heavy_noise_and_few_samples_are_reported():
    assert noted(ihte.demodulate(modulated(noise=1.2)[1]), "explains only")
    _, x, phi = modulated("simple", 0.3, step=1.3, periods=200, noise=0.05, depth=0.1)
    result = ihte.demodulate(x)
    assert warned(result, "samples a cycle") and ihte.cycle_slips(result.phase, phi) == 0


def test_frequency_range_chooses_between_rhythms():
    t = signals.time_grid(200, 0.1)
    x = np.sin(t + 0.3 * np.sin(0.13 * t)) + 0.8 * np.sin(0.0713 * t)
    for frequency in (1 / TURN, 0.0713 / TURN):
        result = ihte.demodulate(x, t=t, frequency_range=(0.6 * frequency, 1.5 * frequency))
        assert np.median(result.frequency) == pytest.approx(frequency, rel=0.05)


@pytest.mark.parametrize("turns", [1, 2])
def test_cycle_marks_set_the_cycles(turns):
    t, x, phi = modulated(noise=0.05)
    marks = np.interp(np.arange(2, phi[-1], turns * TURN), phi, t)
    result = ihte.demodulate(x, t=t, cycle_marks=marks)
    assert ihte.phase_error(result.phase, phi / turns) < 0.015
    assert np.median(np.abs(marks[:, None] - result.cycle_times).min(axis=1)) < 0.05


SINE = np.sin(np.arange(1000) / 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": []}, "is empty"),
        ({"x": np.full(100, 2.5)}, r"constant \(2.5\)"),
        ({"x": np.full(100, np.nan)}, "0 finite samples"),
        ({"x": SINE + 1j}, "complex"),
        ({"x": ["a"] * 20}, "must hold numbers"),
        ({"x": np.ones((100, 2, 2))}, "one-dimensional"),
        ({"x": np.ones((100, 2))}, "every channel of x is constant"),
        ({"x": np.eye(2, 100)}, "as x.T"),
        ({"x": SINE[:65]}, "three"),
        ({"x": modulated(periods=2, noise=0.1)[1]}, "three"),
        *(
            ({"x": SINE, "fs": fs}, "fs must be")
            for fs in (0, -1, np.nan, np.inf, "100", True, SINE)
        ),
        ({"x": SINE, "t": SINE}, "sort the samples"),
        ({"x": SINE, "t": np.zeros(1000)}, "t is constant"),
        ({"x": SINE, "fs": 1, "t": np.arange(1000)}, "both fs and t"),
        ({"x": SINE, "frequency_range": (2, 1)}, "frequency_range"),
        ({"x": SINE, "fs": 100, "cycle_marks": [31, 63, 94]}, "not as indices"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        ihte.demodulate(**arguments)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("walk", [False, True])
def test_noise_gets_no_confident_phase(walk, seed):
    x = np.random.default_rng(seed).standard_normal(300 * 2 ** (seed % 6))
    try:
        result = ihte.demodulate(x.cumsum() if walk else x)
    except ihte.NoRhythmError as error:
        assert "no rhythm" in str(error)
    else:
        assert warned(result, "no rhythm") and not result.valid.any()
