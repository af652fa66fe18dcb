"""Samples taken at truly variable steps, as a solver with adaptive steps writes them."""

import math

import numpy as np
import scipy

from compute.arrays import FloatArray

_UNUSUAL = 1.25
"""A step this many times longer or shorter than the median is not the median step rounded."""
_LEAST_DRIFT = 3
"""In mean steps. Stamps that stay nearer than this to an even grid only jitter about it."""
_FEWEST_UNUSUAL = 8
_PAUSE = 10
"""A lone step so many times its neighbours is a pause. Solvers lengthen their steps gradually."""
_MOST_SAMPLES = 2_000_000


def has_variable_steps(steps: FloatArray) -> bool:
    """Whether the samples were taken at uneven times, and not merely stamped so.

    A lost sample makes one long step, and a late stamp a long step and then a short one. Where
    the sampling itself varies, a long step is followed by another at least as often as by chance.
    """
    usual = float(np.median(steps))
    if usual <= 0 or (steps < 0).any() or np.mean(steps == 0) > 0.05:
        return False
    if np.abs(np.cumsum(steps - steps.mean())).max() < _LEAST_DRIFT * steps.mean():
        return False
    if steps[_is_pause(steps)].sum() > steps.sum() / 3:
        return False  # Stamps in bunches: the steps within them are the computer's.
    sides = (steps > _UNUSUAL * usual).astype(int) - (steps < usual / _UNUSUAL)
    n_unusual = np.count_nonzero(sides)
    if n_unusual < _FEWEST_UNUSUAL:
        return False
    pairs = sides[1:] * sides[:-1]
    kept_on, turned = np.count_nonzero(pairs > 0), np.count_nonzero(pairs < 0)
    in_runs = kept_on > 0.8 * n_unusual
    multiples = steps[sides != 0] / usual
    off_grid = np.mean(np.abs(multiples - np.round(multiples)) > 0.1) > 0.5
    in_bunches = np.quantile(steps, 0.05) < 0.3 * usual or steps.mean() > _UNUSUAL * usual
    at_random = n_unusual > steps.size / 5 and kept_on > 0.75 * turned and not in_bunches
    return bool(in_runs or (at_random and off_grid))


def _is_pause(steps: FloatArray) -> np.ndarray:
    around = np.maximum(np.append(steps[1:], steps[-1]), np.append(steps[0], steps[:-1]))
    return np.asarray(steps > _PAUSE * np.maximum(around, np.median(steps)))


def even_step(times: FloatArray) -> float:
    """A round step as fine as the shortest quarter of the steps, which is where a spike lies."""
    steps = np.diff(times)
    finest = float(times[-1] - times[0]) / max(_MOST_SAMPLES, 2 * times.size)
    step = max(float(np.quantile(steps[steps > 0], 0.25)), 2.5 * finest) * (1 + 1e-6)
    decade = 10.0 ** math.floor(math.log10(step))
    return max(factor * decade for factor in (1, 2, 5) if factor * decade <= step * (1 + 1e-9))


def resampled(times: FloatArray, values: FloatArray, step: float, n_samples: int) -> FloatArray:
    """Interpolate by monotone cubics, which invent no peak. Gaps and pauses stay gaps."""
    times = times - times[0]
    distinct = np.append(np.diff(times) > 0, True)
    times, values = times[distinct], values[distinct]
    known = np.isfinite(values)
    grid = np.minimum(step * np.arange(n_samples), times[-1])
    if np.count_nonzero(known) < 2:
        return np.full(n_samples, np.nan)
    curve = scipy.interpolate.PchipInterpolator(times[known], values[known], extrapolate=False)
    steps = np.diff(times)
    is_gap = _is_pause(steps) | ~(known[1:] & known[:-1])
    within = np.minimum(np.searchsorted(times, grid, side="right") - 1, steps.size - 1)
    return np.where(is_gap[within], np.nan, curve(grid))
