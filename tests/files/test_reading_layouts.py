"""Tables as instruments write them."""

import numpy as np
import pytest

from ihte import read

K = np.arange(300)
T, X, Y = K / 100, np.round(15 * np.sin(0.07 * K + 1), 3), np.round(np.cos(0.05 * K), 3)


def rows(form, part=slice(None)):
    each = zip(K[part], T[part], X[part], Y[part], strict=True)
    return "".join(
        form.format(k=k, c=k % 16, t=t, m=t / 60, x=x, y=y) + "\n" for k, t, x, y in each
    )


def beside(settings, form):
    padded = [*settings, *[","] * (K.size - len(settings))]
    return "".join(
        row.replace("@", s) for s, row in zip(padded, rows(form).splitlines(True), strict=True)
    )


def german(text):
    return text.replace(".", ",")


CHART = "Interval=\t10 ms\nStart=\t45356.4\t03/05/24 10:00:00\n"
CHART += "ChannelTitle=\tv\tw\nRange=\t10.0 V\t5.0 V\n"
SCOPE = ["Record Length,300", "Sample Interval,1e-2", ",", "Source,v", "Vertical Scale,2.0"]
# Each has the samples X at 100 Hz, in the channel that follows it.
LAYOUTS = {
    "names in the settings": (CHART + rows("{t}\t{x}\t{y}"), "v"),
    "names in the settings, no times": (CHART + rows("{x}\t{y}"), "v"),
    "remarks after some rows": (
        CHART + rows("{t}\t{x}\t{y}").replace("\n1.0\t", "\tmoved\n1.0\t"),
        "v",
    ),
    "names in JSON": (
        '# {"a": {"label": ["v"], "column": ["n", "w", "v"], "fs": 100}}\n# End\n'
        + rows("{c}\t{y}\t{x}\t"),
        "v",
    ),
    "names a line": ("# Column 1: time\n# Column 2: v\n#\n" + rows("{t} {x}"), "v"),
    "settings for each channel": (
        '"Sampling Frequency (Hz)=",100,\n"Min = ",-1.0,-0.2\n"On = ","NO","NO"\n'
        '"Time (s)","V","V"\n' + rows("{t},{x},{y}"),
        0,
    ),
    "settings as wide as the table": (
        "Model,A1\nGain,2\nProbe,x\ntime,voltage\n" + rows("{t},{x}"),
        "voltage",
    ),
    "settings under the names": ("Time,v,w\nGain,2,2\n" + rows("{t},{x},{y}"), "v"),
    "a rate right above the data": ("Sample rate,100\n" + rows("{x},{y}"), 0),
    "numbers above the names": ("1,300\n2,16\ntime,v\n" + rows("{t},{x}"), "v"),
    "settings on the left": (beside(SCOPE, "@,,{t},{x},"), "v"),
    "settings on the left, no times": (beside(SCOPE, "@,,{x}"), 0),
    "settings on the right": ("v,w,,,\n" + beside(SCOPE, "{x},{y},,@"), "v"),
    "ragged settings on the right": (beside(SCOPE, "{x},{y},,@").replace(",,,", ""), 0),
    "settings under their keys": (
        "X,v,w,Start,Increment,\nSequence,Volt,Volt,-1,1e-2\n" + rows("{k},{x},{y},"),
        "v",
    ),
    "more names than columns": (
        "Kind\tTime\nDelta_X\t0,01\n***End***\t\nX_Value\tv\tComment\n" + german(rows("{t}\t{x}")),
        "v",
    ),
    "an empty first column": (
        "Delta_X\t0.01\n***End***\t\nX_Value\tv\tComment\n" + rows("\t{x}"),
        "v",
    ),
    "start and rate": ("1700000000.00\n100.000000\n" + rows("{x}"), 0),
    "start and rate in each column": ("1.7e9, 1.7e9\n100.0, 100.0\n" + rows("{x},{y}"), 0),
    "start as a date, and rate": ("2024-03-05 10:00:00\n100.0\n" + rows("{x}"), 0),
    "start, with a stated rate": ("# fs: 100\n1700000000\n" + rows("{x}"), 0),
    "row of counts": (
        "a.acq\n10 msec/sample\nmin\tv\tw\t\n\t300\t300\t\n" + rows("{m}\t{x}\t{y}\t"),
        "v",
    ),
    "row of counts, no times": (
        "a.acq\n10 msec/sample\nv\tw\t\n300\t300\t\n" + rows("{x}\t{y}\t"),
        "v",
    ),
    "row of counts in words": ("sec,v,w\n,300 samples,300 samples\n" + rows("{t},{x},{y}"), "v"),
    "a count alone": ("fs = 100\n300\n" + rows("{x}"), 0),
    "row of zeros": ("%Sample Rate = 100 Hz\n0.0,0.0,0.0\n" + rows("{c}, {x}, 10:00:{t:06.3f}"), 1),
    "one column of decimal commas": (
        'Device,"W6,1"\nSample Rate,100 hertz\n\nLead,I\nUnit,µV\n\n' + german(rows("{x}")),
        0,
    ),
    "sentences above one column": (
        "a.txt 1 channel\nSample Rate: 100 Hz. Linear.\nLength: 300 samples 3.0 seconds.\n\n"
        + rows("{x}"),
        0,
    ),
    "a quoted line break": (
        "time,v,site\n" + rows("{t},{x},north").replace("north", '"a\n1,2,b"', 1),
        "v",
    ),
    "a line break in a name": ('time,"v\n(mV)"\n' + rows("{t},{x}"), "v"),
    "a short first row": ("time,v,change\n" + rows("{t},{x},{y}").replace(",1.0\n", "\n", 1), "v"),
    "a header that repeats": (
        "time,v\n" + rows("{t},{x}", slice(99)) + "\ntime,v\n" + rows("{t},{x}", slice(99, None)),
        "v",
    ),
}


