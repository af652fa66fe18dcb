"""The pooled likelihood estimate: one k for a group, with t0 and a scale for each unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.motor_units import shifted_gamma
from compute.motor_units.shifted_gamma import BinnedIntervals, Optimum
from compute.motor_units.trains import Screen
from compute.progress import Progress, ignore_progress
from compute.statistics import t_quantile

LOWEST_K = 0.1
HIGHEST_K = 1e5
"""The range searched: from far more variable than a Poisson process to a CV of 0.3%."""
_FINEST_STEP, _WIDEST_STEP = 0.06, 0.25
"""In ln k. The likelihood is sharpest and most lopsided near k = 1, so the steps are finest there.
A spline through them finds the peak to 1%, or 5% where every t0 meets its bound there."""
_RESOLUTION = 0.0025
"""In ln k, of that spline."""
_RESAMPLES = 400
_MOST_AT_EDGE = 0.01
"""The table of ln k grows until no more than this share of the resamples peak at an end of it."""
_NORMAL_QUANTILE = 1.96
_FALL = _NORMAL_QUANTILE**2 / 2
"""The fall in log-likelihood at the ends of a 95% interval."""
_LEAST_FREEDOM = 4
"""The likelihood's own error does not rest on the units' scatter, so needs no wider a t."""
_GUESSES = np.geomspace(0.5, 64, 15)
_VAGUEST_ERROR_SHARE = 0.1
"""A share of missed or false discharges with a larger standard error is not reported."""


@dataclass(frozen=True)
class LikelihoodFit:
    """`k` or an end of its interval is NaN if the likelihood puts it beyond the range searched."""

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
    missed_share: float = math.nan
    """Of the true discharges. NaN if the screen hides the intervals that would show them."""
    false_share: float = math.nan
    """False discharges for each true one, likewise."""


def fit_likelihood(
    intervals_s: Sequence[FloatArray],
    screen: Screen,
    edges_s: FloatArray | None = None,
    progress: Progress = ignore_progress,
    seed: int = 0,
) -> LikelihoodFit:
    """Estimate one stage index k for a group of units, by maximum likelihood.

    An interval is T = t0 + G, where G has a gamma distribution of shape k. Each unit has its own t0
    and its own scale. The units share k, and the rates of missed and of false discharges:
    `compute.motor_units.shifted_gamma` gives the density. None of this is in Murphy (2025).

    The interval is ln k ± t(n - 1) times the larger of two errors: the likelihood's own, and the
    standard deviation over resamples of the n units, which allows the units to differ in k.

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
    seed : int
        Fixes the resamples, which affect only the interval.

    Returns
    -------
    LikelihoodFit
        k with its 95% interval, the shares of missed and false discharges, each unit's t0 and mean
        wait in seconds, and a Kolmogorov-Smirnov test. A k beyond the range searched is NaN.

    Examples
    --------
    >>> intervals_s = 0.03 + np.random.default_rng(0).gamma(4, 0.01, size=(5, 400))
    >>> fit = fit_likelihood(list(intervals_s), Screen())
    >>> fit.k_low < 4 < fit.k_high
    True
    """
    bins, n_units = BinnedIntervals.of(intervals_s, screen), len(intervals_s)
    draws = np.random.default_rng(seed).multinomial(n_units, [1 / n_units] * n_units, _RESAMPLES)
    repeats = np.vstack([np.ones(n_units), draws])
    table = _tabulate(bins, repeats, progress)

    knots = np.log([one.parameters.k for one in table])
    log_k = np.linspace(knots[0], knots[-1], round(np.ptp(knots) / _RESOLUTION))
    spline = scipy.interpolate.CubicSpline(knots, np.eye(knots.size), axis=1)(log_k)
    curves = repeats @ np.array([one.scores for one in table]).T @ spline
    peak, *resampled = log_k[curves.argmax(axis=1)]
    low, high = _interval(log_k, curves[0], float(np.std(resampled)), n_units)

    nearest = table[int(np.abs(knots - peak).argmin())].parameters
    best = shifted_gamma.maximise(bins, nearest.moved_to(math.exp(peak)))
    distance = _ks_distance(bins, best)
    missed, false = _error_shares(best)
    return LikelihoodFit(
        k=best.parameters.k if log_k[0] < peak < log_k[-1] else np.nan,
        k_low=low,
        k_high=high,
        t0_s=best.parameters.t0_s,
        wait_s=best.parameters.wait_s,
        ks_distance=distance,
        ks_p_value=float(scipy.special.kolmogorov(distance * np.sqrt(bins.totals.sum()))),
        expected_counts=_expected_counts(bins, best, edges_s),
        missed_share=missed,
        false_share=false,
    )


def _guess_k(bins: BinnedIntervals) -> float:
    """The k whose quantiles are as lopsided as the units', which t0 and the scale do not alter."""

    def lopsidedness(quantiles: FloatArray) -> FloatArray:
        low, _, middle, high = quantiles.T
        return np.asarray((high - middle) / np.maximum(high - low, 1e-12))

    model = lopsidedness(scipy.special.gammaincinv(_GUESSES[:, None], shifted_gamma.LEVELS))
    seen = np.average(lopsidedness(bins.quantiles_s), weights=bins.totals)
    return float(_GUESSES[np.abs(model - seen).argmin()])


