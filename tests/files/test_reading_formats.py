"""Binary and compressed formats, and stretches of files that are too long to load."""

import bz2
import gzip
import json
import lzma
import re
import struct
import tracemalloc
import zipfile

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb
from scipy import io, sparse

from ihte import read

K = np.arange(400)
T, X, Y = K / 100, np.round(0.9 * np.sin(0.07 * K), 4), np.round(0.5 * np.cos(0.05 * K), 4)
CSV = pd.DataFrame({"time": T, "v": X}).to_csv(index=False).encode()


def assert_signal(signal, x=X, rate=100, atol=1e-12):
    np.testing.assert_allclose(signal.x, x, atol=atol)
    np.testing.assert_allclose(signal.t, np.arange(x.size) / rate, atol=1e-9)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text(tmp_path, module):
    (path := tmp_path / "a.csv.z").write_bytes(module.compress(CSV))
    assert_signal(read(path))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


@pytest.mark.parametrize("side", ["sub-1/func/sub-1_task-a_physio.json", "task-a_physio.json"])
def test_bids_with_its_side_file(tmp_path, side):
    (tmp_path / "sub-1/func").mkdir(parents=True)
    np.savetxt(
        path := tmp_path / "sub-1/func/sub-1_task-a_physio.tsv.gz", np.c_[Y, X], delimiter="\t"
    )
    (tmp_path / side).write_text(json.dumps({"SamplingFrequency": 100, "Columns": ["w", "v"]}))
    (tmp_path / "sub-1/task-b_physio.json").write_text('{"SamplingFrequency": 7}')
    assert_signal(read(path, "v"))


@pytest.mark.parametrize(
    ("name", "subtype", "form", "scale", "atol"),
    [
        ("a.flac", "PCM_16", None, 1, 1e-4),
        ("a.aiff", "PCM_24", None, 1, 1e-6),
        ("a.wav", "ULAW", None, 1, 0.03),
        ("a.wav", "ALAW", "WAVEX", 1, 0.03),
        ("a.wav", "PCM_24", "WAVEX", 2**31, 1e3),
        ("a.wav", "PCM_16", "RF64", 2**15, 2),
        ("a.sound", "FLOAT", "WAV", 1, 1e-6),
    ],
)
def test_sound(tmp_path, name, subtype, form, scale, atol):
    soundfile.write(path := tmp_path / name, np.c_[Y, X], 8000, subtype, format=form)
    signal = read(path, 1)
    assert_signal(signal, scale * X, 8000, atol)
    assert not signal.notes


@pytest.mark.parametrize(
    ("total", "size"), [(2**32 - 1,) * 2, (0, 0), (36, 0), (136, 100), (None, 10**6)]
)
def test_wav_with_a_wrong_size(tmp_path, total, size):
    io.wavfile.write(path := tmp_path / "a.wav", 100, (1e4 * X).round().astype(np.int16))
    raw = bytearray(path.read_bytes())
    raw[4:8] = raw[4:8] if total is None else struct.pack("<I", total)
    raw[40:44] = struct.pack("<I", size)
    path.write_bytes(raw)
    assert_signal(signal := read(path), 1e4 * X, atol=1e-9)
    assert "wrong size" in signal.notes[0]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(T, name="time"),
        pd.to_timedelta(10 * K, "ms"),
        pd.date_range("2024-03-31 01:59:58", periods=K.size, freq="10ms", tz="Europe/Berlin"),
    ],
)
def test_parquet(tmp_path, index):
    frame = pd.DataFrame({"v": X, "site": "north"}, index)
    frame.to_parquet(path := tmp_path / "a.parquet", row_group_size=150)
    assert_signal(read(path))


@pytest.mark.parametrize("cut", [1, 200])
def test_an_edf_cut_in_its_last_record(tmp_path, cut):
    edfio.Edf([edfio.EdfSignal(X, 100, label="v")]).write(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-cut])
    assert_signal(signal := read(path), X[:300], atol=1e-4)
    assert "3 whole ones" in signal.notes[0]


def write_wfdb(folder, x=X):
    options = {"adc_gain": [1e4], "baseline": [0], "write_dir": str(folder)}
    wfdb.wrsamp("a", 100, ["mV"], ["v"], x[:, None], fmt=["16"], **options)


@pytest.mark.parametrize("name", ["a", "a.hea", "a.dat"])
@pytest.mark.parametrize("store", ["by content", "header only"])
def test_linked_wfdb_records(tmp_path, name, store):
    (elsewhere := tmp_path / "store").mkdir()
    write_wfdb(elsewhere)
    for k, suffix in enumerate((".hea", ".dat")):
        target = elsewhere / f"a{suffix}"
        if store == "by content":
            (tmp_path / target.name).symlink_to(target.rename(elsewhere / f"{k}{suffix}"))
        elif suffix == (".dat" if name == "a.dat" else ".hea"):
            (tmp_path / target.name).symlink_to(target)
    assert_signal(read(tmp_path / name))


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


