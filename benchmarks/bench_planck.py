"""Planck fit of the EMG.

Speed: the whole fit of 60 s at 2 kHz (checks, rest, hum, both models and the interval) beside
`scipy.signal.welch` alone on the same samples. Coverage: 1,000 synthetic EMGs of 30 s at 1 kHz,
each with its own f0 between 15 and 45 Hz, fitted with the defaults; and the same with 5 s. False
alarms: 300 steady synthetic EMGs of 30 s, in which fatigue should be claimed 2.5% of the time.
"""

import numpy as np
import scipy

from benchmarks.harness import Row, best_seconds
from compute.emg import fit_signal, synthetic_emg, track_fatigue
from compute.signal import Signal


def emg(f0_hz, duration_s, seed, rate_hz=1000):
    return Signal(synthetic_emg(f0_hz, duration_s, rate_hz, seed=seed), rate_hz, "mV")


def speed():
    signal = emg(30, 60, seed=0, rate_hz=2000)
    ours, welch = best_seconds(
        lambda: fit_signal(signal),
        lambda: scipy.signal.welch(signal.values, 2000, nperseg=2000),
        repeats=30,
    )
    measured = f"{1000 * ours:.1f} ms, {ours / welch:.1f} times Welch's {1000 * welch:.1f} ms"
    return Row("Fit of 60 s at 2 kHz", measured, "within 5 times", ours <= 5 * welch)


def coverage(duration_s):
    truths = np.random.default_rng(0).uniform(15, 45, 1000)
    fits = [fit_signal(emg(f0_hz, duration_s, seed)) for seed, f0_hz in enumerate(truths, start=1)]
    low, high = np.array([fit.interval_hz for fit in fits]).T
    covered = 100 * np.mean((low <= truths) & (truths <= high))
    errors = 100 * (np.array([fit.characteristic_frequency_hz for fit in fits]) / truths - 1)
    what = f"95% interval covers f0, {duration_s} s"
    yield Row(what, f"{covered:.1f}%", "90 to 98%", bool(90 <= covered <= 98))
    yield Row(f"Error of f0, {duration_s} s", f"{errors.mean():+.2f}% ± {errors.std():.2f}% (SD)")
    hums = sum(fit.hum.detected_hz is not None for fit in fits)
    yield Row(f"Hum reported where there is none, {duration_s} s", f"{hums / 10:.1f}%")


def run():
    yield speed()
    yield from coverage(30)
    yield from coverage(5)
    claims = [track_fatigue(emg(25, 30, seed)).verdict == "fatigue" for seed in range(300)]
    yield Row("Fatigue claimed where there is none", f"{100 * np.mean(claims):.1f}%")
