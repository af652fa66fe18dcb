"""Synthetic signals for the EMG tests."""

from dataclasses import replace

import numpy as np

from compute.emg import synthetic_emg
from compute.signal import Signal


def steady(f0_hz=25, duration_s=20, rate_hz=1000, unit="mV", **options):
    return Signal(synthetic_emg(f0_hz, duration_s, rate_hz, **options), rate_hz, unit)


def times(signal):
    return np.arange(signal.values.size) / signal.sampling_rate_hz


def with_tones(signal, *frequencies_hz, amplitude=1.0):
    tones = sum(np.sin(2 * np.pi * frequency_hz * times(signal)) for frequency_hz in frequencies_hz)
    return replace(signal, values=signal.values + amplitude * tones)


def with_rest(signal, resting, noise_rms=0.03):
    """White noise in place of the EMG, wherever `resting` is true of the time."""
    noise = np.random.default_rng(99).normal(0, noise_rms, signal.values.size)
    return replace(signal, values=np.where(resting(times(signal)), noise, signal.values))


def with_waves(signal, at_s, height=6.0, width_s=0.012):
    """A biphasic wave at each time. At the default width it is a QRS complex."""
    values, time_s = signal.values.copy(), times(signal)
    for centre_s, size in zip(at_s, np.broadcast_to(height, len(at_s)), strict=True):
        near = slice(*time_s.searchsorted([centre_s - 6 * width_s, centre_s + 6 * width_s]))
        x = (time_s[near] - centre_s) / width_s
        values[near] += size * x * np.exp((1 - x**2) / 2)
    return replace(signal, values=values)


def changed(signal, change):
    return replace(signal, values=change(signal.values))
