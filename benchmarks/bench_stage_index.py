"""Motor-unit stage index.

Speed is in processor time at k = 4, against `scipy.stats.gamma.fit` on each unit. The two
estimators are timed with their screen, intervals and goodness of fit; the whole analysis adds the
search for an epoch and for duplicates, and the tests of steadiness. For accuracy, see
[the calibration](#calibration-motor-units).
"""

import time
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
from compute.motor_units.regression import Points, regress, regularity
from compute.motor_units.trains import screen_intervals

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


def both_estimators(group):
    units = screened(group)
    return regress([points(units)]), fit_likelihood([unit.intervals_s for unit in units], SCREEN)


def run() -> Iterator[Row]:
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
        clock=time.process_time,
    )

    def against_scipy(seconds):
        return f"{1e3 * seconds:.0f} ms against {1e3 * scipy_s:.0f}: {scipy_s / seconds:.1f} times"

    yield Row("Both estimators, 100 units of 500 intervals", against_scipy(estimators_s))
    target = "3 times faster, aiming for 10"
    yield Row("The whole analysis of them", against_scipy(ours_s), target, scipy_s >= 3 * ours_s)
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
