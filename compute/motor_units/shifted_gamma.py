"""The likelihood of screened intervals under T = t0 + G, with G gamma of shape k and scale θ.

With f and F the density and distribution of T, cut to the screen's limits and scaled to a total
of one, a unit whose intervals are T1 <= T2 <= ... scores

    (1 - w) log f(T1) + w log F(T1) + Σ log f(Tj), over j > 1.

At w = 0 this is the plain likelihood, which for k <= 1 is greatest with t0 at T1 itself.

For a given k, `maximise` finds every unit's best t0 and θ at once, by Newton's method in two
coordinates that are nearly independent:

    u = log((T1 - t0) / T1), which is 0 at t0 = 0, and
    v = log(k θ / mean(T - t0)), which is 0 at the optimum but for the screen and the weight w.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, IntArray
from compute.motor_units.trains import SAME_TIME_S, Screen

_COARSEST_TICK_S = 0.002
"""Discharge times are sampled at 500 Hz or more, so ties are never spread wider than this."""
_TINY = 1e-300

_LOWEST = np.array([[-25.0], [-4.0]])
_HIGHEST = np.array([[0.0], [6.0]])
"""The bounds of u and v. That of 0 on u keeps t0 from being negative; the others only stop
overflow."""
_STEP = 2e-4
"""The step of the finite differences, in u, v and log k."""
_STENCIL = _STEP * np.array([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])[:, :, None]
_SMALLEST_GAIN = 1e-5
"""A unit is done when a step promises less log-likelihood. The interval of k spans a fall of
1.92."""
_MOST_STEPS = 60
_BATCH = 30_000
"""The number of intervals that fit the processor's cache."""
_UPPER_TAIL = 0.99
"""Beyond this, a difference of two values of F loses digits, and one of 1 - F does not."""


@dataclass(frozen=True)
class PooledIntervals:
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
        units, ticks_s = zip(*(_break_ties(np.sort(unit)) for unit in intervals_s), strict=True)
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

    def take(self, chosen: BoolArray) -> "PooledIntervals":
        by_unit = (getattr(self, field.name)[chosen] for field in fields(self)[1:])
        return PooledIntervals(self.excess_s[np.repeat(chosen, self.counts)], *by_unit)

    def each(self, by_unit: FloatArray) -> FloatArray:
        """Repeat each unit's value for each of its intervals."""
        return np.repeat(by_unit, self.counts)

    def total(self, by_interval: FloatArray) -> FloatArray:
        """Sum over each unit's intervals."""
        return np.add.reduceat(by_interval, self.counts.cumsum() - self.counts)


