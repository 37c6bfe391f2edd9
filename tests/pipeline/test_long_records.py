"""Records that are taken in pieces. The pieces are made short, so that the tests are."""

import numpy as np
import pandas as pd
import pytest

import ihte
import kinds
from ihte._cli import main
from kinds import TURN, Case, noisy, peak, score, wander
from pulses import NORMAL, WIDE_DOWN, timing_scatter, train, true_cycles

PIECE = 2**14


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr("ihte._pipeline.long.source.PIECE", PIECE)


@pytest.fixture(scope="module")
def steady():
    rng = np.random.default_rng(0)
    phase = wander(rng, 4 * PIECE / 50, 50)
    return noisy(rng, kinds.wave(rng, phase), 0.05), phase


def in_pieces(x, **options):
    stages = []
    result = ihte.demodulate(x, **options, progress=lambda stage, _: stages.append(stage))
    assert "joining" in stages
    assert np.isfinite([result.phase, result.frequency, result.standard_error]).all()
    assert np.all(np.diff(result.phase) >= 0) and np.all(np.diff(result.protophase) >= 0)
    assert result.cycle_shapes.size == result.cycle_scores.size == result.cycle_times.size - 1
    return result


def test_the_seams_do_not_show(steady, monkeypatch):
    x, phase = steady
    result = in_pieces(x, fs=50)
    monkeypatch.undo()
    whole = ihte.demodulate(x, 50)
    assert ihte.phase_error(result.phase, phase) < 1.1 * ihte.phase_error(whole.phase, phase)
    assert np.abs(result.phase - whole.phase).max() < 0.03
    np.testing.assert_allclose(result.cycle_times, whole.cycle_times, atol=0.005)
    np.testing.assert_allclose(result.cycle_scores, whole.cycle_scores, atol=0.002)
    np.testing.assert_allclose(result.waveform.values, whole.waveform.values, atol=0.02)
    np.testing.assert_allclose(result.levelled(), x, atol=0.05)
    assert result.valid.all() and not result.warnings and not result.cycle_shapes.any()
    assert np.array_equal(result.t, whole.t) and x.flags.writeable


