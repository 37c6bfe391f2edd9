"""The times of the samples in a file: stated rates, dates, units, wraps and batches."""

import json

import numpy as np
import pandas as pd
import pytest

from ihte import read
from ihte._cli import main

K = np.arange(400)
X = np.round(15 * np.sin(0.21 * K) + 3 * np.sin(0.05 * K), 2)
DAY, YEAR = 86400, 365.25 * 86400


@pytest.fixture
def table(tmp_path):
    def write(head, *columns, mark=","):
        rows = (mark.join(map(str, row)) + "\n" for row in zip(*columns, X, strict=True))
        (path := tmp_path / "data.csv").write_text(head + "\n" * bool(head) + "".join(rows))
        return path

    return write


def assert_times(signal, seconds, atol=1e-9):
    np.testing.assert_array_equal(signal.x, X)
    np.testing.assert_allclose(signal.t - signal.t[0], seconds - seconds[0], rtol=1e-9, atol=atol)


RATES = {
    "# Sample rate: 8 kS/s": 8e3,
    "# Sample rate: 8 MHz": 8e6,
    "# Sample rate: 8 mHz": 8e-3,
    "# Sample rate: 8,000 Hz": 8e3,
    "Sample rate: 1,000,000 Hz": 1e6,
    "# Sample rate: 8 000 Hz": 8e3,
    "# Sample rate: 44,1 kHz": 44100,
    "#Sample rate: 8e+06Hz": 8e6,
    "# Sample rate = 2.5GSa/s": 2.5e9,
    "# sampling_rate_khz: 2": 2e3,
    "# Sampling Rate (kHz): 2": 2e3,
    "# Sampling rate [1/s]: 20": 20,
    "# Sample rate: 250 sps": 250,
    "# Sample rate: 250 samples/sec": 250,
    "# Sample rate: 30 samples per minute": 0.5,
    "# Sample rate: 6/h": 1 / 600,
    "# Sample Rate: 10 ms": 100,
    "# Sample Rate: 5 minutes": 1 / 300,
    "# Sampling interval: 20 µs": 5e4,
    "# Sampling period (ms): 4": 250,
    "# Sample interval: 2 h": 1 / 7200,
    "# dt = 0.004": 250,
    "# fs=100, gain=2": 100,
    "# fs: 100 gain: 2": 100,
    "# Heart rate: 60\n# Rate: 125 Hz": 125,
    "# Interval: 5 s\n# Sampling rate: 100": 100,
    "Sample Rate,250,250": 250,
    "Sample Interval,CH1:0.000001": 1e6,
    "Measurement Frequency,85.7 Hz": 85.7,
    "Epoch Period (hh:mm:ss) 00:00:30": 1 / 30,
    "0.5 msec/sample": 2e3,
    '# {"sampling rate": 100, "mode": 0}': 100,
}


@pytest.mark.parametrize("line", RATES)
def test_a_stated_rate_is_read_with_its_unit(table, line):
    assert_times(read(table(f"{line}\nv")), K / RATES[line])


@pytest.mark.parametrize(
    "line",
    [
        "# Sample rate: 8 mhz",
        "# Sample rate: 8 furlongs",
        "# Sample interval: 10",
        "# Sample rate: 100 Hz\n# Sample interval: 1 ms",
        "# Low-pass at 30 Hz",
    ],
)
def test_a_doubtful_rate_is_asked_for(table, line):
    with pytest.raises(ValueError, match="`fs`"):
        read(table(f"{line}\nv"))
    assert_times(read(table(f"{line}\nv"), fs=100), K / 100)


def test_the_user_overrules_a_stated_rate_only_on_purpose(table):
    path = table("# Sample rate: 8 kHz\nv")
    with pytest.raises(ValueError, match="states 8000 Hz"):
        read(path, fs=100)
    signal = read(path, fs=100, time_column="none")
    assert_times(signal, K / 100)
    assert "8000 Hz" in signal.notes[0]


