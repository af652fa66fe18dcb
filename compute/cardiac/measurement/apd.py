"""The one definition of action potential duration, for recorded traces and simulated cells.

    amplitude = top - baseline
    APDx      = (first time after the top at which x% of the amplitude is lost) - (activation)

The activation is the steepest point of the upstroke. Both times are interpolated between samples.
Positions are counted in samples, and heights from the baseline.
"""

from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray

NEAR_STEEPEST = 0.5
"""Slopes above this share of the steepest all count towards the activation, each by the square of
its excess. It then glides, and does not jump, between two phases that are about equally steep."""


def steepest_points(slopes: FloatArray) -> FloatArray:
    """Where each row is steepest: the centroid of slopes near its maximum. NaN if none rises."""
    steepest = slopes.max(axis=-1, keepdims=True)
    weights = np.maximum(slopes / np.where(steepest > 0, steepest, np.nan) - NEAR_STEEPEST, 0) ** 2
    centroids: FloatArray = (weights * np.arange(slopes.shape[-1])).sum(-1) / weights.sum(-1)
    return centroids


def steepest_point(slopes: FloatArray) -> float:
    """The same for one beat."""
    return float(steepest_points(slopes))


def level_crossings(heights: FloatArray, levels: FloatArray) -> FloatArray:
    """The position at which each row first falls to its level, or NaN if it never does."""
    rows, index = np.arange(levels.size), (heights <= levels[:, None]).argmax(axis=1)
    above, below = heights[rows, index - 1], heights[rows, index]
    share = np.divide(levels - below, above - below, out=np.zeros(levels.size), where=index > 0)
    return np.where(below <= levels, index - share, np.nan)


def clean_beat_apds_ms(
    potential: FloatArray, step_ms: float, levels_percent: Sequence[float]
) -> list[float]:
    """The APDs of one noiseless beat, from its first sample as the baseline to its peak.

    Parameters
    ----------
    potential : FloatArray
        At least two samples of one beat, in any unit, starting before its upstroke.
    step_ms : float
        The time between samples, in ms.
    levels_percent : sequence of float
        The levels of repolarisation, in percent of the amplitude.

    Returns
    -------
    list of float
        The APD at each level, in ms. NaN where the beat does not rise, or does not fall that far.
    """
    heights, peak = potential - potential[0], int(potential.argmax())
    activation = steepest_point(np.diff(heights[: max(peak, 1) + 1])) + 0.5
    levels = heights[peak] * (1 - np.array(levels_percent) / 100)
    ends = level_crossings(np.tile(heights[peak:], (levels.size, 1)), levels)
    return [(peak + end - activation) * step_ms for end in ends.tolist()]
