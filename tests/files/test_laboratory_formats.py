"""The formats that other libraries read, in files that those libraries write where they can."""

import datetime
import struct
import sys

import edfio
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import soundfile
import xarray as xr

import ihte

T = np.arange(600) / 100
X, Y = np.sin(7 * T), np.cos(3 * T)
START = datetime.datetime(2024, 3, 5, 22, 30, tzinfo=datetime.UTC)


def raw():
    info = mne.create_info(["y", "x"], 100, "eeg")
    return mne.io.RawArray([Y, X], info, verbose="error").set_meas_date(START)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["time series/x"], file["time series/y"] = X, Y[:300]
        file["time series/x"].attrs["sampling_rate"] = 100
        file["time series/y"].attrs["sampling_rate"] = 50


def hdf5_with_times(path):
    with h5py.File(path, "w") as file:
        file["time"], file["a/x"], file["b/y"] = 1000 * T, X, Y
        file["time"].attrs["units"] = "ms"


def hdf5_table(path):
    with h5py.File(path, "w") as file:
        file["run/data"], file.attrs["fs"] = np.c_[Y, X], 100
        file["run/data"].attrs["channel_names"] = ["y", "x"]


def nwb(path):
    with h5py.File(path, "w") as file:
        file["acquisition/belt/x"], file["acquisition/belt/starting_time"] = X, 0.0
        file["acquisition/belt/starting_time"].attrs["rate"] = 100.0


def netcdf(engine):
    times = pd.Timestamp(START).tz_localize(None) + pd.to_timedelta(10 * np.arange(600), "ms")
    data = xr.Dataset({"y": ("time", Y), "x": ("time", X)}, {"time": times})
    packed = {"x": {"dtype": "i2", "scale_factor": 1e-4, "_FillValue": -32768}}
    return lambda path: data.to_netcdf(path, engine=engine, encoding=packed)


def tdms(path):
    from nptdms import ChannelObject, TdmsWriter

    said = {"wf_increment": 0.01, "wf_start_time": np.datetime64("2024-03-05T22:30", "us")}
    with TdmsWriter(path) as writer:
        for part in (slice(0, 250), slice(250, None)):
            own = [("one", "y", Y[part]), ("two", "x", X[part])]
            writer.write_segment([ChannelObject(*channel, said) for channel in own])


def fits(path):
    from astropy.table import Table

    columns = {"TIME": T / 86400, "y": Y, "x": X, "pixels": np.zeros((600, 3))}
    Table(columns, units={"TIME": "d"}).write(path)


def xdf(path):
    """No library for Python writes it."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    names = "".join(f"<channel><label>{name}</label></channel>" for name in "yx")
    info = (
        "<info><name>amp</name><channel_count>2</channel_count><nominal_srate>100</nominal_srate>"
        f"<channel_format>float32</channel_format><desc><channels>{names}</channels></desc></info>"
    )
    rows = b"".join(struct.pack("<Bdff", 8, *row) for row in zip(T, Y, X, strict=True))
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + chunk(2, struct.pack("<I", 1) + info.encode())
        + chunk(3, struct.pack("<IBI", 1, 4, T.size) + rows)
        + chunk(4, struct.pack("<Idd", 1, 0, 0))
    )


def acq(path):
    """Revision 3.0, by BIOPAC's application note 156. No library writes it."""
    graph = struct.pack("<hiihhhd", 0, 34, 400, 2, 0, 0, 10.0).ljust(400, b"\0")
    channels = b"".join(
        struct.pack("<ih40s42xidd", 200, k, name, T.size, 1e-4, 0).ljust(200, b"\0")
        for k, name in enumerate((b"y", b"x"))
    )
    kinds = struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    samples = np.rint(1e4 * np.c_[Y, X]).astype("<i2").tobytes()
    path.write_bytes(graph + channels + kinds + samples + bytes(8))


def edf(path, start=START, x=X):
    recording = edfio.Recording(startdate=start.date())
    signals = [edfio.EdfSignal(x, 100, label="x")]
    edfio.Edf(signals, recording=recording, starttime=start.time()).write(path)


