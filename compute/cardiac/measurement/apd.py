"""The one definition of action potential duration, for recorded traces and simulated cells.

    amplitude = top - baseline
    APDx      = (first time after the top at which x% of the amplitude is lost) - (activation)

The activation is the steepest point of the upstroke. Both times are interpolated between samples.
Positions are counted in samples, and heights from the baseline.
"""

import math
from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray

NEAR_STEEPEST = 0.5
"""Slopes above this share of the steepest all count towards the activation, each by the square of
its excess. It then glides, and does not jump, between two phases that are about equally steep."""


def steepest_point(slopes: FloatArray) -> float:
    """Where `slopes` are steepest: the centroid of those near the maximum. NaN if none rises."""
    steepest = float(slopes.max())
    if steepest <= 0:
        return math.nan
    weights = np.maximum(slopes / steepest - NEAR_STEEPEST, 0) ** 2
    return float(weights @ np.arange(slopes.size) / weights.sum())


def level_crossing(heights: FloatArray, level: float) -> float:
    """The position at which `heights` first fall to `level`, or NaN if they never do."""
    reached = heights <= level
    index = int(reached.argmax())
    if index == 0:
        return 0.0 if reached[0] else math.nan
    above, below = heights[index - 1 : index + 1].tolist()
    return float(index - (level - below) / (above - below))


def repolarisation_points(
    heights: FloatArray, amplitude: float, levels_percent: Sequence[float]
) -> list[float]:
    """Where `heights`, which start at the beat's top, have lost each percentage of `amplitude`."""
    return [level_crossing(heights, amplitude * (1 - percent / 100)) for percent in levels_percent]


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
    ends = repolarisation_points(heights[peak:], float(heights[peak]), levels_percent)
    return [(peak + end - activation) * step_ms for end in ends]
