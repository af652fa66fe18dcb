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
    return np.asarray((so_far[window:] - so_far[:-window]) / WINDOW_S, dtype=np.float64)


def one_euro(values: FloatArray) -> FloatArray:
    """A low-pass filter with the cutoff f_min + β |dx/dt|, where dx/dt is itself low-passed."""
    change = np.zeros(values.size)
    change[1:] = values[1:] - values[:-1]
    speed = _low_pass(change * SAMPLING_RATE_HZ, np.array(DERIVATIVE_CUTOFF_HZ))
    return _low_pass(values, MINIMUM_CUTOFF_HZ + BETA * np.abs(speed))


def _low_pass(values: FloatArray, cutoff_hz: FloatArray) -> FloatArray:
    """y[n] = α[n] x[n] + (1 - α[n]) y[n-1] from y[0] = x[0], with α = 1 / (1 + τ / Δt).

    The time constant τ is 1 / (2π cutoff). The recursion is a bidiagonal system of equations,
    which BLAS solves in one sweep.
    """
    alpha = cutoff_hz / (cutoff_hz + SAMPLING_RATE_HZ / (2 * np.pi))
    driven = alpha * values
    driven[0] = values[0]
    bands = np.ones((values.size + 1, 2))
    bands[:-1, 1] = alpha - 1
    smoothed: FloatArray = scipy.linalg.blas.dtbsv(1, bands[1:].T, driven, lower=1, diag=1)
    return smoothed
