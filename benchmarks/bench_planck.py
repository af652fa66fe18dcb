"""Planck fit of the EMG.

Speed: the CPU time of the whole fit of 60 s at 2 kHz (every check, rest, hum, both models and the
interval) beside `scipy.signal.welch` alone on the same samples; the same with heartbeats to gate;
and the growth of time and peak memory at 600 s. Coverage: 300 synthetic EMGs of 30 s at 1 kHz,
each with its own f0 between 15 and 45 Hz, fitted with the defaults; and the same with 5 s.
"""

import time

import numpy as np
import scipy

from benchmarks.harness import Row, best_seconds, peak_bytes
from compute.emg import fit_signal, synthetic_emg
from compute.signal import Signal


def emg(f0_hz, duration_s, seed, rate_hz=1000):
    return Signal(synthetic_emg(f0_hz, duration_s, rate_hz, seed=seed), rate_hz, "mV")


def speed():
    signal, long = emg(30, 60, seed=0, rate_hz=2000), emg(30, 600, seed=0, rate_hz=2000)
    x = (np.arange(signal.values.size) / 2000 % 0.8 - 0.4) / 0.012
    beating = Signal(signal.values + 10 * x * np.exp(-(x**2) / 2), 2000, "mV")
    ours, gated, welch = best_seconds(
        lambda: fit_signal(signal),
        lambda: fit_signal(beating),
        lambda: scipy.signal.welch(signal.values, 2000, nperseg=2000),
        repeats=20,
        clock=time.process_time,
    )
    measured = f"{1000 * ours:.1f} ms, {ours / welch:.1f} times Welch's {1000 * welch:.1f} ms"
    yield Row("Fit of 60 s at 2 kHz", measured, "within 4 times", ours <= 4 * welch)
    measured = f"{gated / welch:.1f} times Welch's"
    yield Row("The same with heartbeats gated out", measured, "within 4 times", gated <= 4 * welch)
    [seconds] = best_seconds(lambda: fit_signal(long), repeats=3, clock=time.process_time)
    memory = peak_bytes(lambda: fit_signal(long)) / peak_bytes(lambda: fit_signal(signal))
    measured = f"{seconds / ours:.1f} times the time, {memory:.1f} times the memory"
    yield Row("Fit of 600 s", measured, "within 12 times", max(seconds / ours, memory) <= 12)


def coverage(duration_s):
    truths = np.random.default_rng(0).uniform(15, 45, 300)
    fits = [fit_signal(emg(f0_hz, duration_s, seed)) for seed, f0_hz in enumerate(truths, start=1)]
    low, high = np.array([fit.interval_hz for fit in fits]).T
    covered = 100 * np.mean((low <= truths) & (truths <= high))
    errors = 100 * (np.array([fit.characteristic_frequency_hz for fit in fits]) / truths - 1)
    what = f"95% interval covers f0, {duration_s} s"
    yield Row(what, f"{covered:.1f}%", "90 to 98%", bool(90 <= covered <= 98))
    yield Row(f"Error of f0, {duration_s} s", f"{errors.mean():+.2f}% ± {errors.std():.2f}% (SD)")
    hums = sum(fit.hum.detected_hz is not None for fit in fits)
    yield Row(f"Hum reported where there is none, {duration_s} s", f"{hums / 3:.1f}%")


def run():
    yield from speed()
    yield from coverage(30)
    yield from coverage(5)
