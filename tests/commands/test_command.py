import dataclasses
import errno
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte._cli import main
from ihte._files.writing import atomic
from reference import ROOT, modulated

T, X, PHI = modulated(noise=0.05, step=0.1, periods=20)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"$x_$": X}).to_csv("pulse.csv", index=False)
    return tmp_path


def test_from_a_file_to_every_output(capsys, folder):
    command = (
        "demodulate pulse.csv --fs 10 -o phase.csv --plot p.png --cycles c.csv --save r.npz --json"
    )
    assert main(command.split()) == 0
    summary, table, cycles = (
        json.loads(capsys.readouterr().out),
        pd.read_csv("phase.csv"),
        pd.read_csv("c.csv"),
    )
    assert list(table) == ["time", "phase", "protophase", "frequency", "valid"]
    np.testing.assert_allclose(table.time, T)
    assert ihte.phase_error(table.phase, PHI) < 0.02 and table.valid.all()
    assert summary["channel"] == "$x_$" and summary["cycles"] == len(cycles) + 1
    assert cycles.duration.mean() == pytest.approx(2 * np.pi, rel=0.02)
    np.testing.assert_allclose(ihte.load("r.npz").phase, table.phase, rtol=1e-14)
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_info(capsys):
    assert main(["info", "pulse.csv", "--fs", "10"]) == 0
    cells = capsys.readouterr().out.splitlines()[1].split()
    assert " ".join(cells[:-2]) == "0 $x_$ 10 1257 125.7 the rate 0 s 125.6 s"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("nothing.csv --fs 10", "no such file"),
        (". --fs 10", "not a file"),
        ("pulse.csv", "--fs"),
        ("pulse.csv --fs -1", "-1"),
        ("pulse.csv --fs 10 --stop 8", "three"),
        ("pulse.csv --fs 10 -o ./pulse.csv", "would replace the input"),
        ("pulse.csv --fs 10 --cycles link.csv", "would replace the input"),
        ("pulse.csv --fs 10 -o a.csv --cycles a.csv", "two outputs"),
        ("pulse.csv --fs 10 -o nowhere/a.csv", "no such folder"),
        ("pulse.csv --fs 10 --plot a.doc", "must end in"),
    ],
)
def test_failures_are_one_line_and_touch_nothing(capsys, folder, command, message):
    (folder / "link.csv").symlink_to("pulse.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["demodulate", *command.split()]) == 1
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and message in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_failed_write_keeps_the_old_file(folder):
    before = (folder / "pulse.csv").read_bytes()
    with pytest.raises(KeyboardInterrupt), atomic("pulse.csv") as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


def test_help_and_import_load_nothing_heavy():
    code = "import sys, ihte._cli as c; c.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_result_is_saved_whole():
    result = ihte.demodulate(np.where(T < 30, np.nan, X), t=T)
    ihte.save(result, "r.npz")
    loaded = ihte.load("r.npz")
    assert loaded.notes
    for field in dataclasses.fields(result):
        old, new = getattr(result, field.name), getattr(loaded, field.name)
        assert type(old) is type(new)
        np.testing.assert_array_equal(*((old(T), new(T)) if callable(old) else (old, new)))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_older_formats_open_whole(version):
    """Each file was saved by the code of its time: cos(2 pi t) at 20 Hz for 10 s, with the first 30
    samples missing. That of version 3 has two channels."""
    path = ROOT / "tests" / "data" / f"result-v{version}.npz"
    result, stored = ihte.load(path), dict(np.load(path))
    assert stored.pop("format_version") == version
    np.testing.assert_array_equal(result.waveform.values, stored.pop("waveform"))
    for name, values in stored.items():
        np.testing.assert_array_equal(getattr(result, name), values)
    assert np.median(result.frequency[result.valid]) == pytest.approx(1, abs=1e-3)
    np.testing.assert_array_equal(
        result.x.reshape(200, -1)[30:, 0], np.cos(2 * np.pi * result.t[30:])
    )
    assert not result.valid[:30].any() and "invalid" in result.warnings[0]
    assert result.alternatives == () and result.typical_frequency == pytest.approx(1, abs=1e-3)
    assert np.isnan(result.confidence) and result.notes == ()
    assert result.cycle_shapes.tolist() == [0] * result.cycle_scores.size


def test_version_4_opens_whole_and_has_no_method():
    result, stored = ihte.load(path := ROOT / "tests/data/result-v4.npz"), dict(np.load(path))
    assert stored.pop("format_version") == 4 and result.method == ""
    np.testing.assert_array_equal(result.waveform.values, stored.pop("waveform"))
    for name, values in stored.items():
        np.testing.assert_array_equal(getattr(result, name), values)


def test_a_pickle_that_names_the_former_modules_opens():
    result = ihte.load(ROOT / "tests/data/result-v4.npz")
    old = pickle.dumps(result, protocol=0).replace(b"ihte._result.", b"ihte._recordings.")
    old = old.replace(b"ihte._paper.", b"ihte._method.")
    assert b"ihte._recordings.result" in old and b"ihte._method.waveform" in old
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).cycle_times.size)"
    assert int(subprocess.check_output([sys.executable, "-c", code], input=old)) == 15


def test_other_rhythms_reach_the_summary_the_file_and_the_plot(capsys):
    t, x, _ = modulated(noise=0.05, depth=0.1)
    np.savetxt("hum.csv", np.where(np.abs(t - 100) < 10, np.nan, x + 0.6 * np.sin(33.3 * t)))
    assert main(f"demodulate hum.csv --fs {1 / 0.03} --save r.npz".split()) == 0
    printed = capsys.readouterr().out
    assert "other rhythms at 5.3" in printed and "3 of the cycles lie in invalid" in printed
    result = ihte.load("r.npz")
    assert result.alternatives == pytest.approx((33.3 / (2 * np.pi),), rel=3e-3)
    marked = [line.get_xdata()[0] for axes in ihte.plot(result).axes for line in axes.lines]
    assert result.alternatives[0] in marked


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": X}, "no format_version"),
        ({"format_version": 99}, "upgrade ihte"),
        ({"format_version": 1}, "lacks t"),
    ],
)
def test_load_refuses_other_files(arrays, message):
    np.savez("r.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        ihte.load("r.npz")


def test_plot_keeps_text_as_text_and_its_size_bounded():
    result = ihte.demodulate(np.tile(np.cos(np.arange(100) * np.pi / 50), 2000))
    figure = ihte.plot(result, "p.svg", title="$x_$ <b>")
    assert figure.get_suptitle().startswith("$x_$ <b>")
    assert sum(len(line.get_xdata()) for axes in figure.axes for line in axes.lines) < 100_000


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_failed_write_names_the_output(capsys):
    assert main(["demodulate", "pulse.csv", "--fs", "10", "-o", "/dev/full"]) == 1
    assert capsys.readouterr().err.startswith("ihte: /dev/full: cannot write it: No space")


def test_an_unwritable_folder_is_noticed_before_the_work(capsys, monkeypatch):
    def refuse(path, **options):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr("pathlib.Path.touch", refuse)  # permissions do not bind root
    monkeypatch.setattr("ihte._commands.shared.open_recording", None)
    assert main(["demodulate", "pulse.csv", "--fs", "10", "-o", "out.csv"]) == 1
    assert capsys.readouterr().err == "ihte: out.csv: cannot write it: Permission denied\n"