JOINED = {
    "data": np.r_[Y[:40], X, X[:50]],
    "titles": ["w", "v"],
    "samplerate": [[10, 0], [100, 50]],
}
JOINED |= {"datastart": [[1, -1], [41, 441]], "dataend": [[40, -1], [440, 490]]}
MATS = {
    "cells": ({"trials": cells(Y[:99], X), "fs": 100}, "trials{1}"),
    "cells in a struct": (
        {"d": {"trial": cells(np.c_[Y, X].T, np.ones((2, 50))), "fsample": 100}},
        "d.trial{0}[1]",
    ),
    "cells beside times": ({"time": cells(T[:99], T), "x": cells(Y[:99], X)}, "x{1}"),
    "interval": ({"data": np.c_[Y, X], "isi": 10, "isi_units": "ms", "labels": ["w", "v"]}, "v"),
    "an interval in each struct": (
        {"a": {"values": Y, "interval": 0.1}, "b": {"values": X, "interval": 0.01}},
        "b.values",
    ),
    "strings and empty arrays": (
        {"note": "at rest", "none": np.zeros((0, 3)), "range": [-1, 1], "x": X, "dt": 0.01},
        None,
    ),
    "a large sparse matrix": (
        {"w": sparse.csc_array(([1.0], ([5], [5])), (10**6, 10**5)), "x": X, "Fs": 100},
        None,
    ),
}


@pytest.mark.parametrize("kind", MATS)
def test_matlab(tmp_path, kind):
    variables, channel = MATS[kind]
    io.savemat(path := tmp_path / "a.mat", variables)
    assert_signal(read(path, channel))


def test_matlab_channels_and_blocks_end_to_end(tmp_path):
    io.savemat(path := tmp_path / "a.mat", JOINED)
    assert_signal(read(path, "v", block=0))
    assert_signal(read(path, "w", block=0), Y[:40], 10)
    assert_signal(read(path, block=1), X[:50], 50)


def test_the_workspace_of_matlab_is_no_channel(tmp_path):
    io.savemat(path := tmp_path / "a.mat", {"x": X, "fs": 100, "Q": np.arange(99, dtype="u1") % 7})
    # It is stored as a variable without a name.
    path.write_bytes(path.read_bytes().replace(b"\1\0\1\0Q\0\0\0", b"\1\0\0\0\0\0\0\0"))
    assert "__function_workspace__" in io.loadmat(path)
    assert_signal(read(path))


def test_matlab_7_3_with_cells_strings_and_sparse_matrices(tmp_path):
    def add(file, name, value, kind, **marks):
        file[name] = value
        file[name].attrs.update(MATLAB_class=np.bytes_(kind), **marks)
        return file[name].ref

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        trial = add(file, "#refs#/a", X[None], "double")
        add(file, "trials", np.array([[trial]], h5py.ref_dtype), "cell")
        add(file, "isi", [[10.0]], "double")
        add(file, "isi_units", np.array([[109], [115]], "u2"), "char")
        add(file, "name", np.arange(20, dtype="u4")[None], "string", MATLAB_object_decode=3)
        add(file, "none", np.zeros(20, "u8"), "double", MATLAB_empty=1)
        file["w/data"] = Y
        file["w"].attrs["MATLAB_sparse"] = 10**6
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_signal(read(path))


@pytest.mark.parametrize("stale", [b"A1:B50", b"A1"])
def test_a_workbook_with_a_stale_size(tmp_path, stale):
    pd.DataFrame({"time": T, "v": X}).to_excel(tmp_path / "a.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb'(?<=dimension ref=")[^"]*', stale, old.read(name)))
    assert_signal(read(tmp_path / "b.xlsx"))


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\3\4", "zip"),
        (b"ABF2\0\0", "ABF"),
        (b"\x81\x8d\x02", r"starts with b'\\x81\\x8d"),
    ],
)
def test_other_binary_formats_are_named(tmp_path, start, name):
    (path := tmp_path / "a.bin").write_bytes(start + np.random.default_rng(0).bytes(999))
    with pytest.raises(ValueError, match=name) as error:
        read(path)
    assert "binary" in str(error.value) and "UTF-8" not in str(error.value)


LONG = 2_000_000


def write_mat73(path, x):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"], file["fs"] = x[None], [[100.0]]
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SEEKING = {
    "a.npy": np.save,
    "timed.npy": lambda p, x: np.save(p, np.c_[np.arange(x.size) / 100, x]),
    "fortran.npy": lambda p, x: np.save(p, np.array([x, -x]).T),
    "a.npz": lambda p, x: np.savez(p, x=x),
    "a.wav": lambda p, x: io.wavfile.write(p, 100, x),
    "a.flac": lambda p, x: soundfile.write(p, x, 100),
    "a.edf": lambda p, x: edfio.Edf([edfio.EdfSignal(x, 100)]).write(p),
    "a.bdf": lambda p, x: edfio.Bdf([edfio.BdfSignal(x, 100)]).write(p),
    "a.hea": lambda p, x: write_wfdb(p.parent, x),
    "a.mat": write_mat73,
    "a.parquet": lambda p, x: pd.DataFrame({"time": np.arange(x.size) / 100, "x": x}).to_parquet(p),
}


@pytest.mark.parametrize("name", SEEKING)
def test_a_stretch_is_read_without_the_rest(tmp_path, monkeypatch, name):
    for limit in ("timing._WHOLE", "counters._CHUNK"):
        monkeypatch.setattr(f"ihte._files.times.{limit}", 20_000)
    monkeypatch.setattr("ihte._files.binary.arrays._PIECE", 2**18)
    monkeypatch.setattr("zipfile.ZipExtFile.MAX_SEEK_READ", 2**18)
    x = 0.9 * np.sin(0.07 * np.arange(LONG))
    SEEKING[name](path := tmp_path / name, x)
    read(path, 0, fs=100, stop=1)  # imports are not counted
    tracemalloc.start()
    signal = read(path, 0, fs=100, start=15000.555, stop=15060)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = np.arange(1_500_056, 1_506_000)
    np.testing.assert_allclose([signal.t, signal.x], [kept / 100, x[kept]], atol=1e-4, rtol=0)
    assert peak < 0.7 * x.nbytes
