"""Motor-unit stage index.

Accuracy is over 300 simulated groups for each k: 30 units of 300 intervals, with t0 from 20 to
60 ms and a mean wait from 40 to 80 ms, through the default screen. A coverage near 95% is itself
uncertain by 1.3 points. The group test is tried on 1,000 pairs of groups of 10 units of 100
intervals, all at k = 4; in the paired test each unit keeps its own k, from 2 to 16. A size near 5%
is uncertain by 0.7 points. Speed is at k = 4, against `scipy.stats.gamma.fit` on each unit. The two
estimators are timed with their screen, intervals and goodness of fit; the whole analysis adds the
search for an epoch and the tests of steadiness.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from benchmarks.harness import Row, best_seconds, peak_bytes
from compute.motor_units import (
    Screen,
    Source,
    Wait,
    estimate_stage_index,
    fit_likelihood,
    simulate_units,
)
from compute.motor_units.regression import Points, paired_shift, regress, regularity, stage_index
from compute.motor_units.trains import screen_intervals

RUNS = 300
NULL_RUNS = 1000
SCREEN = Screen()


def trains(k, n_units, n_intervals, seed):
    spreads = {"t0_spread": 1 / 2, "wait_spread": 1 / 3}
    units = simulate_units(
        Wait.erlang(k, 1 / 0.06), 0.04, n_units, n_intervals, seed=seed, **spreads
    )
    return tuple(unit.train for unit in units)


def screened(group):
    return [screen_intervals(train.times_s, SCREEN) for train in group]


def points(units):
    return Points(*np.array([(one.x, one.cv) for one in map(regularity, units)]).T)


def accuracy(k) -> Iterator[Row]:
    likelihood, published = [], []
    for run_number in range(RUNS):
        units = screened(trains(k, 30, 300, seed=k * RUNS + run_number))
        fit = fit_likelihood([unit.intervals_s for unit in units], SCREEN)
        likelihood.append((fit.k, fit.k_low < k < fit.k_high))
        [a] = regress([points(units)]).amplitudes
        published.append((stage_index(a.value), a.interval[0] < k**-0.5 < a.interval[1]))
    for name, runs in (("k_likelihood", likelihood), ("k", published)):
        mean, coverage = np.mean(runs, axis=0)
        measured = f"{mean / k - 1:+.1%}, {coverage:.1%}"
        if name == "k":
            yield Row(f"True k = {k}: bias and coverage of the published `k`", measured)
        else:
            met = abs(mean / k - 1) < 0.05 and 0.90 <= coverage <= 0.98
            what = f"True k = {k}: bias and coverage of `{name}`"
            yield Row(what, measured, "under 5%, 90 to 98%", met)


def size_of_the_test() -> Iterator[Row]:
    def group(seed):
        return points(screened(trains(4, 10, 100, seed)))

    def tracked(seed):
        shapes = enumerate(np.geomspace(2, 16, 10))
        return points(screened([trains(k, 1, 100, 10 * seed + index)[0] for index, k in shapes]))

    seeds = range(0, 2 * NULL_RUNS, 2)
    tests = {
        "Group": [regress([group(seed), group(seed + 1)]).shifts[0] for seed in seeds],
        "Paired": [paired_shift(tracked(seed), tracked(seed + 1)) for seed in seeds],
    }
    for name, shifts in tests.items():
        size = np.mean([shift.p_value < 0.05 for shift in shifts])
        what = f"{name} test: true nulls rejected"
        yield Row(what, f"{size:.1%}", "3.5 to 6.5%", 0.035 <= size <= 0.065)


def both_estimators(group):
    units = screened(group)
    return regress([points(units)]), fit_likelihood([unit.intervals_s for unit in units], SCREEN)


def speed() -> Iterator[Row]:
    usual, more, longer = (
        [Source(trains(4, *size, seed=0))] for size in ((100, 500), (1000, 500), (100, 5000))
    )
    intervals_s = [unit.intervals_s for unit in screened(usual[0].trains)]
    estimators_s, ours_s, scipy_s, *larger_s = best_seconds(
        lambda: both_estimators(usual[0].trains),
        lambda: estimate_stage_index(usual),
        lambda: [scipy.stats.gamma.fit(unit) for unit in intervals_s],
        lambda: estimate_stage_index(more),
        lambda: estimate_stage_index(longer),
        repeats=3,
    )

    def against_scipy(seconds):
        return f"{1e3 * seconds:.0f} ms against {1e3 * scipy_s:.0f}: {scipy_s / seconds:.1f} times"

    what, met = "Both estimators, 100 units of 500 intervals", scipy_s >= 10 * estimators_s
    yield Row(what, against_scipy(estimators_s), "10 times faster", met)
    yield Row("The whole analysis of them", against_scipy(ours_s))
    usual_bytes = peak_bytes(lambda: estimate_stage_index(usual))
    for name, sources, seconds in zip(
        ("units", "intervals"), (more, longer), larger_s, strict=True
    ):
        memory = peak_bytes(lambda sources=sources: estimate_stage_index(sources))
        growth = seconds / ours_s, memory / usual_bytes
        measured = f"{growth[0]:.1f} times, {growth[1]:.1f} times ({memory / 1e6:.0f} MB)"
        yield Row(
            f"Ten times the {name}: time, memory", measured, "at most 12 times", max(growth) <= 12
        )


def run() -> Iterator[Row]:
    for k in (1, 2, 4, 8, 16):
        yield from accuracy(k)
    yield from size_of_the_test()
    yield from speed()
