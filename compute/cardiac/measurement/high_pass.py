"""An amplifier's high-pass filter: seeing it in the trace, warning of it, and undoing it."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from compute.cardiac.measurement.smoothing import Traces, spread_out
from compute.errors import InputError
from compute.notices import Notice
from compute.signal import Signal
from compute.statistics import median, robust_sd

HARMLESS_CORNER_HZ = 0.05
"""The usual setting of a MAP channel. It shortens a human APD90 by about 2%."""
RUINOUS_CORNER_HZ = 5.0
"""Its time constant, 32 ms, is far shorter than a plateau."""
SMALLEST_ESTIMATE_HZ = 0.03
"""Low enough to catch an undeclared 0.05 Hz."""
ESTIMATE_ERRORS = 3.0
"""An estimate must be this many times its standard error, and any declared corner."""
FEWEST_CYCLES = 3
"""With fewer, wander cannot be told from a recovery that follows every beat."""
STEADIEST_RECOVERY = 2.0
"""A filter's corner is the same early and late in diastole. The tissue's own undershoot dies away
sooner, and gives an early estimate over this many times the late one."""
_CYCLES_JUDGED = 25
"""Their median has a quarter of the error of one."""
_HUMAN_PLATEAU_MS = 250
_STEADY_AFTER_S = 3.0
"""A trace this long has about the mean of the filter's output."""


def undo_high_pass(signal: Signal) -> Signal:
    """Invert a first-order high-pass with corner fc:  x(t) = y(t) + 2π fc ∫ y dt.

    Such a filter's output has no mean in the long run. The mean of a long trace is therefore an
    offset added later, and is left out of the integral, where it would become a ramp.
    """
    if not signal.high_pass_hz:
        raise InputError(
            "No high-pass corner is known for this signal, so there is none to undo. Give "
            "high_pass_hz.",
            "undo_high_pass",
        )
    offset = signal.values.mean() if signal.duration_s >= _STEADY_AFTER_S else 0.0
    integral = scipy.integrate.cumulative_trapezoid(
        signal.values - offset, dx=1 / signal.sampling_rate_hz, initial=0
    )
    return replace(signal, values=signal.values + 2 * math.pi * signal.high_pass_hz * integral)


def estimate_corner_hz(traces: Traces, diastoles: list[range | None], signal: Signal) -> float:
    """The corner of a high-pass that the trace shows and its header does not; else NaN.

    Behind a first-order filter the trace y always sags towards its own mean m: the plateau droops,
    and the undershoot that follows recovers. In diastole nothing else moves, so

        fc = (dy/dt) / (2π (m - y)).
    """
    cycles = [(before, rest) for before, rest in pairwise(diastoles[:-1]) if before and rest]
    estimates = np.array(
        [_corners(traces, *pair) for pair in spread_out(cycles, _CYCLES_JUDGED)]
    ).reshape(-1, 2)
    early, late = estimates[np.isfinite(estimates).all(axis=1)].T
    if late.size < FEWEST_CYCLES:
        return math.nan
    corner_hz = median(late)
    error_hz = robust_sd(late) * (math.pi / 2 / late.size) ** 0.5
    least_hz = ESTIMATE_ERRORS * max(error_hz, signal.high_pass_hz or 0)
    # The last of the beat's tail hides a little of the early recovery.
    slowest_hz = max(0, corner_hz / STEADIEST_RECOVERY - HARMLESS_CORNER_HZ)
    is_steady = slowest_hz < median(early) < STEADIEST_RECOVERY * corner_hz
    return corner_hz if is_steady and corner_hz > max(least_hz, SMALLEST_ESTIMATE_HZ) else math.nan


def _corners(traces: Traces, before: range, rest: range) -> list[float]:
    """From the first and the second half of the diastole `rest`, less the drift over its cycle."""
    # The last part may hold the foot of the upstroke, which is no recovery.
    margin = min(traces.outline_width, len(rest) // 4, len(before) // 4)
    part = (len(rest) - margin) // 3
    if part < 2:
        return [math.nan, math.nan]
    start, stop = before.stop - margin, rest.stop - margin
    ends = min(part, len(before) - margin)
    first, last = (float(traces.despiked[at - ends : at].mean()) for at in (start, stop))
    cycle = traces.despiked[start:stop] - np.linspace(first, last, stop - start)
    depths = cycle.mean() - cycle[-3 * part :].reshape(3, part).mean(axis=1)
    if depths.min() <= 0:
        return [math.nan, math.nan]
    seconds = part * traces.step_ms / 1e3
    return [float(one) for one in np.log(depths[:-1] / depths[1:]) / (2 * math.pi * seconds)]


def coupling_notices(corner_hz: float) -> list[Notice]:
    if math.isnan(corner_hz):
        return []
    message = (
        f"The trace sags and undershoots as if high-passed at about {corner_hz:.2g} Hz, which "
        "makes the APDs too short. Record from DC, or give the amplifier's corner as high_pass_hz "
        "and set undo_high_pass."
    )
    return [Notice("ac_coupling", message, "caution")]


def is_ruined(signal: Signal) -> bool:
    return (signal.high_pass_hz or 0) >= RUINOUS_CORNER_HZ


def high_pass_notices(signal: Signal, undone: bool) -> list[Notice]:
    corner_hz = signal.high_pass_hz or 0
    notices = []
    if is_ruined(signal):
        message = (
            f"The channel was high-passed at {corner_hz:g} Hz, which removes the plateau: its APD "
            f"means nothing. Record from DC, or from {HARMLESS_CORNER_HZ:g} Hz at most."
        )
        notices.append(Notice("high_pass_destroys_apd", message, "serious"))
    elif corner_hz > HARMLESS_CORNER_HZ and not undone:
        droop = 1 - math.exp(-2 * math.pi * corner_hz * _HUMAN_PLATEAU_MS / 1e3)
        message = (
            f"The channel was high-passed at {corner_hz:g} Hz. A plateau of {_HUMAN_PLATEAU_MS} ms "
            f"sags by {droop:.0%}, so the APDs are too short. Set undo_high_pass to correct for it."
        )
        notices.append(Notice("high_pass_shortens_apd", message, "caution"))
    if undone:
        message = (
            f"A first-order high-pass at {corner_hz:g} Hz was undone. If the amplifier's filter "
            "is of another order, or the header lists only a display setting, the APDs are wrong."
        )
        notices.append(Notice("high_pass_undone", message, "note"))
    return notices
