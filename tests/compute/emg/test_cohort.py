"""Cohort statistics, against the paper's Table 1 and against SciPy."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg.regression import regress
from service.analyses.emg.cohort import example
from tests.compute.support import codes

SUBJECTS = [
    emg.Subject(**{name: value for name, value in row.items() if name != "subject"})
    for row in example()["rows"]
]
COHORT = emg.analyse_cohort(SUBJECTS)


def column(name):
    return np.array([getattr(subject, name) for subject in SUBJECTS], dtype=float)


@pytest.mark.parametrize(
    ("name", "slope", "error", "theory"),
    [
        ("peak_hz_per_c", 3.211, 0.087, 3.355),
        ("median_hz_per_c", 4.375, 0.112, 4.165),
        ("median_percent_per_c", 2.841, 0.073, 2.705),
        ("median_hz_per_m_per_s", 29.191, 0.749, 27.802),
    ],
)
def test_slopes_through_the_origin(name, slope, error, theory):
    found = next(each for each in COHORT.slopes if each.name == name)
    figures = (found.estimate.value, found.estimate.standard_error, found.theory)
    assert figures == pytest.approx((slope, error, theory), abs=6e-4)


def test_multiple_regressions():
    assert {name: round(fit.r_squared, 3) for name, fit in COHORT.regressions.items()} == {
        "peak_on_temperature": 0.928,
        "median_on_temperature": 0.966,
        "percent_on_temperature": 0.966,
        "median_on_velocity": 0.965,
        "log_irradiance_on_log_temperature": 0.991,
    }
    peak, median = (COHORT.regressions[f"{name}_on_temperature"] for name in ("peak", "median"))
    assert (peak.weights[1].beta, median.weights[1].beta) == pytest.approx(
        (-0.053, 0.155), abs=6e-4
    )
    assert peak.f_statistic == pytest.approx(21.27, rel=0.02)
    assert peak.p_value == pytest.approx(0.003, abs=5e-4)
    assert not COHORT.warnings


def test_correlations_are_scipys():
    assert len(COHORT.correlations) == 21
    for each in COHORT.correlations:
        expected = scipy.stats.pearsonr(column(each.x), column(each.y))
        assert (each.r, each.p_value) == pytest.approx(tuple(expected), rel=1e-6)


def test_a_regression_on_one_predictor_is_scipys():
    x, y = column("emitting_area_m2"), column("median_frequency_hz")
    fit, expected = regress("y", y, {"x": x}), scipy.stats.linregress(x, y)
    assert fit.weights[0].beta == pytest.approx(expected.rvalue)
    assert (fit.p_value, fit.weights[0].p_value) == pytest.approx((expected.pvalue,) * 2)


def test_the_power_law_is_scipys_and_the_papers():
    x, y = column("temperature_c"), 1e10 * column("irradiance_v2_per_m2")
    best, covariance = scipy.optimize.curve_fit(lambda t, k, p: k * t**p, x, y, (3, 2))
    law = COHORT.irradiance_law
    assert (1e10 * law.coefficient.value, law.exponent.value) == pytest.approx(best, rel=1e-4)
    assert best == pytest.approx((9.00, 1.678), abs=0.005)
    errors = (1e10 * law.coefficient.standard_error, law.exponent.standard_error)
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_constant_and_incomplete_columns_are_left_out():
    subjects = [replace(subject, a_hz_per_c=1.1891) for subject in SUBJECTS]
    subjects[0] = replace(subjects[0], irradiance_v2_per_m2=None)
    cohort = emg.analyse_cohort(subjects)
    predictors = [each.predictor for each in cohort.regressions["peak_on_temperature"].weights]
    assert predictors == ["emitting_area_m2", "temperature_c"]
    assert cohort.irradiance_law is None
    assert codes(cohort) == {"column_constant", "column_missing"}


@pytest.mark.parametrize(
    "subjects",
    [
        SUBJECTS[:4],
        [replace(subject, temperature_c=30) for subject in SUBJECTS],
        [replace(subject, emitting_area_m2=subject.temperature_c / 1e5) for subject in SUBJECTS],
    ],
    ids=["too few", "constant", "collinear"],
)
def test_regressions_that_the_rows_do_not_fix_are_left_out(subjects):
    cohort = emg.analyse_cohort(subjects)
    assert "median_on_temperature" not in cohort.regressions
    assert "regression_not_fixed" in codes(cohort)
    assert len(cohort.slopes) == 5
