"""Synthetic EMG whose spectrum is known exactly, for examples, tests and benchmarks."""

import numpy as np

from compute.arrays import FloatArray
from compute.emg.planck import planck_shape

_STAGES = 12


def synthetic_emg(
    f0_hz: float,
    duration_s: float,
    sampling_rate_hz: float,
    *,
    final_f0_hz: float | None = None,
    rms: float = 1.0,
    seed: int = 0,
) -> FloatArray:
    """Gaussian noise with a Planck spectrum, whose f0 may move linearly to `final_f0_hz`.

    A moving f0 is a cross-fade between copies of one noise, each filtered for a stage on the way.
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
