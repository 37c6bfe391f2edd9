import sys

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import io

from ihte import read
from ihte._files.channel import MAX_BYTES

T = np.arange(300) / 100
X = np.round(15 * np.sin(7 * T), 2)
Y = np.round(np.cos(5 * T), 3)


def rows(form="{t},{x},{y}", time=lambda t: f"{t:g}"):
    return "".join(
        form.format(k=k, t=time(t), x=x, y=y) + "\n"
        for k, (t, x, y) in enumerate(zip(T, X, Y, strict=True))
    )


def in_ms(t):
    return round(1000 * t)


CLEAN = "time,pulse,größe\n" + rows()
LINES = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TEXTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "quoted decimal commas": "".join(
        f'"{line}"\n' for line in GERMAN.replace(";", '","').splitlines()
    ),
    "comments": "# a, b; 12\n" + "".join([*LINES[:9], "# 1,2,3\n", *LINES[9:]]),
    "header as a comment": "# " + CLEAN,
    "title": "Run 3 of 2024, seated\n\n" + CLEAN,
    "padded title": "Run 3;;\n;;\n" + GERMAN,
    "units row": "time,pulse,größe\nms,mV,-\n" + rows(time=in_ms),
    "row of groups": "clock,sensor,sensor\n" + CLEAN,
    "second header": "time,pulse,größe\nTime since start,Finger pulse,Size\n" + rows(),
    "index": ",time,pulse,größe\n" + rows("{k},{t},{x},{y}"),
    "index without a name": "time pulse größe\n" + rows("{k} {t} {x} {y}"),
    "empty rows": "".join([*LINES[:9], "\n,,\n", *LINES[9:], ",,\n\n"]),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.upper(),
    "labels": "time,pulse,note\n" + rows("{t},{x},at rest"),
    "milliseconds": "Time (ms),pulse [mV]\n" + rows("{t},{x}", in_ms),
    "iso dates": "when,pulse\n" + rows("{t},{x}", lambda t: f"2024-03-01T10:00:{t:05.2f}Z"),
    "local dates": "Datum;pulse\n" + rows("{t};{x}", lambda t: f"01.03.2024 10:00:{t:05.2f}"),
    "across midnight": "time,pulse\n"
    + rows("{t},{x}", lambda t: f"23:59:{59 + t:05.2f}" if t < 1 else f"00:00:{t - 1:05.2f}"),
    "stated rate": "# Sampling Rate (Hz):= 100.00\n# Labels:= pulse\n" + rows("{x}"),
}


def saved(tmp_path, content, name="data.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", TEXTS)
def test_text_as_people_save_it(tmp_path, form):
    signal = read(saved(tmp_path, TEXTS[form]), "pulse")
    np.testing.assert_allclose(signal.x, X, atol=1e-12)
    np.testing.assert_allclose(signal.t, T, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (rows("{x}"), {"fs": 100}),
        (rows("{x}").replace(".", ","), {"fs": 100}),
        (rows("{x}").replace("\n", " "), {"fs": 100}),
        (rows("{k},{x}"), {"fs": 100}),
        (rows("{t},{x}"), {}),
        (",0\n" + rows("{k},{x}"), {"fs": 100}),
        ("timer,hr\n" + rows("{t},{x}", in_ms), {"fs": 100}),
        ("timer,hr\n" + rows("{t},{x}", in_ms), {"time_unit": "ms"}),
        ("time,hr\n" + rows("1,{x}"), {"time_column": "none", "fs": 100}),
        ("uhr,hr\n" + rows("{t},{x}"), {"time_column": "UHR"}),
    ],
)
def test_one_channel_with_little_to_go_on(tmp_path, text, hints):
    signal = read(saved(tmp_path, text), **hints)
    np.testing.assert_allclose(np.array([signal.t, signal.x]), [T, X], atol=1e-12)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!"])
@pytest.mark.parametrize("row", [0, 50])
def test_empty_cells_are_missing_samples(tmp_path, cell, row):
    lines = rows("{x},{y}").splitlines()
    lines[row] = f"{cell},1"
    signal = read(saved(tmp_path, "\n".join(["pulse,other", *lines])), "pulse", fs=100)
    np.testing.assert_allclose(signal.x, np.where(np.arange(300) == row, np.nan, X))


def test_an_index_shows_where_rows_were_dropped(tmp_path):
    pd.DataFrame({"pulse": X}).drop(range(50, 70)).to_csv(tmp_path / "data.csv")
    np.testing.assert_allclose(read(tmp_path / "data.csv", fs=100).t, np.delete(T, range(50, 70)))


