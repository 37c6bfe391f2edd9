"""Whatever the input, the outcome is a usable result or an error of our own."""

import json
import re
import traceback

import numpy as np
import pytest

import ihte
from ihte import signals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WAVEFORMS = [
    np.cos,
    signals.COMPLEX,
    lambda phase: np.exp(60 * (np.cos(phase) - 1)),
    lambda phase: np.exp(60 * (np.cos(phase) - 1)) * np.sign(np.sin(phase / 7.3) + 0.5),
    lambda phase: np.sin(phase / 2) ** 2 * (1 + 4 * (phase // (2 * np.pi) % 9 == 4)),
    lambda phase: 1.0 * (np.sin(phase) > 0.9),
    lambda phase: 0 * phase,
]


def channel(rng, phase):
    """Some mixture of rhythm, noise, steps, rounding and holes."""
    size, k = phase.size, np.arange(phase.size)
    x = WAVEFORMS[rng.integers(len(WAVEFORMS))](phase) * np.exp(-k * rng.choice([0, 0, 30 / size]))
    x = x + rng.choice([0, 1e-9, 0.01, 0.1, 3]) * rng.standard_t(2, size)
    x = x + rng.choice([0, 0, 0, 100]) * (k > rng.integers(size))
    x = np.round(x) if rng.random() < 0.2 else x
    x[rng.random(size) < rng.choice([0, 0, 0.1, 0.8])] = np.nan
    start = rng.integers(size)
    x[start : start + rng.integers(size)] *= rng.choice([1, 0, np.nan])
    return x


def awkward(rng):
    size, rate = int(10 ** rng.uniform(1.1, 3.9)), 10 ** rng.uniform(-2.2, 0.4)
    t = np.arange(size, dtype=float)
    options = {}
    if rng.random() < 0.3:
        options["t"] = t = np.cumsum(rng.exponential(1, size) ** rng.integers(1, 4))
    phase = rate * t + np.cumsum(rng.normal(0, rng.choice([0, 0.2]) * rate**0.5, size))
    x = np.column_stack([channel(rng, phase) for _ in range(rng.choice([1, 1, 2, 4]))])
    if (choice := rng.random()) < 0.3:
        low = rng.choice([rate / 9, 10 ** rng.uniform(-3, -0.4)])
        options["frequency_range"] = low, low * rng.uniform(1.01, 9)
    elif choice < 0.45:
        options["cycle_marks"] = np.cumsum(rng.uniform(0.5, 1.5, size) * 2 * np.pi / rate)[
            : 3 + int(rng.uniform(0.5, 1) * t[-1] * rate / 6)
        ]
    if rng.random() < 0.15:
        options["interference"] = np.column_stack([channel(rng, 1.3 * phase) for _ in range(2)])
    return x, options


# What may be said of input that is legal, but holds too little.
REFUSALS = (
    r"is constant|every channel of x is constant|finite samples out of|cycle_marks (lie|are)"
    r"|too few to take|below half the sampling rate"
)


def answered(x, refusals=REFUSALS, **options):
    """Whether there is a result. It must be usable, and a refusal one of those above."""
    try:
        result = ihte.demodulate(x, **options)
    except ihte.NoRhythmError:
        return False
    except ValueError as error:
        assert re.search(refusals, str(error)), traceback.format_exc()
        return False
    assert np.isfinite([result.phase, result.frequency, result.standard_error]).all()
    assert np.isfinite([result.baseline, result.amplitude]).all()
    assert 0 <= result.confidence <= 1 and np.all(np.isfinite(result.alternatives))
    assert result.confidence >= 0.9 or result.warnings
    assert np.all(np.diff(result.phase) >= 0)
    assert result.cycle_shapes.size == result.cycle_scores.size == result.cycle_times.size - 1
    table = result.starting_at("fall").cycles()
    assert table.rise[table.valid].between(0, 1).all() and (table.valid >= table.regular).all()
    json.dumps(result.summary(), allow_nan=False)
    return True


def answers(seeds):
    inputs = (awkward(np.random.default_rng(seed)) for seed in seeds)
    return sum(answered(x, **options) for x, options in inputs)


@pytest.mark.parametrize("first", [0, 20])
def test_no_internal_error_and_many_results(first):
    assert answers(range(first, first + 20)) >= 8


def test_no_internal_error_in_pieces(monkeypatch):
    monkeypatch.setattr("ihte._pipeline.long.source.PIECE", 512)
    monkeypatch.setattr("ihte._pipeline.long.source._MIN_CYCLES", 16)
    assert answers(range(100, 110)) >= 4


def degenerate(rng):
    """A wave with few levels, clipped, held constant in places, or under spikes."""
    size, period = rng.integers(60, 2500), 2 ** rng.uniform(1.5, 7.5)
    x = np.sin(2 * np.pi * np.arange(size) / period) + rng.normal(0, rng.choice([0, 0.1, 1]), size)
    for step in rng.choice(6, rng.integers(1, 3)):
        if step == 0:
            x = 1.0 * (x > rng.uniform(-0.9, 0.9))
        elif step == 1:
            x = np.round(x * rng.uniform(0.6, 3))
        elif step == 2:
            x = x.clip(*np.sort(rng.uniform(-1, 1, 2)))
        elif step == 3:
            for start in rng.integers(size, size=rng.integers(1, 6)):
                x[start:][: rng.integers(size // 3)] = x[start]
        elif step == 4:
            x[rng.integers(size, size=rng.integers(1, 30))] = rng.choice([5, -1000])
        else:
            x = np.cumsum(x > 0.5) * 1.0
    return x


@pytest.mark.parametrize("first", [0, 40])
def test_a_degenerate_signal_gives_a_result_or_no_rhythm(first):
    signals = [degenerate(np.random.default_rng(seed)) for seed in range(first, first + 40)]
    assert sum(answered(x, refusals="(?!)") for x in signals if np.ptp(x)) >= 20
