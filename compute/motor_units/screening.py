"""Which intervals and units are kept, and the published estimator's figures for each unit."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.rate import mean_smoothed_rate
from compute.motor_units.trains import SAME_TIME_S


@dataclass(frozen=True)
class Screen:
    """The intervals to keep, limits included, and how many of them a unit needs."""

    shortest_s: float = 0.020
    longest_s: float = 0.250
    min_intervals: int = 20


@dataclass(frozen=True)
class Screened:
    """One unit's discharges in the epoch, and those of its intervals that passed the screen."""

    times_s: FloatArray
    intervals_s: FloatArray
    n_too_short: int
    n_too_long: int


@dataclass(frozen=True)
class Regularity:
    """A unit's point in the regression, and the k that it would give alone."""

    rate_hz: float
    t0_s: float
    x: float
    cv: float
    k: float


def screen_intervals(times_s: FloatArray, screen: Screen) -> Screened:
    intervals_s = np.diff(times_s)
    short = intervals_s < screen.shortest_s - SAME_TIME_S
    long = intervals_s > screen.longest_s + SAME_TIME_S
    return Screened(times_s, intervals_s[~(short | long)], int(short.sum()), int(long.sum()))


def reason_to_skip(unit: Screened, screen: Screen) -> str | None:
    kept_s = unit.intervals_s
    if unit.times_s.size == 0:
        return "no discharges in the epoch"
    if kept_s.size < screen.min_intervals:
        return (
            f"{kept_s.size} of its {unit.times_s.size - 1} intervals in the epoch lie from "
            f"{1e3 * screen.shortest_s:g} to {1e3 * screen.longest_s:g} ms, and "
            f"{screen.min_intervals} are needed"
        )
    if np.ptp(kept_s) <= 10 * SAME_TIME_S:
        return "its intervals are all equal, which no finite k describes"
    return None


def regularity(unit: Screened) -> Regularity:
    """Equations 5 to 7: t0 is the shortest interval and x = λ t0. Alone, k = 1 / (CV (1 + x))².

    The rate λ counts every discharge in the epoch; t0 and CV use only the intervals kept.
    """
    rate_hz = mean_smoothed_rate(unit.times_s)
    t0_s = float(unit.intervals_s.min())
    cv = float(unit.intervals_s.std(ddof=1) / unit.intervals_s.mean())
    x = rate_hz * t0_s
    return Regularity(rate_hz, t0_s, x, cv, k=1 / (cv * (1 + x)) ** 2)