def test_the_threads_make_no_difference(steady, monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.append(in_pieces(steady[0]))
    for name in ("phase", "frequency", "amplitude", "valid", "cycle_scores"):
        assert np.array_equal(*(getattr(result, name) for result in results))


def test_the_zero_carries_over_when_another_peak_becomes_the_highest():
    rng = np.random.default_rng(0)
    phase = wander(rng, 5 * PIECE / 60, 60)
    x = peak(phase, 0, 0.6) + np.linspace(0.6, 1.3, phase.size) * peak(phase, 2.4, 0.5)
    result = in_pieces(noisy(rng, x, 0.05))
    assert timing_scatter(result, phase) < 0.02 and ihte.cycle_slips(result.phase, phase) == 0
    at_starts = np.interp(result.cycle_times, result.t, result.protophase)
    assert np.abs(np.angle(np.exp(1j * at_starts))).max() < 0.05


def test_a_shape_keeps_its_number_where_it_is_the_commoner():
    rng = np.random.default_rng(0)
    wide = rng.random(700) < np.repeat([0.1, 0.8, 0.1], [350, 150, 200])
    starts = np.cumsum(110 * np.exp(0.05 * rng.standard_normal(700)))
    x, phase = train(starts, [WIDE_DOWN if odd else NORMAL for odd in wide], 110)
    result = in_pieces(x + rng.normal(0, 0.01, x.size))
    true = wide[np.rint(true_cycles(result, phase)[:-1]).astype(int)]
    assert result.cycle_times.size == 698 and np.mean(result.cycle_shapes == true) > 0.99


@pytest.mark.parametrize("where", [(0, 0.3), (0.2, 0.6), (0.7, 1)])
@pytest.mark.parametrize("filling", ["missing", "constant", "noise"])
def test_pieces_without_the_rhythm_are_invalid(steady, filling, where):
    (x, phase), k = steady, np.arange(steady[0].size)
    off = (k >= where[0] * k.size) & (k < where[1] * k.size)
    noise = np.random.default_rng(1).normal(0, 0.1, k.size)
    other = {"missing": np.nan, "constant": 0, "noise": noise}
    result = in_pieces(np.where(off, other[filling], x))
    found, false = score(Case(x, phase, ~off, off), result)
    assert found > 0.98 and false < 0.01 and "samples are invalid" in result.notes[-1]


def test_a_piece_with_another_rhythm_alone_is_invalid(steady):
    (x, phase), k = steady, np.arange(steady[0].size)
    x, off = np.where(np.abs(k / PIECE - 2.5) < 0.6, np.nan, x), np.abs(k / PIECE - 2.5) < 0.4
    x[off] = noisy(np.random.default_rng(1), np.sin(k[off]))
    found, false = score(Case(x, phase, np.isfinite(x) & ~off, off), in_pieces(x))
    assert found > 0.98 and false < 0.01


def test_all_pieces_count_one_cycle_where_some_alternate():
    rng = np.random.default_rng(0)
    phase = wander(rng, 5 * PIECE / 50, 50)
    alternation = np.linspace(0, 0.06, phase.size)
    result = in_pieces(
        noisy(rng, peak(phase, 0, 0.8) * (1 + alternation * np.cos(phase / 2)), 0.03)
    )
    assert score(Case(result.x, phase), result) == pytest.approx((1, 0), abs=0.01)


def test_channels_times_and_marks_reach_the_pieces(steady, monkeypatch):
    x, phase = steady
    t = 1000 + np.arange(x.size) / 50
    table = pd.DataFrame(
        {"a": x, "b": 100 - 7 * noisy(np.random.default_rng(1), np.sin(phase), 0.05), "flat": 0 * x}
    )
    result = in_pieces(table, t=t)
    assert ihte.phase_error(result.phase, phase) < 0.01 and result.channel_names == tuple(table)
    assert result.channel_weights[2] == 0 and "channel flat lacks" in result.warnings[0]
    np.testing.assert_allclose(result.waveform(result.phase), table, atol=2.5)
    marks = np.interp(np.arange(1, phase[-1], 2 * TURN), phase, t - 1000)
    monkeypatch.setattr("ihte._pipeline.long.source._MIN_CYCLES", 64)
    result = in_pieces(x, fs=50, cycle_marks=marks)
    np.testing.assert_allclose(result.cycle_times[2:-2], marks[2:-2], atol=0.02)


def test_a_rhythm_that_is_slower_than_a_piece_is_found():
    rng = np.random.default_rng(0)
    phase = wander(rng, 8, 0.7 * PIECE)
    result = ihte.demodulate(noisy(rng, np.sin(phase), 0.3))
    assert score(Case(result.x, phase), result) == pytest.approx((1, 0), abs=0.01)


def test_long_noise_has_no_rhythm():
    with pytest.raises(ihte.NoRhythmError):
        ihte.demodulate(np.random.default_rng(0).standard_normal(3 * PIECE))


def test_what_cannot_fit_is_refused_with_its_size(monkeypatch, tmp_path, capsys):
    monkeypatch.undo()
    with pytest.raises(MemoryError, match=r"need about 69,000\.\d GB") as caught:
        ihte.demodulate(np.broadcast_to(1.0, 10**12))
    assert isinstance(caught.value, ValueError)
    monkeypatch.setattr("ihte._pipeline.memory.free_bytes", lambda: 1e6)
    np.save(tmp_path / "x.npy", np.sin(np.arange(400_000) / 9))
    assert main(["demodulate", str(tmp_path / "x.npy"), "--fs", "1"]) != 0
    assert "need about 0.1 GB" in (error := capsys.readouterr().err) and "--stop" in error


def test_a_lead_that_is_missing_in_the_first_piece_is_fitted_in_the_others(monkeypatch):
    monkeypatch.setattr("ihte._pipeline.long.source.PIECE", 2**14)
    phase = np.arange(70_000) / 9
    clean = np.c_[np.cos(phase), 5 + 3 * np.sin(phase)]
    x = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)
    x[:40_000, 1] = np.nan
    result = ihte.demodulate(x)
    assert np.abs(result.fitted() - clean)[41_000:].max() < 0.1 and not result.cycle_shapes.any()
    assert np.ptp(result.waveform.values, axis=0) == pytest.approx([2, 6], rel=0.01)
