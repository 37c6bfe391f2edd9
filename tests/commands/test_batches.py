"""The command on many files and channels; its units, its marks, and what its plots show."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import ihte
from ihte._cli import main
from ihte._units import hertz_in, seconds_in
from pairs import beat
from reference import ROOT, TURN


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")


def pulses(rate, seed=0):
    t = np.arange(1500) / 50
    return beat(TURN * rate * t + np.sin(0.5 * t)) + np.random.default_rng(seed).normal(
        0, 0.02, t.size
    )


def run(words):
    return main(["demodulate", *words.split()])


def test_a_plate():
    plate = ROOT / "docs/examples/plate.csv"
    options = ["--each", "--start", "12h", "--period-range", "20h", "30h", "--summary", "s.csv"]
    assert main(["demodulate", str(plate), *options]) == 0
    table = pd.read_csv("s.csv")
    hours = 1 / table.median_frequency / 3600
    assert hours[:10].tolist() == pytest.approx(np.linspace(22, 27.5, 12)[:10], abs=0.7)
    assert hours[10:].isna().all() and table.problem.isna().all()


def test_a_batch_goes_on_after_a_failure(capsys):
    for name, rate in (("one", 1.0), ("two", 1.5)):
        Path(name).mkdir()
        pd.DataFrame({"a/b": pulses(rate), "=flat": 0.0}).to_csv(f"{name}/x.csv", index=False)
    Path("bad.csv").write_bytes(bytes(range(256)))
    files = "one/x.csv bad.csv gone.csv two/x.csv"
    assert (
        run(f"{files} --fs 50 --each --summary s.csv --json --cycles out/{{file}}_{{channel}}.csv")
        == 1
    )
    printed, table = capsys.readouterr(), pd.read_csv("s.csv")
    assert list(table) == list(json.loads(printed.out)[0]) and printed.err.count("\n") == 2
    assert table.problem.notna().tolist() == [False, False, True, True, False, False]
    assert table.median_frequency[[0, 4]].tolist() == pytest.approx([1, 1.5], rel=0.05)
    assert table.channel[1] == "'=flat" and "constant" in table.warnings[1]
    assert sorted(os.listdir("out")) == ["one_x_a_b.csv", "two_x_a_b.csv"]
    expected = ihte.demodulate(pulses(1.5), fs=50).cycles()
    pd.testing.assert_frame_equal(
        pd.read_csv("out/two_x_a_b.csv"), expected, check_dtype=False, atol=1e-6
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.csv b.csv -o out.csv", "a pattern such as {file}.csv"),
        ("a.csv --each --plot {file}.png", "{channel}"),
        ("a.csv b.csv -o {file}.csv", "would replace the input"),
        ("a.csv --summary a.csv", "would replace the input"),
        ("a.csv --marks b.csv --cycles b.csv", "would replace the input"),
        ("a.csv --period-range 20h 28h", "cannot hold the range of periods from 20 h to 28 h"),
        ("a.csv --frequency-range 40 180 --summary s.csv", "cannot hold the range"),
        ("a.csv --period-range 2 1", "a longer one"),
    ],
)
def test_what_is_refused(words, cause, capsys):
    for name in "ab":
        np.savetxt(f"{name}.csv", pulses(1))
    assert run(f"{words} --fs 50") == 1 and cause in capsys.readouterr().err
    assert np.array_equal(np.loadtxt("a.csv"), pulses(1))


def test_units():
    assert [seconds_in(text) for text in ("90", "12h", "1.5 min", "2e1ms")] == [90, 43200, 90, 0.02]
    rates = [hertz_in(text) for text in ("2", "8kHz", "120bpm", "3000RPM", "1/min", "5mHz")]
    assert rates == pytest.approx([2, 8000, 2, 50, 1 / 60, 0.005])
    for parse, text in (
        (seconds_in, "3m"),
        (seconds_in, "h"),
        (hertz_in, "5mhz"),
        (hertz_in, "2h"),
    ):
        with pytest.raises(ValueError, match="unit"):
            parse(text)


def test_corrected_marks_come_back_as_the_cycles():
    np.savetxt("x.csv", pulses(1))
    assert run("x.csv --fs 50 --cycles c.csv") == 0
    good = pd.read_csv("c.csv")
    # As a spreadsheet leaves it: a row that was added at the end has only its start.
    edited = pd.concat([good.drop(index=7), pd.DataFrame({"start": [good.start[7] + 0.03]})])
    edited.to_csv("edited.csv", index=False, sep=";", decimal=",")
    assert run("x.csv --fs 50 --marks edited.csv --cycles d.csv") == 0
    assert pd.read_csv("d.csv").start.tolist() == pytest.approx(good.start.tolist(), abs=0.02)
    np.savetxt("pairs.txt", good.start[::2])
    assert run("x.csv --fs 50 --marks pairs.txt --cycles d.csv") == 0
    assert pd.read_csv("d.csv").duration.mean() == pytest.approx(2, rel=0.03)


def test_no_rhythm_still_gets_its_plot(capsys):
    np.savetxt("x.csv", np.exp(-np.arange(40) / 20))
    assert run("x.csv --fs 1 --plot p.svg") == 1 and "rhythm" in capsys.readouterr().err
    assert all(word in Path("p.svg").read_text() for word in ("Spectrum", "no rhythm was found"))


def test_the_plot_shows_each_rate_and_survives_an_outlier():
    x = 123456 + 1e4 * pulses(1)
    x[700] = 1e9
    result = ihte.demodulate(x, fs=50)
    figure = ihte.plot(result)
    FigureCanvasAgg(figure).draw()
    signal, rates = figure.axes[:2]
    assert np.ptp(signal.get_ylim()) < 2e4
    table = result.cycles()
    assert rates.lines[-1].get_ydata() == pytest.approx(table.frequency[table.valid].to_numpy())
    for axes in figure.axes:
        low, high = axes.get_xlim()
        labels = [
            text
            for text in axes.get_xticklabels(which="both")
            if low <= text.get_position()[0] <= high
        ]
        boxes = [label.get_window_extent() for label in labels if label.get_text()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
