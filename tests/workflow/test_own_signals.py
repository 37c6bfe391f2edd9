"""Formulas, tables and phases from the configuration, and the iteration's file."""

import numpy as np
import pytest

from flow.iterations import iterate
from flow.paper.embeddings import band_width
from flow.signals.formulas import Formula, FormulaError
from flow.signals.phases import own_phase
from flow.signals.synthesis import Signal, central, synthesise
from flow.signals.waveforms import check_waveform, waveform_of

T = np.arange(1, 12_000) * 0.02
TURN = 2 * np.pi


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(2)", np.full(T.size, 2**0.5)),
        (1.5, np.full(T.size, 1.5)),
        ("-t^2/2 − π", -(T**2) / 2 - np.pi),
        ("2**-t % 0.3 + e", 2**-T % 0.3 + np.e),
        (" max(1, t/9)\n - atan2(t, 2)", np.maximum(1, T / 9) - np.arctan2(T, 2)),
    ],
)
def test_formulas(text, expected):
    np.testing.assert_allclose(Formula(text, "t")(T), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('made', 'w')", "unknown function 'open'"),
        ("np.sin(t)", "not arithmetic"),
        ("[t for t in (1, 2)][0]", "not arithmetic"),
        ("(lambda: t)()", "not arithmetic"),
        ("t if t > 1 else 1", "not arithmetic"),
        ("'t' * 9", "not arithmetic"),
        ("True + t", "not arithmetic"),
        ("1j * t", "not arithmetic"),
        ("1,5 * t", "decimal point"),
        ("2t", "not arithmetic"),
        ("sin(t, out=t)", "not arithmetic"),
        ("sin(t, t)", "sin takes one value"),
        ("Sin(t)", "did you mean sin"),
        ("-" * 3900 + "t", "nested too deeply"),
        ("t+" * 3000 + "t", "too long"),
        ("9" * 400, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(FormulaError, match=message):
        Formula(text, "t")


def smooth(phi):
    return np.exp(np.cos(phi - 1)) + 0.3 * np.sin(3 * phi)


@pytest.mark.parametrize(
    ("angles", "unit", "shape"),
    [
        (np.arange(24) * TURN / 24, None, smooth),
        (np.arange(25) * TURN / 25, None, smooth),
        (np.linspace(0, TURN, 33), None, smooth),  # the last row starts the next cycle
        (np.linspace(0, TURN, 33), None, np.cos),
        (np.arange(16) * TURN / 16, None, lambda phi: np.cos(phi + np.pi / 16)),  # here it does not
        (np.arange(128) * TURN / 128, None, lambda phi: np.exp(-20 * (1 + np.cos(phi)))),  # or here
        (np.linspace(-np.pi, np.pi, 41), 1, smooth),
        (np.arange(36) * TURN / 36, 180 / np.pi, smooth),
        (np.arange(5000) * TURN / 5000, 0.13, smooth),
    ],
)
def test_a_smooth_table_is_interpolated_to_a_millionth(tmp_path, angles, unit, shape):
    columns = [shape(angles)] if unit is None else [angles * unit, shape(angles)]
    np.savetxt(path := tmp_path / "cycle.csv", np.transpose(columns), delimiter=",")
    np.testing.assert_allclose(waveform_of({"table": str(path)})(T), shape(T), atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n0\n", "3 rows"),
        ("1\n2\nnan\n0\n1.5\n", "value 3 is missing"),
        ("0,1\n1,2\n1.2,0\n3,5\n4,0\n", "even steps"),
        ("0\n1\n2\n3\n4\n", "only rise"),
        ("1\n0\n-1\n0\n" * 2, "2 pi / 2"),
    ],
)
def test_bad_tables(saved, text, message):
    with pytest.raises(ValueError, match=message):
        check_waveform({"table": str(saved(text))})


def test_a_frequency_is_integrated_to_rounding():
    t = np.arange(12_000) * 0.02
    true = t + np.log(np.cosh((t - 100) / 5) / np.cosh(20))
    found = own_phase({"frequency": "1 + 0.2*tanh((t - 100)/5)"}, t)
    np.testing.assert_allclose(found, true, atol=1e-9)


def test_random_modulation_has_its_depth_its_band_and_its_seed():
    def phase(seed, step):
        spec = {"frequency": 2, "random": {"depth": 0.3, "bandwidth": 0.5}, "seed": seed}
        return own_phase(spec, np.arange(0, 8000, step))

    rate = np.diff(phase(1, 0.25)) / 0.25
    assert (rate.mean(), np.log(rate).std()) == pytest.approx((2, 0.3), rel=0.05)
    power = np.abs(np.fft.rfft(np.log(rate / 2) * np.hanning(rate.size))) ** 2
    assert power[TURN * np.fft.rfftfreq(rate.size, 0.25) > 0.51].sum() < 1e-6 * power.sum()
    np.testing.assert_allclose(phase(1, 0.125)[::2], phase(1, 0.25), atol=0.02)
    assert np.abs(phase(2, 0.25) - phase(1, 0.25)).max() > 1


def test_an_oscillator_shows_a_formula_as_it_shows_its_series():
    spec = {"family": "stuart_landau", "mu": 1, "alpha": 0, "force": 0.1, "nu": 1.41}
    series, formula = (
        synthesise(spec | {"periods": 5, "step": 0.1, "waveform": waveform}).x
        for waveform in ({"cos": [1], "sin": [0, -0.7]}, {"formula": "cos(phi) - 0.7*sin(2*phi)"})
    )
    np.testing.assert_allclose(formula, series, atol=1e-12)


def test_a_signal_without_a_period_gives_nan_and_no_phase():
    way = {"proxi": "length", "iterations": 2, "kept": [2]}
    found = iterate(Signal(T, np.exp(-T / 50), T), {"length": way})
    assert np.isnan(found["epsilon"]).all() and np.isnan(found["phase"]).all()


@pytest.mark.parametrize("spread", [0, 0.2])
def test_the_width_of_a_band_of_shifted_circles(spread):
    """Shifts along y by `spread` fill 4 `spread` of area, along a circle of diameter 2."""
    signal = Signal(T, np.cos(T), T)
    y = np.sin(T) + spread * (T // TURN % 2)
    width = band_width(signal, y, central(T.size))
    assert width == pytest.approx(4 * spread / TURN / 2, abs=0.002)
