"""The straight-line trend of a figure over time."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.statistics import t_quantile, two_sided_p

FEWEST_POINTS = 3


@dataclass(frozen=True)
class Trend:
    """A line's slope with its 95% interval, and its values at the first and the last point."""

    slope_per_s: float = math.nan
    slope_low_per_s: float = math.nan
    slope_high_per_s: float = math.nan
    p_value: float = math.nan
    correlation: float = math.nan
    start_value: float = math.nan
    end_value: float = math.nan
    change_percent: float = math.nan


def fit_trend(time_s: FloatArray, values: FloatArray) -> Trend:
    """Ordinary least squares through the values that are not NaN. All NaN if they are too few.

    Neighbouring windows often stray from the line together, which would make the usual interval
    too narrow. So n points count as n (1 - ρ) / (1 + ρ), with ρ the residuals' correlation at a
    lag of one point, where that is positive.
    """
    known = ~np.isnan(values)
    time_s, values = time_s[known], values[known]
    if values.size < FEWEST_POINTS:
        return Trend()
    x, y = time_s - time_s.mean(), values - values.mean()
    slope = float(x @ y / (x @ x))
    residuals = y - slope * x
    squares = float(residuals @ residuals)
    rho = max(0.0, float(residuals[1:] @ residuals[:-1]) / squares) if squares else 0.0
    freedom = max(1.0, values.size * (1 - rho) / (1 + rho) - 2)
    error = math.sqrt(squares / freedom / (x @ x))
    reach = t_quantile(freedom) * error
    start, end = (float(values.mean() + slope * x[index]) for index in (0, -1))
    return Trend(
        slope_per_s=slope,
        slope_low_per_s=slope - reach,
        slope_high_per_s=slope + reach,
        p_value=two_sided_p(slope, error, freedom),
        correlation=float(x @ y) / math.sqrt((x @ x) * (y @ y)) if y.any() else math.nan,
        start_value=start,
        end_value=end,
        change_percent=100 * (end / start - 1) if start > 0 else math.nan,
    )