def _tabulate(bins: BinnedIntervals, repeats: FloatArray, progress: Progress) -> list[Optimum]:
    """The optimum at steps of ln k, out to both sides of every resample's peak.

    `repeats` has how often each unit counts: a first row of ones, then a row for each resample.
    """
    table = [shifted_gamma.maximise(bins, shifted_gamma.initial_guess(bins, _guess_k(bins)))]
    while True:
        progress(1 - 0.8 ** len(table))
        curves = repeats @ np.array([one.scores for one in table]).T
        peaks, top = curves.argmax(axis=1), curves[0].max()
        ends = [(len(table) - 1, 1), (0, -1)]
        for end, side in sorted(ends, key=lambda one: -curves[0, one[0]]):
            k = table[end].parameters.k
            k *= math.exp(side * min(_FINEST_STEP * max(k, 1 / k), _WIDEST_STEP))
            is_open = curves[0, end] > top - _FALL or np.mean(peaks == end) > _MOST_AT_EDGE
            is_open |= abs(peaks[0] - end) < 2
            if is_open and LOWEST_K <= k <= HIGHEST_K:
                found = shifted_gamma.maximise(bins, table[end].parameters.moved_to(k))
                table.insert(len(table) if side > 0 else 0, found)
                break
        else:
            return table


def _interval(
    log_k: FloatArray, curve: FloatArray, resampled_sd: float, n_units: int
) -> tuple[float, float]:
    """The likelihood's error is taken on each side by itself, since its curve is lopsided."""
    peak = log_k[curve.argmax()]
    inside = log_k[curve > curve.max() - _FALL][[0, -1]]
    margins = np.abs(inside - peak) + _RESOLUTION
    if n_units > 1:
        error = resampled_sd * math.sqrt(n_units / (n_units - 1))
        margins *= t_quantile(max(n_units - 1, _LEAST_FREEDOM)) / _NORMAL_QUANTILE
        margins = np.maximum(margins, t_quantile(n_units - 1) * error)
    ends = np.exp(peak + margins * [-1, 1])
    low, high = np.where(inside != log_k[[0, -1]], ends, np.nan).tolist()
    return low, high


def _error_shares(best: Optimum) -> tuple[float, float]:
    """p, and q / 2."""
    to_share = np.array([1, 0.5])
    known = best.error_information.diagonal() > (to_share / _VAGUEST_ERROR_SHARE) ** 2
    missed, false = np.where(known, best.parameters.errors * to_share, np.nan).tolist()
    return missed, false


def _ks_distance(bins: BinnedIntervals, best: Optimum) -> float:
    """Each unit's surplus of intervals up to each fitted quantile, summed over the units."""
    levels = np.linspace(0, 1, 201)
    fitted = np.pad(best.shares.cumsum(axis=1), ((0, 0), (1, 0)))
    surplus = np.pad(bins.counts.cumsum(axis=1), ((0, 0), (1, 0))) - fitted * bins.totals[:, None]
    pooled = np.sum(
        [np.interp(levels, *unit) for unit in zip(fitted, surplus, strict=True)], axis=0
    )
    return float(np.abs(pooled).max() / bins.totals.sum())


def _expected_counts(
    bins: BinnedIntervals, best: Optimum, edges_s: FloatArray | None
) -> FloatArray:
    if edges_s is None:
        return np.empty(0)
    ends_s = np.concatenate([[-np.inf], edges_s, [np.inf]])
    ends_s = np.clip(ends_s, bins.knots_s[:, 1:2], bins.knots_s[:, -2:-1])
    step_s = bins.knots_s[:, 1:2] - bins.knots_s[:, :1]
    before, after = (
        shifted_gamma.second_integrals(ends_s + side * step_s, best.parameters) for side in (-1, 1)
    )
    mass = np.diff(shifted_gamma.mixed((after - before)[:, 0], best.parameters)).clip(0)
    return np.asarray(bins.totals / np.maximum(mass.sum(axis=1), 1e-300) @ mass[:, 1:-1])
