"""Cutting a spike from its sweep: where its window starts and ends, and which samples count."""

import numpy as np

from compute.iap.deflections import Deflection, trough_between
from compute.iap.spike import Spike
from compute.iap.traces import Trace, moving_average
from compute.quality.clipping import Clipping

WIDTHS_BEFORE = 1.5
WIDTHS_AFTER = 2.0
"""In half-widths from half height: these hold the spike's foot and its repolarisation."""
FURTHEST_WIDTHS = 30
FURTHEST_MS = 60.0
"""The greater of these holds the slowest term, which in the paper's fit lasts 25 ms."""
LEVEL_SHARE = 0.015
LEVEL_NOISE_MULTIPLE = 5
"""The baseline is level to within this share of the spike's height, plus this many errors."""


def cut(
    trace: Trace,
    previous: Deflection | None,
    own: Deflection,
    following: Deflection | None,
    before_peak_ms: float | None,
    after_peak_ms: float | None,
    smoothing_points: int,
) -> tuple[Spike, Clipping]:
    """The spike without its artefacts, gaps and clipped samples; and its window's clipping."""
    first, last = _window(trace, own, *_room(trace, previous, own, following))
    if before_peak_ms is not None:
        first = max(own.peak - round(before_peak_ms / trace.step_ms), 0)
    if after_peak_ms is not None:
        last = own.peak + round(after_peak_ms / trace.step_ms)
    window = slice(first, last + 1)
    genuine = ~(trace.is_artefact[window] | trace.is_bridged[window])
    high, low = trace.clipping.high[window] & genuine, trace.clipping.low[window] & genuine
    # A floor that the spike rises from is no rail, but the rest of a trace without noise.
    rails = Clipping(high, low & ~low[: own.peak - first].any())
    kept = np.flatnonzero(genuine & ~rails.either)
    spike = Spike(
        time_ms=trace.start_ms + (first + kept) * trace.step_ms,
        potential_mv=moving_average(trace.potential_mv[window], smoothing_points)[kept],
        step_ms=trace.step_ms,
        rise_ms=trace.time_ms(own.rise),
        half_width_ms=own.width * trace.step_ms,
        peak_ms=trace.time_ms(own.peak),
        peak_mv=float(trace.potential_mv[own.peak]),
        sweep=trace.sweep,
        clipped=bool(rails.either.any()),
    )
    return spike, rails


def _room(
    trace: Trace, previous: Deflection | None, own: Deflection, following: Deflection | None
) -> tuple[int, int]:
    """The furthest that the window may reach: half-way to a neighbour, or the trough if further."""
    potential = trace.potential_mv
    furthest = max(FURTHEST_WIDTHS * own.width, FURTHEST_MS / trace.step_ms)
    first = max(int(own.rise - furthest), 0)
    last = min(int(own.fall + furthest), potential.size - 1)
    if previous is not None:
        trough = trough_between(potential, previous.summits[-1], own.summits[0])
        first = max(first, min(trough, int((previous.fall + own.rise) / 2)))
    if following is not None:
        trough = trough_between(potential, own.summits[-1], following.summits[0])
        last = min(last, max(trough, int((own.fall + following.rise) / 2)))
    return first, last


def _window(trace: Trace, own: Deflection, first: int, last: int) -> tuple[int, int]:
    """The spike itself, with the level baseline before it and the tail until that undershoots."""
    points = 2 * int(own.width / 4) + 1
    smooth = moving_average(trace.potential_mv[first : last + 1], points)
    start = max(int(own.rise - WIDTHS_BEFORE * own.width) - first, 0)
    end = min(int(own.fall + WIDTHS_AFTER * own.width) - first, smooth.size - 1)
    n_quiet = min(points // 2, int(own.rise - first - start) // 3) + 1
    baseline = np.median(trace.potential_mv[first + start :][:n_quiet])
    tolerance = LEVEL_SHARE * own.height_mv + LEVEL_NOISE_MULTIPLE * trace.noise_mv / n_quiet**0.5
    unsettled = np.flatnonzero(np.abs(smooth[:start] - baseline) > tolerance)
    undershot = np.flatnonzero(smooth[end:] < baseline - tolerance)
    return (
        first + (int(unsettled[-1]) + 1 if unsettled.size else 0),
        first + end + int(undershot[0]) if undershot.size else last,
    )
