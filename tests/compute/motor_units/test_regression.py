import numpy as np
import pytest
import scipy

from compute.motor_units.regression import (
    Points,
    first_order_amplitude,
    paired_shift,
    regress,
)
from compute.statistics import holm_adjusted


def points(amplitude, n, seed):
    random = np.random.default_rng(seed)
    x = random.uniform(0.3, 0.8, n)
    return Points(x, amplitude / (1 + x) + random.normal(0, 0.02, n))


def curve_fit(first, second, **options):
    x, cv = np.append(first.x, second.x), np.append(first.cv, second.cv)
    group = np.arange(x.size) >= first.x.size
    return scipy.optimize.curve_fit(lambda x, a, b: (a + b * group) / (1 + x), x, cv, **options)


def test_agrees_with_nonlinear_least_squares():
    groups = points(0.4, 12, 0), points(0.3, 7, 1)
    (a, b), covariance = curve_fit(*groups)
    fit = regress(groups)
    assert [one.value for one in fit.amplitudes] == pytest.approx([a, a + b])
    errors = [one.standard_error**2 for one in (*fit.amplitudes, *fit.shifts)]
    assert errors == pytest.approx([covariance[0, 0], covariance.sum(), covariance[1, 1]], rel=1e-5)
    margin = scipy.stats.t.ppf(0.975, 17) * covariance[1, 1] ** 0.5
    assert fit.shifts[0].interval == pytest.approx((b - margin, b + margin))


@pytest.mark.parametrize(
    ("second", "at_bound"), [(0.3, (True, False)), (0.1, (True, True)), (0.9, (True, True))]
)
def test_the_papers_bounds_agree_with_bounded_least_squares(second, at_bound):
    groups = points(0.4, 12, 0), points(second, 7, 1)
    (a, b), _ = curve_fit(*groups, p0=(0.7, 0), bounds=([0.5, -0.25], [1, 0.25]))
    fit = regress(groups, (0.5, 1), (-0.25, 0.25))
    assert (fit.amplitudes[0].value, fit.shifts[0].value) == pytest.approx((a, b), abs=1e-4)
    assert fit.at_bound == at_bound
    assert np.isnan(fit.shifts[0].p_value)


def test_bounds_that_are_not_reached_change_nothing():
    fit = regress([points(0.6, 12, 0)], (0.5, 1))
    assert fit.at_bound == (False,)
    assert fit.amplitudes[0].interval == pytest.approx(
        regress([points(0.6, 12, 0)]).amplitudes[0].interval
    )


def test_with_x_fixed_the_paired_shift_is_the_paired_t_test():
    before, after = (
        Points(np.full(9, x), points(0.4, 9, seed).cv) for x, seed in ((0.5, 0), (0.6, 1))
    )
    expected = scipy.stats.ttest_rel(after.cv * 1.6, before.cv * 1.5)
    shift = paired_shift(before, after)
    assert (shift.t_statistic, shift.p_value) == pytest.approx(
        (expected.statistic, expected.pvalue)
    )


def test_first_order_amplitude_of_points_on_the_line():
    x = np.array([0.02, 0.05, 0.1])
    assert first_order_amplitude(Points(x, 0.5 * (1 - x))) == pytest.approx(0.5)


def test_holm_steps_down_and_passes_over_untested_groups():
    adjusted = holm_adjusted(np.array([0.04, np.nan, 0.01, 0.03]))
    np.testing.assert_allclose(adjusted, [0.06, np.nan, 0.03, 0.06])