@pytest.mark.parametrize("kind", LAYOUTS)
def test_no_header_number_becomes_a_sample_and_no_row_is_lost(saved, kind):
    text, channel = LAYOUTS[kind]
    signal = read(saved(text), channel)
    np.testing.assert_array_equal(signal.x, X)
    np.testing.assert_allclose(signal.t - signal.t[0], T, atol=1e-9)


def test_a_bare_rate_is_dropped_only_if_it_is_the_rate(saved):
    path = saved("100\n" + rows("{x}"))
    assert read(path, fs=100).x[0] == X[0] and read(path, fs=50).x[0] == 100


@pytest.mark.parametrize("form", ["{t}\t{x}\t{y}", "{x}\t{y}"])
@pytest.mark.parametrize("rate", [100, 50])
def test_several_blocks(saved, form, rate):
    second = CHART.replace("10 ms", f"{1000 // rate} ms")
    second += "".join(form.format(t=k / rate, x=x, y=0) + "\n" for k, x in enumerate(X[:200]))
    path = saved(CHART + rows(form) + second)
    with pytest.raises(ValueError, match="2 blocks; choose one with `block`"):
        read(path, "v")
    np.testing.assert_array_equal(read(path, "v", block=0).x, X)
    signal = read(path, "v", block=1)
    np.testing.assert_allclose([signal.t, signal.x], [K[:200] / rate, X[:200]])


@pytest.mark.parametrize(
    "mark", ["∞", "-∞", "Infinity", "+OVER", "OL", "Over range", ">10", "9.9E+37"]
)
@pytest.mark.parametrize("row", [0, 50])
def test_values_over_range_are_missing_and_noted(saved, mark, row):
    lines = rows("{t},{x}").splitlines()
    lines[row] = f"{T[row]},{mark}"
    signal = read(saved("Time,A\n(s),(V)\n\n" + "\n".join(lines)), "A")
    np.testing.assert_array_equal(signal.x, np.where(row == K, np.nan, X))
    assert signal.notes == ("1 values of column 'A' are over range, and count as missing",)
