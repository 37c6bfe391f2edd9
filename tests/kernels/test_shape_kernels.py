"""The kernels that place and sort the cycles, each against brute force."""

import itertools

import numpy as np
import pytest

from ihte._fit.harmonics import fit_shape
from ihte._kernels.chains import best_chain, best_flags
from ihte._kernels.rows import add_rows, neighbour_means
from ihte._models.grouping import Windows
from reference import TURN

SEEDS = pytest.mark.parametrize("seed", range(5))


@SEEDS
def test_the_best_chain_is_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    times, gain = np.sort(rng.uniform(0, 12, 9)), rng.normal(0.5, 2, 9)
    log_prior = np.append(rng.normal(0, 1, 7), -2)

    def worth(chain):
        steps = np.minimum(np.diff(times[chain]) * 2, 7).astype(int)
        return gain[chain].sum() + log_prior[steps].sum()

    total, previous = np.empty(9), np.empty(9, np.int64)
    best_chain(times, gain, np.ones(9), log_prior, 4.0, total, previous)
    subsets = [np.flatnonzero(bits) for bits in itertools.product((0, 1), repeat=9)][1:]
    chain = [int(total.argmax())]
    while previous[chain[0]] >= 0:
        chain.insert(0, previous[chain[0]])
    assert worth(np.array(chain)) == pytest.approx(max(map(worth, subsets))) == total.max()


@SEEDS
def test_the_best_flags_are_the_best_of_all_rows(seed):
    gain, flags = np.random.default_rng(seed).normal(0, 1.5, 10), np.empty(10)
    best_flags(gain, 1.2, np.empty(10), flags)
    rows = np.array(list(itertools.product((0, 1), repeat=10)))
    assert np.array_equal(flags, rows[np.argmax(rows @ gain - 1.2 * np.abs(np.diff(rows)).sum(1))])


def test_neighbour_means_leave_out_the_row_and_the_other_groups():
    rng, group = np.random.default_rng(0), np.array([0, 0, 0, 0, 1, 2, 2])
    values, weight, out = rng.normal(size=(7, 3)), rng.random(7), np.zeros((7, 3))
    neighbour_means(values, weight, group, 0.6, np.zeros(10), out)
    distance = np.abs(np.subtract.outer(np.arange(7), np.arange(7)))
    mixing = 0.6**distance * weight * (distance > 0) * np.equal.outer(group, group)
    np.testing.assert_allclose(out, mixing @ values / mixing.sum(1, keepdims=True).clip(1e-99))


def test_each_sample_reads_its_own_row():
    tables, turns = np.random.default_rng(0).normal(size=(2, 8)), np.array([-0.1, 0.3, 2.95])
    row, value, slope = np.array([1, 0, 1]), np.full(3, 5.0), np.zeros(3)
    add_rows(tables, turns, row, np.array([1.0, 0.0]), value, slope)
    read = [
        np.interp(u, np.arange(8) / 8, tables[r], period=1) for u, r in zip(turns, row, strict=True)
    ]
    np.testing.assert_allclose(value, np.add(read, [0, 5, 0]))


def test_a_match_finds_the_lag_between_samples():
    def bump(k):
        return k * np.exp(-(k**2) / 18)

    windows = Windows(3 * bump(np.arange(100) - 52.3), 32, 4)
    cosine, lags = windows.match(np.array([50]), np.array([bump(np.arange(32.0) - 16)]))
    assert cosine[0, 0] == pytest.approx(1, abs=0.01) and lags[0, 0] == pytest.approx(2.3, abs=0.02)


@pytest.mark.parametrize("harmonics", [1, 40])
def test_the_prior_keeps_the_harmonics_that_are_there_and_no_others(harmonics):
    """Each of 40 is too weak to stand out by itself, at about 16 times its noise power."""
    rng, cycles, k = np.random.default_rng(0), np.arange(4000) / 401.3, np.arange(1, harmonics + 1)
    value = np.cos(TURN * np.outer(cycles, k)).sum(axis=1) + rng.normal(0, 8, cycles.size)
    table, resolved = fit_shape(cycles, value, np.ones(cycles.size), 160)
    sizes = 2 * np.abs(np.fft.rfft(table, norm="forward"))[1:161]
    assert resolved and sizes[:harmonics].mean() > 0.5 and sizes[harmonics + 20 :].max() < 0.05
