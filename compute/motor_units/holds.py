"""Finding the holds of a contraction: the stretches over which force, or firing, is level.

Nothing here depends on the force's unit, offset or sign. Rest is level too; it is told from a hold
by the units' silence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray, runs
from compute.motor_units.trains import Epoch, Train
from compute.signal import Signal
from compute.statistics import robust_sd

SHORTEST_HOLD_S = 2.0
"""About the 20 intervals that a unit needs, at a usual rate of 10 Hz."""
_STEP_S = 0.05
_MOST_STEPS = 20_000
"""Force and rate are averaged over steps of 50 ms, or over longer ones in a long recording."""
_FORCE_SMOOTHING_S = 0.5
"""Long enough to average out tremor."""
_FORCE_TOLERANCE = 0.05
"""How far a held force may stray, as a fraction of its range."""
_RATE_SMOOTHING_S = 1.0
"""Long enough to span about ten discharges of each unit."""
_RATE_TOLERANCE = 0.125
"""As a fraction of the highest rate. It is wider than the force's, since rates adapt in a hold."""
_NOISE_TOLERANCE = 3.0
"""No tolerance is tighter than this many SDs of the noise, or noise would end every hold."""
_LEAST_RANGE_TO_NOISE = 12.0
"""A force whose range is fewer SDs of its noise than this only wavers, and has no shape."""
_ARTEFACT_STEPS = 31
"""A median over 1.5 s keeps brief artefacts out of the force's range."""
_LEVELS = 101
"""The levels tried lie 1% of the range apart, well within the tolerance."""
_LEAST_LEVEL_SHARE = 0.78
"""Of a visit to a level, the share within the tolerance. A ramp has 1/2, and its apex 2/3."""
_STEEPEST_HOLD = 0.25
"""As a fraction of the trace's steepest second. Anything steeper is a slow ramp."""
_QUIETEST_HOLD = 0.25
"""As a fraction of the highest pooled rate. A level stretch with less firing is rest."""
_HIGH_PERCENTILE = 95
"""Stands for the highest rate, without following a brief burst."""
_WIDEST_RATE_TOLERANCE = 1 / 3
"""As a fraction of the highest rate. A rate that is noisier cannot tell a hold from a ramp."""
_MOST_OVERLAP = 0.5
"""A stretch that lies mostly within a hold already found is that same hold."""
_TRIM_DEVIATIONS = 1.5
"""In median absolute deviations, so about one SD. A hold's ends must be this near its level."""


@dataclass(frozen=True)
class SlowTrace:
    """A slow curve at even steps."""

    times_s: FloatArray
    values: FloatArray

    @property
    def step_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])

    def smoothed(self, width_s: float) -> FloatArray:
        width = 2 * round(min(width_s / self.step_s, self.values.size) / 2) + 1
        return scipy.ndimage.uniform_filter1d(self.values, width, mode="nearest")