HOURS = pd.date_range("2023-12-28 22:00", periods=K.size, freq="100min")
DAYS = pd.date_range("2019-12-01", periods=K.size, freq="D")
MONTHS = pd.date_range("1980-03-01", periods=K.size, freq="MS")
MINUTES = pd.date_range("2024-03-05 10:00", periods=K.size, freq="10min")
# Rows are missing for over a day, which a time of day alone would hide.
BROKEN = HOURS + pd.to_timedelta(2 * (K > 200), "D")
DATES = {
    "date and time": ("Date,Time,v", BROKEN, "%Y-%m-%d,%H:%M:%S"),
    "time and date": ("Time,Date,v", BROKEN, "%H:%M:%S,%Y-%m-%d"),
    "date and h:mm": ("Date,Time,v", BROKEN, "%d.%m.%Y,%H:%M"),
    "date at midnight, and time": ("Date,Time,v", BROKEN, "%Y-%m-%d 00:00:00,%H:%M"),
    "am and pm": ("Date,Time,v", BROKEN, "%m/%d/%Y,%I:%M %p"),
    "am and pm apart": ("", BROKEN, "%m/%d/%y,%I:%M:%S,%p"),
    "month first, told by its steps": ("Date,Time,v", MINUTES, "%m/%d/%Y,%H:%M"),
    "day first, told by its steps": ("when,v", MINUTES, "%d/%m/%Y %H:%M"),
    "date, hour and minute": ("date,hour,minute,v", BROKEN, "%Y-%m-%d,%H,%M"),
    "five columns": ("#YY,MM,DD,hh,mm,v", BROKEN, "%Y,%m,%d,%H,%M"),
    "three columns and a time": ("Year,Month,Day,Time,v", BROKEN, "%Y,%m,%d,%H:%M"),
    "day, month, year": ("Day,Month,Year,v", DAYS, "%d,%m,%Y"),
    "weeks": ("year,week,v", pd.date_range("2014-01-06", periods=K.size, freq="7D"), "%G,%V"),
    "under a row of groups": ("When,What,,\nyear,month,day,v", DAYS, "%Y,%m,%d"),
    "with units, in comments": ("#YY,MM,DD,v\n#yr,mo,dy,m", DAYS, "%Y,%m,%d"),
    "day of the year": ("YEAR,DOY,v", DAYS, "%Y,%j"),
    "three unnamed columns": ("", DAYS, "%Y,%m,%d"),
    "year and month": ("year,month,v", MONTHS, "%Y,%m"),
    "two unnamed columns": ("", MONTHS, "%Y,%m"),
    "one number": ("DATE,v", DAYS, "%Y%m%d"),
    "one number for months": ("month,v", MONTHS, "%Y%m"),
    "month names": ("Month,v", MONTHS, "%b %Y"),
    "short month names": ("Month,v", MONTHS, "%b-%y"),
    "year and month names": ("Year,Month,v", MONTHS, "%Y,%b"),
    "iso months": ("Month,v", MONTHS, '"%Y-%m"'),
    "iso months without a header": ("", MONTHS, "%Y-%m"),
    "statistical months": ("period,v", MONTHS, "%YM%m"),
    "first of the month": ("date,v", MONTHS, "%d/%m/%Y"),
    "day and month name": ("when,v", HOURS, "%d-%b-%Y %H:%M:%S"),
    "hours, by the header": ("Time (hh:mm),v", MINUTES, "%H:%M"),
    "milliseconds after a colon": ("", HOURS, "%Y-%m-%d %H:%M:%S:000"),
}


@pytest.mark.parametrize("kind", DATES)
def test_dates(table, kind):
    head, dates, form = DATES[kind]
    assert_times(read(table(head, dates.strftime(form))), (dates - dates[0]).total_seconds(), 1e-6)


def test_day_numbers_beside_the_time_of_day(table):
    days = (BROKEN.normalize() - pd.Timestamp("1899-12-30")).days
    signal = read(table("Date,Time,v", days, BROKEN.strftime("%H:%M")))
    assert_times(signal, (BROKEN - BROKEN[0]).total_seconds(), 1e-6)


def test_dates_after_the_signal_and_a_row_of_totals(tmp_path):
    frame = pd.DataFrame({"v": X, "day": DAYS.day, "month": DAYS.month, "year": DAYS.year})
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    assert_times(read(path), DAY * K)
    path.write_text(path.read_text() + "1,2,3,Total\n")
    with pytest.raises(ValueError, match="'Total' in column 'year'"):
        read(path)


def test_hours_or_minutes_are_asked_for(table):
    path = table("time,v", MINUTES.strftime("%H:%M"))
    with pytest.raises(ValueError, match="`time_unit` h"):
        read(path)
    assert_times(read(path, time_unit="h"), 600 * K)


NUMBERS = {
    "year,v": (1700 + K, YEAR),
    "decimal date,v": (1958 + K / 12, YEAR),
    "time (years),v": (K / 12, YEAR),
    "month,v": (K + 1, YEAR / 12),
    "date,v": (45352 + K / 12, DAY),
    "time,v": (2459000.5 + K / 48, DAY),
    "MJD,v": (58000 + K / 48, DAY),
    "BJD - 2454833,v": (131.5 + K / 48, DAY),
    "timestamp,v": (1_700_000_000_000 + 10 * K, 1e-3),
    "X_Value,v": (K / 100, 1),
    "x-axis,1\nsecond,Volt": (K / 100, 1),
    "Temps [ms],v": (10 * K, 1e-3),
    "uptime_us,v": (10 * K, 1e-6),
    "milliSec,v": (10 * K, 1e-3),
    "t/ms,v": (10 * K, 1e-3),
    "s,v": (2 * K, 1),
    "min,v": (K / 2, 60),
    "Время,v": (K / 100, 1),
}


@pytest.mark.parametrize("head", NUMBERS)
def test_names_and_units_of_a_time_column(table, head):
    values, unit = NUMBERS[head]
    assert_times(read(table(head, values)), (values - values[0]) * unit, 1e-4)


