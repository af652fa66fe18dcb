"""Blocks, decimation, short spectra and a filter: the steps that the EMG's checks share."""

from typing import TypeVar

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from compute.arrays import BoolArray, FloatArray, IntArray
from compute.signal import Signal

Scalar = TypeVar("Scalar", bound=np.generic)

EMG_BAND_HZ = (20.0, 450.0)
"""Where a surface EMG has its power. The checks use it whatever band is analysed."""
_BATCH_SAMPLES = 2**16
"""Segments are transformed in batches that fit the processor's cache."""


def blocks_of(values: NDArray[Scalar], samples: int) -> NDArray[Scalar]:
    """A row for each whole block of that many samples."""
    return values[: values.size // samples * samples].reshape(-1, samples)


def mask_of(spans: IntArray, size: int) -> BoolArray:
    """True within each row's first position and the one past its last: the inverse of `runs`."""
    mask = np.zeros(size, dtype=np.bool_)
    for start, stop in spans.clip(0, size).tolist():
        mask[start:stop] = True
    return mask


def decimated(signal: Signal, lowest_rate_hz: float) -> tuple[Signal, int]:
    """The means of runs of samples, at no less than that rate, and the length of a run."""
    factor = int(signal.sampling_rate_hz // lowest_rate_hz)
    if factor < 2:
        return signal, 1
    values = blocks_of(signal.values, factor) @ np.full(factor, 1 / factor)
    return Signal(values, signal.sampling_rate_hz / factor, start_s=signal.start_s), factor


def hann(length: int) -> FloatArray:
    """The periodic Hann window."""
    return np.asarray(0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length))


def segment_spectra(signal: Signal, starts: IntArray, length: int, bins: slice) -> FloatArray:
    """A row for each Hann segment: its one-sided density, in the signal's unit squared per Hz."""
    window, every_segment = hann(length), sliding_window_view(signal.values, length)
    power = np.empty((starts.size, len(range(length // 2 + 1)[bins])))
    batch = max(1, _BATCH_SAMPLES // length)
    for first in range(0, starts.size, batch):
        segments = every_segment[starts[first : first + batch]]
        segments -= segments[:, :1].copy()  # So that a flat segment has exactly no power.
        segments -= segments.mean(axis=1, keepdims=True)
        segments *= window
        transform = scipy.fft.rfft(segments)[:, bins]
        power[first : first + batch] = transform.real**2 + transform.imag**2
    power *= 2 / (signal.sampling_rate_hz * (window @ window))
    return power


def filtered(
    values: FloatArray, rate_hz: float, corners_hz: FloatArray, gains: FloatArray
) -> FloatArray:
    """A zero-phase filter whose gain runs straight from each corner to the next."""
    line = np.linspace(values[0], values[-1], values.size)  # The transform joins the two ends.
    size = scipy.fft.next_fast_len(values.size + round(rate_hz), real=True)
    transform = scipy.fft.rfft(values - line, size)
    transform *= np.interp(scipy.fft.rfftfreq(size, 1 / rate_hz), corners_hz, gains)
    return np.asarray(scipy.fft.irfft(transform, size)[: values.size])
