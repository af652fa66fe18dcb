"""Unweighted least-squares fits of the two model spectra, and the interval of f0.

Both are an amplitude times a shape g. For any shape the best amplitude is P·g / g·g, and the
best shape is the one with the largest P·g / |g|, so only the shape has to be searched for.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.emg.planck import planck_shape
from compute.statistics import t_quantile

_F0_CANDIDATES = 128
"""About 5% apart for the usual band: close enough for a parabola to find the best between them."""
_CORNER_CANDIDATES = 25
_CORNER_ZOOMS = 6

RESAMPLES = 500
"""Enough to know the bootstrap's SD to about 3%."""
FEWEST_SEGMENTS = 3
"""Two overlapping segments say next to nothing of the scatter between segments."""
_MOST_GROUPS = 512
"""More segments than this are summed in groups first, which bounds the bootstrap's cost."""
_BEYOND_BAND = 20
"""A frequency this many times outside the band hardly changes the shape within it."""


@dataclass(frozen=True)
class Goodness:
    r_squared: float
    aic: float


@dataclass(frozen=True)
class PlanckCurve:
    """amplitude f³ / (exp(f / f0) - 1)."""

    amplitude: float
    f0_hz: float
    is_identifiable: bool
    """False if the best f0 is at the end of the range searched, and so means nothing."""

    def at(self, frequency_hz: FloatArray) -> FloatArray:
        return self.amplitude * planck_shape(frequency_hz, self.f0_hz)


@dataclass(frozen=True)
class BandPassCurve:
    """K f² / ((f² + fl²) (f² + fh²)²), with K the gain and fl and fh the corners."""

    gain: float
    low_corner_hz: float
    high_corner_hz: float
    low_is_identifiable: bool
    high_is_identifiable: bool
    """False for a corner at the end of the range searched, whose value then means nothing."""

    @property
    def low_is_fixed(self) -> bool:
        """Another name for `low_is_identifiable`."""
        return self.low_is_identifiable

    @property
    def high_is_fixed(self) -> bool:
        """Another name for `high_is_identifiable`."""
        return self.high_is_identifiable

    def at(self, frequency_hz: FloatArray) -> FloatArray:
        high_pass = _high_pass(frequency_hz, self.low_corner_hz)
        return self.gain * high_pass * _low_pass(frequency_hz, self.high_corner_hz)


class PlanckSearch:
    """Fits spectra that share their frequencies. It tries f0 from 1/20 of the lowest to the top."""

    def __init__(self, frequency_hz: FloatArray) -> None:
        self._frequency_hz = frequency_hz
        self.log_f0 = np.linspace(
            math.log(frequency_hz[0] / _BEYOND_BAND), math.log(frequency_hz[-1]), _F0_CANDIDATES
        )
        shapes = planck_shape(frequency_hz, np.exp(self.log_f0)[:, None])
        self._shapes = shapes / np.sqrt(np.einsum("ij,ij->i", shapes, shapes))[:, None]

    def scores(self, power: FloatArray) -> FloatArray:
        """P·g / |g| for each candidate f0. It is linear in P, so scores add as spectra do."""
        return np.asarray(power @ self._shapes.T)

    def best_log_f0(self, scores: FloatArray) -> FloatArray:
        """For each row of scores, the top of the parabola through the best and its neighbours."""
        best = scores.argmax(axis=1).clip(1, _F0_CANDIDATES - 2)
        before, at, after = (scores[np.arange(best.size), best + step] for step in (-1, 0, 1))
        curvature = 2 * at - before - after
        shift = np.divide(
            after - before, 2 * curvature, out=np.zeros_like(curvature), where=curvature > 0
        )
        return np.asarray(self.log_f0[best] + shift.clip(-1, 1) * (self.log_f0[1] - self.log_f0[0]))

    def fit(self, power: FloatArray) -> PlanckCurve:
        def misfit(log_f0: float) -> float:
            shape = planck_shape(self._frequency_hz, math.exp(log_f0))
            return -float(power @ shape) / math.sqrt(shape @ shape)

        best = int(self.scores(power).argmax())
        log_f0 = self.log_f0[best]
        if is_identifiable := 0 < best < _F0_CANDIDATES - 1:
            bounds = (self.log_f0[best - 1], self.log_f0[best + 1])
            log_f0 = scipy.optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x
        f0_hz = math.exp(log_f0)
        return PlanckCurve(
            _amplitude(power, planck_shape(self._frequency_hz, f0_hz)), f0_hz, is_identifiable
        )


def fit_band_pass(frequency_hz: FloatArray, power: FloatArray) -> BandPassCurve:
    """Either corner may be the lower, and each order has its own best fit: take the better."""
    curves = [_search_corners(frequency_hz, power, order) for order in (1, -1)]
    return min(curves, key=lambda curve: float(np.sum((power - curve.at(frequency_hz)) ** 2)))


