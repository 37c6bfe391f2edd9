"""Where the rhythm is taken to be present, and the confidence of each cycle."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import ihte
from changes import CHANGES
from ihte._kernels.chains import flag_odds
from kinds import TURN, noisy, wander, wave


def test_the_odds_of_each_flag_against_all_rows():
    gain, log_odds = np.random.default_rng(0).normal(0, 2, 8), np.empty(8)
    rows = np.array(list(itertools.product([0, 1], repeat=8)))
    weights = rows @ gain - 1.5 * np.abs(np.diff(rows)).sum(axis=1)
    flag_odds(gain, 1.5, log_odds)
    sums = [[logsumexp(weights[column == flag]) for column in rows.T] for flag in (1, 0)]
    np.testing.assert_allclose(log_odds, np.subtract(*sums))


@pytest.mark.parametrize("absent", [False, True])
def test_each_cycle_has_its_own_confidence(absent, tmp_path):
    case = CHANGES["absent_for_a_while"](rng := np.random.default_rng(3))
    result = ihte.demodulate(case.x if absent else noisy(rng, np.cos(case.phase), 0.5))
    table = result.cycles()
    there = np.interp(table.start + table.duration / 2, result.t, case.needed) > 0.5
    assert table.confidence.max() <= result.confidence
    assert np.median(table.confidence[there]) > 0.9
    assert np.median(table.confidence[~there]) == pytest.approx(1 - absent, abs=0.1)
    ihte.save(result, tmp_path / "r.npz")
    assert np.array_equal(ihte.load(tmp_path / "r.npz").cycle_confidences, table.confidence)


def test_a_change_of_size_and_shape_is_no_flip_of_the_sign():
    phase = wander(rng := np.random.default_rng(0), 100, 40)
    x = wave(rng, phase) * np.where(phase < 50 * TURN, 3, -1)
    assert ihte.demodulate(noisy(rng, x, 0.03)).valid.mean() > 0.9
