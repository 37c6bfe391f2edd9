"""The relations between two periods."""

import numpy as np

from ihte._models.periods import is_hum, same_period, whole_ratio


def test_the_same_period_is_one_that_keeps_in_step():
    """Two sinusoids are correlated at the end if they were in step at the start."""
    for cycles in (4, 25, 400):
        ratios = 1 + np.array([-0.4, -0.2, 0.2, 0.4]) / cycles
        in_step = np.cos(2 * np.pi * cycles * (ratios - 1)) > 0
        assert np.array_equal(same_period(ratios, 1.0, cycles), in_step)
    assert not same_period(0.0, 1.0)


def test_whole_ratios_and_hum():
    assert whole_ratio(np.array([1 / 3, 1.05, 2.5, 6, 7])).tolist() == [1, 1, 0, 1, 0]
    assert is_hum(1 / 50, 1 / 1.2) and not is_hum(1 / 1.2, 1 / 0.25)
