"""The regressions of a cohort: correlations, standardised weights, slopes and a power law."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.statistics import t_quantile, two_sided_p

_LARGEST_EXPONENT = 10
"""The theory's exponent is 2. A best fit beyond this is no power law of any use."""


@dataclass(frozen=True)
class Coefficient:
    """A value, its standard error, and its 95% interval."""

    value: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Correlation:
    x: str
    y: str
    r: float
    p_value: float


@dataclass(frozen=True)
class Weight:
    predictor: str
    beta: float
    standard_error: float
    p_value: float


@dataclass(frozen=True)
class Regression:
    response: str
    weights: tuple[Weight, ...]
    r_squared: float
    f_statistic: float
    model_degrees_of_freedom: int
    residual_degrees_of_freedom: int
    p_value: float


def varies(values: FloatArray) -> bool:
    """Whether the values differ by more than rounding."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def correlate(x: str, y: str, columns: Mapping[str, FloatArray]) -> Correlation:
    """Pearson's r of two columns that vary, and its two-sided test."""
    count = columns[x].size
    r = float(np.clip(_standardised(columns[x]) @ _standardised(columns[y]) / (count - 1), -1, 1))
    return Correlation(x, y, r, two_sided_p(r, math.sqrt((1 - r**2) / (count - 2)), count - 2))


def regress(
    response: str, y: FloatArray, predictors: Mapping[str, FloatArray]
) -> Regression | None:
    """Least squares on standard scores, with F = (R² / k) / ((1 - R²) / (n - k - 1)).

    None if the rows are too few, or if one predictor follows from the others.
    """
    x = np.column_stack([_standardised(column) for column in predictors.values()])
    count, k = x.shape
    freedom = count - k - 1
    if freedom < 1 or np.linalg.matrix_rank(x, rtol=1e-6) < k:
        return None
    y = _standardised(y)
    inverse = np.linalg.inv(x.T @ x)
    betas = inverse @ x.T @ y
    unexplained = min(1.0, float(np.sum((y - x @ betas) ** 2)) / (count - 1))
    errors = np.sqrt(np.diag(inverse) * unexplained * (count - 1) / freedom)
    f_statistic = (1 - unexplained) / k * freedom / unexplained if unexplained else math.inf
    weights = tuple(
        Weight(name, beta, error, two_sided_p(beta, error, freedom))
        for name, beta, error in zip(predictors, betas.tolist(), errors.tolist(), strict=True)
    )
    p_value = float(scipy.special.fdtrc(k, freedom, f_statistic))
    return Regression(response, weights, 1 - unexplained, f_statistic, k, freedom, p_value)


def slope_through_origin(x: FloatArray, y: FloatArray) -> Coefficient:
    """y = slope x, where slope = Σxy / Σx²."""
    slope = float(x @ y / (x @ x))
    variance = float(np.sum((y - slope * x) ** 2)) / (x.size - 1)
    return _coefficient(slope, math.sqrt(variance / (x @ x)), x.size - 1)


def power_law(x: FloatArray, y: FloatArray) -> tuple[Coefficient, Coefficient, float] | None:
    """The coefficient, the exponent and R² of y = coefficient x^exponent, for x and y that vary.

    Least squares on y itself, not on its logarithm. None if the exponent lies beyond ±10.
    """
    x_scale, y_scale = float(x.max()), float(y.max())
    u, v = x / x_scale, y / y_scale

    def misfit(exponent: float) -> float:
        shape = u**exponent
        return float(np.sum((v - shape * (v @ shape) / (shape @ shape)) ** 2))

    grid = np.linspace(-_LARGEST_EXPONENT, _LARGEST_EXPONENT, 81)
    best = int(np.argmin([misfit(exponent) for exponent in grid]))
    if best in (0, grid.size - 1):
        return None
    bounds = (grid[best - 1], grid[best + 1])
    exponent = float(scipy.optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x)
    shape = u**exponent
    gain = float(v @ shape / (shape @ shape))
    coefficient = gain * y_scale / x_scale**exponent
    # The derivatives of the fit by ln(coefficient) and by the exponent.
    jacobian = gain * np.column_stack([shape, shape * np.log(x)])
    freedom = x.size - 2
    errors = np.linalg.norm(np.linalg.pinv(jacobian), axis=1) * math.sqrt(
        misfit(exponent) / freedom
    )
    return (
        _coefficient(coefficient, coefficient * float(errors[0]), freedom),
        _coefficient(exponent, float(errors[1]), freedom),
        1 - misfit(exponent) / float(np.sum((v - v.mean()) ** 2)),
    )


def _standardised(values: FloatArray) -> FloatArray:
    return np.asarray((values - values.mean()) / values.std(ddof=1))


def _coefficient(value: float, error: float, freedom: int) -> Coefficient:
    margin = t_quantile(freedom) * error
    return Coefficient(value, error, value - margin, value + margin)