def _search_corners(frequency_hz: FloatArray, power: FloatArray, order: int) -> BandPassCurve:
    """Try ever finer grids of corners, from far below the band to far above it.

    `order` is the sign that fh - fl may have.
    """
    limits = (math.log(frequency_hz[0] / _BEYOND_BAND), math.log(frequency_hz[-1] * _BEYOND_BAND))
    lows = highs = np.linspace(*limits, 2 * _CORNER_CANDIDATES)
    for _ in range(_CORNER_ZOOMS):
        high_pass = _high_pass(frequency_hz, np.exp(lows)[:, None])
        low_pass = _low_pass(frequency_hz, np.exp(highs)[:, None])
        scores = (high_pass * power) @ low_pass.T / np.sqrt(high_pass**2 @ (low_pass**2).T)
        scores[order * (highs - lows[:, None]) < 0] = -1
        row, column = divmod(int(scores.argmax()), highs.size)
        low, high, shape = lows[row], highs[column], high_pass[row] * low_pass[column]
        lows, highs = _zoom(lows, row, limits), _zoom(highs, column, limits)
    return BandPassCurve(
        gain=_amplitude(power, shape),
        low_corner_hz=math.exp(low),
        high_corner_hz=math.exp(high),
        low_is_identifiable=bool(limits[0] < low < limits[1]),
        high_is_identifiable=bool(limits[0] < high < limits[1]),
    )


def goodness(power: FloatArray, fitted: FloatArray, n_parameters: int) -> Goodness:
    """R² = 1 - RSS / TSS, and AIC = n ln(RSS / n) + 2 k. NaN where a sum is zero."""
    residual = float(np.sum((power - fitted) ** 2))
    total = float(np.sum((power - power.mean()) ** 2)) if np.ptp(power) > 0 else 0.0
    mean_square = residual / power.size
    return Goodness(
        r_squared=1 - residual / total if total > 0 else math.nan,
        aic=power.size * math.log(mean_square) + 2 * n_parameters if mean_square > 0 else math.nan,
    )


def _amplitude(power: FloatArray, shape: FloatArray) -> float:
    return float(power @ shape / (shape @ shape))


def _high_pass(frequency_hz: FloatArray, corner_hz: float | FloatArray) -> FloatArray:
    return frequency_hz**2 / (frequency_hz**2 + corner_hz**2)


def _low_pass(frequency_hz: FloatArray, corner_hz: float | FloatArray) -> FloatArray:
    return 1 / (frequency_hz**2 + corner_hz**2) ** 2


def _zoom(grid: FloatArray, best: int, limits: tuple[float, float]) -> FloatArray:
    """Four steps either way, since the two corners trade off along a valley."""
    margin = 4 * (grid[1] - grid[0])
    ends = max(grid[best] - margin, limits[0]), min(grid[best] + margin, limits[1])
    return np.linspace(*ends, _CORNER_CANDIDATES)


def f0_interval(
    search: PlanckSearch, segments: FloatArray, f0_hz: float, seed: int
) -> tuple[float, float]:
    """f0 exp(± t s), with s the SD of ln f0 over a circular block bootstrap.

    `segments` holds a periodogram in each row. Neighbours overlap and share a contraction, so
    they are drawn in blocks of n^(1/3). Student's t allows for there being few blocks, or few
    segments that carry the power. NaN with too few segments, or if the interval is unbounded.
    """
    if len(segments) < FEWEST_SEGMENTS:
        return math.nan, math.nan
    if len(segments) > _MOST_GROUPS:
        firsts = np.arange(_MOST_GROUPS) * len(segments) // _MOST_GROUPS
        segments = np.add.reduceat(segments, firsts)
    count = len(segments)
    length = round(count ** (1 / 3))
    draws = count // length
    scores = search.scores(segments)
    blocks = np.sum([np.roll(scores, -shift, axis=0) for shift in range(length)], axis=0)
    log_f0 = search.best_log_f0(_times_drawn(count, draws, seed) @ blocks)
    # A resample holds draws × length segments, and the bootstrap's variance is short by a block.
    sd = float(log_f0.std(ddof=1)) * math.sqrt(draws * length / (count - length))
    weights = segments.sum(axis=1) / segments.sum()
    freedom = max(1.0, min(count / length, 1 / float(weights @ weights)) - 1)
    margin = t_quantile(freedom) * sd
    if margin > (search.log_f0[-1] - search.log_f0[0]) / 2:
        return math.nan, math.nan
    return f0_hz * math.exp(-margin), f0_hz * math.exp(margin)


def _times_drawn(count: int, draws: int, seed: int) -> FloatArray:
    """How often each of `count` blocks comes up in `draws` draws, for each resample."""
    drawn = np.random.default_rng(seed).integers(count, size=(RESAMPLES, draws))
    cells = drawn + count * np.arange(RESAMPLES)[:, None]
    times = np.bincount(cells.ravel(), minlength=RESAMPLES * count)
    return times.reshape(RESAMPLES, count).astype(np.float64)
