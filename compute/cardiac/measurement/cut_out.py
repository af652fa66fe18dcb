"""Clearing the two ends of a cut-out beat, which has no neighbours to outvote what lies there."""

import numpy as np

from compute.cardiac.measurement.views import Views, first_at_or_below, last_at_or_below
from compute.statistics import median

CUT_OUT_MS = (200.0, 2000.0)
OPENING_MS = 60.0
CLOSING_MS = 40.0
STIMULUS_DECAY_MS = 40.0
STIMULUS_LEFT = 0.25  # Of the plateau, when the upstroke comes. Any more may be a notch.
SMALLEST_DIP = 0.1  # Of the trace's range.


def is_cut_out(views: Views) -> bool:
    return views.body.size < views.steps(CUT_OUT_MS[1])


def with_clear_ends(views: Views) -> Views:
    """An upright cut-out without its stimulus or the next beat's dip; any other trace as it is."""
    if not is_cut_out(views) or views.body.size < views.steps(CUT_OUT_MS[0]):
        return views
    return _before_next_dip(_without_stimulus(views))


def _without_stimulus(views: Views) -> Views:
    """Blank a deflection that jumps beyond the plateau's height and dies away before the beat."""
    later = views.body[views.steps(OPENING_MS + STIMULUS_DECAY_MS) : -views.steps(CLOSING_MS)]
    rest, plateau = float(later.min()), float(np.ptp(later))
    peak_at = int(np.abs(views.coarse[: views.steps(OPENING_MS)] - rest).argmax())
    onset = max(0, peak_at - views.steps(2) + 1)
    if onset:
        rest = median(views.coarse[:onset])
    deflection = (views.coarse - rest) * np.sign(views.coarse[peak_at] - rest)
    jumps = onset == 0 or deflection[onset - 1] < 0.15 * deflection[peak_at]
    decay = deflection[peak_at : peak_at + views.steps(STIMULUS_DECAY_MS)]
    if not jumps or decay[0] < plateau or decay.min() > STIMULUS_LEFT * plateau:
        return views
    gone = peak_at + (first_at_or_below(decay, max(decay.min(), 0.03 * plateau)) or 0)
    held = median(views.body[gone : gone + views.steps(150)]) - rest
    if held < max(plateau / 2, decay[0] / 50, 4 * views.noise):
        return views
    native = views.native.copy()
    native[onset * views.stride : gone * views.stride] = rest
    return views.of(native)


def _before_next_dip(views: Views) -> Views:
    """End the trace where, its repolarisation all but over, it plunges again."""
    start, span = views.body.size - views.steps(CLOSING_MS), views.steps(20)
    beat = views.body[: start + 1]
    falls, whole = beat[:-span] - beat[span:], float(np.ptp(beat))
    if beat.max() - beat[-1] < whole / 2 or falls[-1] > falls[-views.steps(150) :].max() / 2:
        return views
    closing = views.clean[start:]
    heading = beat[-1] - max(0.0, falls[-1]) * np.arange(closing.size) / span
    depth = heading - closing
    if depth.max() <= SMALLEST_DIP * whole + 2 * views.noise:
        return views
    level_until = last_at_or_below(depth[: depth.argmax()], 0.01 * whole) or 0
    return views.of(views.native[: (start + level_until + 1) * views.stride])
