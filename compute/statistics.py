"""The statistics that several models share. Every interval that they report is at `CONFIDENCE`."""

import numpy as np
import scipy

from compute.arrays import FloatArray

CONFIDENCE = 0.95
MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""


def t_quantile(freedom: float) -> float:
    """How many standard errors an interval reaches to either side, by Student's t."""
    return float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2))


def two_sided_p(estimate: float, error: float, freedom: float) -> float:
    """Student's test that an estimate with this standard error is zero."""
    if error == 0:
        return float(estimate == 0)
    return 2 * float(scipy.special.stdtr(freedom, -abs(estimate) / error))


def middle(values: FloatArray) -> float:
    """The median of finite values, at a fraction of NumPy's cost."""
    half = values.size // 2
    parted = np.partition(values, half)
    return float(parted[half] + (parted[half] if values.size % 2 else parted[:half].max())) / 2


def spread(values: FloatArray) -> float:
    """A standard deviation that outliers do not move."""
    return MAD_TO_SD * middle(np.abs(values - middle(values)))
