"""Subtracting mains hum, a sin(2π f t) + b cos(2π f t) with f = 50 or 60 Hz.

A notch filter would ring after each upstroke, so a and b are fitted by least squares instead, to
what is left when the mean over one period is taken away.
"""

from dataclasses import replace

import numpy as np

from compute.arrays import FloatArray, running_mean
from compute.notices import Notice
from compute.quality.hum import MAINS_HZ
from compute.signal import Signal
from compute.statistics import robust_sd

LOWEST_RATE_HZ = 200.0
PIECE_S = 0.5  # The mains keeps its phase for this long.
DURATIONS_S = (0.15, 60.0)
MOST_LEFT = 0.75  # Of the ripple's spread, once the hum is subtracted.
SMALLEST_HUM = 0.005  # Its standard deviation, as a part of the trace's range.


def without_hum(signal: Signal) -> tuple[Signal, list[Notice]]:
    """The signal less its hum and a notice of that, or the same signal if hum is not plain."""
    rate_hz = signal.sampling_rate_hz
    duration_s = signal.values.size / rate_hz
    if rate_hz < LOWEST_RATE_HZ or not DURATIONS_S[0] <= duration_s <= DURATIONS_S[1]:
        return signal, []
    pieces = np.array_split(signal.values, max(1, int(duration_s / PIECE_S)))
    probe = pieces[len(pieces) // 2]
    fits = {mains_hz: _fit(probe, rate_hz / mains_hz) for mains_hz in MAINS_HZ}
    mains_hz = min(fits, key=lambda one: fits[one][1])
    hum, left = fits[mains_hz]
    if left > MOST_LEFT or hum.std() <= SMALLEST_HUM * np.ptp(signal.values):
        return signal, []
    hum = np.concatenate([_fit(piece, rate_hz / mains_hz)[0] for piece in pieces])
    size = f"{2**0.5 * hum.std():.2g} {signal.unit or 'units'}"
    message = f"{mains_hz} Hz mains hum with an amplitude of {size} was subtracted."
    return replace(signal, values=signal.values - hum), [Notice("mains_hum", message, "note")]


def _fit(values: FloatArray, period: float) -> tuple[FloatArray, float]:
    """The sinusoid of `period` samples in `values`, and the part of their ripple that it leaves."""
    phase = 2 * np.pi * np.arange(values.size) / period
    waves = np.stack([np.sin(phase), np.cos(phase)])
    ripple = values - running_mean(values, period)
    design = np.column_stack([wave - running_mean(wave, period) for wave in waves])
    left = ripple
    for _ in range(3):  # Each round leaves out the misfits of the last: upstrokes and artefacts.
        kept = np.abs(left) <= np.quantile(np.abs(left), 0.8)
        weights = np.linalg.lstsq(design[kept], ripple[kept])[0]
        left = ripple - design @ weights
    before = robust_sd(ripple)
    return weights @ waves, robust_sd(left) / before if before else 1.0
