"""Calibration: motor units

Units have t0 from 20 to 60 ms and a mean wait from 40 to 80 ms, and pass the default screen. Each k
is tried on 30 groups of 30 units of 200 intervals: clean, with 5% of discharges missed, with 2%
false, and with both. Where units differ, ln k has an SD of 0.4, and the truth is the pooled k of
2,000 such units. The verdicts are on recordings of 10 units for 20 s, at a typical k of 10. There
ln k varies by an SD of 0.3 between subjects, 0.1 between their sessions and 0.2 between units, and
a common drive moves all rates by 5% unless stated. Each verdict is tried 200 times. Real units,
where those files are present, are split at random 50 times for each recording.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.harness import REAL_DATA, Row
from compute.motor_units import MotorUnitSource, Screen, Train, estimate_stage_index, fit_likelihood
from compute.motor_units.likelihood import LikelihoodFit
from compute.motor_units.regression import Points, regularity, stage_index
from compute.motor_units.trains import screen_intervals
from tests.compute.motor_units.contractions import pool, steady, with_errors
from tests.service.readers.support import read

GROUPS, TRIALS = 30, 200
ERRORS = ((0, 0), (0.05, 0), (0, 0.02), (0.05, 0.02))
SCREEN = Screen()


def screened(source):
    return [screen_intervals(train.times_s, SCREEN) for train in source.trains]


def fitted(units):
    return fit_likelihood([unit.intervals_s for unit in units], SCREEN)


def published(units):
    points = Points(*np.array([(one.x, one.cv) for one in map(regularity, units)]).T)
    return stage_index(points.amplitude)


def accuracy(k) -> Iterator[Row]:
    biases, covered, theirs = [], [], []
    for case, errors in enumerate(ERRORS):
        seeds = range((4 * k + case) * GROUPS, (4 * k + case + 1) * GROUPS)
        groups = [screened(with_errors(steady(k, 30, 200, s), *errors, seed=s + 1)) for s in seeds]
        fits = list(map(fitted, groups))
        biases.append(np.mean([fit.k for fit in fits]) / k - 1)
        covered += [fit.k_low < k < fit.k_high for fit in fits]
        theirs.append(np.mean(list(map(published, groups))) / k - 1)
    measured = f"{min(biases):+.1%} to {max(biases):+.1%}; {np.mean(covered):.0%}"
    met = bool(np.abs(biases).max() <= 0.1)
    yield Row(f"k = {k}: bias and coverage of `k_likelihood`", measured, "bias within 10%", met)
    what = f"k = {k}: bias of the published `k`, clean and with both errors"
    yield Row(what, f"{theirs[0]:+.0%}, {theirs[-1]:+.0%}")


def differing_units(k, n_units) -> Row:
    random = np.random.default_rng(k + n_units)
    truth = fitted(screened(pool(k, random, 2000, k_spread=0.4))).k
    fits = [fitted(screened(pool(k, random, n_units, k_spread=0.4))) for _ in range(100)]
    share = np.mean([fit.k_low < truth < fit.k_high for fit in fits])
    what = f"Coverage of the pooled k ({truth:.3g}), 100 groups of {n_units} units around k = {k}"
    return Row(what, f"{share:.0%}", "at least 88%", bool(share >= 0.88))


def subjects(random, n, paired, change=1.0, missed=0.0):
    shapes = 10 * np.exp(random.normal(0, 0.3, 2 * n))
    sources = []
    for place in range(2 * n):
        subject, later = place % n if paired else place, place >= n
        k = shapes[subject] * np.exp(random.normal(0, 0.1)) * (change if later else 1)
        source = pool(k, random, 10, 20, 0.2, 0.05, group=str(later), subject=str(subject))
        sources.append(with_errors(source, missed * later, seed=random))
    return sources


def recordings(random, drive, change=1.0):
    shapes = {"before": 10, "after": 10 * change}
    return [pool(k, random, 10, 20, 0.2, drive, group=name) for name, k in shapes.items()]


def differences(make) -> float:
    """The share of verdicts that find one. They do not use the likelihood, so it is left out."""
    random = np.random.default_rng(0)

    def no_fit(units, *_):
        return LikelihoodFit(1, 1, 1, np.ones(len(units)), np.ones(len(units)), 0, 1, np.empty(0))

    with patch("compute.motor_units.groups.fit_likelihood", no_fit):
        tests = [estimate_stage_index(make(random)).comparisons[0] for _ in range(TRIALS)]
    return float(np.mean([one.verdict.endswith("regular") for one in tests]))


def verdicts() -> Iterator[Row]:
    four_paired = partial(subjects, n=4, paired=True)
    for what, make, most in (
        ("4 subjects against 4 others", partial(subjects, n=4, paired=False), 0.08),
        ("4 paired subjects", four_paired, 0.08),
        ("the same, with 5% missed in one group", partial(four_paired, missed=0.05), 0.08),
        ("single recordings, common drive 10%", partial(recordings, drive=0.1), 0.1),
    ):
        share = differences(make)
        yield Row(f"False verdicts: {what}", f"{share:.1%}", f"at most {most:.0%}", share <= most)
    power = differences(partial(subjects, n=8, paired=True, change=1.5))
    what = "A 1.5-fold change in k found: 8 paired subjects"
    yield Row(what, f"{power:.1%}", "at least 85%", power >= 0.85)
    power = differences(partial(recordings, drive=0.05, change=1.5))
    yield Row("The same in single recordings", f"{power:.1%}")


def real_halves(name, epoch_s) -> Row:
    recording = read(REAL_DATA / "motor-units" / name)
    source = MotorUnitSource(tuple(Train(one.id, one.times_s) for one in recording.motor_units))
    [group] = estimate_stage_index([replace(source, epoch_s=epoch_s)]).groups
    overlapping = agreeing = 0
    for seed in range(50):
        halves = np.array_split(np.random.default_rng(seed).permutation(len(group.units)), 2)
        fits = (fitted([group.units[place].screened for place in half]) for half in halves)
        low, high = sorted(fits, key=lambda fit: fit.k)
        overlapping += low.k_high > high.k_low
        margin = np.hypot(np.log(low.k_high / low.k), np.log(high.k / high.k_low))
        agreeing += np.log(high.k / low.k) < margin
    what = f"Halves of {len(group.units)} real units ({name}): intervals overlap; do not differ"
    return Row(what, f"{overlapping} of 50; {agreeing} of 50")


def run() -> Iterator[Row]:
    for k in (1, 2, 4, 8, 16, 30):
        yield from accuracy(k)
    yield differing_units(4, 30)
    yield differing_units(16, 10)
    yield from verdicts()
    if REAL_DATA.is_dir():
        yield real_halves("mu_openhdemg_sample_2ch.json", (7, 25))
        yield real_halves("R00108.eaf", None)
