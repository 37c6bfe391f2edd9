"""From a result to what a user wants: cycles, the phase of events, angles, and the model."""

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte._pipeline.long import source
from ihte._result.summary import summarise
from pairs import beat, result_of, skewed, wander
from reference import ROOT, TURN


def noisy(x, share=0.05, seed=0):
    return x + share * np.nanstd(x) * np.random.default_rng(seed).normal(size=np.shape(x))


@pytest.fixture(scope="module")
def gapped():
    t = np.arange(6000) / 100
    phase, gain = TURN * 1.1 * t + 2 * np.sin(0.4 * t), 1 + 0.3 * np.sin(0.15 * t)
    x = noisy(gain * np.cos(phase), 0.02)
    x[3000:3300] = np.nan
    return ihte.demodulate(x, t=t), phase, gain


def test_a_cycle_has_its_own_rate_and_gain(gapped):
    result, phase, gain = gapped
    table = result.cycles()
    assert list(table)[:9] == [
        "cycle",
        "start",
        "duration",
        "score",
        "valid",
        "shape",
        "frequency",
        "amplitude",
        "confidence",
    ]
    good = table[table.valid]
    assert not good.start.between(29.2, 33).any() and len(good) > 55
    turns = np.diff(np.interp([good.start, good.start + good.duration], result.t, phase), axis=0)
    assert good.frequency.tolist() == pytest.approx(turns[0] / TURN / good.duration, rel=0.01)
    middle = np.interp(good.start + good.duration / 2, result.t, gain / np.median(gain))
    assert good.amplitude.tolist() == pytest.approx(middle, rel=0.04)


def test_the_phase_at_numbers(gapped):
    result, phase, _ = gapped
    times = np.array([[40.003, 5.5], [20.0, 59.99]])
    assert (
        np.abs(np.exp(1j * (result.phase_at(times) - np.interp(times, result.t, phase))) - 1).max()
        < 0.06
    )
    assert np.diff(result.phase_at([5, 25])) == pytest.approx(phase[2500] - phase[500], abs=0.06)
    assert np.isnan(result.phase_at([-0.1, 31, 60.1, np.nan, np.inf])).all()
    assert result.phase_at(20) == result.phase[2000] and result.phase_at([]).shape == (0,)
    with pytest.raises(ValueError, match="holds dates, but the result has none"):
        result.phase_at(np.datetime64("2024-01-01"))


def test_the_phase_at_dates_also_after_saving(tmp_path):
    hours = np.arange(400)
    dates = pd.date_range("2024-03-20 07:00", periods=400, freq="h", tz="Europe/Berlin")
    ihte.save(ihte.demodulate(noisy(np.cos(TURN * hours / 25)), t=dates), tmp_path / "r.npz")
    result = ihte.load(tmp_path / "r.npz")
    one = dates[100].tz_convert("UTC")
    for given in (
        dates[100],
        [one.to_pydatetime()],
        one.to_datetime64(),
        pd.Timedelta("100h"),
        dates[100:101],
    ):
        assert np.ravel(result.phase_at(given)) == pytest.approx([4 * TURN], abs=0.05)
    assert np.isnan(result.phase_at(pd.Series([dates[0] - pd.Timedelta("1h"), pd.NaT]))).all()
    assert result.by_phase(hours, dates, 25)[2] == pytest.approx(75 + np.arange(25), abs=0.2)


@pytest.mark.parametrize(("points", "beyond"), [(128, 65), (64, 33), (50, 40)])
def test_an_order_keeps_its_amplitude_and_none_folds_down(points, beyond):
    def angle(t):
        return TURN * (8 * t + 2.5 * t**2)

    t, own = np.arange(32000) / 4000, np.arange(0.013, 8, 1 / 8000)
    tacho = ihte.demodulate(noisy(1 / (1 + np.exp(-60 * (np.cos(angle(t)) - 0.9))), 0.02), t=t)
    for times in (t, own):  # at t, order 23 comes to 0.28 of the sampling rate
        rows = tacho.by_phase(np.cos(23 * angle(times)), times, points)
        assert rows.shape == (len(tacho.cycles()), points) and np.isfinite(rows).mean() > 0.97
        assert 2 * abs(np.fft.rfft(np.nanmean(rows, axis=0), norm="forward")[23]) == pytest.approx(
            1, abs=0.04
        )
    assert np.sqrt(2) * np.nanstd(tacho.by_phase(np.cos(beyond * angle(own)), own, points)) < 0.05


@pytest.mark.parametrize("noise", [0, 0.02])
def test_logic_pulses_that_stretch_with_a_slow_turn_are_counted_once(noise):
    t = np.arange(32000) / 4000
    angle = TURN * (8 * t + 2.5 * t**2)
    tacho = ihte.demodulate(noisy(1.0 * (angle % TURN < 0.6), noise), t=t)
    assert tacho.valid.mean() > 0.97 and np.std((tacho.phase - angle)[tacho.valid]) < 0.03


