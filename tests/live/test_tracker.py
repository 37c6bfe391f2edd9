"""The phase in real time."""

import io
import pickle
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pytest

import ihte
from flow.studies.live import endpoint_corrected
from ihte._cli import main
from pairs import beat, skewed, wander
from reference import TURN

FIELDS = ("phase", "standard_error", "valid", "frequency")
SHAPES = {
    "sine": np.cos,
    "beat": beat,
    "spike": lambda a: np.exp(40 * np.cos(a) - 40) + beat(a - 2) / 4,
}


def stream(shape, rate=100, seconds=100, frequency=1.2):
    rng, t = np.random.default_rng(0), np.arange(seconds * rate) / rate
    phase = wander(rng, t, TURN * frequency, 0.005) + 0.3 * np.sin(1.7 * t)
    return t, shape(phase), rng.normal(0, 0.05 * shape(phase).std(), t.size), phase


def learnt(x, phase, rate=100):
    """The tracker from the first 40 s, and the true phase with the zero of the offline one."""
    result = ihte.demodulate(x[: 40 * rate], rate)
    zero = np.angle(np.mean(np.exp(1j * (result.phase - phase[: 40 * rate]))))
    return ihte.Tracker(result), phase[40 * rate :] + zero


def off(found, true):
    return np.abs(np.angle(np.exp(1j * (found - true))))


@pytest.fixture(scope="module")
def fast():
    """At 500 Hz, so that several samples make one step of the filter."""
    _, clean, noise, phase = stream(skewed, 500, 70)
    tracker, true = learnt(clean + noise, phase, 500)
    return tracker, (clean + noise)[20000:], true


@pytest.mark.parametrize("seed", range(5))
def test_no_output_depends_on_the_blocks_or_on_later_samples(fast, seed):
    rng, (tracker, x, _) = np.random.default_rng(seed), fast
    x = x[:5000].copy()
    x[rng.integers(0, x.size, 30)] = rng.choice([np.nan, np.inf, 50, 1e300], 30)
    x[(start := rng.integers(3000)) : start + 700] = rng.choice([np.nan, 0.0])
    whole, cut, last = deepcopy(tracker).update(x), deepcopy(tracker), rng.integers(500, 4500)
    x[last:] = rng.normal(size=x.size - last)
    edges = np.sort([*rng.integers(0, x.size, 60), 7, 7, 8, 9])
    parts = [cut.update(block) for block in np.split(x, edges)]
    for name in FIELDS:
        joined = np.concatenate([getattr(part, name) for part in parts])
        assert np.array_equal(joined[:last], getattr(whole, name)[:last]) and joined.size == x.size
        assert np.isfinite(joined).all() and (joined != getattr(whole, name))[last:].any()


@pytest.mark.parametrize("name", SHAPES)
def test_it_beats_echt_and_knows_its_error(name):
    _, clean, noise, phase = stream(SHAPES[name])
    tracker, true = learnt(x := clean + noise, phase)
    now = tracker.update(x[4000:])
    error = np.sqrt(np.mean(off(now.phase, true)[100:] ** 2))
    peer = endpoint_corrected(x - x.mean(), 100 / 1.2, 1.0, 3)[4000:] - true
    assert error < 0.5 * np.sqrt(-2 * np.log(np.abs(np.mean(np.exp(1j * peer)))))
    assert 0.5 < np.median(now.standard_error) / error < 2 and now.valid.mean() > 0.97
    assert np.ptp((now.phase - true)[100:]) < 1  # the count goes on


def test_it_follows_rate_size_and_level():
    t = np.arange(14000) / 100
    _, clean, noise, phase = stream(
        beat, seconds=140, frequency=np.interp(t, [50, 100], [1.2, 1.9])
    )
    x = clean * np.interp(t, [60, 90, 120], [1, 3, 0.5]) + np.interp(t, [70, 130], [0, 4]) + noise
    tracker, true = learnt(x, phase)
    now = tracker.update(x[4000:])
    assert np.quantile(off(now.phase, true), 0.95) < 0.3 and now.valid.mean() > 0.95
    assert now.frequency[-1500:].mean() == pytest.approx(1.9, rel=0.02)


