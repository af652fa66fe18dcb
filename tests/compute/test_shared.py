"""The pieces that several models share."""

import numpy as np
import pytest
import scipy

from compute.arrays import runs
from compute.signal import thinned, unit_factor
from compute.statistics import median, robust_sd, t_quantile


def test_runs_reach_both_ends_and_may_be_none():
    assert runs(np.array([1, 1, 0, 1, 0, 0, 1], bool)).tolist() == [[0, 2], [3, 4], [6, 7]]
    assert runs(np.zeros(3, bool)).shape == runs(np.zeros(0, bool)).shape == (0, 2)


def test_the_quantile_is_that_of_the_tables():
    assert [t_quantile(n) for n in (1, 10, 1e9)] == pytest.approx([12.706, 2.228, 1.960], abs=5e-4)


@pytest.mark.parametrize("count", [7, 8])
def test_the_robust_figures_agree_with_scipy(count):
    values = np.random.default_rng(0).normal(size=count)
    assert median(values) == np.median(values)
    expected = scipy.stats.median_abs_deviation(values, scale="normal")
    assert robust_sd(values) == pytest.approx(expected, rel=1e-5)


def test_only_voltages_and_equal_units_convert():
    pairs = [("V", "mV"), ("N", "N"), (None, None), ("N", "mV"), (None, "mV")]
    assert [unit_factor(*pair) for pair in pairs] == [1000, 1, 1, None, None]


def test_a_thinned_curve_keeps_its_extremes_at_their_times():
    values = np.zeros(1000)
    values[[123, 877]] = 5, -3
    times, kept = thinned(np.arange(1000) / 10, values, 20)
    assert kept.size <= 20
    assert (times[kept.argmax()], times[kept.argmin()]) == (12.3, 87.7)


def test_the_median_passes_over_missing_values_and_leaves_its_input_alone():
    values = np.array([9.0, np.nan, 1.0, np.inf, 3.0, 2.0])
    assert median(values) == 2.5
    assert median(values, high=True) == 3
    assert values[0] == 9
    assert np.isnan(median(values[1:2]))
    assert np.isnan(robust_sd(values[:0]))


def test_a_robust_sd_about_a_given_centre_counts_an_offset():
    assert robust_sd(np.full(5, 2.0)) == 0
    assert robust_sd(np.full(5, 2.0), centre=0) == pytest.approx(2 / 0.67449, rel=1e-4)
