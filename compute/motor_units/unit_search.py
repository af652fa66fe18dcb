"""For a given k, the t0 and scale that suit each unit best: Newton's method on all units at once.

The search runs in two coordinates that are nearly independent:

    u = log((T1 - t0) / T1), which is 0 at t0 = 0, and
    v = log(k θ / mean(T - t0)), which is 0 at the optimum but for the screen and the weight w.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.shifted_gamma import Pool, log_likelihood

_LOWEST = np.array([[-25.0], [-4.0]])
_HIGHEST = np.array([[0.0], [6.0]])
_STEP = 2e-4
_STENCIL = _STEP * np.array([[0, 1, -1, 0, 0, 1], [0, 0, 0, 1, -1, 1]])[:, :, None]
_SMALLEST_GAIN = 1e-5
_MOST_STEPS = 60
_BATCH = 30_000


@dataclass(frozen=True)
class UnitOptima:
    k: float
    position: FloatArray
    """Two rows, u and v, with a column for each unit."""
    score: float
    """The log-likelihood of all the units."""


def gap_and_scale(pool: Pool, k: float, position: FloatArray) -> tuple[FloatArray, FloatArray]:
    """T1 - t0 and θ, in seconds."""
    gap_s = pool.shortest_s * np.exp(position[0])
    return gap_s, (pool.mean_excess_s + gap_s) * np.exp(position[1]) / k


def first_guess(pool: Pool, k: float) -> FloatArray:
    """Match the mean wait to √k standard deviations, keeping t0 clear of the shortest interval."""
    variance = pool.total(pool.excess_s**2) / pool.counts - pool.mean_excess_s**2
    gap_s = np.sqrt(k * variance) - pool.mean_excess_s
    usual_gap_s = pool.mean_excess_s * pool.counts ** (-1 / k) / 2
    u = np.log(np.maximum(gap_s, usual_gap_s) / pool.shortest_s)
    return np.clip([u, np.zeros_like(u)], _LOWEST, _HIGHEST)


def maximise(pool: Pool, k: float, w: float, start: FloatArray) -> UnitOptima:
    """Climb from `start`. A unit whose step fails tries a shorter; one that is done drops out."""
    position, local = start.copy(), _local_shape(pool, k, w, start)
    reach = np.ones(pool.counts.size)
    active = np.arange(pool.counts.size)
    for _ in range(_MOST_STEPS):
        step = _newton_step(position[:, active], local[:, active]) * reach[active]
        promising = np.sum(step * local[1:3, active], axis=0) > 2 * _SMALLEST_GAIN
        if not promising.any():
            break
        if not promising.all():
            pool, active, step = pool.take(promising), active[promising], step[:, promising]
        trial = np.clip(position[:, active] + step, _LOWEST, _HIGHEST)
        found = _local_shape(pool, k, w, trial)
        better = found[0] > local[0, active]
        position[:, active[better]], local[:, active[better]] = trial[:, better], found[:, better]
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1), reach[active] / 4)
    return UnitOptima(k, position, float(local[0].sum()))


def slope_in_log_k(pool: Pool, w: float, optima: UnitOptima) -> float:
    """The derivative of the maximised score. At an optimum, u and v may be held still for it."""
    gap_s, scale_s = gap_and_scale(pool, optima.k, optima.position)
    log_waits = _log_waits(pool, gap_s)[0]
    above, below = (
        log_likelihood(pool, optima.k * factor, w, gap_s, scale_s / factor, log_waits).sum()
        for factor in np.exp([_STEP, -_STEP])
    )
    return float(above - below) / (2 * _STEP)


def _local_shape(pool: Pool, k: float, w: float, position: FloatArray) -> FloatArray:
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


def _log_waits(pool: Pool, gap_s: FloatArray) -> FloatArray:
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


def _newton_step(position: FloatArray, local: FloatArray) -> FloatArray:
    """An uphill step of at most 1 in each coordinate. One that presses on its bound stays there."""
    slope = local[1:3]
    free = np.where(slope > 0, position < _HIGHEST, position > _LOWEST)
    by_u, by_v = slope * free
    bend_v = np.maximum(np.abs(local[4]), np.abs(by_v) + 1e-9)
    twist = -local[5] * free.all(axis=0)
    ridge_slope = by_u - twist * by_v / bend_v
    ridge_bend = np.maximum(np.abs(local[3] + twist**2 / bend_v), np.abs(ridge_slope) + 1e-9)
    step_u = np.clip(ridge_slope / ridge_bend, *(limit - position[0] for limit in (_LOWEST[0], 0)))
    step = np.array([step_u, (by_v - twist * step_u) / bend_v])
    step /= np.maximum(np.abs(step[1]), 1)
    return step
