"""The noise on a slow signal, such as an action potential."""

import math

from compute.arrays import FloatArray
from compute.statistics import robust_sd

MOST_DIFFERENCES = 20_000
"""This many, from all over a trace, give the standard deviation to within about 1%."""


def noise_sd(values: FloatArray) -> float:
    """The standard deviation of white noise, from the median second difference.

        SD = 1.4826 median |x[i-1] - 2 x[i] + x[i+1]| / √6

    A second difference cancels any straight line, and the median ignores upstrokes. Noise that has
    been low-pass filtered is underestimated, and noise under half a converter step gives zero.

    Parameters
    ----------
    values : FloatArray
        The samples, in any unit. Missing ones are ignored.

    Returns
    -------
    float
        The standard deviation in that unit, or NaN without three samples in a row.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 100_000)
    >>> round(noise_sd(50 * np.sin(np.arange(100_000) / 300) + noise), 2)
    0.1
    """
    every = values.size // MOST_DIFFERENCES + 1 | 1  # Odd, to stay out of step with a rhythm.
    bends: FloatArray = values[:-2:every] - 2 * values[1:-1:every] + values[2::every]
    return robust_sd(bends, centre=0) / math.sqrt(6)
