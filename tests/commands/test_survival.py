"""A batch that is killed, stopped or not listened to; and outputs that destroy nothing."""

import gzip
import os
import signal
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
import threadpoolctl

import ihte
from ihte._cli import main
from ihte._commands import batch, job
from ihte._commands.outputs import file_labels
from ihte._pipeline import memory

forks = pytest.mark.skipif(sys.platform != "linux", reason="only a fork inherits a patch")
ALL = "in/*.csv --fs 50 --summary out/s.csv --cycles out/{file}.csv --save out/{file}.npz"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    Path("in").mkdir()
    Path("out").mkdir()
    for k in range(24):
        np.savetxt(f"in/{k:02}.csv", wave(k))
    ihte.demodulate(wave(0))  # the workers inherit the kernels


def wave(seed):
    return np.sin(np.arange(900) / 8) + np.random.default_rng(seed).normal(0, 0.1, 900)


def run(words):
    return main(["demodulate", *words.split()])


def written():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@forks
def test_a_killed_worker_fails_its_own_file_at_most(monkeypatch):
    assert run(ALL) == 0
    alone, save = written(), ihte.save

    def killed_while_writing(result, path):
        if path.stem == "09" or (path.stem == "05" and not Path("once").exists()):
            Path("once").touch()
            monkeypatch.setattr(np, "savez", lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL))
        save(result, path)

    with monkeypatch.context() as patch:
        patch.setattr(ihte, "save", killed_while_writing)
        assert run(ALL) == 1
    problems = pd.read_csv("out/s.csv").problem
    assert problems.dropna().index.tolist() == [9] and "killed" in problems[9]
    assert set(written()) ^ set(alone) == {
        f"09.{a}{b}" for a in ("csv", "npz") for b in ("", ".stale")
    }
    assert run(ALL) == 0 and written() == alone and len(alone) == 49


def started(words, **options):
    line = [sys.executable, "-m", "ihte", "demodulate", *words.split()]
    return subprocess.Popen(line, stdout=subprocess.PIPE, start_new_session=True, **options)


