"""Each kind of signal gets its tracker, which the result names; and a new tracker is one entry."""

import numpy as np
import pytest

import ihte
from choices import CHOICES, star
from ihte._tracking.question import TRACKERS
from ihte._tracking.track import Track
from kinds import KINDS, TURN, Case, noisy, wander, wave
from reference import modulated


def marked(rng):
    phase = wander(rng, 30)
    marks = np.searchsorted(phase, TURN * np.arange(1, 28))
    return Case(noisy(rng, wave(rng, phase)), phase), {"cycle_marks": marks}


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (lambda rng: (Case(*modulated()[1:]), {}), "iteration, folded waveform"),
        (lambda rng: (Case(*modulated(noise=0.05)[1:]), {}), "warping, fixed waveform"),
        (lambda rng: (KINDS["ectopic_beats"](rng), {}), "pulses, changing waveform"),
        (lambda rng: (star(rng), {}), "steady, Fourier series"),
        (CHOICES["short_bursts"], "analytic, "),
        (marked, "marks, fixed waveform"),
    ],
)
def test_the_method_is_named_and_saved(make, method, tmp_path):
    case, options = make(np.random.default_rng(1))
    ihte.save(result := ihte.demodulate(case.x, t=case.t, **options), tmp_path / "result.npz")
    assert result.method.startswith(method)
    assert ihte.load(tmp_path / "result.npz").method == result.method


def test_a_new_tracker_is_one_entry(monkeypatch):
    def metronome(ranking):
        clock, ones = ranking.first.record.clock, np.ones(ranking.first.record.clock.size)
        period = ranking.first.rhythm.period
        return Track(clock, clock / period, ones > 0, 0 * ones, ones, period)

    monkeypatch.setattr("ihte._tracking.question.TRACKERS", {"metronome": metronome} | TRACKERS)
    phase = TURN * np.arange(1500) / 50
    result = ihte.demodulate(noisy(np.random.default_rng(0), np.cos(phase)))
    assert result.method.startswith("metronome, ") and ihte.phase_error(result.phase, phase) < 0.02
