"""One row for a recording, dates, trials, and the objects of other libraries."""

import json

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte._cli import main
from reference import ROOT

TURN = 2 * np.pi
HOURS = np.arange(0, 120, 0.5)


def well(seed, damping):
    rng = np.random.default_rng(seed)
    period, peak = rng.uniform(22, 27), rng.uniform(2, 20)
    wave = np.exp(-damping * HOURS) * np.cos(TURN * (HOURS - peak) / period)
    return 3 + 2 * np.exp(-HOURS / 80) + wave + rng.normal(0, 0.1, HOURS.size), peak


@pytest.mark.parametrize("damping", [0, 0.008, 0.02])
def test_a_well_gives_its_peak_its_height_and_its_damping(damping):
    scores = []
    for seed in range(8):
        x, peak = well(seed, damping)
        own = ihte.demodulate(x, t=HOURS).summary()
        assert own["first_peak"] == pytest.approx(peak, abs=0.5)
        assert own["damping"] == pytest.approx(damping, rel=0.2, abs=0.001)
        assert not [text for text in own["warnings"] + own["notes"] if "amplitude mod" in text]
        true = {"first_peak": peak, "damping": damping, "height": 2 * np.exp(-60 * damping)}
        scores.append([(own[k] - true[k]) / own[f"{k}_standard_error"] for k in true])
    sizes = np.sqrt(np.mean(np.square(scores), axis=0))
    assert np.all((sizes > 0.3) & (sizes < 2.5))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_reach_the_tables_and_survive_saving(zone, tmp_path):
    x, peak = well(0, 0.01)
    dates = pd.Timestamp("2024-03-05 09:00", tz=zone) + pd.to_timedelta(HOURS, "h")
    ihte.save(ihte.demodulate(x, t=dates), tmp_path / "well.npz")
    result = ihte.load(tmp_path / "well.npz")
    first = result.cycles().date[0]
    assert abs(first - dates[0] - pd.Timedelta(hours=peak)) < pd.Timedelta(minutes=20)
    assert first.utcoffset() == dates[0].utcoffset()
    assert result.summary()["first_peak_time_of_day"][:5] == f"{first:%H:%M}"
    assert (result.samples().date == dates).all()


def test_the_command_writes_the_summary_and_the_clock_of_the_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dates = pd.Timestamp("2024-03-05 09:00-05:00") + pd.to_timedelta(HOURS, "h")
    pd.DataFrame({"time": dates, "light": well(0, 0.01)[0]}).to_csv("well.csv", index=False)
    line = ["demodulate", "well.csv", "--json", "--cycle-start", "trough", "--cycles", "c.csv"]
    assert main(line) == 0
    result = ihte.demodulate(ihte.read("well.csv")).starting_at("trough")
    assert json.loads(capsys.readouterr().out).items() >= result.summary().items()
    table = pd.read_csv("c.csv", parse_dates=["date"])
    assert (table.date == result.cycles().date).all() and f"{table.date[0]:%z}" == "-0500"
    assert np.allclose(table.trough_time, table.start, atol=1800)
    assert main(["demodulate", "well.csv", "--marks", "c.csv"]) == 0


def test_samples_name_their_cycle_and_their_channels():
    phase = np.arange(1000) / 7
    table = pd.DataFrame({"a": np.cos(phase), "b": np.sin(phase)})
    result = ihte.demodulate(table + np.random.default_rng(0).normal(0, 0.05, (1000, 2)))
    samples, cycles = result.samples(), result.cycles()
    assert np.array_equal(samples[["x_a", "x_b"]], result.x) and "date" not in samples
    firsts = samples.query("cycle >= 0").groupby("cycle").time.min()
    assert np.array_equal(firsts, np.ceil(cycles.start))


@pytest.mark.parametrize("shape", [(40, 500), (40, 3, 500)])
def test_epochs_are_sent_to_the_recipe(shape):
    with pytest.raises(ValueError, match=r"phase_at.*inter-trial coherence"):
        ihte.demodulate(np.ones(shape))


