import contextlib
from dataclasses import replace

import numpy as np
import pytest

from compute.errors import InputError
from compute.motor_units import (
    MotorUnitSource,
    Screen,
    Train,
    Wait,
    estimate_stage_index,
    simulate_units,
)
from compute.motor_units.regression import Points, regress, regularity
from compute.motor_units.trains import screen_intervals
from tests.compute.motor_units.contractions import following, steady
from tests.compute.support import codes

UNSTEADY = {"bursts", "rate_drift", "serial_correlation", "missed_discharges"}


def points(source, screen):
    units = [regularity(screen_intervals(train.times_s, screen)) for train in source.trains]
    return Points(*np.array([(unit.x, unit.cv) for unit in units]).T)


def changed(source, change):
    return replace(
        source, trains=tuple(Train(one.id, change(one.times_s)) for one in source.trains)
    )


@pytest.mark.parametrize(("k", "expected"), [(1, 1.42), (2, 2.73), (4, 5.06), (8, 8.92), (16, 16)])
def test_the_published_estimator_has_its_known_bias(k, expected):
    runs = [points(steady(k, seed=seed), Screen(0, 10)).amplitude for seed in range(5)]
    assert np.mean(runs) ** -2 == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
def test_the_group_test_holds_its_size():
    groups = [points(steady(4, 10, 60, seed), Screen()) for seed in range(600)]
    p_values = [regress(groups[at : at + 2]).shifts[0].p_value for at in range(0, 600, 2)]
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.085


def test_groups_are_compared_with_the_first_and_sources_of_a_name_are_pooled():
    shapes = {"rest": 4, "drug": 12, "tired": 2, "sham": 4}
    sources = [
        steady(k, 10, seed=seed, group=name) for seed, (name, k) in enumerate(shapes.items())
    ]
    result = estimate_stage_index([*sources, steady(4, 5, seed=9, group="rest")])
    assert [len(group.units) for group in result.groups] == [15, 10, 10, 10]
    verdicts = [comparison.verdict for comparison in result.comparisons]
    assert verdicts == ["more regular", "less regular", "no clear difference"]
    assert all(group.k_low < group.k < group.k_high for group in result.groups)


def test_pairing_finds_a_shift_that_differences_between_units_hide():
    def source(group, gain):
        trains = []
        for k in (2, 3, 5, 8, 13, 21):
            [unit] = simulate_units(Wait.erlang(gain * k, 15), 0.04, 1, 1500, seed=k)
            trains.append(Train(str(k), unit.train.times_s))
        return MotorUnitSource(tuple(trains if gain == 1 else reversed(trains)), group)

    sources = [source("before", 1), source("after", 1.5)]
    assert estimate_stage_index(sources).comparisons[0].verdict == "no clear difference"
    [paired] = estimate_stage_index(sources, paired=True).comparisons
    assert (paired.verdict, paired.n_pairs) == ("more regular", 6)


def test_pairs_are_matched_source_by_source_and_the_rest_reported():
    sources = [steady(4, n, 60, seed, "ab"[seed % 2]) for seed, n in enumerate((3, 3, 4, 5))]
    result = estimate_stage_index(sources, paired=True)
    assert result.comparisons[0].n_pairs == 7
    assert "unpaired_units" in codes(result)


@pytest.mark.slow
def test_steady_trains_seldom_draw_a_warning_of_unsteadiness():
    results = [estimate_stage_index([steady(k, 8, 80, seed)]) for k in (1, 8) for seed in range(15)]
    assert sum(bool(codes(result) & UNSTEADY) for result in results) <= 1


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("rate_drift", lambda times: times + times**2 / 100),
        ("bursts", lambda times: times + 2 * (times // 1)),
        ("serial_correlation", lambda times: times + 0.012 * (-1) ** np.arange(times.size)),
        ("missed_discharges", lambda times: np.delete(times, slice(5, None, 25))),
        ("many_intervals_dropped", lambda times: np.sort(np.append(times, times[::4] + 0.004))),
    ],
)
def test_each_departure_from_the_model_warns(code, change):
    source = replace(changed(steady(16, 6), change), epoch_s=(0, 100))
    assert code in codes(estimate_stage_index([source]))


def test_the_ramps_lower_k():
    whole, hold = (MotorUnitSource(following(), epoch_s=epoch_s) for epoch_s in ((0, 30), None))
    whole, hold = estimate_stage_index([whole]), estimate_stage_index([hold])
    assert "rate_drift" in codes(whole) - codes(hold)
    assert hold.groups[0].likelihood.k_low < 8 < hold.groups[0].likelihood.k_high
    assert whole.groups[0].k < hold.groups[0].k


def test_the_screen_includes_its_limits():
    unit = screen_intervals(0.1 + np.cumsum([0, 0.02, 0.0199, 0.25, 0.2501, 0.1]), Screen())
    assert (unit.intervals_s.size, unit.n_too_short, unit.n_too_long) == (3, 1, 1)


def test_the_origin_of_time_does_not_matter():
    source = steady(4, 5)
    here, later = (
        estimate_stage_index([one]) for one in (source, changed(source, lambda t: t + 1e5))
    )
    assert later.groups[0].k == pytest.approx(here.groups[0].k, rel=1e-4)
    assert later.groups[0].likelihood.k == pytest.approx(here.groups[0].likelihood.k, rel=1e-3)


def test_a_train_of_days_is_refused_before_its_rate_is_sampled():
    source = changed(steady(4, 2), lambda times: np.append(times, 1e9))
    with pytest.raises(InputError, match="shorter epoch_s"):
        estimate_stage_index([replace(source, epoch_s=(0, 1e9))])


@pytest.mark.slow
def test_odd_trains_give_an_ordered_answer_or_a_refusal():
    random = np.random.default_rng(0)
    draws = (
        lambda n: random.uniform(0.02, 0.25, n),
        lambda n: 0.25 - random.exponential(0.01, n).clip(0, 0.2),
        lambda n: random.choice([0.02, 0.1, 0.25], n),
        lambda n: 0.1 + random.normal(0, 1e-5, n),
        lambda n: np.append(np.full(n, 0.1), 0.2),
        lambda n: random.gamma(0.1, 0.5, n),
        lambda n: np.exp(random.uniform(-14, 3, n)),
    )
    answered = 0
    for _ in range(60):
        chosen = random.choice(len(draws), random.integers(1, 4))
        trains = [
            Train(str(i), draws[at](random.integers(5, 80)).cumsum()) for i, at in enumerate(chosen)
        ]
        screen = Screen(random.choice([0, 0.02]), random.choice([0.25, 1000]), 5)
        with contextlib.suppress(InputError):
            [group] = estimate_stage_index([MotorUnitSource(tuple(trains))], screen).groups
            fit, answered = group.likelihood, answered + 1
            assert not fit.k_low > fit.k and not fit.k > fit.k_high
            assert (fit.t0_s >= 0).all()
            assert np.isfinite([group.k, fit.ks_distance, *fit.wait_s, *fit.expected_counts]).all()
    assert answered > 40
