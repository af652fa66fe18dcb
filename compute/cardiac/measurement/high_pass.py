"""What an amplifier's high-pass filter does to an action potential, and how to undo it."""

import math
from dataclasses import replace

import scipy

from compute.errors import InputError
from compute.notices import Notice
from compute.signal import Signal

HARMLESS_CORNER_HZ = 0.05
RUINOUS_CORNER_HZ = 5.0
_STEADY_AFTER_S = 3.0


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
        droop = 1 - math.exp(-2 * math.pi * corner_hz * 0.25)
        message = (
            f"The channel was high-passed at {corner_hz:g} Hz. A plateau of 250 ms sags by "
            f"{droop:.0%}, so the APDs are too short. Set undo_high_pass to correct for it."
        )
        notices.append(Notice("high_pass_shortens_apd", message, "caution"))
    if undone:
        message = (
            f"A first-order high-pass at {corner_hz:g} Hz was undone. If the amplifier's filter "
            "is of another order, or the header lists only a display setting, the APDs are wrong."
        )
        notices.append(Notice("high_pass_undone", message, "note"))
    return notices
