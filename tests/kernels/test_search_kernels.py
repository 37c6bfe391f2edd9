"""The kernels of the search, each against brute force or a closed form."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from ihte._kernels.combs import best_ridge, comb_evidence
from ihte._kernels.warping import ADVANCE, best_path
from ihte._models import evidence
from ihte._models.priors import SWITCH_COST
from ihte._record.pyramid import Pyramid
from ihte._rhythm import ridges
from reference import TURN


@pytest.mark.parametrize("block", [1, 3])
def test_best_path_beats_every_other(block):
    rng = np.random.default_rng(4)
    z, weight = rng.standard_normal((5 * block - 1, 2)), rng.random((5 * block - 1, 2))
    table, costs, frame = rng.standard_normal((2, 3, 32)), rng.random(3), np.arange(len(z))

    def total(lead):
        mean, scale, price = table[..., (ADVANCE * frame + lead[frame // block]) % 32].swapaxes(
            0, 1
        )
        misfit = np.minimum(((z.T - mean) * scale) ** 2, 2) + price
        return np.sum(weight.T * misfit) + costs[np.diff(lead) + 1].sum()

    found = best_path(z, weight, table, block, np.array([-1, 0, 1]), costs, 2.0)
    leads = map(np.cumsum, itertools.product(range(32), *(found.size - 1) * [(-1, 0, 1)]))
    assert total(found) == pytest.approx(min(map(total, leads)))


def test_best_path_runs_across_its_windows():
    lead = np.cumsum(np.random.default_rng(5).integers(-1, 3, 12000))
    z = (ADVANCE * np.arange(lead.size) + lead)[:, None] % 32.0
    table = np.array([[np.arange(32.0), np.ones(32), np.zeros(32)]])
    found = best_path(z, np.ones_like(z), table, 1, np.arange(-1, 3), np.zeros(4), 100.0)
    assert np.array_equal(np.diff(found), np.diff(lead))


def test_comb_evidence_against_a_loop():
    teeth, prior = ridges._teeth(16, 2), 0.5 / np.arange(1, 9)
    spectra = np.random.default_rng(0).standard_normal((11, 2 * 257)).astype(np.float32)
    ratio, excess = np.empty((2, len(spectra), len(teeth)), np.float32)
    comb_evidence(spectra, teeth, prior, 0.02, np.zeros((258, 2, 8)), ratio, excess)
    power = np.abs(spectra.view(np.complex64).astype(complex)) ** 2
    for row, comb in itertools.product((0, 7, 10), (0, 40, 95)):
        own = teeth[comb, teeth[comb, :, 0] > 0]
        peak = power[row, own[:, 0]]
        noise = np.array([power[row, [*range(a, b), *range(c, d)]].mean() for _, a, b, c, d in own])
        w, chance = peak / (noise + 0.02 * peak.max()), prior[: len(own)]
        assert ratio[row, comb] == pytest.approx(np.prod(1 - chance + chance * w**3 / 6), rel=1e-5)
        assert excess[row, comb] == pytest.approx(max(np.sum(peak - noise), 0), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_best_ridge_beats_every_other(seed):
    """Two octaves of two states; a row of the slower one lasts two ticks."""
    rng, rows = np.random.default_rng(seed), np.array([6, 3])
    reward, move = rng.standard_normal(18).astype(np.float32), 0.4 * rng.random(4)

    def total(path):
        if any(a != b and max(a, b) > 1 for a, b in zip(path[::2], path[1::2], strict=True)):
            return -np.inf
        fast = sum(reward[2 * tick + s] for tick, s in enumerate(path) if s < 2)
        slow = sum(reward[10 + 2 * row + s] for row, s in enumerate(path[::2]) if s > 1)
        return fast + slow - np.abs(np.diff(np.cumsum(move)[list(path)])).sum()

    path, back = np.empty(6, np.int64), np.empty(18, np.int32)
    best_ridge(
        reward, np.array([0, 12]), rows, move, np.zeros(4), np.empty(4, np.int32), back, path
    )
    assert total(path) == pytest.approx(max(map(total, itertools.product(range(4), repeat=6))))


def test_stretch_evidence_against_its_formula():
    rng = np.random.default_rng(1)
    values = rng.standard_normal((12, 1, 8)).view(complex) + np.array([0, 3, 1, 0])
    values[..., 0] = 0
    found = evidence.Harmonics(np.arange(13.0), np.ones(12, bool), values, np.ones((1, 12)))
    gain, power = found.evidence(np.array([[2, 11]]))
    c = values[2:11, 0, 1:]
    total, repeating = np.sum(np.abs(c) ** 2, axis=0), np.abs(c.sum(axis=0)) ** 2 / 9
    floored = total + 0.001 * total.max()
    w, chance = -8 * np.log(1 - repeating / floored), 0.8 / np.arange(1, 4) * total / floored
    ratios = 1 - chance + chance * np.exp(w) * 4 / (4 + w) ** 2
    assert gain[0] == pytest.approx(np.log(ratios).cumsum()[[0, 2, 2, 2]])
    assert power[0, 0] == pytest.approx(2 * np.sum(9 * repeating - total) / 72)


def test_posterior_against_all_cuts():
    rng, spans, count = np.random.default_rng(2), evidence.stretches(7), 7
    gain, odd = rng.normal(2, 3, len(spans)), rng.normal(-1, 1, count)

    def cuts(at, rhythm):
        """The log weight and the cycles in a rhythm, of each way to go on from `at`."""
        if at == count:
            yield 0.0, ()
            return
        moves = [(False, at + 1, 0.0), (True, at + 1, odd[at])]
        moves += [(True, b, g) for (a, b), g in zip(spans, gain, strict=True) if a == at]
        for state, stop, weight in moves:
            switch = -SWITCH_COST * (at > 0 and state != rhythm)
            for rest, flags in cuts(stop, state):
                yield weight + switch + rest, (state,) * (stop - at) + flags

    weights, flags = map(np.array, zip(*cuts(0, False), strict=True))
    total, presence, _ = evidence._posterior(spans, gain, odd)
    # The sums also hold the paths that stop and start again at one place, at a tiny weight.
    assert total == pytest.approx(logsumexp(weights), abs=0.1)
    np.testing.assert_allclose(presence, np.exp(weights - logsumexp(weights)) @ flags, atol=0.02)


@pytest.mark.parametrize("step", [0.3, 1, 2.7, 21])
def test_pyramid_keeps_the_slow_and_reports_the_fast(step):
    k = np.arange(8000.0)
    slow = TURN / (40 * max(step, 1))
    fast = np.sin(2.2 * k) * (step > 2)
    times = np.arange(2000, 6000, step)
    value, power, cover = Pyramid(k, np.sin(slow * k) + fast).read(times, np.full(times.size, step))
    np.testing.assert_allclose(value, np.sin(slow * times), atol=0.04)
    np.testing.assert_allclose(power, np.mean(fast**2), atol=0.04)
    np.testing.assert_allclose(cover, 1)


def test_pyramid_knows_its_gaps():
    clock = np.delete(np.arange(500.0), [50, 51, *range(200, 300)])
    assert Pyramid(clock, np.sin(clock)).covered == 400
