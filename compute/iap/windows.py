"""Cutting a spike from its sweep: where its window starts and ends, and which samples count."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.iap.spike import Spike
from compute.iap.traces import Trace, moving_average

_WIDTHS_BEFORE = 1.5
_WIDTHS_AFTER = 2.0
_FURTHEST_WIDTHS = 30
_FURTHEST_MS = 60.0


@dataclass(frozen=True)
class Event:
    """A deflection, in samples. It passes half height at `rise` and `fall`."""

    first: int
    last: int
    peak: int
    rise: float
    fall: float
    height_mv: float

    @classmethod
    def between(cls, potential: FloatArray, first: int, last: int) -> Self:
        """Measure the summit of a stretch, from the higher of the troughs on its two sides."""
        part = potential[first : last + 1]
        peak = int(part.argmax())
        before, after = int(part[: peak + 1].argmin()), peak + int(part[peak:].argmin())
        height = float(part[peak] - max(part[before], part[after]))
        if height < 1e-6:
            return cls(first, last, first + peak, first + peak, first + peak, 0.0)
        half = part[peak] - height / 2
        left, right = before + np.flatnonzero(part[before:after] > half)[[0, -1]]
        rise = left - (part[left] - half) / (part[left] - part[left - 1])
        fall = right + (part[right] - half) / (part[right] - part[right + 1])
        return cls(first, last, first + peak, float(first + rise), float(first + fall), height)

    @property
    def width(self) -> float:
        return self.fall - self.rise


def cut(
    trace: Trace,
    previous: Event | None,
    event: Event,
    following: Event | None,
    before_peak_ms: float | None,
    after_peak_ms: float | None,
    smoothing_points: int,
) -> Spike:
    """The spike of `event`, without its artefacts and clipped samples."""
    first, last = _window(trace, event, *_room(trace, previous, event, following))
    if before_peak_ms is not None:
        first = max(event.peak - round(before_peak_ms / trace.step_ms), 0)
    if after_peak_ms is not None:
        last = event.peak + round(after_peak_ms / trace.step_ms)
    potential = trace.potential_mv[first : last + 1]
    clipped = _clipped(potential, event.peak - first, event.height_mv)
    kept = np.flatnonzero(~(clipped | trace.is_artefact[first : last + 1]))
    return Spike(
        time_ms=trace.start_ms + (first + kept) * trace.step_ms,
        potential_mv=moving_average(potential, smoothing_points)[kept],
        step_ms=trace.step_ms,
        rise_ms=trace.start_ms + event.rise * trace.step_ms,
        half_width_ms=event.width * trace.step_ms,
        peak_ms=trace.start_ms + event.peak * trace.step_ms,
        peak_mv=float(trace.potential_mv[event.peak]),
        sweep=trace.sweep,
        clipped=bool(clipped.any()),
    )


def _room(
    trace: Trace, previous: Event | None, event: Event, following: Event | None
) -> tuple[int, int]:
    """The furthest that the window may reach: half-way to a neighbour, or the trough if further."""
    potential = trace.potential_mv
    furthest = max(_FURTHEST_WIDTHS * event.width, _FURTHEST_MS / trace.step_ms)
    first = max(int(event.rise - furthest), 0)
    last = min(int(event.fall + furthest), potential.size - 1)
    if previous is not None:
        trough = previous.peak + int(potential[previous.peak : event.peak].argmin())
        first = max(first, min(trough, int((previous.fall + event.rise) / 2)))
    if following is not None:
        trough = event.peak + int(potential[event.peak : following.peak].argmin())
        last = min(last, max(trough, int((event.fall + following.rise) / 2)))
    return first, last


def _window(trace: Trace, event: Event, first: int, last: int) -> tuple[int, int]:
    """The spike itself, with the level baseline before it and the tail until that undershoots."""
    points = 2 * int(event.width / 4) + 1
    smooth = moving_average(trace.potential_mv[first : last + 1], points)
    start = max(int(event.rise - _WIDTHS_BEFORE * event.width) - first, 0)
    end = min(int(event.fall + _WIDTHS_AFTER * event.width) - first, smooth.size - 1)
    n_quiet = min(points // 2, int(event.rise - first - start) // 3) + 1
    baseline = np.median(trace.potential_mv[first + start :][:n_quiet])
    tolerance = 0.015 * event.height_mv + 5 * trace.noise_mv / n_quiet**0.5
    unsettled = np.flatnonzero(np.abs(smooth[:start] - baseline) > tolerance)
    undershot = np.flatnonzero(smooth[end:] < baseline - tolerance)
    return (
        first + (int(unsettled[-1]) + 1 if unsettled.size else 0),
        first + end + int(undershot[0]) if undershot.size else last,
    )


def _clipped(potential: FloatArray, peak: int, height_mv: float) -> BoolArray:
    """Mark a flat top, if its sides are too steep for a round summit that was merely digitised."""
    top = potential >= potential[peak] - 1e-4 * height_mv
    flat = np.flatnonzero(top)
    none = np.zeros(potential.size, dtype=np.bool_)
    if flat.size < 3 or np.count_nonzero(np.diff(flat) == 1) < 2:
        return none
    resolution = np.diff(np.unique(potential)).min(initial=np.inf)
    reach = flat.size // 2
    sides = np.clip([flat[0] - reach, flat[-1] + reach], 0, potential.size - 1)
    drop = potential[peak] - potential[sides].mean()
    solid = flat.size > 0.5 * (flat[-1] - flat[0] + 1)
    return top if solid and drop > max(6 * resolution, 0.005 * height_mv) else none