def log_likelihood(
    pool: PooledIntervals,
    k: float,
    w: float,
    gap_s: FloatArray,
    scale_s: FloatArray,
    log_waits: FloatArray,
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


def probabilities(
    pool: PooledIntervals, k: float, gap_s: FloatArray, scale_s: FloatArray
) -> FloatArray:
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
    if (far := below[0] > _UPPER_TAIL).any():
        below[:, far] = -scipy.special.gammaincc(k, ends[:, far])
    return np.asarray(np.maximum(below[1:] - below[0], _TINY), dtype=np.float64)


def _break_ties(ordered_s: FloatArray) -> tuple[FloatArray, float]:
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


@dataclass(frozen=True)
class UnitOptima:
    k: float
    position: FloatArray
    """Two rows, u and v, with a column for each unit."""
    score: float
    """The log-likelihood of all the units."""


def gap_and_scale(
    pool: PooledIntervals, k: float, position: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """T1 - t0 and θ, in seconds."""
    gap_s = pool.shortest_s * np.exp(position[0])
    return gap_s, (pool.mean_excess_s + gap_s) * np.exp(position[1]) / k


def initial_guess(pool: PooledIntervals, k: float) -> FloatArray:
    """Match the mean wait to √k standard deviations, keeping t0 clear of the shortest interval."""
    variance = pool.total(pool.excess_s**2) / pool.counts - pool.mean_excess_s**2
    gap_s = np.sqrt(k * variance) - pool.mean_excess_s
    usual_gap_s = pool.mean_excess_s * pool.counts ** (-1 / k) / 2
    u = np.log(np.maximum(gap_s, usual_gap_s) / pool.shortest_s)
    return np.clip([u, np.zeros_like(u)], _LOWEST, _HIGHEST)


def maximise(pool: PooledIntervals, k: float, w: float, start: FloatArray) -> UnitOptima:
    """Newton's method from `start`. A failed step is shortened; a converged unit drops out."""
    position, derivatives = start.copy(), _score_and_derivatives(pool, k, w, start)
    step_scale = np.ones(pool.counts.size)
    active = np.arange(pool.counts.size)
    for _ in range(_MOST_STEPS):
        step = _newton_step(position[:, active], derivatives[:, active]) * step_scale[active]
        promising = np.sum(step * derivatives[1:3, active], axis=0) > 2 * _SMALLEST_GAIN
        if not promising.any():
            break
        if not promising.all():
            pool, active, step = pool.take(promising), active[promising], step[:, promising]
        trial = np.clip(position[:, active] + step, _LOWEST, _HIGHEST)
        found = _score_and_derivatives(pool, k, w, trial)
        better = found[0] > derivatives[0, active]
        position[:, active[better]], derivatives[:, active[better]] = (
            trial[:, better],
            found[:, better],
        )
        step_scale[active] = np.where(
            better, np.minimum(2 * step_scale[active], 1), step_scale[active] / 4
        )
    return UnitOptima(k, position, float(derivatives[0].sum()))


def slope_in_log_k(pool: PooledIntervals, w: float, optima: UnitOptima) -> float:
    """The derivative of the maximised score. At an optimum, u and v may be held still for it."""
    gap_s, scale_s = gap_and_scale(pool, optima.k, optima.position)
    log_waits = _log_waits(pool, gap_s)[0]
    above, below = (
        log_likelihood(pool, optima.k * factor, w, gap_s, scale_s / factor, log_waits).sum()
        for factor in np.exp([_STEP, -_STEP])
    )
    return float(above - below) / (2 * _STEP)


def _score_and_derivatives(
    pool: PooledIntervals, k: float, w: float, position: FloatArray
) -> FloatArray:
    """Six rows: the score and its derivatives by u, v, uu, vv and uv, from finite differences.

    Only Σ log(T - t0) needs the intervals, so it alone is expanded analytically, in one pass.
    """
    gaps_s, scales_s = gap_and_scale(pool, k, position[:, None] + _STENCIL)
    log_waits, first, second = _log_waits(pool, gaps_s[0])
    log_waits = log_waits + first * _STENCIL[0] + second * _STENCIL[0] ** 2 / 2
    here, right, left, up, down, corner = log_likelihood(pool, k, w, gaps_s, scales_s, log_waits)
    return np.array(
        [
            here,
            (right - left) / (2 * _STEP),
            (up - down) / (2 * _STEP),
            (right + left - 2 * here) / _STEP**2,
            (up + down - 2 * here) / _STEP**2,
            (corner - right - up + here) / _STEP**2,
        ]
    )


def _log_waits(pool: PooledIntervals, gap_s: FloatArray) -> FloatArray:
    """Three rows: Σ log(T - t0) and its two derivatives by u, in batches that fit the cache."""
    sums = np.empty((3, gap_s.size))
    offsets = np.append(0, pool.counts.cumsum())
    firsts = np.flatnonzero(np.diff(offsets[:-1] // _BATCH, prepend=-1)).tolist()
    for start, stop in pairwise([*firsts, gap_s.size]):
        share = np.repeat(gap_s[start:stop], pool.counts[start:stop])
        waits_s = pool.excess_s[offsets[start] : offsets[stop]] + share
        share /= waits_s
        for row, terms in enumerate((np.log(waits_s), share, share - share * share)):
            sums[row, start:stop] = np.add.reduceat(terms, offsets[start:stop] - offsets[start])
    return sums


def _newton_step(position: FloatArray, derivatives: FloatArray) -> FloatArray:
    """An uphill step of at most 1 in each coordinate. One that presses on its bound stays there."""
    slope = derivatives[1:3]
    free = np.where(slope > 0, position < _HIGHEST, position > _LOWEST)
    by_u, by_v = slope * free
    curvature_v = np.maximum(np.abs(derivatives[4]), np.abs(by_v) + 1e-9)
    cross_term = -derivatives[5] * free.all(axis=0)
    ridge_slope = by_u - cross_term * by_v / curvature_v
    ridge_curvature = np.maximum(
        np.abs(derivatives[3] + cross_term**2 / curvature_v), np.abs(ridge_slope) + 1e-9
    )
    step_u = np.clip(
        ridge_slope / ridge_curvature, *(limit - position[0] for limit in (_LOWEST[0], 0))
    )
    step = np.array([step_u, (by_v - cross_term * step_u) / curvature_v])
    step /= np.maximum(np.abs(step[1]), 1)
    return step
