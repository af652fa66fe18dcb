"""Missing samples: short gaps are bridged, and long ones marked to be left out."""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import BoolArray, FloatArray, runs
from compute.errors import InputError
from compute.notices import Notice, Severity
from compute.signal import Signal

MOST_BRIDGED_SHARE = 0.05
"""Straight lines lack the high frequencies, so more of them than this begins to bend a spectrum."""
MOSTLY_INVENTED_SHARE = 0.25
"""With more of the samples bridged, the figures describe the lines as much as the signal."""
MOST_LEFT_OUT_SHARE = 0.25
"""With more left out, what remains may not stand for the recording."""


@dataclass(frozen=True)
class Gaps:
    """A signal made finite, and where it was not.

    Attributes
    ----------
    signal : Signal
        The signal with a straight line across every gap, so that it can be filtered.
    bridged : BoolArray
        The samples of short gaps, which may be used as data.
    left_out : BoolArray
        The samples of long gaps and of gaps at either end, which no figure may rest on.
    warnings : tuple[Notice, ...]
        `gaps_bridged` and `gaps_left_out`, where they apply.
    """

    signal: Signal
    bridged: BoolArray
    left_out: BoolArray
    warnings: tuple[Notice, ...]

    @property
    def left_out_s(self) -> FloatArray:
        """A row for each gap that is left out: its start and its end, on the recording's clock."""
        return self.signal.times_s(runs(self.left_out))


def bridge_gaps(signal: Signal, longest_s: float) -> Gaps:
    """Draw a straight line across each run of samples that are not finite.

    Parameters
    ----------
    signal : Signal
        The recording. It is not changed.
    longest_s : float
        The longest gap that a line can stand in for, in s. One sample between two others is
        always bridged.

    Returns
    -------
    Gaps
        The finite signal, and which of its samples are invented.

    Raises
    ------
    InputError
        If every sample is missing.
    """
    missing = ~np.isfinite(signal.values)
    left_out = np.zeros_like(missing)
    if not missing.any():
        return Gaps(signal, missing, left_out, ())
    if missing.all():
        raise InputError("Every sample of the signal is missing. Check the channel.", "signal")
    starts, stops = runs(missing).T
    is_long = stops - starts > max(1, round(longest_s * signal.sampling_rate_hz))
    is_long |= (starts == 0) | (stops == missing.size)
    left_out[missing] = np.repeat(is_long, stops - starts)
    known = np.flatnonzero(~missing)
    values = signal.values.astype(np.float64)
    values[missing] = np.interp(np.flatnonzero(missing), known, values[known])
    bridged = missing & ~left_out
    notices = []
    if bridged.any():
        message = f"Straight lines bridge {_describe(signal, bridged)}."
        share = np.count_nonzero(bridged) / np.count_nonzero(~left_out)
        severity: Severity = "caution" if share > MOST_BRIDGED_SHARE else "note"
        severity = "serious" if share > MOSTLY_INVENTED_SHARE else severity
        notices.append(Notice("gaps_bridged", message, severity))
    if left_out.any():
        message = f"The analysis leaves out {_describe(signal, left_out)}."
        severity = "caution" if left_out.mean() > MOST_LEFT_OUT_SHARE else "note"
        notices.append(Notice("gaps_left_out", message, severity))
    return Gaps(replace(signal, values=values), bridged, left_out, tuple(notices))


def _describe(signal: Signal, missing: BoolArray) -> str:
    starts_s = signal.times_s(runs(missing)[:, 0])
    length = f"{np.count_nonzero(missing) / signal.sampling_rate_hz:.3g} s"
    if starts_s.size == 1:
        return f"a gap of {length} at {starts_s[0]:g} s"
    return f"{starts_s.size} gaps of {length} in all, the first at {starts_s[0]:g} s"
