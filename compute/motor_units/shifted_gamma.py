"""The likelihood of screened intervals under T = t0 + G, with G gamma of shape k and scale θ.

With f and F the density and distribution of T, cut to the screen's limits and scaled to a total
of one, a unit whose intervals are T1 <= T2 <= ... scores

    (1 - w) log f(T1) + w log F(T1) + Σ log f(Tj), over j > 1.

At w = 0 this is the plain likelihood, which for k <= 1 is greatest with t0 at T1 itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, IntArray
from compute.motor_units.screening import Screen
from compute.motor_units.trains import SAME_TIME_S

_COARSEST_TICK_S = 0.002
_TINY = 1e-300


@dataclass(frozen=True)
class Pool:
    """Several units' intervals, each unit's measured from its own shortest.

    `excess_s` holds them all, unit after unit. Every other field has one value for each unit.
    """

    excess_s: FloatArray
    counts: IntArray
    shortest_s: FloatArray
    mean_excess_s: FloatArray
    floor_s: FloatArray
    """The screen's lower limit, less the shortest interval."""
    ceiling_s: FloatArray
    """The screen's upper limit, less the shortest interval."""

    @classmethod
    def of(cls, intervals_s: Sequence[FloatArray], screen: Screen) -> Self:
        units, ticks_s = zip(*(_untied(np.sort(unit)) for unit in intervals_s), strict=True)
        shortest_s = np.array([unit[0] for unit in units])
        margin_s = np.array(ticks_s) / 2 + 10 * SAME_TIME_S
        return cls(
            excess_s=np.concatenate([unit - unit[0] for unit in units]),
            counts=np.array([unit.size for unit in units]),
            shortest_s=shortest_s,
            mean_excess_s=np.array([unit.mean() for unit in units]) - shortest_s,
            floor_s=screen.shortest_s - margin_s - shortest_s,
            ceiling_s=screen.longest_s + margin_s - shortest_s,
        )

    def take(self, chosen: BoolArray) -> "Pool":
        by_unit = (getattr(self, field.name)[chosen] for field in fields(self)[1:])
        return Pool(self.excess_s[np.repeat(chosen, self.counts)], *by_unit)

    def each(self, by_unit: FloatArray) -> FloatArray:
        """Repeat each unit's value for each of its intervals."""
        return np.repeat(by_unit, self.counts)

    def total(self, by_interval: FloatArray) -> FloatArray:
        """Sum over each unit's intervals."""
        return np.add.reduceat(by_interval, self.counts.cumsum() - self.counts)


def log_likelihood(
    pool: Pool, k: float, w: float, gap_s: FloatArray, scale_s: FloatArray, log_waits: FloatArray
) -> FloatArray:
    """Each unit's score. `gap_s` is T1 - t0, `scale_s` is θ, and `log_waits` is Σ log(Tj - t0).

    Before the cut, log f(T) = (k - 1) log(T - t0) - (T - t0) / θ - k log θ - log Γ(k).
    """
    constant = k * np.log(scale_s) + scipy.special.gammaln(k)
    mean_wait_s = pool.mean_excess_s + gap_s
    log_f_all = (k - 1) * log_waits - pool.counts * (mean_wait_s / scale_s + constant)
    log_f_first = (k - 1) * np.log(gap_s) - gap_s / scale_s - constant
    first, screened = _mass(k, pool.floor_s + gap_s, [gap_s, pool.ceiling_s + gap_s], scale_s)
    score: FloatArray = log_f_all + w * (np.log(first) - log_f_first)
    score -= pool.counts * np.log(screened)
    return score


def probabilities(pool: Pool, k: float, gap_s: FloatArray, scale_s: FloatArray) -> FloatArray:
    """F(T) for every interval: uniform from 0 to 1 if the model holds."""
    lowest: FloatArray = np.maximum(pool.floor_s + gap_s, 0) / scale_s
    below = np.asarray(scipy.special.gammainc(k, lowest), dtype=np.float64)
    (screened,) = _mass(k, pool.floor_s + gap_s, [pool.ceiling_s + gap_s], scale_s)
    reached = scipy.special.gammainc(k, (pool.excess_s + pool.each(gap_s)) / pool.each(scale_s))
    return np.clip((reached - pool.each(below)) / pool.each(screened), 0, 1)


def _mass(
    k: float, low_s: FloatArray, highs_s: list[FloatArray], scale_s: FloatArray
) -> FloatArray:
    """P(low < G <= high) for each of `highs_s`, from the tail in which it keeps its digits."""
    ends = np.maximum(np.array([low_s, *highs_s]), 0) / scale_s
    below = scipy.special.gammainc(k, ends)
    if (far := below[0] > 0.99).any():
        below[:, far] = -scipy.special.gammaincc(k, ends[:, far])
    return np.asarray(np.maximum(below[1:] - below[0], _TINY), dtype=np.float64)


def _untied(ordered_s: FloatArray) -> tuple[FloatArray, float]:
    """Spread equal intervals evenly over one tick of the recording's clock, and give the tick.

    Sampling makes ties, and for k < 1 a tie at the shortest interval has infinite likelihood.
    """
    steps_s = np.diff(ordered_s, prepend=-np.inf)
    starts = np.flatnonzero(steps_s > SAME_TIME_S / 100)
    if starts.size == ordered_s.size:
        return ordered_s, 0.0
    tick_s = float(min(steps_s[starts].min(), ordered_s[0], _COARSEST_TICK_S))
    sizes = np.diff(starts, append=ordered_s.size)
    place = (np.arange(ordered_s.size) - np.repeat(starts, sizes) + 0.5) / np.repeat(sizes, sizes)
    return np.sort(ordered_s + tick_s * (place - 0.5)), tick_s
