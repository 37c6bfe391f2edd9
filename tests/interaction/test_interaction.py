"""Synchronisation and coupling, against oscillators whose Q is known."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte import signals
from ihte._cli import main
from pairs import GRID, passages, result_of

FUNCTIONS = {
    "difference": lambda a, b, f=math: 0.1 * f.sin(b - a),
    "product": lambda a, b, f=math: -0.1 * f.sin(a) * (f.cos(b) + 0.5 * f.sin(2 * b)),
    "none": lambda a, b, f=math: 0.0,
}


def observe(t, phase, seed):
    x = signals.COMPLEX(phase)
    return x + 0.05 * x.std() * np.random.default_rng([seed, 1]).standard_normal(t.size)


def pair(coupling, periods=400, seed=0, **options):
    """b is sampled at half the rate of a. Also the offsets of their phases from the true ones."""
    t = signals.time_grid(periods, 0.05)
    phases = signals.driven_pair(t, coupling=coupling, seed=seed, **options)
    results, offsets = [], []
    for k, phase in enumerate(phases, start=1):
        results.append(ihte.demodulate(observe(t[::k], phase[::k], 2 * seed + k), t=t[::k]))
        offsets.append(np.angle(np.mean(np.exp(1j * (results[-1].phase - phase[::k])))))
    return *results, offsets


@pytest.mark.parametrize("kind", ["difference", "product"])
def test_one_way_coupling(kind):
    a, b, (da, db) = pair(FUNCTIONS[kind])
    forward, backward = ihte.coupling(a, b), ihte.coupling(b, a)
    true = FUNCTIONS[kind](*GRID, np)
    assert np.linalg.norm(
        forward.function(GRID[0] + da, GRID[1] + db) - true
    ) < 0.1 * np.linalg.norm(true)
    assert forward.strength == pytest.approx(true.std(), rel=0.06)
    assert forward.p_value < 0.01 and backward.strength < 0.15 * forward.strength
    if kind == "product":
        angle = GRID[0][0]
        assert abs(np.corrcoef(forward.response(angle + da), np.sin(angle))[0, 1]) > 0.99
        assert np.std(forward.forcing(angle)) == pytest.approx(1)
    else:
        assert forward.response is None and forward.order == 1


def test_amplitude_modulation_does_not_blow_up_the_correction():
    t = signals.time_grid(100, 0.05)
    state, _ = signals.stuart_landau(t, mu=0.2, alpha=0.3, force=0.1, nu=1.41)
    found = ihte.coupling(*(ihte.demodulate(x, t=t) for x in (state.real, np.cos(1.41 * t))))
    assert 0.3 < found.strength / (0.1 * np.hypot(1, 0.3) / 2) < 1.5  # the first-order Q


def test_p_values_of_uncoupled_pairs_are_not_small():
    t, rng, found = signals.time_grid(60, 0.2), np.random.default_rng(0), []
    for seed in range(24):
        omega = (1, rng.uniform(0.25, 0.9))
        phases = signals.driven_pair(
            t, coupling=FUNCTIONS["none"], omega=omega, diffusion=0.005, seed=seed
        )
        a, b = (result_of(t, phase) for phase in phases)
        found.append((ihte.synchronization(a, b).p_value, ihte.coupling(a, b).p_value))
    assert np.all(np.mean(np.array(found) < 0.05, axis=0) <= 0.125)
    assert np.all(np.nanmedian(found, axis=0) > 0.25)


@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 3), (3, 2)])
def test_locked_rhythms_give_their_ratio_and_no_function(n, m):
    t = signals.time_grid(200, 0.1)
    phases = signals.driven_pair(
        t, coupling=lambda a, b: 0.1 * math.sin(m * b - n * a), omega=(1, 1.01 * n / m)
    )
    a, b = (result_of(t, phase) for phase in phases)
    found, undetermined = ihte.synchronization(a, b), ihte.coupling(a, b)
    assert found.ratio == (n, m) and found.p_value < 0.03
    assert found.index == pytest.approx(
        abs(np.mean(np.exp(1j * (n * phases[0] - m * phases[1])))), abs=0.01
    )
    assert ihte.synchronization(a, b, (n + 1, m)).index < 0.1
    assert not undetermined.determined and "locked" in undetermined.warnings[0]
    assert np.isnan(undetermined.function(*GRID)).all()


def test_only_samples_that_are_valid_in_both_count():
    t = signals.time_grid(100, 0.1)
    a = result_of(t, t + np.sin(0.05 * t))
    b = result_of(t, a.phase + 0.2 * np.maximum(t - 300, 0))
    assert ihte.synchronization(a, b, (1, 1)).index < 0.6
    assert ihte.synchronization(a, replace(b, valid=t < 300), (1, 1)).index > 0.999


def test_what_cannot_be_compared():
    t = signals.time_grid(12, 0.1)
    a, b = result_of(t, t), result_of(t, 0.618 * t)
    assert "cycles are valid in both" in ihte.coupling(a, b).warnings[0]
    assert "only 7 cycles" in ihte.synchronization(a, b).warnings[0]
    with pytest.raises(ValueError, match="one clock"):
        ihte.coupling(a, result_of(t + 1000, t))
    with pytest.raises(ValueError, match="b must be a result"):
        ihte.coupling(a, b.phase)
    for times, cause in (
        ([1, 2], "3 are needed"),
        ([1, 3, 2], "increase"),
        ([1, 2, np.nan], "finite"),
    ):
        with pytest.raises(ValueError, match=cause):
            ihte.coupling(times, b)
    with pytest.raises(ValueError, match="two positive whole numbers"):
        ihte.synchronization(a, b, (1, 0.5))


@pytest.mark.parametrize("frequency", [0.618, 1.01])
def test_the_command(tmp_path, monkeypatch, capsys, frequency):
    monkeypatch.chdir(tmp_path)
    t = signals.time_grid(100, 0.1)
    phases = signals.driven_pair(t, coupling=FUNCTIONS["difference"], omega=(1, frequency))
    pd.DataFrame({"u": observe(t, phases[0], 0), "v": observe(t, phases[1], 1)}).to_csv("x.csv")
    command = "coupling x.csv --fs 10 --channels u v -o s.json --plot p.svg"
    assert main(command.split()) == 0
    forward, backward = json.loads((tmp_path / "s.json").read_text())["coupling"]
    printed, picture = capsys.readouterr().out, (tmp_path / "p.svg").read_text()
    assert (forward["of"], forward["on"]) == ("v", "u") and "Synchrogram" in picture
    if frequency < 1:
        assert forward["strength"] > 4 * backward["strength"] and "v acts on u: 0.0" in printed
    else:
        assert forward["strength"] is None and "undetermined" in printed and "Q (rad" not in picture


def test_the_command_takes_events_and_two_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    t = signals.time_grid(100, 0.1)
    a, b = signals.driven_pair(t, coupling=FUNCTIONS["difference"], omega=(1, 0.8))
    noon = pd.Timestamp("2024-03-01 12:00")
    dates = noon + pd.to_timedelta(t, "s").round("ms")
    pd.DataFrame({"date": dates, "u": observe(t, a, 0)}).to_csv("u.csv", index=False)
    # This file starts later, and has half the rate.
    pd.DataFrame({"date": dates, "v": observe(t, b, 1)})[777::2].to_csv("v.csv", index=False)
    pd.DataFrame({"beat (ms)": 1000 * passages(t, a)}).to_csv("a.csv", index=False)
    pd.Series(noon + pd.to_timedelta(passages(t, a), "s")).to_csv(
        "dated.csv", index=False, header=["when"]
    )
    np.savetxt("b.txt", passages(t, b))
    np.savetxt("samples.txt", 1000 * passages(t, b), "%d")

    def summary(words):
        assert main(f"coupling {words} --json --plot p.png".split()) == 0
        return json.loads(capsys.readouterr().out)

    for words in (
        "u.csv v.csv",
        "--channels u v u.csv v.csv",
        "u.csv --events-b b.txt",
        "v.csv --events-a dated.csv",
        "--events-a a.csv --events-b b.txt",
    ):
        found = summary(words)
        assert found["coupling"][0]["strength"] == pytest.approx(0.1 / np.sqrt(2), rel=0.2), words
    for words, cause in (
        ("u.csv --events-b samples.txt", "time (ms)"),
        ("u.csv", "--channels A B"),
    ):
        assert main(f"coupling {words}".split()) == 1 and cause in capsys.readouterr().err