# The writer, the library and its extra, and whether the file has a date.
FILES = {
    "a.vhdr": (lambda path: raw().export(path, verbose="error"), "mne", "mne", True),
    "a_raw.fif": (lambda path: raw().save(path, verbose="error"), "mne", "mne", True),
    "a_raw.fif.gz": (lambda path: raw().save(path, verbose="error"), "mne", "mne", True),
    "a.set": (lambda path: raw().export(path, verbose="error"), "mne", "mne", False),
    "a.h5": (hdf5, "h5py", "hdf5", False),
    "timed.hdf5": (hdf5_with_times, "h5py", "hdf5", False),
    "table.h5": (hdf5_table, "h5py", "hdf5", False),
    "a.nwb": (nwb, "h5py", "hdf5", False),
    "classic.nc": (netcdf("scipy"), "xarray", "netcdf", True),
    "a.nc": (netcdf("h5netcdf"), "xarray", "netcdf", True),
    "a.tdms": (tdms, "nptdms", "tdms", True),
    "a.fits": (fits, "astropy.table", "fits", False),
    "a.xdf": (xdf, "pyxdf", "xdf", False),
    "a.acq": (acq, "bioread", "acq", False),
    "a.edf": (edf, "edfio", "edf", True),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format(name, tmp_path, monkeypatch):
    write, library, extra, dated = FILES[name]
    write(path := tmp_path / name)
    signal = ihte.read(path, "x", start=1.005, stop=4.005)
    np.testing.assert_allclose([signal.t, signal.x], [T[101:401], X[101:401]], atol=1e-4)
    assert not dated or signal.origin == pytest.approx(START.timestamp(), abs=1e-3)
    if name not in ("a.nwb", "a.edf"):
        with pytest.raises(ValueError, match=r"several channels.*y.*x|several channels.*x.*y"):
            ihte.read(path)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ValueError, match=f"needs the extra '{extra}'"):
        ihte.read(path, "x")


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_refused_in_plain_words(name, tmp_path):
    FILES[name][0](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(ValueError, match=r"truncated|damaged|no channel"):
        ihte.read(path, "x")


def test_the_axis_of_times_is_never_the_signal(tmp_path):
    from scipy.io import savemat

    savemat(path := tmp_path / "a.mat", {"EEG": {"times": 1000 * T, "srate": 100, "data": "a.fdt"}})
    with pytest.raises(ValueError, match="times, and no signal"):
        ihte.read(path)


@pytest.mark.parametrize("kind", ["MP3", "MP3 without a count", "GSM"])
def test_sound_that_cannot_seek(kind, tmp_path):
    t = np.arange(160_000) / 16000
    x = 0.3 * np.sin(1300 * t + 30 * t**2) + np.random.default_rng(0).normal(0, 0.1 * (t < 0.3))
    path = tmp_path / ("a.wav" if kind == "GSM" else "a.mp3")
    soundfile.write(path, x, 16000, "GSM610" if kind == "GSM" else None)
    if "without" in kind:  # the first frame holds only that count
        content = path.read_bytes()
        path.write_bytes(content[content.index(content[:2], content.index(b"Xing")) :])
    whole, part = ihte.read(path), ihte.read(path, start=8, stop=9)
    assert 0 <= whole.x.size - x.size < 3000 and np.array_equal(part.x, whole.x[128_000:144_000])
    errors = (np.std(whole.x[k:][8000:150_000] - x[8000:150_000]) for k in (0, 1105))
    assert min(errors) < 0.05


@pytest.mark.parametrize("form, length", [(8, 600), (16, 0)])
def test_wfdb_with_differences_or_an_unknown_length(form, length, tmp_path):
    x = np.rint(100 * X).astype("<i2")
    (np.diff(x, prepend=x[0]).astype("i1") if form == 8 else x).tofile(tmp_path / "r.dat")
    lines = f"r 1 100 {length} 22:30:00 05/03/2024\nr.dat {form} 1/mV {form} 0 0 0 0 x\n"
    (tmp_path / "r.hea").write_text(lines)
    signal = ihte.read(tmp_path / "r.hea", start=2)
    assert np.array_equal(signal.x, x[200:]) and signal.origin == START.timestamp()


def test_two_files_of_one_night_are_aligned(tmp_path, capsys):
    from ihte._cli import main

    t, rng = np.arange(12000) / 100, np.random.default_rng(0)
    phase = 7 * t + np.cumsum(rng.normal(0, 0.04, t.size))
    x, y = np.cos(phase) + rng.normal(0, 0.1, (2, t.size))
    edf(tmp_path / "a.edf", START, x)
    edf(tmp_path / "b.edf", START + datetime.timedelta(seconds=20), y[2000:])
    assert main(["coupling", str(tmp_path / "a.edf"), str(tmp_path / "b.edf")]) == 0
    printed = capsys.readouterr().out
    assert "index 1.00 at 1:1" in printed and "starts 20 s after" in printed