@pytest.mark.parametrize("number, whole_group", [(signal.SIGINT, True), (signal.SIGTERM, False)])
def test_a_stopped_batch_keeps_what_is_finished(number, whole_group):
    os.mkfifo("out/20.csv")  # nobody reads it, so the batch cannot end first
    with started(ALL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as command:
        for _ in range(3):
            command.stdout.readline()
        workers = psutil.Process(command.pid).children()
        (os.killpg if whole_group else os.kill)(command.pid, number)
        assert command.wait() == 128 + number
    assert workers and not any(worker.is_running() for worker in workers)
    done = [Path(name).stem for name in pd.read_csv("out/s.csv").file]
    files = {f"{name}.{end}" for name in done for end in ("csv", "npz")}
    assert len(done) >= 3 and set(os.listdir("out")) == files | {"s.csv", "20.csv"}


def test_a_closed_pipe_and_a_name_that_cannot_be_printed_lose_nothing():
    Path("in/00.csv").rename("in/0пж.csv")
    with started(ALL, env=os.environ | {"PYTHONIOENCODING": "ascii"}) as command:
        while b"\\u043f" not in command.stdout.readline():
            assert command.poll() is None
        command.stdout.close()
        assert command.wait() == 0
    assert len(pd.read_csv("out/s.csv")) == 24


@forks
def test_workers_limit_the_threads_of_blas(monkeypatch):
    def threads(*_, **__):
        raise ValueError(str({own["num_threads"] for own in threadpoolctl.threadpool_info()}))

    monkeypatch.setattr(job.Job, "run", threads)
    with threadpoolctl.threadpool_limits(2):
        assert run("in/0[01].csv --fs 50 --summary s.csv") == 1
    assert set(pd.read_csv("s.csv").problem) == {"{1}"}


def test_what_windows_needs(monkeypatch):
    paths = map(PureWindowsPath, (r"C:\a\x.csv", r"D:\a\x.csv", r"\\host\share\x.csv"))
    assert file_labels(list(paths)) == ["C_a_x", "D_a_x", "hostshare_x"]
    monkeypatch.setattr(batch, "sys", SimpleNamespace(platform="win32"))
    assert run("in/00.csv --fs 50 --summary s.csv") == 0  # in a process that is spawned
    monkeypatch.setenv("NUMBA_NUM_THREADS", "128")
    assert batch.Workers()._most == 61


@pytest.mark.parametrize("summary", ["marks/01.txt", "in/01.json"])
def test_no_output_replaces_marks_or_a_side_file(summary, capsys):
    Path("marks").mkdir()
    for name in ("marks/00.txt", "marks/01.txt"):
        np.savetxt(name, np.arange(1, 17))
    Path("in/01.json").write_text('{"SamplingFrequency": 50}')
    before = Path(summary).read_bytes()
    assert run(f"in/0[01].csv --fs 50 --marks marks/{{file}}.txt --summary {summary}") == 1
    assert Path(summary).read_bytes() == before and not capsys.readouterr().out


def test_earlier_outputs_of_an_unreadable_file_are_set_aside():
    words = "in/0[01].csv --fs 50 --each --cycles out/{file}_{channel}.csv"
    assert run(words) == 0
    Path("in/01.csv").write_bytes(b"")
    Path("out/01_notes.csv").write_text("mine")
    assert run(words) == 1
    assert sorted(os.listdir("out")) == ["00_0.csv", "01_0.csv.stale", "01_notes.csv"]


def test_a_table_has_the_format_of_its_name_and_keeps_its_mode(capsys):
    Path("c.csv.gz").touch(0o600)
    assert run("in/00.csv --fs 50 -o p.parquet --cycles c.csv.gz --summary s.xlsx") == 0
    assert gzip.decompress(Path("c.csv.gz").read_bytes()).startswith(b"cycle,start")
    assert Path("c.csv.gz").stat().st_mode & 0o777 == 0o600
    assert len(pd.read_parquet("p.parquet")) == pd.read_excel("s.xlsx").samples[0] == 900
    assert run("in/00.csv --fs 50 --cycles c.mat") == 1 and "c.mat" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["loop.dat", "in/00.csv -o loop.dat"])
def test_a_loop_of_links_is_one_line(words, capsys):
    Path("loop.dat").symlink_to("loop.dat")
    assert run(f"{words} --fs 50") == 1 and "symbolic links" in capsys.readouterr().err


def test_invalid_rows_are_no_marks_and_their_stretch_stays_invalid():
    assert run("in/00.csv --fs 50 --cycles c.csv") == 0
    good = pd.read_csv("c.csv")
    spoilt = good.index.isin([6, 7, 8])
    good.assign(valid=1 * ~spoilt, start=good.start + 0.4 * (good.index == 7)).to_csv("m.csv")
    assert run("in/00.csv --fs 50 --marks m.csv --cycles d.csv") == 0
    again = pd.read_csv("d.csv")
    assert np.allclose(again.start, good.start, atol=0.05) and not again.valid[spoilt].any()
    assert again.valid[10:].all()


def test_the_memory_limit_is_the_tightest_of_the_nested_groups(tmp_path, monkeypatch):
    files = {
        "proc/self/cgroup": "0::/jobs/mine/step",
        "proc/self/status": "VmRSS: 1 kB\nVmSize: 1 kB\nVmData: 1 kB",
        "groups/jobs/memory.max": "5000000",
        "groups/jobs/memory.stat": "anon 2000000\nfile 2900000",
        "groups/jobs/mine/memory.max": "4000000",
        "groups/jobs/mine/step/memory.max": "max",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "groups")
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="linux"))
    assert memory.free_bytes() == 3e6
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=7e6))
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(free=1e6))
    for memory.sys.platform, free in (("win32", 8e6), ("darwin", 14e6)):
        assert memory.free_bytes() == free