def test_channel_by_number_and_a_stretch(tmp_path):
    signal = read(saved(tmp_path, CLEAN), "1", start=1, stop=2)
    np.testing.assert_allclose(np.array([signal.t, signal.x]), [T[100:200], Y[100:200]])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {}, r"`channel` from 0 \('pulse'\), 1 \('größe'\)"),
        (CLEAN, {"channel": "ecg"}, "no channel 'ecg'"),
        (CLEAN, {"channel": "pulse", "fs": 250}, "250 Hz does not fit"),
        (CLEAN, {"channel": "pulse", "start": 9}, "select no stretch"),
        (rows("{x}"), {}, "`fs`"),
        ("time,x\n" + rows("{t},{x}", in_ms), {}, "`time_unit` with one of ns, us, ms"),
        ("12,5\n11,7\n" * 20, {"fs": 1}, "one number or two columns"),
        ("a;b\n" + "1,234;987\n" * 20, {"fs": 1}, "decimals or thousands"),
        ("day,x\n" + "".join(f"0{d}/01/2024,1\n" for d in range(1, 9)), {}, "day or the month"),
        (CLEAN.replace(f"{X[7]}", "oops", 1), {"channel": "pulse"}, "line 9: 'oops'"),
        ("".join([*LINES[:40], "1,2,3,4\n", *LINES[40:]]), {}, "line 41 has 4 cells"),
        (CLEAN[:-12], {}, "truncated"),
        (CLEAN[:-12].replace("\n", "\n\n"), {}, "truncated"),
        (CLEAN.encode("utf-16")[:-1], {}, "truncated"),
        (LINES[0], {}, "no rows of numbers"),
        (b"", {}, "empty"),
        (bytes(range(256)) * 9, {}, "binary"),
    ],
    ids=lambda value: None if isinstance(value, dict) else repr(value)[:24],
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(saved(tmp_path, content), **options)


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["pulse"], file["other"], file["Fs"] = X[None], Y[None], [[100.0]]
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.wav": lambda p: io.wavfile.write(p, 100, np.c_[X, Y]),
    "a.npy": lambda p: np.save(p, np.array([T, X, Y])),
    "a.npz": lambda p: np.savez(p, pulse=X, other=Y, fs=100),
    "a.mat": lambda p: io.savemat(
        p, {"data": {"pulse": X, "other": Y, "srate": 100}, "note": "hi"}
    ),
    "b.mat": write_mat73,
    "a.xlsx": lambda p: pd.DataFrame({"time": T, "pulse": X, "other": Y}).to_excel(p),
    "a.edf": lambda p: edfio.Edf(
        [edfio.EdfSignal(X, 100, label="pulse"), edfio.EdfSignal(Y[:30], 10)]
    ).write(p),
    "a.dat": lambda p: wfdb.wrsamp(
        "a",
        100,
        ["mV"] * 2,
        ["pulse", "other"],
        np.c_[X, Y],
        fmt=["16"] * 2,
        write_dir=str(p.parent),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_formats_whole_and_truncated(tmp_path, name):
    path, channel = tmp_path / name, "pulse" if name == "b.mat" else "0"
    WRITERS[name](path)
    signal = read(path, channel)
    np.testing.assert_allclose(np.array([signal.t, signal.x]), [T, X], atol=1e-3)
    path.write_bytes(path.read_bytes()[: int(0.8 * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        read(path, channel)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.edf", "edfio", "edf"), ("a.xlsx", "openpyxl", "xlsx")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"pip install .*\[{extra}\]"):
        read(tmp_path / name)


def test_pickles_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", x=np.array([{"a": 1}]))
    with pytest.raises(ValueError, match="pickled"):
        read(tmp_path / "a.npz")


def test_size_limits_apply_before_loading(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with (tmp_path / "big.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    for name in ("big.csv", "big.npy"):
        with pytest.raises(ValueError, match="size limit"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    "form", ["utf-8", "title", "crlf", "comments", "empty rows", "aligned", "local dates"]
)
def test_a_long_table_is_read_straight_from_its_file(tmp_path, monkeypatch, form):
    monkeypatch.setattr("ihte._files.text.read._HEAD", 1000)
    text = (CLEAN if form == "utf-8" else TEXTS[form]).replace("größe", "size")
    np.testing.assert_allclose(read(saved(tmp_path, text), "pulse").x, X, atol=1e-12)


def test_faults_far_down_a_long_table(tmp_path, monkeypatch):
    monkeypatch.setattr("ihte._files.text.read._HEAD", 1000)
    lines = ["time,pulse,note\n", *rows("{t},{x},ok").splitlines(keepends=True)]
    lines[200] = "1.99,--,müde\n"
    signal = read(saved(tmp_path, "".join(lines).encode("cp1252")))
    np.testing.assert_allclose(signal.x, np.where(T == 1.99, np.nan, X))
    with pytest.raises(ValueError, match="line 201 has 4 cells"):
        read(saved(tmp_path, "".join(lines).replace("--", "1,2")))


@pytest.mark.parametrize(("blank", "noted"), [(100, True), (300, False)])
def test_an_empty_line_in_an_untimed_column_is_noted(tmp_path, blank, noted):
    lines = rows("{x}").splitlines(keepends=True)
    lines.insert(blank, "\n")
    assert bool(read(saved(tmp_path, "".join(lines)), fs=1).notes) == noted