def test_by_phase_is_missing_where_the_phase_or_the_signal_is(gapped):
    result, phase, gain = gapped
    y = np.column_stack([5 + np.sin(3 * result.phase), result.t])
    y[1000:1020, 0] = np.nan
    rows = result.by_phase(y, points=32)
    wave, times = rows[..., 0], rows[..., 1]
    assert np.array_equal(np.isfinite(times).all(axis=1), result.cycles().valid)
    assert np.isnan(wave[(times > 10.01) & (times < 10.18)]).all()
    assert np.nanmax(np.abs(wave - 5 - np.sin(3 * TURN * np.arange(32) / 32))) < 0.02
    assert np.nanmean(result.by_phase(), axis=0) == pytest.approx(
        gain.mean() * np.cos(TURN * np.arange(128) / 128), abs=0.04
    )
    for arguments, cause in (
        ((phase[1:],), "pass the time"),
        ((phase, result.t + 99), "one clock"),
        ((None, None, 0), "points"),
    ):
        with pytest.raises(ValueError, match=cause):
            result.by_phase(*arguments)


@pytest.mark.parametrize("piece", [None, 2**14])
def test_fitted_follows_changing_shapes_and_leaves_the_rest(piece, monkeypatch):
    if piece:
        monkeypatch.setattr(source, "PIECE", piece)
    rng, t = np.random.default_rng(0), np.arange(50000) / 200
    ecg = np.zeros(t.size)
    for k, at in enumerate(np.cumsum(rng.normal(0.8, 0.03, 320))):
        near = np.abs(t - at) < 0.6
        u = t[near] - at
        odd, late = k % 9 == 4, 0.4 * np.cos(at / 80) * np.exp(-(((u - 0.25) / 0.06) ** 2))
        ecg[near] += (
            -1.2 * np.exp(-((u / 0.05) ** 2)) if odd else np.exp(-((u / 0.018) ** 2)) + late
        )
    other = 0.02 * rng.normal(size=t.size) + 0.1 * np.sin(0.2 * t)
    result = ihte.demodulate(7 + ecg + other, t=t)
    left = (result.x - result.fitted() - other)[result.valid]
    fixed = (result.x - result.waveform(result.phase) - other)[result.valid]
    assert (
        result.valid.mean() > 0.98
        and np.sqrt(np.mean(left**2)) < 0.25 * ecg.std() < 0.5 * fixed.std()
    )


def test_fitted_of_an_old_result_of_channels_and_of_an_envelope():
    old = ihte.load(ROOT / "tests/data/result-v1.npz")
    assert np.nanstd(old.x - old.fitted()) < 0.3 * np.nanstd(old.x)
    rng, t = np.random.default_rng(0), np.arange(8000) / 200
    clean = np.column_stack([skewed(TURN * t), 1e3 * beat(TURN * t)])
    both = ihte.demodulate(clean + 0.1 * clean.std(axis=0) * rng.normal(size=clean.shape), t=t)
    assert np.all(np.std(both.fitted() - clean, axis=0) < 0.03 * clean.std(axis=0))
    assert summarise(both)["mean_period"] == pytest.approx(1, abs=3e-4)
    with pytest.raises(ValueError, match="envelope"):
        ihte.demodulate(beat(TURN * t) * rng.normal(size=t.size), t=t).fitted()


@pytest.mark.parametrize("kind", ["steady", "wandering", "sparse"])
def test_the_error_of_the_period_has_the_size_of_its_scatter(kind):
    scores = []
    for seed in range(16):
        rng, t = np.random.default_rng(seed), np.arange(800) / 20
        t = np.sort(rng.uniform(0, 200, 120)) if kind == "sparse" else t
        phase = wander(rng, t, TURN / 0.9, 0.02) if kind == "wandering" else TURN * t / 0.9
        summary = summarise(ihte.demodulate(noisy(skewed(phase), 0.2, seed), t=t))
        scores.append(abs(summary["mean_period"] - 0.9) / summary["period_standard_error"])
    assert 0.3 < np.median(scores) < 1.2 and np.sum(np.array(scores) > 2) <= 3


def test_the_variability_leaves_out_other_shapes_and_invalid_cycles():
    lengths = np.tile([0.9, 1.1], 20)
    lengths[[9, 10, 30]] = 0.5, 1.5, 3
    starts, t = np.cumsum([1, *lengths]), np.arange(0, 45, 0.01)
    plain = result_of(t, np.interp(t, starts, TURN * np.arange(1, 42)))
    fields = {
        "cycle_times": starts,
        "cycle_scores": np.ones(40),
        "cycle_shapes": 1 * (np.arange(40) == 10),
    }
    summary = summarise(
        ihte.Demodulation(**vars(plain) | fields | {"valid": np.abs(t - starts[30] - 1) > 0.2})
    )
    assert summary["cycle_rmssd"] == pytest.approx(0.2)
    assert summary["cycle_sd"] == pytest.approx(np.delete(lengths, [9, 10, 29, 30, 31]).std(ddof=1))
    assert summary["mean_period"] == pytest.approx(np.delete(lengths, 30).mean())
