"""The motor-unit action potential m(t) = a t (2 - b t) exp(-b t), b being `shape_factor_per_s`.

With u = b t it is a multiple of u (2 - u) exp(-u), whose integral is zero.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from compute.arrays import FloatArray

DEFAULT_SHAPE_FACTOR_PER_S = 1000.0
UNIT_TYPE_SHAPE_FACTOR_PER_S = 1200.0
DURATION_THRESHOLD_PERCENT = 1.0
"""This threshold gives the paper's duration of about 20 ms at b = 500 per s."""

END = 20.0
"""The u by which the potential has fallen below 2e-6 of its peak."""

_PEAK_U, _TROUGH_U = 2 - math.sqrt(2), 2 + math.sqrt(2)
_HEIGHT = _PEAK_U * (2 - _PEAK_U) * math.exp(-_PEAK_U)


def waveform(time_s: FloatArray, shape_factor_per_s: float) -> FloatArray:
    """m(t) from its onset, scaled to a peak of 1."""
    u = shape_factor_per_s * time_s
    return u * (2 - u) * np.exp(-u) / _HEIGHT


def energy_s(shape_factor_per_s: float) -> float:
    """∫m² of the waveform with a peak of 1. That of u (2 - u) exp(-u) over u is 1/4."""
    return 1 / (4 * _HEIGHT**2 * shape_factor_per_s)


def kappa_per_s(shape_factor_per_s: float) -> float:
    """κ = ∫m⁴ / (∫m²)² = 63 b / 128."""
    return 63 * shape_factor_per_s / 128


def duration_ms(
    shape_factor_per_s: float, threshold_percent: float = DURATION_THRESHOLD_PERCENT
) -> float:
    """From the first to the last time that |m| is at `threshold_percent` of its peak."""
    return 1000 * _width(threshold_percent / 100) / shape_factor_per_s


@lru_cache(maxsize=32)
def _width(fraction: float) -> float:
    def excess(u: float) -> float:
        return abs(u * (2 - u)) * math.exp(-u) / _HEIGHT - fraction

    onset = scipy.optimize.brentq(excess, 0, _PEAK_U)
    return float(scipy.optimize.brentq(excess, _TROUGH_U, END) - onset)
