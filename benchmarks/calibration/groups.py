"""Calibration: groups

False verdicts of `groups/compare` where the groups do not differ: the share of 1,000 studies, each
of four channels, with any verdict of higher or lower. Subjects differ from one another three times
as much as their repeats do, and have one to three repeats. Coverage is of the 95% intervals. With
1,000 studies a true 5% reads as 3.6 to 6.4%.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row
from compute.groups import compare_groups
from compute.statistics import SIGNIFICANCE, holm_adjusted

STUDIES, CHANNELS = 1000, 4
MOST_FALSE = 0.064

SHAPES = {
    "normal": lambda random, size: random.normal(size=size),
    "heavy tails": lambda random, size: random.standard_t(3, size),
    "log-normal": lambda random, size: random.lognormal(size=size) - np.exp(0.5),
}
# What it is called, the shape, the groups' sizes, whether paired, and the first group's spread.
CASES = (
    ("10 pairs, normal", "normal", (10, 10), True, 1),
    ("3 pairs, normal", "normal", (3, 3), True, 1),
    ("10 pairs, heavy tails", "heavy tails", (10, 10), True, 1),
    ("10 pairs, log-normal", "log-normal", (10, 10), True, 1),
    ("6 against 18, the fewer with thrice the spread", "normal", (6, 18), False, 3),
    ("10 against 10, log-normal", "log-normal", (10, 10), False, 1),
    ("6 against 18, log-normal, the fewer with thrice the spread", "log-normal", (6, 18), False, 3),
)


def one_channel(random, shape, sizes, paired, spread):
    levels = [3 * SHAPES[shape](random, size) for size in sizes]
    sides = []
    for side, size in enumerate(sizes):
        repeats = random.integers(1, 4, size)
        noise = SHAPES[shape](random, (size, 3)).cumsum(1)[np.arange(size), repeats - 1] / repeats
        values = (levels[0 if paired else side] + noise) * (1 if side else spread)
        sides.append({f"{paired or side} {n}": value for n, value in enumerate(values)})
    return compare_groups(*sides)


def run() -> Iterator[Row]:
    random = np.random.default_rng(0)
    for what, *case in CASES:
        studies = [[one_channel(random, *case) for _ in range(CHANNELS)] for _ in range(STUDIES)]
        p_values = np.array([[one.p_value for one in study] for study in studies])
        false = float(np.mean([holm_adjusted(study).min() < SIGNIFICANCE for study in p_values]))
        covered = [one.difference_low < 0 < one.difference_high for x in studies for one in x]
        measured = f"{false:.1%} false; coverage {np.mean(covered):.1%}"
        if warned := np.mean([one.is_skewed for study in studies for one in study]):
            measured += f"; `skewed_values` on {warned:.0%} of comparisons"
        yield Row(what, measured, "5% false", false <= MOST_FALSE)
