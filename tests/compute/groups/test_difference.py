"""The paired test and Welch's, against SciPy's."""

import math

import numpy as np
import pytest
import scipy

from compute.groups import compare_groups


def by_subject(values, first=0):
    return {f"S{number}": value for number, value in enumerate(values, first)}


@pytest.mark.parametrize("scale", [1e-200, 1, 1e99])
@pytest.mark.parametrize("paired", [True, False])
def test_agrees_with_scipy_in_any_unit(paired, scale):
    random = np.random.default_rng(0)
    for size in (2, 3, 10, 40):
        ours, theirs = random.normal(1, 3, size), random.normal(0, 1, size if paired else 7)
        found = compare_groups(
            by_subject(scale * ours), by_subject(scale * theirs, 0 if paired else 99)
        )
        stats = scipy.stats
        test = (
            stats.ttest_rel(ours, theirs)
            if paired
            else stats.ttest_ind(ours, theirs, equal_var=False)
        )
        interval = found.difference_low / scale, found.difference_high / scale
        assert (found.paired, found.n_subjects) == (paired, size if paired else size + 7)
        assert (found.p_value, found.degrees_of_freedom) == pytest.approx((test.pvalue, test.df))
        assert interval == pytest.approx(tuple(test.confidence_interval()))


def test_pairs_go_by_subject_and_the_unpaired_are_left_out():
    found = compare_groups({"a": 3, "x": 99, "b": 5, "c": 7}, {"c": 4, "b": 3, "a": 2, "y": 0})
    assert (found.difference, found.n_subjects, found.left_out) == (2, 3, ("x", "y"))


def test_a_lone_subject_in_both_groups_is_left_out_of_welchs_test():
    found = compare_groups({"a": 9, "b": 1, "c": 2}, {"a": 0, "d": 3, "e": 5})
    assert (found.paired, found.difference, found.left_out) == (False, -2.5, ("a",))


@pytest.mark.parametrize(
    ("group", "reference"),
    [
        ({"a": 1}, {"a": 2}),
        ({"a": 1}, {"b": 2, "c": 3}),
        ({"a": 1, "b": 2}, {}),
        ({"a": 0.3, "b": 0.8}, {"a": 0.1, "b": 0.6}),
    ],
)
def test_there_is_no_test_without_scatter(group, reference):
    found = compare_groups(group, reference)
    assert math.isnan(found.p_value) and math.isnan(found.difference_low)


def test_skew_is_flagged_in_unequal_groups_alone():
    quantiles = scipy.stats.norm.ppf(np.linspace(0.02, 0.98, 20))
    few, tailed = by_subject([1.0, 2, 3, 4], 99), np.exp(quantiles)
    assert compare_groups(few, by_subject(tailed)).is_skewed
    assert not compare_groups(few, by_subject(quantiles)).is_skewed
    assert not compare_groups(by_subject(tailed, 99), by_subject(tailed)).is_skewed