def test_a_raw_of_mne_keeps_its_rate_names_clock_and_bad_spans():
    import mne

    x = np.random.default_rng(0).normal(size=(2, 1000))
    info = mne.create_info(["Oz", "Pz"], 250, "eeg")
    raw = mne.io.RawArray(x, info, first_samp=500, verbose="error").set_meas_date(1.7e9)
    signal = ihte.read(raw.set_annotations(mne.Annotations(1, 1, "BAD_blink")), "Pz", stop=3)
    assert np.array_equal(signal.t, raw.times[:750]) and signal.origin == 1.7e9 + 2
    assert np.array_equal(np.isnan(signal.x), (signal.t >= 1) & (signal.t < 2))
    assert np.array_equal(signal.x[:250], x[1, :250]) and signal.name == "Pz"
    with pytest.raises(ValueError, match="several channels"):
        ihte.read(raw)
    with pytest.raises(ValueError, match="inter-trial coherence"):
        ihte.read(mne.make_fixed_length_epochs(raw, verbose="error"))


@pytest.mark.parametrize(
    "time, step, origin",
    [
        (pd.date_range("2020-01-01", periods=50, freq="h"), 3600, 1577836800),
        (
            pd.date_range("2020-01-01 09:00", periods=50, freq="h", tz="Asia/Tokyo"),
            3600,
            1577836800,
        ),
        (pd.to_timedelta(np.arange(50), "min"), 60, np.nan),
        (("time", np.arange(50) * 4, {"units": "ms"}), 0.004, np.nan),
    ],
)
def test_an_array_of_xarray_keeps_its_names_and_clock(time, step, origin):
    import xarray as xr

    x = np.random.default_rng(0).normal(size=(60, 50))
    coords = {"site": [f"s{k}" for k in range(60)], "time": time}
    signal = ihte.read(xr.DataArray(x, coords, ["site", "time"]), "s7")
    assert np.array_equal(signal.x, x[7]) and np.allclose(signal.t, step * np.arange(50))
    assert signal.origin == pytest.approx(origin, abs=1e-3, nan_ok=True)


def test_spikes_are_no_cycles_and_both_relations_can_be_drawn(tmp_path):
    rng, t = np.random.default_rng(0), np.arange(12000) / 200
    phase = TURN * 7 * t + np.cumsum(rng.normal(0, 0.03, t.size))
    theta = ihte.demodulate(np.cos(phase) + rng.normal(0, 0.1, t.size), t=t)
    spikes = t[rng.random(t.size) < 0.02 * np.exp(2 * np.cos(phase))]
    assert "phase_at" in ihte.synchronization(spikes, theta).warnings[0]
    beats = np.cumsum(rng.normal(0.8, 0.05, 74))
    locking = ihte.synchronization(beats, theta)
    assert not [text for text in locking.warnings if "phase_at" in text]
    dots = ihte.plot(locking, tmp_path / "locking.png").axes[0].lines[0].get_xdata()
    assert np.isin(dots, theta.cycle_times).all() and dots.size > 350
    assert "What b does to a" in ihte.plot(ihte.coupling(beats, theta)).axes[0].get_title()


@pytest.mark.parametrize("version", range(1, 5))
def test_a_result_of_an_earlier_release_gives_the_same_numbers(version):
    old = ihte.load(ROOT / f"tests/data/result-v{version}.npz").starting_at("trough")
    new = ihte.demodulate(old._leading(old.x), t=old.t).starting_at("trough")
    assert len(old.samples()) == old.t.size and old.cycles().regular.any()
    assert old.cycles().height.median() == pytest.approx(new.cycles().height.median(), rel=0.05)
    for key in ("height", "mean_period"):
        assert old.summary()[key] == pytest.approx(new.summary()[key], rel=0.05)
