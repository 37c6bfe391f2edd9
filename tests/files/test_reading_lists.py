"""Rows that are channels, changes or events; units in cells; and the century."""

import tracemalloc

import numpy as np
import pytest

import ihte
from ihte._files.channel import Hints
from ihte._files.events import read_events

T = np.arange(400) / 50
X = np.round(np.sin(7 * T), 3)


def row(values, delimiter=",", name=None):
    return delimiter.join([name] * bool(name) + [f"{value:g}" for value in values]) + "\n"


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("others", [1, 20])
def test_a_channel_in_each_row(saved, delimiter, others):
    rows = [("time_s", T), *((f"c{k}", -X) for k in range(others)), ("x", X)]
    text = f"A title{delimiter * 400}\n" + "".join(
        row(values, delimiter, name) for name, values in rows
    )
    signal = ihte.read(saved(text), "x")
    np.testing.assert_allclose([signal.t, signal.x], [T, X])


def test_a_table_that_is_nearly_square_is_turned_on_request(saved):
    path = saved("".join(row(X[:30] + k % 7) for k in range(20)))
    assert ihte.read(path, 3, fs=1).x.size == 20
    np.testing.assert_allclose(ihte.read(path, 3, fs=1, transpose=True).x, X[:30] + 3)


def test_one_long_row_among_text_with_codes_at_its_ends(saved):
    x = np.rint(2000 + 900 * X)
    signal = ihte.read(saved(row([1, 2, 20, 2, *x, 5003], " ") + "Rate: 50 Hz\nMin Max: 0 0\n6003"))
    assert np.array_equal(signal.x, x) and signal.t[1] == 0.02 and "codes" in signal.notes[0]
    assert np.array_equal(ihte.read(saved("belt\n" + row(x)), fs=1).x, x)


def test_a_very_long_row_needs_little_memory(saved):
    path = saved("belt\n" + row(np.resize(X, 300_000)))
    ihte.read(path, fs=1)
    tracemalloc.start()
    signal = ihte.read(path, fs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert signal.x.size == 300_000 and peak < 40 * path.stat().st_size


@pytest.mark.parametrize("form", ["{} ms,{} {}", "{}ms;{}{}", "{} ms {} {}", '"{} ms"\t"{} {}"'])
def test_a_unit_in_every_cell(saved, form):
    cells = [(f"{1000 * x:g}", "mV") if abs(x) < 0.5 else (x, "V") for x in X]
    text = "\n".join(form.format(20 * k, *cell) for k, cell in enumerate(cells))
    signal = ihte.read(saved(text))
    np.testing.assert_allclose([signal.t, signal.x], [T, X], atol=1e-12)


@pytest.mark.parametrize("duty", [0.1, 0.5])
def test_a_list_of_edges(saved, duty):
    times = (np.arange(60)[:, None] + [0, duty]).ravel() / 1000
    path = saved("Time [s],D0\n" + "".join(f"{t:.6f},{1 - k % 2}\n" for k, t in enumerate(times)))
    with pytest.raises(ValueError, match="pass `hold`"):
        ihte.read(path)
    signal = ihte.read(path, hold=True)
    assert signal.x.mean() == pytest.approx(duty, abs=0.01)
    assert ihte.demodulate(signal).typical_frequency == pytest.approx(1000, rel=0.002)


@pytest.mark.parametrize("head", ["tick time (s)\n", ""])
def test_a_list_of_events(saved, head):
    times = np.cumsum(np.random.default_rng(0).normal(0.4, 0.01, 80)).round(4)
    path = saved(head + "\n".join(map(str, times)))
    with pytest.raises(ValueError, match=r"pass `event_times`$"):
        ihte.read(path)
    found = ihte.demodulate(ihte.read(path, event_times=True)).cycle_times
    np.testing.assert_allclose(
        found[np.abs(found - times.mean()) < np.ptp(times) / 2 + 0.1], times, atol=0.002
    )


def test_events_heed_the_unit_and_the_decimal_mark(saved):
    def times(text, **hints):
        return read_events(saved(text), Hints(**hints)).t.tolist()

    assert times("500\n1500\n2500", time_unit="ms") == [0.5, 1.5, 2.5]
    assert times("1,500\n2,500\n3,500", decimal=",") == [1.5, 2.5, 3.5]
    assert times("beat (s)\n1\n2\n3", time_unit="ms") == [1, 2, 3]
    ours = "cycle,start,duration,valid\n0,1.5,1,1\n1,2.5,1,0\n2,3.5,1,1\n3,4.5,1,1\n"
    assert times(ours, time_unit="h", decimal=",") == [1.5, 3.5, 4.5, 5.5]
    for head in ("time (ticks)", "onset (samples)", "sample"):
        with pytest.raises(ValueError, match="no known unit"):
            times(f"{head}\n10\n20\n30")


def test_an_exact_name_wins(saved):
    path = saved(
        "t,T,x,X\n" + "".join(f"{t},{2 * t},{x},{-x}\n" for t, x in zip(T, X, strict=True))
    )
    signal = ihte.read(path, "X", time_column="T")
    np.testing.assert_allclose([signal.t, signal.x], [2 * T, -X])


@pytest.mark.parametrize(
    "first, form, given",
    [(1950, "{1:02}.01.01", "%y.%m.%d"), (1659, "{0}-01", None), (1659, "{0}/1", "%Y/%m")],
)
def test_years_of_two_digits_and_early_ones(saved, first, form, given):
    years = range(first, first + 60)
    lines = (f"{form.format(year, year % 100)},{x}\n" for year, x in zip(years, X, strict=False))
    signal = ihte.read(saved("date,x\n" + "".join(lines)), date_format=given)
    days = np.array(list(map(str, years)), "M8[D]").astype(float)
    np.testing.assert_allclose(signal.origin + signal.t, 86400 * days)


def test_a_rounded_minus_zero_does_not_join_two_named_columns(saved):
    path = saved("voltage,current\n" + "".join(f"{9 * x:.0f},{k % 3}\n" for k, x in enumerate(X)))
    assert "-0," in path.read_text()
    assert np.array_equal(ihte.read(path, "voltage", fs=1).x, np.rint(9 * X))
