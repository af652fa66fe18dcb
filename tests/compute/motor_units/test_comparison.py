from dataclasses import replace

import numpy as np
import pytest
import scipy

from compute.errors import InputError
from compute.motor_units import MotorUnitSource, Train, estimate_stage_index
from compute.motor_units.comparison import _paired_t, _welch_t
from tests.compute.motor_units.contractions import pool, steady, with_errors
from tests.compute.support import codes


def study(before, after, subjects_after=None):
    """One recording for each k. Subjects are numbered in each group, unless others are given."""
    random = np.random.default_rng(0)
    labelled = [("before", k, number) for number, k in enumerate(before)]
    numbers = subjects_after or range(len(after))
    labelled += [("after", k, number) for number, k in zip(numbers, after, strict=True)]
    return [pool(k, random, 5, group=group, subject=f"S{n}") for group, k, n in labelled]


def warning(result, code):
    return next(one for one in result.warnings if one.code == code)


def test_the_t_tests_are_scipys():
    before, after = np.random.default_rng(0).normal(0, [[1], [3]], (2, 9))
    paired = scipy.stats.ttest_rel(after, before)
    assert _paired_t(before, after).p_value == pytest.approx(paired.pvalue)
    ours, welch = (
        _welch_t(before, after[:5]),
        scipy.stats.ttest_ind(after[:5], before, equal_var=False),
    )
    assert (ours.t_statistic, ours.degrees_of_freedom) == pytest.approx(
        (welch.statistic, int(welch.df))
    )
    alone = scipy.stats.ttest_ind(after[:1], before)
    assert _welch_t(before, after[:1]).p_value == pytest.approx(alone.pvalue)


def test_subjects_who_recur_are_paired_which_finds_what_their_differences_hide():
    shapes = np.array([3, 6, 12, 24, 48])
    [paired] = estimate_stage_index(study(shapes, 2 * shapes)).comparisons
    assert (paired.verdict, paired.n_subjects, paired.subjects_paired) == ("more regular", 5, True)
    [apart] = estimate_stage_index(study(shapes, 2 * shapes, range(5, 10))).comparisons
    assert (apart.verdict, apart.n_subjects) == ("no clear difference", 10)
    assert apart.shift.interval[0] < 0 < apart.shift.interval[1]


def test_units_pair_within_their_subject_in_whatever_order_the_sources_come():
    sources = study([4, 8, 16], [5, 9, 12])
    in_order = estimate_stage_index(sources, paired=True)
    shuffled = estimate_stage_index([*sources[:3], *sources[:2:-1]], paired=True)
    assert shuffled.comparisons[0].over_units == in_order.comparisons[0].over_units


def test_a_subject_in_one_group_only_is_reported():
    result = estimate_stage_index(study([8] * 4, [8] * 3))
    assert result.comparisons[0].n_subjects == 3
    assert "S3" in warning(result, "unpaired_subjects").message


@pytest.mark.parametrize("subjects", [(None, None), ("A", "A"), ("A", "B"), ("A", None)])
def test_two_recordings_stand_for_no_population(subjects):
    sources = [replace(one, subject=s) for one, s in zip(study([3], [20]), subjects, strict=True)]
    result = estimate_stage_index(sources)
    assert (result.comparisons[0].verdict, result.comparisons[0].n_subjects) == (
        "more regular",
        None,
    )
    assert "not a population" in warning(result, "not_tested_over_subjects").message


def test_a_shift_that_missed_discharges_caused_is_not_left_to_pass_for_a_difference():
    whole = pool(30, np.random.default_rng(0), 15, group="whole")
    trains = tuple(Train(one.id, np.delete(one.times_s, np.s_[20::30])) for one in whole.trains)
    result = estimate_stage_index([whole, replace(whole, trains=trains, group="thinned")])
    assert result.comparisons[0].verdict == "no clear difference"
    assert "'thinned'" in warning(result, "shift_not_confirmed").message


def test_a_disturbance_of_all_units_at_one_time_is_no_difference():
    calm, shaken = (pool(30, np.random.default_rng(n), 30, group=str(n)) for n in (0, 1))
    trains = tuple(
        Train(one.id, one.times_s + 0.04 * np.sin(4 * np.pi * one.times_s) * (one.times_s < 4))
        for one in shaken.trains
    )
    [comparison] = estimate_stage_index([calm, replace(shaken, trains=trains)]).comparisons
    assert comparison.over_units.p_value < 0.05 < comparison.over_blocks.p_value
    assert comparison.verdict == "no clear difference"


def test_missed_discharges_move_b_but_not_the_verdict():
    source = steady(16, 15, 200, group="clean")
    edited = replace(with_errors(source, missed=0.05), group="lossy")
    [comparison] = estimate_stage_index([source, edited]).comparisons
    assert comparison.shift.p_value < 0.001
    assert comparison.verdict == "no clear difference"


def test_a_difference_that_comes_from_the_rate_alone_is_a_serious_warning():
    def source(group, wait_s, seed):
        waits_s = np.random.default_rng(seed).gamma(16, wait_s / 16, (12, 200))
        trains = (Train(str(n), (0.04 + unit).cumsum()) for n, unit in enumerate(waits_s))
        return MotorUnitSource(tuple(trains), group)

    result = estimate_stage_index([source("slow", 0.07, 0), source("fast", 0.025, 1)])
    assert warning(result, "rates_differ").severity == "serious"
    alike = estimate_stage_index([source("one", 0.07, 0), source("other", 0.07, 1)])
    assert "rates_differ" not in codes(alike)


def test_a_unit_found_twice_is_named():
    source, random = steady(16, 20, 200), np.random.default_rng(0)
    assert "duplicate_units" not in codes(estimate_stage_index([source]))
    times_s = source.trains[2].times_s[random.random(201) < 0.7]
    copy = Train("copy", times_s + 0.007 + random.uniform(-4e-4, 4e-4, times_s.size))
    result = estimate_stage_index([replace(source, trains=(*source.trains, copy))])
    assert "units 3 and copy share" in warning(result, "duplicate_units").message


@pytest.mark.parametrize(
    ("ids", "warns"), [("0 1 2", True), ("MU1 MU2 MU3", True), ("2 5 9", False), ("a b c", False)]
)
def test_pairing_by_running_numbers_warns(ids, warns):
    def source(seed):
        named = zip(ids.split(), steady(8, 3, 60, seed).trains, strict=True)
        return MotorUnitSource(tuple(Train(name, one.times_s) for name, one in named), str(seed))

    result = estimate_stage_index([source(0), source(1)], paired=True)
    assert ("paired_by_running_numbers" in codes(result)) == warns


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        ({}, "contraction 2 of the group 'all'"),
        ({"subject": "S7"}, "subject S7 of the group 'all'"),
        ({"name": "trial.csv"}, "the recording 'trial.csv'"),
    ],
)
def test_messages_name_a_source_as_its_user_would(labels, name):
    empty = MotorUnitSource((Train("1", np.empty(0)),), **labels)
    with pytest.raises(InputError, match=f"In {name}, every unit"):
        estimate_stage_index([steady(8, 2, 40), empty])
