"""Kinds of export in which names, units, clocks or the ends of the table are easily mistaken."""

import gzip
import json
from datetime import datetime, time

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import io

from ihte import read
from ihte._cli import main

K = np.arange(300)
T, X, Y = K / 100, np.round(15 * np.sin(0.07 * K + 1), 3), np.round(np.cos(0.05 * K + 2), 3)
HOURS = pd.date_range("2021-04-08 23:00", periods=K.size, freq="h")


def rows(form, dates=HOURS):
    each = zip(K.tolist(), T, X, Y, dates, strict=True)
    return "".join(form.format(k=k, t=t, x=x, y=y, d=d) + "\n" for k, t, x, y, d in each)


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1] = line
    return "\n".join(lines) + "\n"


def assert_read(signal, step=0.01, x=X):
    np.testing.assert_array_equal(signal.x, x)
    np.testing.assert_allclose((signal.t - signal.t[0]) / step, np.arange(len(x)), atol=1e-6)


TXY, RATE = rows("{t},{x},{y}"), "# Sample rate: 100 Hz\n"
# Each has the samples X at 100 Hz, in the channel that follows it.
TABLES = {
    "a hash in a name": ("time;Temp #1;RH #1\n" + TXY.replace(",", ";"), "Temp"),
    "a hash as a name": ('"Title: a"\n"#","time","v"\n' + rows("{k},{t},{x}"), "v"),
    "a bare hash as a name": ("Title,,\n#,time,v\n" + rows("{k},{t},{x}"), "v"),
    "a percent sign first": (RATE + "%RH,w\n" + rows("{x},{y}"), "RH"),
    "a hash in a cell": ("time,trial,v\n" + rows("{t},Trial #1,{x}"), "v"),
    "comments after rows": ("time v # mV\n" + rows("{t} {x} # ok, fine"), "v"),
    "names with units": ("Time (ms) v (mV) w (mV)\n" + rows("{k}0 {x} {y}"), "v"),
    "names with spaces": (
        "% Time (ms)   Left force   Right\n" + rows("{k}0 {x} {y}"),
        "left force",
    ),
    "names with other marks": ("# time (ms), v, w\n" + rows("{k}0 {x} {y}"), "v"),
    "a unit under names of unknown number": ("Time (ms) left force\n" + rows("{k}0 {x}"), 0),
    "the label of the axis": ('@ xaxis label "Time (ms)"\n@TYPE xy\n' + rows("{k}0 {x}"), 0),
    "a legend": ('@ s0 legend "w"\n@ s1 legend "v"\n' + rows("{t} {y} {x}"), "v"),
    "the unit as a setting": ("Horizontal Units,ms\ntime,v,w\n" + rows("{k}0,{x},{y}"), "v"),
    "another time's unit": ("# Exposure time (ms)\n# Time (h): 5\ntime,v\n" + rows("{t},{x}"), 0),
    "fs as the symbol of the rate": ("# Sampling rate (fs): 100\nv\n" + rows("{x}"), 0),
    "units that stop short": ("time,v,w\nms,mV\n" + rows("{k}0,{x},{y}"), "v"),
    "terser rows under the names": ("TIMESTAMP,N,v\nTS,RN,K\n,,Avg\n" + rows("{t},{k},{x}"), "v"),
    "numbers as names": (RATE + "1,2,3\n" + rows("{k},{x},{y}"), 0),
    "numbers as names, no counter": (RATE + "1,2\n" + rows("{x},{y}"), 0),
    "numbers and a word as names": (RATE + "1,2,sum\n" + rows("{x},{y},{y}"), 0),
    "wavelengths as names": (RATE + "405,470\n" + rows("{x},{y}"), "405"),
    "wavelengths beside a time": ("0,405,470\n" + TXY, "405"),
    "names after a long preamble": (
        "Date,10/27/2021,,\nTime,1:29:17 PM,,\n"
        + "Step,wait,,\n" * 9
        + "600,,,\n,Time,v,w\n"
        + rows(",0:00:{t:05.2f},{x},{y}"),
        "v",
    ),
    "a rising signal beside an interval": (
        "* Sample Interval = 0.01 seconds\n"
        + "".join(f"{k + 9} {k / 5 + np.sin(k) / 9:.3f} {x}\n" for k, x in enumerate(X)),
        1,
    ),
    "a described ramp beside an interval": (
        "* Sample Interval = 10 ms\n# name 0 = pr: depth\n# name 1 = v: heat\n" + rows("{k}.5 {x}"),
        "v",
    ),
    "a counter beside a described clock": (
        "# name 0 = scan: number\n# name 1 = timeS: time [s]\n# name 2 = v: heat\n"
        + rows("{k} {t} {x}"),
        "v",
    ),
    "text in an unused column": (with_line(rows("{t},{x},{y}"), 200, f"1.99,{X[199]},40SW"), 0),
    "the same in the first row": (with_line(TXY, 1, f"0,{X[0]},new"), 0),
    "the same in the second row": ("time,v,w\n" + with_line(TXY, 2, f"0.01,{X[1]},new"), 0),
    "the same under a time's name": (
        "time,v,exposure time\n" + with_line(TXY, 200, f"1.99,{X[199]},auto"),
        "v",
    ),
    "a comma in a remark": (
        "time,v,note\n" + with_line(rows("{t},{x},ok"), 200, f"1.99,{X[199]},up, then down"),
        "v",
    ),
    "a footer": ("time,v,w\n" + TXY + "End of data\n", "v"),
    "a footer with numbers": (
        "time,v,w\n" + TXY + "\nMean,1.5,2\n300,1,1\nRows: 300, 2, 3, 4",
        "v",
    ),
    "a footer under one column": (RATE + rows("{x}") + "*END*\n", 0),
    "labels": (RATE + rows("w:{y},v:{x}"), "v"),
    "labels with a time and units": (rows("t={k}0ms  v = {x} mV"), "v"),
    "one label": (RATE + "starting\n" + rows("ch1: {x}"), "ch1"),
    "lines of JSON": (rows('{{"time": {t}, "v": {x}}}'), "v"),
    "vectors": ("# Time \t(w v z)\n" + rows("{t}\t({y} {x} 0)"), "v"),
    "nested vectors": (rows("{t} (({y} 0 0) (0 {x} 0))"), 4),
    "lists": (RATE + rows("[{y}, {x}]"), 1),
    "labels between spaces": (RATE + rows("w: {y} v: {x}"), "v"),
    "tabs between groups": (rows("{t}\t{y} {x} 0"), 1),
    "quoted names of empty columns": ('"#","time","v","Host"\n' + rows("{k},{t},{x}"), "v"),
    "a remark that starts like a time": (
        RATE + "v,note\n" + rows("{x},").replace(",\n", ",9:30 up\n", 1),
        "v",
    ),
    "plot commands": (
        '@ view 0.1, 0.2, 0.7\n@ legend length 2\n@ s0 legend "v"\n@ s1 legend "w"\n'
        + TXY.replace(",", " ")
        + "&\n",
        "v",
    ),
    "durations": ("time,v\n" + rows("1 days 00:00:{t:09.6f},{x}").replace(".000000,", ","), "v"),
    "milliseconds apart": (
        "Date,Time,ms,v\n"
        + "".join(f"2024-03-05,10:00:0{k // 100},{k % 100 * 10},{x}\n" for k, x in enumerate(X)),
        "v",
    ),
    "nanoseconds apart": (
        "secs,nsecs,v\n"
        + "".join(f"{7 + k // 100},{k % 100 * 10**7},{x}\n" for k, x in enumerate(X)),
        "v",
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(saved, kind):
    text, channel = TABLES[kind]
    assert_read(read(saved(text), channel))


def test_a_footer_is_no_name_for_one_column_of_decimal_commas(saved):
    signal = read(saved("v,w\n" + "54,5\n12,7\n" * 20 + "End of data\n"), "w", fs=1)
    assert signal.x.tolist() == [5, 7] * 20


def test_a_first_sample_is_not_taken_for_numbered_names(saved):
    cosine = np.cos(7 * T).round(4)
    text = "".join(f"{t:g},{x:g}\n" for t, x in zip(T, cosine, strict=True))
    assert text.startswith("0,1\n")
    assert_read(read(saved(text)), x=cosine)


@pytest.mark.parametrize("head", ["time,v", "time,Temp, C,RH", "n,v"])
def test_names_that_differ_in_number_are_asked_about(saved, head):
    path = saved(f"{head}\n{TXY}")
    with pytest.raises(ValueError, match=r"line 1 has \d names for 3 columns; pass `names_row` 1"):
        read(path, 0)
    assert_read(read(path, 0, names_row=0, skip_rows=1))
    assert read(path, 0, names_row=1, time_column=0).name == head.split(",")[1]


@pytest.mark.parametrize(("unit", "seconds"), [("fs", 1e-15), ("ps", 1e-12), ("kyr", 3.15576e10)])
def test_units_far_from_the_second(saved, unit, seconds):
    assert_read(read(saved(f"Time ({unit}),v\n" + rows("{t},{x}"))), seconds / 100)


@pytest.mark.parametrize(
    "head",
    [
        "Time (a.u.),v",
        "t/τ,v",
        "time_Myr,v",
        "time,v\nMyr,permil",
        "Time (10 ms),v",
        '@ xaxis label "r (nm)"',
    ],
)
def test_an_unknown_unit_is_asked_about(saved, head):
    path = saved(f"{head}\n" + rows("{t},{x}"))
    with pytest.raises(ValueError, match="no known unit of time; pass `time_unit`"):
        read(path)
    assert_read(read(path, time_unit="min"), 0.6)


@pytest.mark.parametrize(("form", "end"), [("{t},{v}", ",,"), ("{t},{v}", ""), ("{v},{t}", ",,")])
def test_each_channel_takes_its_own_clock(saved, form, end):
    lines = [f"{form.format(t='X[s]', v='v')},{form.format(t='X[s]', v='w')}"]
    for k in K:
        second = "," + form.format(t=k / 25, v=Y[k]) if k < 75 else end
        lines.append(form.format(t=T[k], v=X[k]) + second)
    path = saved("\n".join(lines))
    assert_read(read(path, "v"))
    assert_read(read(path, "w"), 0.04, Y[:75])


@pytest.mark.parametrize("head", [",,Analog\nFrame,Sub Frame,1\n,,V\n", ""])
def test_frames_and_sub_frames(saved, head):
    text = head + "".join(f"{k // 10 + 1},{k % 10},{x}\n" for k, x in enumerate(X))
    assert_read(read(saved(RATE + text)))
    with pytest.raises(ValueError, match="states 10 or 100 Hz; pass the right one as `fs`"):
        read(saved("# Frame rate: 10 Hz\n" + text))


def test_rates_that_differ_by_column_are_asked_about(saved):
    with pytest.raises(ValueError, match="states 100 or 25 Hz"):
        read(saved("Sample rate,100,25\nv,w\n" + rows("{x},{y}")), "w")


def test_an_even_ramp_against_a_stated_interval_is_asked_about(saved):
    with pytest.raises(ValueError, match=r"does not fit .* `time_column` none"):
        read(saved("# Interval: 3 s\n" + rows("{t},{x}")))


@pytest.mark.parametrize(
    "form",
    [
        "%y.%m.%d %H:%M:%S",
        "%y/%m/%d %H:%M",
        "%y-%m-%d,%H:%M",
        "%d.%m.%y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%Y%m%d%H",
        "%Y%m%d,%H%M",
        "%Y-%m-%d,%H%M%S",
        "%Y%m%d%H%M",
        "%y%m%d%H%M",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%Y:%m:%d %H:%M:%S",
        "%Y年%m月%d日 %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%d-%b-%y %I:%M %p",
        '"%a, %d %b %Y %H:%M:%S GMT"',
        '"%B %d, %Y %H:%M"',
        "%a %b %d %H:%M:%S %Y",
        "%Y-%m-%d %H:%M:%S.000+0000 [Europe/London]",
    ],
)
def test_spellings_of_dates(saved, form):
    head = "date,time,v\n" if ",%H" in form else "time,v\n"
    signal = read(saved(head + rows(f"{{d:{form}}},{{x}}")))
    assert_read(signal, 3600)
    assert signal.origin + signal.t[0] == HOURS[0].timestamp()


def test_whole_steps_in_the_unit_of_the_axis(saved):
    assert_read(read(saved('@ xaxis label "t (ps)"\n' + rows("{k} {x}"))), 1e-12)


def test_midnight_as_hour_24(saved):
    late = HOURS - pd.Timedelta("1h")
    text = "".join(f"{d:%Y-%m-%d} {d.hour + 1:02}:00,{x}\n" for d, x in zip(late, X, strict=True))
    assert_read(read(saved("time,v\n" + text)), 3600)


def test_zones_across_the_change_to_summer_time(saved):
    dates = pd.date_range("2021-03-25", periods=K.size, freq="h", tz="Europe/Berlin")
    assert_read(read(saved(rows("{d:%d.%m.%Y %H:%M %z} [Europe/Berlin],{x}", dates))), 3600)
    with pytest.raises(ValueError, match="several time zones"):
        read(saved("time,v\n" + rows("{d:%Y-%m-%d %H:%M %Z},{x}", dates)))


def test_years_of_two_digits_run_on_over_a_century(saved):
    dates = pd.date_range("1960-01-01", periods=K.size, freq="61D")
    signal = read(saved("date,v\n" + rows("{d:%d/%m/%y},{x}", dates)))
    assert_read(signal, 61 * 86400)
    assert signal.origin == dates[0].timestamp()


@pytest.mark.parametrize(("form", "step"), [("%y.%m.%d", 86400), ("%Y%m%d%H", 3600)])
def test_two_readings_that_fit_are_asked_about(saved, form, step):
    dates = pd.date_range("2021-04-01", periods=20, freq=f"{step}s").strftime(form)
    path = saved("time,v\n" + "".join(f"{d},{x}\n" for d, x in zip(dates, X, strict=False)))
    with pytest.raises(ValueError, match="`date_format`"):
        read(path)
    assert_read(read(path, date_format=form), step, X[:20])


def test_one_late_day_settles_the_order_for_all_blocks(saved):
    block = rows("1,{d.month}/{d.day}/{d.year},{d.hour}:00:00,{x}")
    assert_read(read(saved("Id,Day,Hour,v\n" + 2 * block), "v", block=1), 3600)


def test_marked_samples_under_a_preamble_of_lone_cells(saved):
    counts = (20 * X + 400).astype(int)
    text = "".join(f"{n}{' M' * (k % 90 == 9)}\n" for k, n in enumerate(counts))
    signal = read(saved("name\n23-Jan-2018\n13:58\n 4 \n00\nV01\nX\n" + text), fs=100)
    assert_read(signal, x=counts)
    assert "4 values of column 'X' have a mark" in signal.notes[-1]


@pytest.mark.parametrize("head", ["v\n", ""])
def test_a_first_inf_is_a_missing_sample(saved, head):
    signal = read(saved(head + with_line(rows("{x}"), 1, "inf")), fs=100)
    assert_read(signal, x=np.where(K == 0, np.nan, X))


def test_a_side_file_names_empty_columns_too(tmp_path):
    (path := tmp_path / "a_physio.tsv.gz").write_bytes(
        gzip.compress(rows("{y}\tn/a\t{x}").encode())
    )
    side = {"SamplingFrequency": 100, "Columns": ["w", "empty", "v"]}
    (tmp_path / "a_physio.json").write_text(json.dumps(side))
    assert_read(read(path, "v"))


@pytest.mark.parametrize("name", ["fs_resp", "resp_fs", "respFs", "FsResp", "srate_respiration"])
def test_a_rate_that_is_named_after_its_variable(tmp_path, name):
    io.savemat(path := tmp_path / "a.mat", {"ecg": X, "resp": Y[:75], "fs": 100, name: 25})
    assert_read(read(path, "ecg"))
    assert_read(read(path, "resp"), 0.04, Y[:75])


def test_a_rate_of_an_unknown_variable_is_asked_about(tmp_path):
    np.savez(path := tmp_path / "a.npz", ecg=X, breath=Y[:75], fs=100, fs_slow=25)
    with pytest.raises(ValueError, match="states 100 or 25 Hz"):
        read(path, "breath")


def test_the_time_vector_of_a_simulation(tmp_path):
    io.savemat(path := tmp_path / "a.mat", {"yout": X, "tout": T})
    assert_read(read(path))


def test_an_index_that_parquet_keeps_as_a_range(tmp_path):
    index = pd.RangeIndex(0, 3000, 10, name="time_ms")
    pd.DataFrame({"v": X}, index).to_parquet(path := tmp_path / "a.parquet")
    assert_read(read(path, 0))


def test_times_past_24_hours_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "v"])
    for k, x in enumerate(X):
        book.active.append([time(k) if k < 24 else datetime(1900, 1, k // 24, k % 24), x])
    book.save(path := tmp_path / "a.xlsx")
    assert_read(read(path), 3600)


def test_zeros_after_the_samples_of_a_wav_file(tmp_path):
    io.wavfile.write(path := tmp_path / "a.wav", 100, X)
    path.write_bytes(path.read_bytes() + bytes(20_000))
    assert_read(read(path))


def test_an_edf_header_that_is_padded_with_nul(tmp_path):
    edfio.Edf([edfio.EdfSignal(X, 100, label="v")]).write(path := tmp_path / "a.edf")
    raw = path.read_bytes()
    path.write_bytes(raw[:236] + raw[236:512].replace(b" ", b"\0") + raw[512:])
    np.testing.assert_allclose(read(path, "v").x, X, atol=1e-3)


HEAD, GAP = "time,v,w\n", np.where(K == 49, np.nan, X)
# The text, what the refusal or the misreading needs, and the samples that are then read.
OVERRULED = {
    "lines to skip": (rows("1,2,3") + HEAD + TXY, {"skip_rows": 300}, X),
    "very many lines to skip": ("no table\n" * 5000 + HEAD + TXY, {"skip_rows": 5000}, X),
    "lines at the end": (HEAD + TXY + "0,0,0\n" * 20, {"skip_rows": "302-"}, X),
    "names far above": (HEAD + "a,b,c\n1,2,3\n" + TXY, {"names_row": 1, "skip_rows": 3}, X),
    "a rare delimiter": ((HEAD + TXY).replace(",", "~"), {"delimiter": "~"}, X),
    "a long delimiter": ((HEAD + TXY).replace(",", " -> "), {"delimiter": "->"}, X),
    "a tab": ((HEAD + TXY).replace(",", "\t"), {"delimiter": "tab"}, X),
    "a missing word": (HEAD + with_line(TXY, 50, "0.49,no data,1"), {"missing": "no data"}, GAP),
    "a missing number": (HEAD + with_line(TXY, 50, "0.49,-999.0,1"), {"missing": [-999]}, GAP),
    "a format": (
        HEAD + rows("day 1 of 2021 at {t:05.2f},{x},1"),
        {"date_format": "day %j of %Y at %S.%f"},
        X,
    ),
    "a format that spaces cut": (
        rows("3|4|21 {t:05.2f} {x}"),
        {"date_format": "%d|%m|%y %S.%f", "delimiter": "space"},
        X,
    ),
}


@pytest.mark.parametrize("kind", OVERRULED)
def test_the_user_overrules_the_layout(saved, capsys, kind):
    text, options, x = OVERRULED[kind]
    assert_read(read(path := saved(text), 0, **options), x=x)
    words = [f"--{key.replace('_', '-')}={np.ravel(value)[0]}" for key, value in options.items()]
    assert main(["info", str(path), "--json", *words]) == 0
    row = json.loads(capsys.readouterr().out)["channels"][0]
    assert (row["samples"], row["first_value"], row["last_value"]) == (300, X[0], X[-1])


@pytest.mark.parametrize("line", ["0.49,1,2,3", "0.49,oops,1", '0.49,"1,2', "0.49,\0\0,1"])
def test_the_advice_on_a_bad_line_gets_past_it(saved, line):
    path = saved(HEAD + "# a comment\n" + with_line(TXY, 50, line))
    with pytest.raises(ValueError, match=r"(line 52|quotation).*`skip_rows` bad"):
        read(path, "v")
    for skip in ("bad", "52-52"):
        np.testing.assert_array_equal(read(path, "v", skip_rows=skip).x, np.delete(X, 49))


def test_lines_are_counted_on_through_later_blocks(saved):
    with pytest.raises(ValueError, match="line 352: 'oops'"):
        read(saved(HEAD + TXY + HEAD + with_line(TXY, 50, "0.49,oops,1")), "v", block=1)


def test_a_row_that_looks_like_names_can_be_kept(saved):
    path = saved("0,1\n" + rows("{x},{y}"))
    assert read(path, 1, fs=1).x.size == 300 and read(path, 1, fs=1, names_row=0).x[0] == 1


@pytest.mark.parametrize(
    "options",
    [
        {"skip_rows": -1},
        {"skip_rows": "9-3"},
        {"skip_rows": 999},
        {"names_row": 999},
        {"names_row": -1},
        {"delimiter": ""},
        {"delimiter": ";"},
        {"date_format": "%Q"},
    ],
    ids=str,
)
def test_an_option_that_does_not_fit_is_named(saved, options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}`"):
        read(saved(HEAD + TXY), 0, **options)


def test_info_shows_how_the_file_was_read(saved, capsys):
    assert main(["info", str(saved("A title\nwhen;v\n" + rows("{d:%d.%m.%y %H:%M};{x}")))]) == 0
    _, row, layout = capsys.readouterr().out.splitlines()
    assert layout == "layout: names in line 2; samples from line 3, parted by ';'"
    assert row.split("  ")[-1].strip() == str(X[-1]) and f" {X[0]} " in row
    assert f"'when' (dates)  {HOURS[0]}  {HOURS[-1]}" in row
    assert main(["info", str(saved("t (ms),v\n" + rows("{k}5,{x}")))]) == 0
    assert "'t (ms)' in ms  0.005 s     2.995 s" in capsys.readouterr().out
