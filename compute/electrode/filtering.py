"""Passing a trace through an electrode, and recovering the trace that went in."""

import numpy as np
import scipy

from compute.arrays import ComplexArray, FloatArray
from compute.electrode.transfer import Electrode, transfer
from compute.errors import DivergenceError
from compute.progress import Progress, ignore_progress

# A constant phase element forgets slowly, so each end is padded by the trace's own length, within
# these limits.
_FEWEST_PADDING, _MOST_PADDING = 2**12, 2**17
_TOLERANCE = 1e-9
_MOST_ROUNDS = 60


def apply_electrode(
    values: FloatArray, sampling_rate_hz: float, electrode: Electrode
) -> FloatArray:
    """What the amplifier sees: V_o = H W, in the frequency domain (the paper's algorithm 1).

    The trace W, which must be finite, is taken to rest at its end values before and after.
    """
    return _multiply(values, _response(values.size, sampling_rate_hz, electrode))


def correct_electrode(
    values: FloatArray,
    sampling_rate_hz: float,
    electrode: Electrode,
    progress: Progress = ignore_progress,
) -> FloatArray:
    """The trace that `apply_electrode` turns into `values`, ends included."""
    response = _response(values.size, sampling_rate_hz, electrode)
    inverse = 1 / response
    estimate = _multiply(values, inverse)
    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        step = _multiply(values - _multiply(estimate, response), inverse)
        estimate += step
        if np.abs(step).max() <= _TOLERANCE * np.abs(estimate).max():
            return estimate
    raise DivergenceError("The correction did not settle.")


def _response(n_samples: int, sampling_rate_hz: float, electrode: Electrode) -> ComplexArray:
    """H at the frequencies of the padded trace, whose length is even."""
    padding = min(max(n_samples, _FEWEST_PADDING), _MOST_PADDING)
    length = 2 * scipy.fft.next_fast_len(n_samples // 2 + 1 + padding, real=True)
    response = transfer(electrode, scipy.fft.rfftfreq(length, 1 / sampling_rate_hz))
    response[-1] = response[-1].real  # A real trace has no phase at half the sampling rate.
    return response


def _multiply(values: FloatArray, response: ComplexArray) -> FloatArray:
    padding = 2 * (response.size - 1) - values.size
    before = padding // 2
    spectrum = scipy.fft.rfft(np.pad(values, (before, padding - before), mode="edge"))
    spectrum *= response
    filtered: FloatArray = scipy.fft.irfft(spectrum, overwrite_x=True)
    return filtered[before : before + values.size]
