"""Passing a trace through an electrode, and recovering the trace that went in."""

import itertools

import numpy as np
import scipy

from compute.arrays import ComplexArray, FloatArray
from compute.electrode.transfer import ALONE, Electrode, Wiring, wired_transfer
from compute.errors import DivergenceError, InputError
from compute.progress import Progress, ignore_progress

# A constant phase element forgets slowly, so each end is padded by the trace's own length, within
# these limits.
_FEWEST_PADDING, _MOST_PADDING = 2**12, 2**17
_TOLERANCE = 1e-8  # Of the largest sample: finer than one step of a 24-bit converter.
_ROUNDS_PER_RESTART, _MOST_RESTARTS = 12, 20  # GMRES keeps a copy of the trace for each round.
_LARGEST_SAMPLE = 1e100  # Sums of squares of smaller samples cannot overflow.


def apply_electrode(
    values: FloatArray, sampling_rate_hz: float, electrode: Electrode, wiring: Wiring = ALONE
) -> FloatArray:
    """A trace as the electrode would record it (Iravanian et al. 2020, algorithm 1, steps 5 and 6).

        V_o(ω) = H(ω) W(ω)

    The trace W is taken to rest at its end values before and after.

    Parameters
    ----------
    values : ndarray
        W, the potential at the electrode, in any unit of voltage.
    sampling_rate_hz : float
        Its sampling rate, in Hz.
    electrode : Electrode
        The circuit and its coupling η.
    wiring : Wiring, optional
        A ring (the paper's figure 10A) or feedback (figure 11B), which replaces H.

    Returns
    -------
    ndarray
        V_o, the amplifier's input, with the length and unit of `values`.

    Raises
    ------
    InputError
        If there are no samples, or one is not finite or is 1e100 or more in size.
    """
    _require_samples(values)
    return _multiply(values, _response(values.size, sampling_rate_hz, electrode, wiring))


def correct_electrode(
    values: FloatArray,
    sampling_rate_hz: float,
    electrode: Electrode,
    progress: Progress = ignore_progress,
    wiring: Wiring = ALONE,
) -> FloatArray:
    """Undo an electrode's distortion: find the trace W that `apply_electrode` turns into `values`.

    Iravanian et al. (2020) apply H but do not invert it. Dividing by H once is wrong near the ends,
    where it is W and not V_o that rests. So this solves divide(apply(W)) = divide(V_o). Repeating
    W += divide(V_o - apply(W)) would do for most electrodes; GMRES combines the same steps so that
    it also converges for a small η.

    Parameters
    ----------
    values : ndarray
        V_o, the recorded trace, in any unit of voltage.
    sampling_rate_hz : float
        Its sampling rate, in Hz.
    electrode : Electrode
        The circuit and its coupling η. The corrected amplitude is only as good as η.
    progress : callable, optional
        Called with the share done, from 0 to 1. It may raise `CancelledError` to stop the work.
    wiring : Wiring, optional
        The ring or feedback with which the trace was recorded.

    Returns
    -------
    ndarray
        W, with the length and unit of `values`.

    Raises
    ------
    InputError
        If there are no samples, or one is not finite or is 1e100 or more in size.
    DivergenceError
        If the iteration does not converge.

    Examples
    --------
    >>> from compute.electrode import PRESETS
    >>> electrode = Electrode(PRESETS["agcl_on_tissue"])
    >>> source_mv = 20 * np.hanning(301)
    >>> recorded_mv = apply_electrode(source_mv, 1000, electrode)
    >>> corrected_mv = correct_electrode(recorded_mv, 1000, electrode)
    >>> print(f"{recorded_mv.max():.0f} mV, corrected to {corrected_mv.max():.3f} mV")
    4 mV, corrected to 20.000 mV
    """
    _require_samples(values)
    response = _response(values.size, sampling_rate_hz, electrode, wiring)
    inverse = 1 / response
    divided = _multiply(values, inverse)
    scale = float(np.abs(divided).max()) or 1.0
    divided /= scale
    rounds = itertools.count(1)

    def apply_then_divide(trace: FloatArray) -> FloatArray:
        progress(1 - 0.7 ** next(rounds))
        return _multiply(_multiply(trace, response), inverse)

    solved, not_converged = scipy.sparse.linalg.gmres(
        scipy.sparse.linalg.LinearOperator((values.size,) * 2, apply_then_divide, dtype=np.float64),
        divided,
        x0=divided,
        rtol=0,
        atol=_TOLERANCE,
        restart=_ROUNDS_PER_RESTART,
        maxiter=_MOST_RESTARTS,
    )
    if not_converged:
        raise DivergenceError(
            f"The correction did not settle with a coupling of {electrode.coupling:g}. "
            "Check the electrode's parameters, or use a larger coupling."
        )
    return np.asarray(solved * scale, dtype=np.float64)


def _require_samples(values: FloatArray) -> None:
    if values.size == 0 or not (np.abs(values) < _LARGEST_SAMPLE).all():
        message = f"The signal needs samples that are finite and below {_LARGEST_SAMPLE:g} in size."
        raise InputError(message, "signal")


def _response(
    n_samples: int, sampling_rate_hz: float, electrode: Electrode, wiring: Wiring
) -> ComplexArray:
    """H at the frequencies of the padded trace, whose length is even."""
    padding = min(max(n_samples, _FEWEST_PADDING), _MOST_PADDING)
    length = 2 * scipy.fft.next_fast_len(n_samples // 2 + 1 + padding, real=True)
    response = wired_transfer(electrode, wiring, scipy.fft.rfftfreq(length, 1 / sampling_rate_hz))
    response[-1] = response[-1].real  # A real trace has no phase at half the sampling rate.
    return response


def _multiply(values: FloatArray, response: ComplexArray) -> FloatArray:
    padding = 2 * (response.size - 1) - values.size
    before = padding // 2
    spectrum = scipy.fft.rfft(np.pad(values, (before, padding - before), mode="edge"))
    spectrum *= response
    filtered: FloatArray = scipy.fft.irfft(spectrum, overwrite_x=True)
    return filtered[before : before + values.size]
