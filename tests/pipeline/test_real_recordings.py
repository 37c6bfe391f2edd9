import json
import runpy

import numpy as np
import pytest
import sleepecg
import wfdb

import ihte
from ihte._cli import main
from pulses import heartbeat
from reference import ROOT, TURN


def timing_errors(result, beats):
    """The distance of each beat from a passage of one fixed phase, and the number of passages."""
    level = np.angle(np.mean(np.exp(1j * np.interp(beats, result.t, result.phase))))
    levels = np.arange(level - TURN, result.phase[-1], TURN)
    passages = np.interp(levels[levels >= result.phase[0]], result.phase, result.t)
    return np.abs(beats[:, None] - passages).min(axis=1), passages.size


@pytest.fixture
def run(tmp_path, capsys):
    def demodulate(path, *options):
        saved = tmp_path / "result.npz"
        assert main(["demodulate", str(path), "--json", "--save", str(saved), *options]) == 0
        return json.loads(capsys.readouterr().out), ihte.load(saved)

    return demodulate


def test_arrhythmic_ecg_against_a_beat_detector():
    x, fs = sleepecg.get_toy_ecg()
    result, beats = ihte.demodulate(x, fs), sleepecg.detect_heartbeats(x, fs)
    errors, _ = timing_errors(result, beats / fs)
    assert np.mean(errors[result.valid[beats]] < 0.05) > 0.95
    assert result.valid.mean() > 0.85


def test_double_peaked_pulse(run, heartpy_data):
    summary, _ = run(heartpy_data / "data.csv", "--fs", "100")
    assert abs(summary["cycles"] - 24) <= 1 and not summary["warnings"]


def test_pulse_with_a_dropout(run, heartpy_data):
    _, result = run(heartpy_data / "data2.csv", "--time-unit", "ms")
    assert not result.valid[(result.t > 18) & (result.t < 26)].any()
    assert result.valid[result.t > 50].mean() > 0.8


def test_pulse_with_repeated_dates(run, heartpy_data):
    summary, result = run(heartpy_data / "data3.csv")
    spectrum = np.abs(np.fft.rfft(result.x - result.x.mean()))
    frequency = np.fft.rfftfreq(result.x.size, summary["duration"] / result.x.size)
    peak = frequency[np.argmax(spectrum * (frequency > 0.5) * (frequency < 2.5))]
    assert summary["median_frequency"] == pytest.approx(peak, rel=0.05)
    assert summary["valid_share"] > 0.85


def test_both_leads_of_record_100_match_as_many_beats_as_the_better_one(recordings):
    record, marks = (
        wfdb.rdrecord(str(recordings / "100")),
        wfdb.rdann(str(recordings / "100"), "atr"),
    )
    beats = marks.sample[np.array(marks.symbol) != "+"] / record.fs
    (one, _), (both, count) = (
        timing_errors(ihte.demodulate(x, record.fs), beats)
        for x in (record.p_signal[:, 0], record.p_signal)
    )
    assert count == beats.size and np.mean(both < 0.05) >= np.mean(one < 0.05)
    assert np.median(both) < 0.5 / record.fs  # the annotations are whole samples


def test_mit_bih_record_100(run, recordings):
    _, result = run(recordings / "100.hea", "--channel", "MLII")
    notes = wfdb.rdann(str(recordings / "100"), "atr")
    beats = notes.sample[np.array(notes.symbol) != "+"] / 360
    errors, cycles = timing_errors(result, beats)
    matched = np.count_nonzero(errors < 0.05)
    assert matched >= 0.998 * beats.size and cycles - matched <= 0.002 * beats.size
    assert np.median(errors) <= 0.003


def test_ecg_and_pulse_share_one_heartbeat(run, recordings):
    path = recordings / "bio_resting_5min_100hz.csv"
    ecg, ppg = (run(path, "--fs", "100", "--channel", name)[0]["cycles"] for name in ("ECG", "PPG"))
    assert ecg == pytest.approx(ppg, rel=0.01) and ppg == pytest.approx(430, rel=0.02)


def test_soprano_is_not_taken_an_octave_up(run, recordings):
    assert run(recordings / "soprano-E4.wav")[0]["median_frequency"] == pytest.approx(330, rel=0.03)


def test_quasiperiodic_text_file(run, recordings):
    _, result = run(recordings / "x_QuasiPeriodic.txt", "--fs", "100")
    wt = TURN * (result.t + 0.99)
    assert (
        ihte.phase_error(result.phase, wt + 0.2 * (np.sin(2**0.5 * wt) + np.cos(3**0.5 * wt)))
        <= 5e-4
    )


def test_hard_files_give_a_result_or_a_warning(run, recordings):
    assert run(recordings / "biosppy_ppg.txt")[0]["cycles"] == 31
    assert run(recordings / "biosppy_resp.txt")[0]["warnings"]
    summary, _ = run(recordings / "short_psg.edf", "--channel", "resp oro-nasal")
    assert any("samples a cycle" in warning for warning in summary["warnings"])


def test_a_channel_that_never_has_the_rhythm_does_no_harm(recordings):
    x = np.load(recordings / "abdominal_leads.npz")["x"]
    assert 1.8 < ihte.demodulate(x, 1000, frequency_range=(1.8, 2.8)).typical_frequency < 2.8


def test_the_beat_benchmark_scores_a_folder(tmp_path, capsys):
    """Of 60 annotations, one marks no beat, and one beat has none."""
    x, phase = heartbeat(np.random.default_rng(0), 62)
    beats = np.searchsorted(phase, TURN * np.arange(1, 61))
    beats[30] += 110
    x = x + np.random.default_rng(0).normal(0, 0.02, x.size)
    wfdb.wrsamp("a", 250, ["mV"], ["II"], x[:, None], fmt=["16"], write_dir=str(tmp_path))
    wfdb.wrann("a", "atr", np.r_[0, beats], ["+", *"N" * 60], write_dir=str(tmp_path))
    runpy.run_path(ROOT / "benchmarks" / "beats.py")["main"]([str(tmp_path)])
    assert "| All | 60 | 98.33% | 98.33% | 98.33% |" in capsys.readouterr().out
