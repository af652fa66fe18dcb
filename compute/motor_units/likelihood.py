"""The pooled likelihood estimate: one k for a group, with t0 and a scale for each unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.motor_units import shifted_gamma
from compute.motor_units.shifted_gamma import PooledIntervals, probabilities
from compute.motor_units.trains import Screen
from compute.progress import Progress, ignore_progress
from compute.statistics import CONFIDENCE

LOWEST_K = 0.1
HIGHEST_K = 1e5
"""The range searched: from far more variable than a Poisson process to a CV of 0.3%."""
PILOT_WEIGHT = 0.5
"""Halfway between the plain likelihood and the weight that suits k = 1."""
_WARM_START_LOG_K = 0.3
"""The optimum at a log k this near is a better start than a fresh guess."""
_LEAST_SKEWNESS = 0.2
"""Keeps the first guess of k at 100 or less when the intervals are symmetric."""


@dataclass(frozen=True)
class LikelihoodFit:
    """`k` or an end of its interval is NaN if it lies beyond the range searched."""

    k: float
    k_low: float
    k_high: float
    t0_s: FloatArray
    wait_s: FloatArray
    """Each unit's mean wait, 1/λ."""
    ks_distance: float
    """The largest difference between the fitted and the observed distribution of intervals."""
    ks_p_value: float
    """Too high rather than too low, since the fit has seen the same intervals."""
    expected_counts: FloatArray
    """The histogram that the fit predicts, on the edges asked for."""


class _Profile:
    """The log-likelihood against log k, with every unit's t0 and scale at their best."""

    def __init__(self, pool: PooledIntervals, w: float, checkpoint: Callable[[], None]) -> None:
        self._pool, self._w, self._checkpoint = pool, w, checkpoint
        self._known: dict[float, shifted_gamma.UnitOptima] = {}
        self._slopes: dict[float, float] = {}

    def at(self, log_k: float) -> shifted_gamma.UnitOptima:
        if log_k not in self._known:
            self._checkpoint()
            k = float(np.exp(log_k))
            self._known[log_k] = shifted_gamma.maximise(self._pool, k, self._w, self._start(log_k))
        return self._known[log_k]

    def slope(self, log_k: float) -> float:
        if log_k not in self._slopes:
            self._slopes[log_k] = shifted_gamma.slope_in_log_k(self._pool, self._w, self.at(log_k))
        return self._slopes[log_k]

    def peak(self, start: float, step: float, lowest: float, tolerance: float) -> float:
        """The log k at which the slope is zero, or the limit towards which it keeps rising."""
        start = float(np.clip(start, lowest, np.log(HIGHEST_K)))
        limit = float(np.log(HIGHEST_K)) if self.slope(start) > 0 else lowest
        root = _first_root(self.slope, start, step, limit, tolerance)
        return limit if np.isnan(root) else root

    def interval_end(self, peak: float, step: float, limit: float) -> float:
        """Where, towards `limit`, the signed root of the likelihood ratio reaches its quantile."""
        quantile = float(scipy.special.ndtri((1 + CONFIDENCE) / 2))

        def excess(log_k: float) -> float:
            drop = self.at(peak).score - self.at(log_k).score
            return float(np.sqrt(2 * max(drop, 0))) - quantile

        return _first_root(excess, peak, step, limit, step / 100)

    def _start(self, log_k: float) -> FloatArray:
        nearest = min(self._known, key=lambda known: abs(known - log_k), default=np.inf)
        if abs(nearest - log_k) < _WARM_START_LOG_K:
            return self._known[nearest].position
        return shifted_gamma.initial_guess(self._pool, float(np.exp(log_k)))