def force_trace(force: Signal) -> SlowTrace | None:
    """The force averaged over short steps, with gaps bridged; None if too little of it is there."""
    width = max(1, round(_STEP_S * force.sampling_rate_hz), force.values.size // _MOST_STEPS)
    count = force.values.size // width
    if count < 2:
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        means = force.values[: count * width].reshape(count, width).mean(axis=1)
    known = np.abs(means) < 1e100
    if known.sum() < 2:
        return None
    times_s = force.times_s(np.arange(count, dtype=np.float64) * width + (width - 1) / 2)
    return SlowTrace(times_s, np.interp(times_s, times_s[known], means[known]))


def pooled_rate(trains: Sequence[Train], span_s: Epoch) -> SlowTrace:
    """The sum over units of one over the interval in progress, in Hz."""
    steps = int(np.clip((span_s[1] - span_s[0]) / _STEP_S, 2, _MOST_STEPS))
    edges_s = np.linspace(*span_s, steps + 1)
    so_far = np.zeros(edges_s.size)
    for train in trains:
        if train.times_s.size > 1:
            so_far += np.interp(edges_s, train.times_s, np.arange(train.times_s.size))
    return SlowTrace((edges_s[1:] + edges_s[:-1]) / 2, np.diff(so_far) / np.diff(edges_s))


def holds_of_force(force: SlowTrace, rate: SlowTrace) -> list[Epoch] | None:
    """Where the force keeps within 5% of its range. None if it only wavers, and has no shape."""
    smooth = force.smoothed(_FORCE_SMOOTHING_S)
    lasting = scipy.ndimage.median_filter(force.values, _ARTEFACT_STEPS)
    extent = float(np.ptp(lasting))
    smooth = np.clip(smooth, lasting.min() - extent / 2, lasting.max() + extent / 2)
    noise = _noise(force, _FORCE_SMOOTHING_S)
    if extent <= max(_LEAST_RANGE_TO_NOISE * noise, 1e-9 * np.abs(smooth).max()):
        return None
    tolerance = max(_FORCE_TOLERANCE * extent, _NOISE_TOLERANCE * noise)
    return _active(_level_stretches(SlowTrace(force.times_s, smooth), tolerance), rate)


def holds_of_rate(rate: SlowTrace) -> list[Epoch]:
    """Where the pooled rate keeps within an eighth of its highest, which allows for adaptation."""
    smooth = rate.smoothed(_RATE_SMOOTHING_S)
    highest = float(np.percentile(smooth, _HIGH_PERCENTILE))
    tolerance = max(_RATE_TOLERANCE * highest, _NOISE_TOLERANCE * _noise(rate, _RATE_SMOOTHING_S))
    if tolerance > _WIDEST_RATE_TOLERANCE * highest:
        return []
    stretches = _active(_level_stretches(SlowTrace(rate.times_s, smooth), tolerance), rate)
    blur_s = _RATE_SMOOTHING_S / 2
    return [(start_s + blur_s, end_s - blur_s) for start_s, end_s in stretches]


def _noise(trace: SlowTrace, width_s: float) -> float:
    """A robust standard deviation of the smoothed trace about a smoother one, blind to ramps."""
    return robust_sd(trace.smoothed(width_s) - trace.smoothed(4 * width_s), centre=0)


def _level_stretches(trace: SlowTrace, tolerance: float) -> list[Epoch]:
    """Visits to a level that are spent mostly within ± `tolerance` of it, the longest first.

    A visit lasts while the trace is within twice the tolerance, so a brief wobble does not end it.
    A ramp spends only half of a visit within the tolerance, and a ramp's apex two thirds.
    """
    values = trace.values
    lag = int(np.clip(round(1 / trace.step_s), 1, values.size - 1))
    steepest = float(np.abs(values[lag:] - values[:-lag]).max()) / lag
    taken = np.zeros(values.size, dtype=bool)
    stretches = []
    for start, stop in _level_candidates(values, tolerance, SHORTEST_HOLD_S / trace.step_s):
        if taken[start:stop].mean() > _MOST_OVERLAP:
            continue
        free = start + np.flatnonzero(~taken[start:stop])
        start, stop = int(free[0]), int(free[-1]) + 1
        taken[start:stop] = True
        first, last = (start + index for index in _trim_ramps(values[start:stop], tolerance))
        span_s = float(trace.times_s[first]), float(trace.times_s[last])
        long_enough = span_s[1] - span_s[0] >= SHORTEST_HOLD_S and last - first >= 4
        if long_enough and _slope(values[first : last + 1]) <= _STEEPEST_HOLD * steepest:
            stretches.append(span_s)
    return sorted(stretches)


def _level_candidates(
    values: FloatArray, tolerance: float, shortest: float
) -> list[tuple[int, int]]:
    """The start and stop of each long and level visit to any of many evenly spaced levels."""
    visits = []
    for level in np.linspace(values.min(), values.max(), _LEVELS):
        distance = np.abs(values - level)
        starts, stops = runs(distance <= 2 * tolerance).T
        so_far = np.append(0, np.cumsum(distance <= tolerance))
        close = so_far[stops] - so_far[starts]
        kept = (close >= shortest) & (close >= _LEAST_LEVEL_SHARE * (stops - starts))
        visits += np.column_stack([close, starts, stops])[kept].tolist()
    return [(start, stop) for _, start, stop in sorted(visits, reverse=True)]


def _trim_ramps(values: FloatArray, tolerance: float) -> tuple[int, int]:
    """Trim the ramps' ends: the first and last value as near the median as most values are."""
    distance = np.abs(values - np.median(values))
    near = np.flatnonzero(
        distance <= max(_TRIM_DEVIATIONS * float(np.median(distance)), tolerance / 10)
    )
    return int(near[0]), int(near[-1])


def _slope(values: FloatArray) -> float:
    """The mean steepness of the two halves, so that a ramp's apex does not pass for level."""
    halves = np.array_split(values, 2)
    return float(np.mean([abs(np.polyfit(np.arange(h.size), h, 1)[0]) for h in halves]))


def _active(stretches: list[Epoch], rate: SlowTrace) -> list[Epoch]:
    busy_hz = float(np.percentile(rate.smoothed(_RATE_SMOOTHING_S), _HIGH_PERCENTILE))

    def mean_rate_hz(stretch: Epoch) -> float:
        times_s = np.linspace(*stretch, 200)
        return float(np.interp(times_s, rate.times_s, rate.values, left=0, right=0).mean())

    return [stretch for stretch in stretches if mean_rate_hz(stretch) > _QUIETEST_HOLD * busy_hz]
