from itertools import pairwise

import numpy as np
import pytest

from compute.motor_units.regression import mean_smoothed_rate, one_euro, trailing_rate
from tests.compute.motor_units.contractions import steady

TIMES_S = steady(2, n_units=1).trains[0].times_s


def plain_one_euro(values, speed_from_output=False):
    def alpha(cutoff_hz):
        return 1 / (1 + 100 / (2 * np.pi * cutoff_hz))

    smoothed, speed = [values[0]], 0.0
    for before, value in pairwise(values):
        change = value - (smoothed[-1] if speed_from_output else before)
        speed += alpha(1) * (100 * change - speed)
        smoothed.append(smoothed[-1] + alpha(1 + 0.05 * abs(speed)) * (value - smoothed[-1]))
    return np.array(smoothed)


def test_trailing_rate_counts_the_last_second():
    grid_s = np.arange(TIMES_S[0] + 1, TIMES_S[-1], 0.01)
    counted = [np.sum((now - 1 + 1e-9 < TIMES_S) & (now >= TIMES_S)) for now in grid_s]
    np.testing.assert_array_equal(trailing_rate(TIMES_S), counted)


def test_banded_solution_is_the_recursion():
    rate_hz = trailing_rate(TIMES_S)
    np.testing.assert_allclose(one_euro(rate_hz), plain_one_euro(rate_hz), rtol=1e-12)


def test_taking_the_speed_from_the_output_barely_moves_the_mean():
    other = plain_one_euro(trailing_rate(TIMES_S), speed_from_output=True)
    assert mean_smoothed_rate(TIMES_S) == pytest.approx(other.mean(), rel=1e-3)


@pytest.mark.parametrize(("interval_s", "count"), [(0.1, 200), (0.1, 11), (0.025, 25)])
def test_a_regular_train_has_its_own_rate_however_short(interval_s, count):
    assert mean_smoothed_rate(3 + interval_s * np.arange(count)) == pytest.approx(1 / interval_s)