def fit_likelihood(
    intervals_s: Sequence[FloatArray],
    screen: Screen,
    edges_s: FloatArray | None = None,
    progress: Progress = ignore_progress,
) -> LikelihoodFit:
    """Estimate one stage index k for a group of units, by maximum likelihood.

    An interval is T = t0 + G, where G has a gamma distribution of shape k. Each unit has its own t0
    and its own scale. With f and F the density and the distribution of T, truncated at the screen's
    limits, a unit whose shortest interval is T1 scores

        (1 - w) log f(T1) + w log F(T1) + Σ log f(T), over its other intervals.

    The weight is w = min(1, 1 / k), with k from a pilot fit at w = 0.5. That rule is a heuristic,
    justified only by its bias and coverage in simulation, and is no part of Murphy (2025).

    Parameters
    ----------
    intervals_s : Sequence[FloatArray]
        An array of intervals for each unit, in seconds. They must already lie within the screen's
        limits, and must vary.
    screen : Screen
        The limits by which they were screened.
    edges_s : FloatArray | None
        The edges of a histogram whose counts the fit should predict, in seconds.
    progress : Progress
        Called at each k tried. It may raise to cancel.

    Returns
    -------
    LikelihoodFit
        k with its 95% profile-likelihood interval, each unit's t0 and mean wait in seconds, and a
        Kolmogorov-Smirnov test of the fit. A k beyond the range searched is NaN.

    Examples
    --------
    >>> intervals_s = 0.03 + np.random.default_rng(0).gamma(4, 0.01, size=(5, 400))
    >>> fit = fit_likelihood(list(intervals_s), Screen())
    >>> fit.k_low < 4 < fit.k_high
    True
    """
    pool = PooledIntervals.of(intervals_s, screen)
    pilot = _Profile(pool, PILOT_WEIGHT, lambda: progress(0.0))
    pilot_log_k = pilot.peak(np.log(_skewness_guess(pool)), 0.25, lowest=0.0, tolerance=0.02)
    w = float(np.exp(-pilot_log_k))

    # Below k = 1 - w, the score grows without limit as t0 nears the shortest interval.
    lowest, highest = float(np.log(max(LOWEST_K, 1.05 - w))), float(np.log(HIGHEST_K))
    step = min(0.5, 4 * float(np.sqrt(1 / w / pool.counts.sum())))
    profile = _Profile(pool, w, lambda: progress(0.5))
    peak = profile.peak(pilot_log_k, step, lowest, tolerance=step / 200)
    low, high = (profile.interval_end(peak, step, limit) for limit in (lowest, highest))

    best = profile.at(peak)
    gap_s, scale_s = shifted_gamma.gap_and_scale(pool, best.k, best.position)
    distance = _ks_distance(probabilities(pool, best.k, gap_s, scale_s))
    t0_s = pool.shortest_s - gap_s
    return LikelihoodFit(
        k=best.k if lowest < peak < highest else np.nan,
        k_low=float(np.exp(low)),
        k_high=float(np.exp(high)),
        t0_s=t0_s,
        wait_s=best.k * scale_s,
        ks_distance=distance,
        ks_p_value=float(scipy.special.kolmogorov(distance * np.sqrt(pool.counts.sum()))),
        expected_counts=_expected_counts(pool, best.k, t0_s, scale_s, edges_s),
    )


def _first_root(
    function: Callable[[float], float], start: float, step: float, limit: float, tolerance: float
) -> float:
    """Walk from `start` in growing steps until the sign changes; NaN if `limit` comes first."""
    here = start
    while here != limit:
        ahead = min(here + step, limit) if limit > start else max(here - step, limit)
        if function(here) * function(ahead) <= 0:
            return float(scipy.optimize.brentq(function, here, ahead, xtol=tolerance))
        here, step = ahead, min(2 * step, 1)
    return np.nan


def _skewness_guess(pool: PooledIntervals) -> float:
    """A gamma's skewness is 2 / √k, whatever its shift and scale."""
    centred = pool.excess_s - pool.each(pool.mean_excess_s)
    squares = centred * centred
    skewness = pool.total(squares * centred) * np.sqrt(pool.counts) / pool.total(squares) ** 1.5
    return 4 / max(float(np.median(skewness)), _LEAST_SKEWNESS) ** 2


def _ks_distance(uniform: FloatArray) -> float:
    above = np.arange(1, uniform.size + 1) / uniform.size - np.sort(uniform)
    return float(max(above.max(), 1 / uniform.size - above.min()))


def _expected_counts(
    pool: PooledIntervals,
    k: float,
    t0_s: FloatArray,
    scale_s: FloatArray,
    edges_s: FloatArray | None,
) -> FloatArray:
    if edges_s is None:
        return np.empty(0)
    low_s, high_s = pool.shortest_s + pool.floor_s, pool.shortest_s + pool.ceiling_s
    ends_s = np.clip(np.concatenate([[-np.inf], edges_s, [np.inf]])[:, None], low_s, high_s)
    below = scipy.special.gammainc(k, np.maximum(ends_s - t0_s, 0) / scale_s)
    shares = np.diff(below[1:-1], axis=0) / np.maximum(below[-1] - below[0], 1e-300)
    return np.asarray(shares @ pool.counts, dtype=np.float64)
