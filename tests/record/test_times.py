"""Times of every kind, and calls from unusual places."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ihte
from reference import TURN

K = np.arange(3000)
PACKETS = K // 5 * 0.05 + K % 5 * 1e-4


def rhythm(t, noise=0.05, depth=1.0):
    """About one cycle a unit of time; the samples, and their true frequency."""
    phi = TURN * t + depth * np.sin(0.9 * t)
    x = np.cos(phi) + 0.4 * np.cos(2 * phi + 1)
    x += noise * np.random.default_rng(0).standard_normal(t.size)
    return x, 1 + depth * 0.9 * np.cos(0.9 * t) / TURN


UNEVEN = {
    "packets": PACKETS,
    "tight bursts": (0.08 * np.arange(300)[:, None] + 1e-5 * np.arange(40)).ravel(),
    "mostly slow": np.r_[np.arange(0, 10, 0.002), np.arange(10, 100, 0.02)],
    "mostly fast": np.r_[np.arange(0, 20, 0.002), np.arange(20, 26, 0.02)],
    "rare bursts": (600 * np.arange(12)[:, None] + 0.01 * np.arange(800)).ravel(),
}


@pytest.mark.parametrize("depth", [0, 1])
@pytest.mark.parametrize("kind", UNEVEN)
def test_the_frequency_is_the_derivative_by_the_given_times(kind, depth):
    x, frequency = rhythm(t := UNEVEN[kind], depth=depth)
    result = ihte.demodulate(x, t=t)
    assert result.valid.mean() > 0.97
    assert np.quantile(np.abs(result.frequency - frequency)[result.valid], 0.95) < 0.06


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("batch", [5, 40])
def test_stamps_of_arrival_are_spread(batch, noise):
    x, _ = rhythm(K / 100, noise)
    late = np.random.default_rng(1).uniform(0, 0.005 * batch, K.size // batch).repeat(batch)
    t = K // batch * batch / 100 + late + K % batch * 2e-5
    result, even = ihte.demodulate(x, t=t), ihte.demodulate(x, 100)
    np.testing.assert_array_equal(result.t, t)
    np.testing.assert_allclose(result.frequency, even.frequency, rtol=0.01)
    np.testing.assert_allclose(np.diff(result.cycle_times), np.diff(even.cycle_times), rtol=0.01)
    assert "were spread" in result.notes[0]


# The clocks in Berlin go forward within this record.
DATES = pd.date_range("2024-03-31 01:59:50", periods=K.size, freq="10ms", tz="Europe/Berlin")
TIMES = {
    "index with a zone": DATES,
    "series with a zone": pd.Series(DATES),
    "index": DATES.tz_convert(None),
    "datetime64": DATES.tz_convert(None).to_numpy().astype("M8[ms]"),
    "datetime objects": list(DATES.to_pydatetime()),
    "periods": DATES.tz_convert(None).to_period("ms"),
    "timedelta64": (10 * K).astype("m8[ms]"),
    "timedelta index": DATES - DATES[0],
}


@pytest.fixture(scope="module")
def plain():
    return ihte.demodulate(rhythm(K / 100)[0], 100)


@pytest.mark.parametrize("kind", TIMES)
def test_dates_and_durations_are_seconds(plain, kind):
    result = ihte.demodulate(plain.x, t=TIMES[kind])
    np.testing.assert_allclose([result.t, result.frequency], [plain.t, plain.frequency], atol=1e-6)


def test_marks_may_be_dates_too(plain):
    marks = DATES[np.searchsorted(plain.t, plain.cycle_times[1:])]
    result = ihte.demodulate(plain.x, t=DATES, cycle_marks=marks)
    starts = result.cycle_times[np.isfinite(result.phase_at(result.cycle_times))]
    assert starts.size >= marks.size
    assert np.abs(starts[:, None] - plain.cycle_times).min(axis=1).max() < 0.02
    with pytest.raises(ValueError, match="both as dates"):
        ihte.demodulate(plain.x, 100, cycle_marks=marks)


def test_a_time_index_that_goes_unused_gets_a_warning(plain):
    series = pd.Series(plain.x, DATES)
    assert "t=x.index" in ihte.demodulate(series).warnings[0]
    assert not ihte.demodulate(series, t=series.index).warnings
    assert not ihte.demodulate(pd.Series(plain.x)).warnings


def test_a_counter_that_wraps_is_not_met_with_sorting(plain):
    with pytest.raises(ValueError, match="counter wraps") as error:
        ihte.demodulate(plain.x, t=(55000 + 10 * K) % 2**16)
    assert "sort" not in str(error.value)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("size", [1e-300, 1e200, 1.7e308])
def test_values_at_the_ends_of_the_range(size, noise):
    x, _ = rhythm(K / 100, noise)
    x /= np.abs(x).max()
    result, small = ihte.demodulate(size * x), ihte.demodulate(x)
    np.testing.assert_allclose(result.phase, small.phase, atol=1e-4)
    np.testing.assert_allclose(result.waveform(K) / size, small.waveform(K), atol=1e-3)
    np.testing.assert_allclose(result.levelled() / size, small.levelled(), atol=0.01)
    np.testing.assert_array_equal(result.x, size * x)
    half = ihte.hilbert_transform(size / 2 * x) / (size / 2)
    np.testing.assert_allclose(half, ihte.hilbert_transform(x), atol=1e-9)
    if noise:
        ihte.plot(result).draw_without_rendering()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_copies_stay_read_only(plain, clone):
    result, step = clone(plain), clone(next(ihte.iterate(plain.x)))
    np.testing.assert_array_equal(result.waveform(result.phase), plain.waveform(plain.phase))
    for array in (result.phase, result.valid, result.waveform.values, step.theta):
        assert not array.flags.writeable


LATE = """
import sys, threading
import numpy as np, ihte
k = np.arange(60000)
x = np.sin(k / 16) + np.sin(k * k) / 9
if sys.argv[1] == "warm":
    ihte.demodulate(x)
def late():
    threading.main_thread().join()
    print(ihte.demodulate(x).cycle_times.size)
threading.Thread(target=late).start()
"""


@pytest.mark.parametrize("start", ["cold", "warm"])
def test_a_thread_that_outlives_the_main_one(start):
    done = subprocess.run([sys.executable, "-c", LATE, start], capture_output=True, text=True)
    assert done.stdout == "597\n", done.stderr