@pytest.mark.parametrize("instead", [0.0, 1.0, np.nan], ids=["flat", "noise", "gap"])
def test_it_says_when_the_rhythm_is_lost_and_finds_it_again(instead):
    t, _, noise, phase = stream(beat)
    phase += 2.5 * (t > 60)
    x, lost = beat(phase) + noise, (t > 55) & (t < 70)
    x[lost] = 0.3 + noise[lost] * (1 + 20 * instead)
    tracker, true = learnt(x, phase)
    now, t = tracker.update(x[4000:]), t[4000:]
    assert now.valid[(t > 57) & (t < 70)].mean() < 0.03 and now.valid[t > 76].mean() > 0.98
    assert off(now.phase, true)[now.valid & (t > 72)].max() < 0.4


def test_a_stream_may_start_at_any_phase(fast):
    tracker, x, true = deepcopy(fast)
    now = tracker.update(x[1234:])
    assert off(now.phase, true[1234:])[now.valid].max() < 0.7 and now.valid[500:].all()


@pytest.mark.parametrize("after", [0, 0.3])
def test_it_foresees_a_phase_and_keeps_its_size(fast, after):
    tracker, x, true = deepcopy(fast)
    assert np.isnan(tracker.time_until(1.0))
    errors, sizes = [], []
    for stop in range(333, 14000, 333):
        tracker.update(x[stop - 333 : stop])
        wait = tracker.time_until(1.0, after)
        assert after <= wait < after + 1
        errors.append(off(np.interp(stop - 1 + 500 * wait, np.arange(x.size), true), 1.0))
        sizes.append(len(pickle.dumps(tracker)))
    assert np.mean(errors) < 0.15 and np.ptp(sizes) < 200


def test_several_channels_and_what_is_refused():
    t, clean, noise, phase = stream(skewed, seconds=50)
    x = np.c_[np.sin(phase) + 10 * noise[::-1], clean + noise]
    tracker, true = learnt(x, phase)
    assert np.median(off(tracker.update(x[4000:]).phase, true)) < 0.05
    assert tracker.update(x[0]).phase.shape == (1,) and not tracker.update([]).phase.size
    with pytest.raises(ValueError, match=r"\(samples, 2\)"):
        tracker.update(x[:5, 0])
    kept = np.random.default_rng(0).random(t.size) < 0.4
    with pytest.raises(ValueError, match="uneven"):
        ihte.Tracker(ihte.demodulate(x[kept, 1], t=t[kept]))
    with pytest.raises(ValueError, match="envelope"):
        ihte.Tracker(ihte.demodulate(noise * (0.1 + beat(phase))))


def test_the_command_answers_each_line_at_once(tmp_path, monkeypatch, capsys):
    _, clean, noise, _ = stream(beat, seconds=42)
    x = clean + noise
    ihte.save(result := ihte.demodulate(x[:4000], 100), path := tmp_path / "learnt.npz")
    line, rows = (
        [sys.executable, "-m", "ihte", "track", path, "--target", "0", "--delay", "20ms"],
        [],
    )
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        for value in x[4000:]:
            print(value, file=run.stdin, flush=True)
            rows.append(list(map(float, run.stdout.readline().split(","))))
    now, rows = ihte.Tracker(result).update(x[4000:]), np.array(rows)
    np.testing.assert_allclose(rows[:, :4].T, [getattr(now, name) for name in FIELDS], atol=1e-5)
    assert run.returncode == 0 and 0 <= np.nanmin(rows[:, 4]) < 0.02
    np.savetxt(path := tmp_path / "learnt.csv", x[:4000])
    monkeypatch.setattr(sys, "stdin", io.StringIO("0.5\n\nnan\nhigh\n"))
    assert main(["track", str(path), "--fs", "100"]) == 1
    printed = capsys.readouterr()
    assert printed.out.count("\n") == 3 and "line 4" in printed.err
