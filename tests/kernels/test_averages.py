"""The running means against scipy's."""

import numpy as np
import pytest
from scipy import ndimage

from ihte._kernels.averages import mean_by_phase, triple_box


@pytest.mark.parametrize(("size", "reach"), [(50, 2), (50, 24), (7, 30), (1, 3)])
def test_triple_box(size, reach):
    expected = values = np.random.default_rng(0).standard_normal((2, size))
    for _ in range(3):
        expected = ndimage.uniform_filter1d(expected, 2 * reach + 1)
    triple_box(values, reach, np.empty(size + 2 * reach))
    np.testing.assert_allclose(values, expected, atol=1e-13)


def test_mean_by_phase():
    rng, bell = np.random.default_rng(0), np.array([0.25, 0.5, 0.25])
    cycles, weight, values = rng.uniform(-3, 3, 400), rng.random(400), rng.normal(size=(2, 400))
    template, fitted = np.empty((2, 16)), np.empty((2, 400))
    mean_by_phase(cycles, weight, values, bell, np.zeros((3, 16)), template, fitted)
    state = np.rint(16 * cycles).astype(int) % 16
    sums = [np.bincount(state, row, 16) for row in (weight, *(weight * values))]
    count, *totals = ndimage.correlate1d(sums, bell, mode="wrap")
    np.testing.assert_allclose(template, totals / count, rtol=1e-5)
    assert np.array_equal(fitted, template[:, state])
