"""Whether a trace has the shape of a MAP.

Iravanian et al. find a continuum from the multiphasic electrogram to the MAP, with no threshold.
The limits here are therefore conventions, and each reason quotes the figure that was judged.
"""

from collections.abc import Sequence

import numpy as np

from compute.cardiac.measurement.high_pass import is_ruined
from compute.cardiac.measurement.records import Beat, Form
from compute.cardiac.measurement.summary import column
from compute.signal import Signal
from compute.statistics import median

DEEPEST_UNDERSHOOT = 0.25  # Of the amplitude.
DEEPEST_NOTCH = 0.6  # Of the amplitude.
SHORTEST_PLATEAU_MS = 15.0  # As APD50.
SLOWEST_RISE = 0.45  # Amplitude over upstroke speed, as a fraction of APD50.
SMALLEST_MV = 0.4
BRIEF_MS, SMALLEST_BRIEF_MV = 60.0, 3.0  # A QRS complex is briefer and smaller than these.
LEAST_SQUARENESS = 0.3  # APD50 / APD90.


def classify(beats: Sequence[Beat], signal: Signal) -> Form:
    if is_ruined(signal):
        return Form("neither", (f"A high-pass at {signal.high_pass_hz:g} Hz leaves no plateau.",))
    if not beats:
        return Form("neither", ("No beat was found.",))
    apd50_ms = median(column(beats, "apd50_ms"))
    if apd50_ms < SHORTEST_PLATEAU_MS:
        return Form("neither", (f"The deflections have no plateau: APD50 is {apd50_ms:.0f} ms.",))
    amplitude = column(beats, "amplitude")
    undershoot = median(column(beats, "undershoot") / amplitude)
    notch = median(column(beats, "notch_depth") / amplitude)
    squareness = apd50_ms / max(median(column(beats, "apd90_ms")), apd50_ms)
    faults = {
        f"It swings below the baseline by {undershoot:.0%} of its amplitude.": (
            undershoot > DEEPEST_UNDERSHOOT
        ),
        f"A notch takes {notch:.0%} of its amplitude.": notch > DEEPEST_NOTCH,
        f"The plateau is not held: APD50 is {squareness:.0%} of APD90.": (
            squareness < LEAST_SQUARENESS
        ),
    }
    if reasons := tuple(reason for reason, found in faults.items() if found):
        return Form("intermediate", reasons)
    rise_ms = median(amplitude / np.maximum(column(beats, "upstroke_per_ms"), 1e-9 * amplitude))
    if rise_ms > SLOWEST_RISE * apd50_ms:
        reason = f"The deflections take {rise_ms:.0f} ms to rise and last only {apd50_ms:.0f} ms."
        return Form("neither", (reason,))
    smallest_mv = SMALLEST_BRIEF_MV if apd50_ms < BRIEF_MS else SMALLEST_MV
    if signal.unit == "mV" and median(amplitude) < smallest_mv:
        reason = f"At {apd50_ms:.0f} ms and {median(amplitude):.2g} mV, they look like ECG waves."
        return Form("neither", (reason,))
    reason = (
        f"The beats are monophasic: undershoot {undershoot:.0%} and notch {notch:.0%} of the "
        "amplitude, with a sustained plateau."
    )
    return Form("map", (reason,))
