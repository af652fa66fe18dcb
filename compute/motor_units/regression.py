"""The published estimator of the stage index: equations 5 to 13 of Murphy (2025).

Each unit gives one point: its CV, and x = λ t0, from its smoothed rate λ and its shortest interval.
The points are fitted by least squares to CV = (a + b G) / (1 + x), where G is 0 for the reference
group and 1 for another.

The model is linear in its coefficients. With the regressor g = 1 / (1 + x), a group's amplitude
(a for the reference, a + b for another) is Σ g CV / Σ g², and its stage index is 1 / amplitude².
A value is NaN when the units cannot determine it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.motor_units.trains import Screened
from compute.statistics import t_quantile

WINDOW_S = 1.0
SAMPLING_RATE_HZ = 100.0
MINIMUM_CUTOFF_HZ = 1.0
BETA = 0.05
DERIVATIVE_CUTOFF_HZ = 1.0
"""The One-Euro filter's settings. The paper gives the window, the minimum cutoff and β."""

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Regularity:
    """A unit's point in the regression, and the k that it would give alone."""

    rate_hz: float
    t0_s: float
    x: float
    cv: float
    k: float


def regularity(unit: Screened) -> Regularity:
    """Equations 5 to 7: t0 is the shortest interval and x = λ t0. Alone, k = 1 / (CV (1 + x))².

    The rate λ counts every discharge in the epoch; t0 and CV use only the intervals kept.
    """
    rate_hz = mean_smoothed_rate(unit.times_s)
    t0_s = float(unit.intervals_s.min())
    cv = float(unit.intervals_s.std(ddof=1) / unit.intervals_s.mean())
    x = rate_hz * t0_s
    return Regularity(rate_hz, t0_s, x, cv, k=1 / (cv * (1 + x)) ** 2)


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
    which BLAS solves in one pass.
    """
    alpha = cutoff_hz / (cutoff_hz + SAMPLING_RATE_HZ / (2 * np.pi))
    driven = alpha * values
    driven[0] = values[0]
    bands = np.ones((values.size + 1, 2))
    bands[:-1, 1] = alpha - 1
    smoothed: FloatArray = scipy.linalg.blas.dtbsv(1, bands[1:].T, driven, lower=1, diag=1)
    return smoothed


@dataclass(frozen=True)
class Points:
    """One group's units."""

    x: FloatArray
    cv: FloatArray

    @property
    def regressor(self) -> FloatArray:
        return 1 / (1 + self.x)

    @property
    def weight(self) -> float:
        """Σ g². The amplitude's variance is the residual variance over this."""
        return float(self.regressor @ self.regressor)

    @property
    def amplitude(self) -> float:
        return float(self.regressor @ self.cv) / self.weight

    @property
    def residuals(self) -> FloatArray:
        return self.cv - self.amplitude * self.regressor

    @property
    def amplitudes_without_each(self) -> FloatArray:
        g = self.regressor
        return (float(g @ self.cv) - g * self.cv) / (self.weight - g**2)


@dataclass(frozen=True)
class AmplitudeEstimate:
    """A coefficient, its standard error, and Student's t inference from them."""

    value: float
    standard_error: float = np.nan
    degrees_of_freedom: int = 0

    @property
    def interval(self) -> Bounds:
        margin = t_quantile(self.degrees_of_freedom) * self.standard_error
        return self.value - margin, self.value + margin

    @property
    def t_statistic(self) -> float:
        return self.value / self.standard_error if self.standard_error > 1e-12 else np.nan

    @property
    def p_value(self) -> float:
        """Two-sided, against a true value of zero."""
        return float(2 * scipy.special.stdtr(self.degrees_of_freedom, -abs(self.t_statistic)))


@dataclass(frozen=True)
class AmplitudeFit:
    amplitudes: tuple[AmplitudeEstimate, ...]
    """a, then a + b for each other group."""
    shifts: tuple[AmplitudeEstimate, ...]
    """b for each group after the reference."""
    at_bound: tuple[bool, ...]
    """Whether a bound moved each amplitude, which then has no standard error."""


def stage_index(amplitude: float) -> float:
    """Equation 9: k = 1 / a², for a > 0."""
    return 1 / amplitude**2 if amplitude > 1e-12 else np.nan


def first_order_amplitude(points: Points) -> float:
    """Least squares on equation 4, CV = a (1 - x)."""
    regressor = 1 - points.x
    weight = float(regressor @ regressor)
    return float(regressor @ points.cv) / weight if weight > 0 else np.nan


def regress(
    groups: Sequence[Points], a_bounds: Bounds | None = None, b_bounds: Bounds | None = None
) -> AmplitudeFit:
    """Fit all groups together, with one residual variance. The first is the reference."""
    free = np.array([group.amplitude for group in groups])
    weights = np.array([group.weight for group in groups])
    freedom = sum(group.x.size for group in groups) - len(groups)
    squares = sum(float(group.residuals @ group.residuals) for group in groups)
    values = _bounded(free, weights, a_bounds, b_bounds) if a_bounds or b_bounds else free
    at_bound = ~np.isclose(values, free, rtol=1e-8, atol=1e-12)
    errors = np.where(
        at_bound, np.nan, np.sqrt((squares / freedom if freedom else np.nan) / weights)
    )
    amplitudes = [
        AmplitudeEstimate(float(a), float(e), freedom) for a, e in zip(values, errors, strict=True)
    ]
    shifts = [
        AmplitudeEstimate(float(a - values[0]), float(np.hypot(error, errors[0])), freedom)
        for a, error in zip(values[1:], errors[1:], strict=True)
    ]
    return AmplitudeFit(tuple(amplitudes), tuple(shifts), tuple(at_bound.tolist()))


def paired_shift(reference: Points, other: Points) -> AmplitudeEstimate:
    """b from units matched by position, with the jackknife's standard error over the pairs.

    With b_i the shift when pair i is left out, Var(b) = (n - 1) / n Σ (b_i - mean b_i)². Where x
    does not vary within a group, this is the paired t test on CV (1 + x).
    """
    shift, n = other.amplitude - reference.amplitude, reference.x.size
    if n < 2:
        return AmplitudeEstimate(shift)
    without_each = other.amplitudes_without_each - reference.amplitudes_without_each
    return AmplitudeEstimate(shift, float(np.sqrt((n - 1) * without_each.var())), n - 1)


def _bounded(
    free: FloatArray, weights: FloatArray, a_bounds: Bounds | None, b_bounds: Bounds | None
) -> FloatArray:
    """Minimise Σ weight (amplitude - free)², the part of the squared error that a and b change."""
    design = np.eye(free.size)
    design[:, 0] = 1
    limits = [a_bounds or (0, np.inf), *[b_bounds or (-np.inf, np.inf)] * (free.size - 1)]
    low, high = np.array(limits).T
    root = np.sqrt(weights)
    fit = scipy.optimize.lsq_linear(design * root[:, None], free * root, (low, high), method="bvls")
    return np.asarray(design @ fit.x, dtype=np.float64)
