"""Synthetic EMG whose spectrum is known exactly, for examples, tests and benchmarks."""

import numpy as np

from compute.arrays import FloatArray
from compute.emg.planck import planck_shape

_STAGES = 12
"""The number of spectra between which a moving f0 is cross-faded."""


def synthetic_emg(
    f0_hz: float,
    duration_s: float,
    sampling_rate_hz: float,
    *,
    final_f0_hz: float | None = None,
    rms: float = 1.0,
    seed: int = 0,
) -> FloatArray:
    """Gaussian noise whose power spectrum is f³ / (exp(f / f0) - 1).

    White noise is filtered in the frequency domain. A moving f0 is a cross-fade between copies of
    one noise, each filtered for a stage on the way.

    Parameters
    ----------
    f0_hz : float
        The characteristic frequency at the start, in Hz.
    duration_s : float
        The length, in seconds.
    sampling_rate_hz : float
        Samples per second.
    final_f0_hz : float | None
        If given, f0 moves linearly to this by the end, in Hz. A fall imitates fatigue.
    rms : float
        The expected RMS, which sets the unit of the samples.
    seed : int
        The same seed gives the same samples.

    Returns
    -------
    FloatArray
        The samples.

    Examples
    --------
    >>> values = synthetic_emg(f0_hz=30, duration_s=10, sampling_rate_hz=1000, rms=0.2)
    >>> values.size, round(float(values.std()), 2)
    (10000, 0.2)
    """
    count = round(duration_s * sampling_rate_hz)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(count))
    frequency_hz = np.arange(white.size, dtype=np.float64) * sampling_rate_hz / count

    def filtered(stage_f0_hz: float) -> FloatArray:
        power = planck_shape(frequency_hz, stage_f0_hz)
        return rms * np.fft.irfft(white * np.sqrt(power / power.mean()), count)

    if final_f0_hz is None:
        return filtered(f0_hz)
    position = np.linspace(0, _STAGES - 1, count)
    values = np.zeros(count)
    for stage, stage_f0_hz in enumerate(np.linspace(f0_hz, final_f0_hz, _STAGES)):
        values += np.maximum(0, 1 - np.abs(position - stage)) * filtered(stage_f0_hz)
    return values
