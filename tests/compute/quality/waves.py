"""Signals whose truth is known."""

import numpy as np
import scipy


def action_potentials(duration_s=8.0, cycle_ms=800, apd_ms=250, noise=0.02, rate_hz=1000, seed=0):
    """Identical beats of 15 mV, with an abrupt upstroke, a sloping plateau and a logistic fall."""
    time_ms = 1e3 * np.arange(round(duration_s * rate_hz)) / rate_hz
    since_ms = (time_ms - 20) % cycle_ms
    fall = scipy.special.expit((apd_ms - since_ms) / (0.08 * apd_ms))
    beats = 15 * -np.expm1(-since_ms / 1.5) * (1 - 0.1 * since_ms / apd_ms) * fall
    return beats + np.random.default_rng(seed).normal(0, noise, time_ms.size)


def emg(duration_s=10.0, rate_hz=1000, seed=0):
    """Gaussian noise from 20 to 200 Hz, with an SD of 1."""
    noise = np.random.default_rng(seed).normal(size=round(duration_s * rate_hz))
    band = scipy.signal.butter(2, [20, 200], "bandpass", fs=rate_hz, output="sos")
    values = scipy.signal.sosfilt(band, noise)
    return values / values.std()


def hum(size, rate_hz, mains_hz, amplitudes=(1,), drift_hz=0.0):
    """Harmonics of a frequency that swings by `drift_hz` to either side every 20 s."""
    time_s = np.arange(size) / rate_hz
    frequency_hz = mains_hz + drift_hz * np.cos(2 * np.pi * time_s / 20)
    phase = 2 * np.pi * np.cumsum(frequency_hz) / rate_hz
    return sum(one * np.sin(order * (phase + 1)) for order, one in enumerate(amplitudes, 1))
