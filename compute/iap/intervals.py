"""95% intervals of each term's height and time to peak that include the choice of shapes.

Neighbouring triples of shapes often fit a spike equally well, yet divide it quite differently
between their terms, so the standard errors of the best triple alone are far too small. Here every
ordered triple is refitted from the best model's timing, and those are kept for which

    (SSE - SSE_min) / s² ≤ χ²(3 degrees of freedom)

The best fit with real shapes joins them, since a cell is not bound to whole ones. An interval runs
from the least to the greatest of their estimates ± z standard errors. Either step can
miss the truth, so χ² and z are each taken at 97.5% (Bonferroni's inequality).
"""

from itertools import product

import numpy as np

from compute.arrays import FloatArray
from compute.iap.batch import SHAPES, TIMES, fit_candidates, row_of, standard_errors
from compute.iap.condensing import CondensedSpike, condense
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, ErlangModel
from compute.iap.spike import Spike

CHI_SQUARED_97_5 = 9.35
"""For three degrees of freedom, one for each shape."""
NORMAL_97_5 = 2.24
NORMAL_95 = 1.96

_ORDERED_TRIPLES = np.array(list(product(range(LOWEST_SHAPE, HIGHEST_SHAPE + 1), repeat=3)), float)
_SETTLED_SHARE = 0.02  # A triple whose step gains less of the allowance than this is fitted.
_REAL_STARTS = 8
_NODES = 60
_STAGES = ((1, 250), (3, 60), (12, 0))
"""Steps to take, and how many of the best triples then go on besides those that already fit."""


def term_intervals(
    spike: Spike, model: ErlangModel, variance_mv2: float, shapes_known: bool
) -> tuple[FloatArray, FloatArray]:
    """Rows of (low, high) for the heights in mV, and for the times to peak in ms.

    `model` has its terms in order of time to peak, and so do the rows. `variance_mv2` is s².
    """
    target, own = condense(spike, _NODES), row_of(model)
    margin_mv = (NORMAL_95 if shapes_known else NORMAL_97_5) * variance_mv2**0.5
    ends = [_ends(target, own[None], margin_mv)]
    if not shapes_known:
        allowance = CHI_SQUARED_97_5 * variance_mv2
        tolerance = _SETTLED_SHARE * allowance / max(spike.squared_residual(model), 1e-300)
        whole = _plausible(target, own, allowance, tolerance)
        starts = np.vstack([own, whole[:_REAL_STARTS]])
        real = fit_candidates(target, starts, 15, tolerance, real_shapes=True).rows[:1]
        ends += [_ends(target, whole, margin_mv), _ends(target, real, margin_mv, real_shapes=True)]
    low_mv, high_mv, earliest, latest = np.hstack(ends)
    # The terms are positive, so however poorly one is determined, the whole spike bounds it.
    window_ms = np.linspace(spike.time_ms[0], spike.time_ms[-1], spike.time_ms.size)
    tallest = model.potential_mv(window_ms).max() - model.resting_mv + margin_mv
    times = _hull(earliest, latest, own[TIMES], spike.time_to_peak_limits_ms)
    return _hull(low_mv, high_mv, model.heights_mv, (0, tallest)), times


def _ends(
    target: CondensedSpike, rows: FloatArray, margin_mv: float, real_shapes: bool = False
) -> FloatArray:
    """The low and high ends of heights, then of times to peak: by row, and by term in order."""
    heights, height_errors, log_time_errors = standard_errors(target, rows, real_shapes)
    reach, factor = margin_mv * height_errors, np.exp((margin_mv * log_time_errors).clip(max=50))
    times = rows[:, TIMES]
    ends = np.array([heights - reach, heights + reach, times / factor, times * factor])
    return np.take_along_axis(ends, np.argsort(times, kind="stable")[None], axis=2)


def _plausible(
    target: CondensedSpike, own: FloatArray, allowance_mv2: float, tolerance: float
) -> FloatArray:
    """The refitted triples whose squared residual is within `allowance_mv2` of the least."""
    rows = np.tile(own, (len(_ORDERED_TRIPLES), 1))
    rows[:, SHAPES] = _ORDERED_TRIPLES
    for steps, n_kept in _STAGES:
        fitted = fit_candidates(target, rows, steps, tolerance)
        excess = fitted.squared_residual - fitted.squared_residual[0]
        rows = fitted.rows[: max(n_kept, int(np.count_nonzero(excess <= allowance_mv2)))]
    return rows


def _hull(
    lows: FloatArray, highs: FloatArray, estimates: FloatArray, limits: tuple[float, float]
) -> FloatArray:
    low, high = lows.min(axis=0).clip(*limits), highs.max(axis=0).clip(*limits)
    return np.column_stack([np.minimum(low, estimates), np.maximum(high, estimates)])