@pytest.mark.parametrize("head", ["time,v", ""])
@pytest.mark.parametrize(
    ("values", "unit"), [(1958 + K / 12, "years"), (45352 + K / 24, "d"), (58000 + K / 50, "d")]
)
def test_years_and_days_are_never_taken_for_seconds(table, head, values, unit):
    with pytest.raises(ValueError, match=r"may hold .* `time_unit`"):
        read(table(head, values))
    seconds = values * (DAY if unit == "d" else YEAR)
    assert_times(read(table(head, values), time_unit=unit), seconds, 1e-4)


def test_a_time_column_by_its_number(table):
    assert_times(read(table("a,b,v", X[::-1], K / 4), "v", time_column=1), K / 4)


def test_a_sawtooth_called_x_is_a_signal(table):
    signal = read(table("time_s,x,v", K / 100, K % 40 / 7), 0)
    assert signal.name == "x" and not signal.notes


def test_clocks_that_agree_need_no_choice(table):
    late = K / 100 + 0.004 * np.sin(K**2)
    path = table("phone time (s),sensor time [ms],v", late, 10 * K)
    assert_times(read(path), K / 100)
    with pytest.raises(ValueError, match="choose with `time_column`"):
        read(table("time (s),exposure time (s),v", K, 2 * K))


def test_what_used_to_be_a_channel_keeps_its_number_and_yields_to_a_rate(table):
    path = table("year,month,v", MONTHS.year, MONTHS.month)
    assert_times(read(path, 2, fs=12), K / 12)


@pytest.mark.parametrize(
    ("head", "start", "step", "modulus", "unit"),
    [
        ("time_ms", 63000, 10, 2**16, 1e-3),
        ("micros", 2**32 - 10**6, 4000, 2**32, 1e-6),
        ("time_s", 64.0, 0.01, 65.536, 1),
        ("ms", 250, 20, 1000, 1e-3),
        ("ticks (ms)", 0, 4, 256, 1e-3),
    ],
)
def test_a_counter_that_wraps_is_unwrapped(table, head, start, step, modulus, unit):
    signal = read(table(f"{head},v", np.round((start + step * K) % modulus, 6)))
    assert_times(signal, step * unit * K)
    assert "wraps at" in signal.notes[0]


def test_a_wrapping_index_shows_dropped_samples(table):
    counts = K + 5 * (K > 100)
    assert_times(read(table("Sample Index,v", counts % 256), fs=250), counts / 250)


def test_a_clock_that_starts_again_makes_blocks(table):
    path = table("time,v", K % 250 / 100)
    with pytest.raises(ValueError, match=r"starts again.*`block` from 0 to 1") as error:
        read(path)
    assert "sort" not in str(error.value)
    np.testing.assert_array_equal(read(path, block=1).x, X[250:])


def test_rows_from_new_to_old_are_reversed(table):
    signal = read(table("date,v", DAYS[::-1].strftime("%Y-%m-%d")))
    np.testing.assert_array_equal([signal.t - signal.t[0], signal.x], [DAY * K, X[::-1]])


def test_a_clock_that_is_set_back_is_named(table):
    with pytest.raises(ValueError, match="goes back by 3000 s after 200 rows"):
        read(table("time,v", (MINUTES - pd.to_timedelta(1 * (K >= 200), "h")).astype(str)))


@pytest.mark.parametrize(
    ("rate", "stamps"),
    [
        ("", K // 5 * 0.05 + K % 5 * 1e-4),
        ("", K // 10 * 0.1),
        ("# fs = 100\n", 1.7e9 + K // 40 * 0.4 + K % 40 * 2e-5 + 0.03 * np.sin(K // 40) ** 2),
        ("# fs = 100\n", K / 100 + 0.012 * np.sin(K**2)),
    ],
)
def test_stamps_of_arrival(table, rate, stamps):
    signal = read(table(f"{rate}time_s,v", stamps))
    assert_times(signal, K / 100, 1e-6)
    assert "time stamps" in signal.notes[0]


def test_info_gives_the_mean_rate_and_the_notes_of_demodulate(table, capsys):
    path = str(table("time,v", K // 5 * 0.05 + K % 5 * 1e-4 + 6 * (K >= 200)))
    assert main(["info", path, "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert main(["demodulate", path, "--json"]) == 0
    assert info["notes"] == json.loads(capsys.readouterr().out)["notes"] and len(info["notes"]) == 2
    assert info["channels"][0]["rate"] == pytest.approx(399 / 9.99)
    assert info["channels"][0]["duration"] == pytest.approx(10, abs=0.02)


def test_a_slow_rhythm_is_told_in_its_own_unit(table, capsys, tmp_path):
    path = str(table("date,v", pd.date_range("2024", periods=K.size, freq="h").astype(str)))
    assert main(["demodulate", path, "--plot", str(tmp_path / "p.svg")]) == 0
    printed = capsys.readouterr().out
    assert "cycles in 399 h" in printed and "median period 29.9 h" in printed
    assert "time (h)" in (tmp_path / "p.svg").read_text()
