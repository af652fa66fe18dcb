"""The smoothed discharge rate λ of the published estimator (equation 6)."""

import numpy as np
import scipy

from compute.arrays import FloatArray

WINDOW_S = 1.0
SAMPLING_RATE_HZ = 100.0
MINIMUM_CUTOFF_HZ = 1.0
BETA = 0.05
DERIVATIVE_CUTOFF_HZ = 1.0


def mean_smoothed_rate(times_s: FloatArray) -> float:
    """λ = mean of r(t): the trailing count, through the One-Euro filter.

    A train shorter than the window has no such count, and gets one over its mean interval.
    """
    if times_s[-1] - times_s[0] < WINDOW_S:
        return float((times_s.size - 1) / (times_s[-1] - times_s[0]))
    return float(one_euro(trailing_rate(times_s)).mean())


def trailing_rate(times_s: FloatArray) -> FloatArray:
    """Discharges in (t - W, t] over W, for t from W after the first discharge to the last."""
    ticks = np.round((times_s - times_s[0]) * SAMPLING_RATE_HZ, 6)
    so_far = np.bincount(np.ceil(ticks).astype(np.int64)).cumsum()[: int(ticks[-1]) + 1]
    window = round(WINDOW_S * SAMPLING_RATE_HZ)
    return (so_far[window:] - so_far[:-window]) / WINDOW_S


def one_euro(values: FloatArray) -> FloatArray:
    """A low-pass filter whose cutoff rises with the speed of its input.

    y[n] = α[n] x[n] + (1 - α[n]) y[n-1], with α set by the cutoff f_min + β |dx/dt|, and dx/dt
    itself low-passed. The recursion is a bidiagonal system, which LAPACK solves in one sweep.
    """
    speed = np.diff(values, prepend=values[0]) * SAMPLING_RATE_HZ
    fixed = float(_smoothing_factor(np.array(DERIVATIVE_CUTOFF_HZ)))
    speed = scipy.signal.lfilter([fixed], [1, fixed - 1], speed)
    alpha = _smoothing_factor(MINIMUM_CUTOFF_HZ + BETA * np.abs(speed))
    alpha[0] = 1
    bands = np.ones((2, values.size), order="F")
    bands[1, :-1] = alpha[1:] - 1
    smoothed: FloatArray = scipy.linalg.blas.dtbsv(1, bands, alpha * values, lower=1, diag=1)
    return smoothed


def _smoothing_factor(cutoff_hz: FloatArray) -> FloatArray:
    """α = 1 / (1 + τ / Δt), with the time constant τ = 1 / (2π cutoff)."""
    return cutoff_hz / (cutoff_hz + SAMPLING_RATE_HZ / (2 * np.pi))
