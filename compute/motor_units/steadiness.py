"""Tests of what the model assumes: that a unit's intervals are independent and alike.

Drift and serial correlation are judged on the ranks of the intervals, so that skew and a stray long
interval do not sway them. Each must be both significant and large enough to matter.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray
from compute.motor_units.trains import SAME_TIME_S, Screened, Train
from compute.notices import Notice, listed
from compute.statistics import SIGNIFICANCE

_STRICT_SIGNIFICANCE = 0.001
"""Strict, so that steady recordings seldom get a warning from any of the several tests."""
_LEAST_SHARE_OF_VARIANCE = 0.05
"""An effect that explains less of the intervals' variance changes k by under about 5%."""
_PAUSE_IN_MEDIANS = 5.0
"""An interval this many times the median is a pause, not a missed discharge or two."""
_BURSTING_PAUSE_SHARE = 0.4
"""A train that spends more of its time in pauses is not firing tonically."""
_BLOCK = 10
"""About a second of firing: long enough to average, short enough to follow a ramp."""
_REST_IN_MEANS = 10
"""An interval this many times the mean is rest between contractions."""
_MOST_REST_SHARE = 0.05
"""With more of the time at rest than this, the recording is more than one steady hold."""
_DOUBLED_EDGES = np.array([1.35, 1.7, 2.4])
"""In medians. A skewed tail has more intervals between the first two edges than between the last
two; missed discharges, which double an interval, reverse that."""
_REGULAR_QUARTILE = 1.15
"""In medians. Doubled intervals stand apart only in a train whose upper quartile is below this."""


def fires_steadily(trains: Sequence[Train]) -> bool:
    """Whether the trains show no ramp and no rest, so that no hold need be looked for.

    An analysis of variance, pooled over units, between blocks of ten successive intervals.
    """
    units = [np.diff(train.times_s) for train in trains if train.times_s.size > 2 * _BLOCK]
    between = freedom = resting_s = 0.0
    for intervals_s in units:
        ranks = _standard_ranks(intervals_s[: intervals_s.size // _BLOCK * _BLOCK])
        sums = ranks.reshape(-1, _BLOCK).sum(axis=1)
        between += float(sums @ sums) / _BLOCK * (1 - 1 / ranks.size)
        freedom += ranks.size / _BLOCK - 1
        resting_s += float(intervals_s[intervals_s > _REST_IN_MEANS * intervals_s.mean()].sum())
    if resting_s > _MOST_REST_SHARE * sum(float(intervals_s.sum()) for intervals_s in units):
        return False
    return not units or bool(scipy.special.chdtrc(freedom, between) > _STRICT_SIGNIFICANCE)


def unsteady_firing(units: Mapping[str, Screened], where: str) -> list[Notice]:
    """Warnings about one source's units, given by id."""
    if not units:
        return []
    names = np.array(list(units))
    ranks = [_standard_ranks(unit.intervals_s) for unit in units.values()]
    counts = np.array([unit.size for unit in ranks])
    drifting = _significant(np.array([_drift(unit) for unit in ranks]), counts, freedom=2)
    correlated = _significant(
        np.array([_lag_one_correlation(unit) ** 2 for unit in ranks]), counts, freedom=1
    )
    bursting, missing = np.array([_long_intervals(unit) for unit in units.values()]).T

    def about(chosen: BoolArray) -> str:
        return f"In {where}, unit {listed(names[chosen].tolist())}"

    warnings = []
    if bursting.any():
        message = "fires in bursts or with long pauses. The model needs tonic firing; k is unsafe."
        warnings.append(Notice("bursts", f"{about(bursting)} {message}", "caution"))
    if drifting.any():
        message = "drifts in rate within the epoch, which lowers k. Try a shorter epoch_s."
        warnings.append(Notice("rate_drift", f"{about(drifting)} {message}", "note"))
    if correlated.any():
        message = "shows serial correlation of its intervals, which the model takes as independent."
        warnings.append(Notice("serial_correlation", f"{about(correlated)} {message}", "note"))
    if missing.any():
        message = (
            "has intervals of about twice its usual one that passed the screen. Missed discharges "
            "lower the published k, though not k_likelihood: edit the decomposition."
        )
        warnings.append(Notice("missed_discharges", f"{about(missing)} {message}", "caution"))
    return warnings


def _standard_ranks(intervals_s: FloatArray) -> FloatArray:
    """Ranks with mean 0 and variance 1. Equal intervals share theirs."""
    order = intervals_s.argsort()
    ordered_s = intervals_s[order]
    ranks = np.zeros(order.size)
    ranks[order[1:]] = np.maximum.accumulate(
        np.arange(1, order.size) * (ordered_s[1:] - ordered_s[:-1] > SAME_TIME_S)
    )
    ranks -= ranks.sum() / ranks.size
    ranks /= max(float(ranks @ ranks / ranks.size) ** 0.5, 1e-12)
    return ranks


def _drift(ranks: FloatArray) -> float:
    """The share of variance that a parabola through the sequence explains."""
    line = np.arange(ranks.size) - (ranks.size - 1) / 2
    parabola = line**2 - (ranks.size**2 - 1) / 12
    return (
        sum(float((ranks @ shape) ** 2 / (shape @ shape)) for shape in (line, parabola))
        / ranks.size
    )


def _lag_one_correlation(ranks: FloatArray) -> float:
    """The correlation of each interval with the next."""
    return float(ranks[1:] @ ranks[:-1]) / ranks.size


def _significant(shares: FloatArray, counts: FloatArray, freedom: int) -> BoolArray:
    """The units whose share of variance matters, if it is significant alone or over all units.

    By chance, (n - 1) times the share is χ² with `freedom` degrees of freedom.
    """
    statistics = (counts - 1) * shares
    matters = shares > _LEAST_SHARE_OF_VARIANCE + freedom / counts
    if scipy.special.chdtrc(freedom * shares.size, statistics.sum()) < _STRICT_SIGNIFICANCE:
        return matters & (scipy.special.chdtrc(freedom, statistics) < SIGNIFICANCE)
    return matters & (
        scipy.special.chdtrc(freedom, statistics) < _STRICT_SIGNIFICANCE / shares.size
    )


def _long_intervals(unit: Screened) -> tuple[bool, bool]:
    """Whether pauses fill much of the train, and whether doubled intervals stand apart in it."""
    ordered_s = np.sort(unit.intervals_s)
    median_s, upper_quartile_s = ordered_s[[ordered_s.size // 2, 3 * ordered_s.size // 4]]
    all_s = np.diff(unit.times_s)
    paused_s = all_s[all_s > _PAUSE_IN_MEDIANS * median_s].sum()
    halfway, doubled = np.diff(np.searchsorted(ordered_s, median_s * _DOUBLED_EDGES))
    regular = upper_quartile_s < _REGULAR_QUARTILE * median_s
    return paused_s > _BURSTING_PAUSE_SHARE * all_s.sum(), bool(regular and doubled > halfway)
