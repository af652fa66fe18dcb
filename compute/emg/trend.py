"""A straight line through a series, with intervals that allow for a curve and for wandering."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.statistics import t_quantile, two_sided_p

FEWEST_POINTS = 3
"""A line through two points has no residuals, and so no interval."""
_MOST_CORRELATION = 0.9
"""Nearer to 1, the interval would grow without limit on a correlation that is itself uncertain."""
_FAST_DECAYS, _DECAY_EVIDENCE = 10.0, 6.0
"""A decay of so many time constants is too fast for a parabola to follow. It takes the parabola's
place if (n - 3) ln(ratio of their squared residuals) exceeds the second figure: odds of 20 to 1."""


@dataclass(frozen=True)
class Trend:
    """A line's slope, its values at the first and the last point, and their 95% intervals.

    The percentages are of the start value, and NaN unless that is above zero. A steeper rise also
    starts lower, so for a rise their margin is widened by the mean over the start value.
    """

    slope_per_s: float = math.nan
    slope_low_per_s: float = math.nan
    slope_high_per_s: float = math.nan
    p_value: float = math.nan
    correlation: float = math.nan
    start_value: float = math.nan
    end_value: float = math.nan
    change_percent: float = math.nan
    change_low_percent: float = math.nan
    change_high_percent: float = math.nan
    start_value_low: float = math.nan
    start_value_high: float = math.nan
    slope_percent_per_s: float = math.nan
    slope_low_percent_per_s: float = math.nan
    slope_high_percent_per_s: float = math.nan


def fit_trend(time_s: FloatArray, values: FloatArray) -> Trend:
    """Ordinary least squares through the values that are not NaN. All NaN if they are too few.

        error² = s² (1 + ρ) / ((1 - ρ) Σ(t - mean t)²),    ρ = r + 4 (1 + r) / n, within 0 to 0.9

    s² and the lag-one correlation r are those of the residuals about a parabola, so that the bend
    of an exponential fall does not count as noise; or about a line plus a fast decay, where that
    fits far better. ρ corrects the bias of r in a short series. The interval uses Student's t with
    n - 3 degrees of freedom. Three points are judged about the line.
    """
    known = ~np.isnan(values)
    time_s, values = time_s[known], values[known]
    count = values.size
    if count < FEWEST_POINTS:
        return Trend()
    mean = float(values.mean())
    x, y = time_s - time_s.mean(), values - mean
    spread = float(x @ x)
    slope = float(x @ y) / spread
    residuals, freedom = y - slope * x, max(1, count - 3)
    if count > FEWEST_POINTS:
        residuals = _without_bend(x, residuals)
    squares = float(residuals @ residuals)
    r = float(residuals[1:] @ residuals[:-1]) / squares if squares else 0.0
    rho = min(max(r + 4 * (1 + r) / count, 0.0), _MOST_CORRELATION)
    variance = squares / freedom * (1 + rho) / (1 - rho)
    error, reach = math.sqrt(variance / spread), t_quantile(freedom)
    first, last = float(x[0]), float(x[-1])
    start, margin = mean + slope * first, reach * error
    start_margin = reach * math.sqrt(variance * (1 / count + first**2 / spread))
    percent = [math.nan] * 3
    if start > 0:
        widened = margin * max(1, mean / start)
        percent = [100 * each / start for each in (slope, slope - widened, slope + widened)]
    return Trend(
        slope_per_s=slope,
        slope_low_per_s=slope - margin,
        slope_high_per_s=slope + margin,
        p_value=two_sided_p(slope, error, freedom),
        correlation=float(x @ y) / math.sqrt(spread * (y @ y)) if y.any() else math.nan,
        start_value=start,
        end_value=mean + slope * last,
        change_percent=percent[0] * (last - first),
        change_low_percent=percent[1] * (last - first),
        change_high_percent=percent[2] * (last - first),
        start_value_low=start - start_margin,
        start_value_high=start + start_margin,
        slope_percent_per_s=percent[0],
        slope_low_percent_per_s=percent[1],
        slope_high_percent_per_s=percent[2],
    )


def _without_bend(x: FloatArray, residuals: FloatArray) -> FloatArray:
    """A line's residuals, less a parabola or else a fast decay. `x` has a mean of zero."""

    def without(curve: FloatArray) -> FloatArray:
        bend = curve - curve.mean() - x * (x @ curve) / (x @ x)  # Orthogonal to the line.
        return np.asarray(residuals - bend * (bend @ residuals) / (bend @ bend))

    parabola, decay = without(x**2), without(np.exp(-_FAST_DECAYS * (x - x[0]) / np.ptp(x)))
    odds = math.exp(_DECAY_EVIDENCE / (x.size - 3))
    return decay if odds * (decay @ decay) < parabola @ parabola else parabola
