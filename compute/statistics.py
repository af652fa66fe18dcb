"""The statistics that several models share. Every interval that they report is at `CONFIDENCE`."""

import math

import numpy as np
import scipy

from compute.arrays import FloatArray

CONFIDENCE = 0.95
SIGNIFICANCE = 0.05
"""The level of a test that agrees with an interval at `CONFIDENCE`."""
_MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""


def t_quantile(freedom: float) -> float:
    """How many standard errors an interval reaches to either side, by Student's t."""
    return float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2))


def two_sided_p(estimate: float, error: float, freedom: float) -> float:
    """Student's test that an estimate with this standard error is zero."""
    if error == 0:
        return float(estimate == 0)
    return 2 * float(scipy.special.stdtr(freedom, -abs(estimate) / error))


def holm_adjusted(p_values: FloatArray) -> FloatArray:
    """Holm's step-down adjustment for making several tests at once. NaN is no test."""
    tested = np.argsort(p_values)[: np.count_nonzero(np.isfinite(p_values))]
    adjusted = np.full(p_values.size, np.nan)
    adjusted[tested] = np.maximum.accumulate(p_values[tested] * np.arange(tested.size, 0, -1))
    return adjusted.clip(max=1)


def median(values: FloatArray, *, high: bool = False) -> float:
    """The median of the values that are finite, or NaN if none is.

    Of an even number, it is the mean of the middle two, or with `high` the higher of them. On short
    arrays this is several times quicker than `numpy.median`.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return math.nan
    half = finite.size // 2
    finite.partition(half)
    if high or finite.size % 2:
        return float(finite[half])
    return float(finite[half] + finite[:half].max()) / 2


def robust_sd(values: FloatArray, centre: float | None = None) -> float:
    """A standard deviation that outliers do not move: 1.4826 median(|values - centre|).

    The centre is the median, unless it is given: residuals, for one, centre on zero.
    """
    return _MAD_TO_SD * median(np.abs(values - (median(values) if centre is None else centre)))
