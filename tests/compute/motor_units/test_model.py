import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compute.motor_units import (
    Wait,
    effective_stages,
    first_order_error,
    interval_moments,
    simulate_units,
)


@pytest.mark.parametrize(
    ("x", "exact", "linear", "error_percent"),
    [(0.05, 0.9524, 0.95, 0.25), (0.2, 0.8333, 0.8, 4), (0.5, 0.6667, 0.5, 25), (1, 0.5, 0, 100)],
)
def test_table_1_of_the_paper(x, exact, linear, error_percent):
    moments = interval_moments(k=1, t0_s=x / 10, wait_s=1 / 10)
    assert moments.cv == pytest.approx(exact, abs=5e-5)
    assert moments.cv_first_order == pytest.approx(linear)
    assert 100 * first_order_error(moments.x) == pytest.approx(error_percent)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0.1, 1e4), min_size=1, max_size=30))
def test_effective_stages_lie_between_one_and_their_number(rates_hz):
    assert 1 - 1e-9 <= effective_stages(np.array(rates_hz)) <= len(rates_hz) + 1e-9
    assert effective_stages(np.full(len(rates_hz), rates_hz[0])) == pytest.approx(len(rates_hz))


@pytest.mark.parametrize(
    ("wait", "mean_s", "variance_s2"),
    [
        (Wait.erlang(4, 20), 0.09, 0.05**2 / 4),
        (Wait.erlang(0.7, 10), 0.14, 0.1**2 / 0.7),
        (Wait.of_stages(np.array([20.0, 100.0])), 0.10, 0.05**2 + 0.01**2),
    ],
)
def test_simulated_intervals_have_the_exact_moments(wait, mean_s, variance_s2):
    [unit] = simulate_units(wait, 0.04, n_units=1, n_intervals=200_000)
    intervals_s = np.diff(unit.train.times_s)
    assert (unit.moments.mean_s, unit.moments.variance_s2) == pytest.approx((mean_s, variance_s2))
    assert intervals_s.mean() == pytest.approx(mean_s, rel=0.005)
    assert intervals_s.var() == pytest.approx(variance_s2, rel=0.03)
    assert intervals_s.min() >= 0.04 - 1e-9
