"""Fatigue trends.

Synthetic EMGs of 30 s at 1 kHz, analysed with the defaults. In a fall, the median goes from 105 Hz
towards 65 Hz with a time constant of 3, 6 or 12 s (20 runs each). Under wandering force, the
logarithm of the amplitude wanders with an SD of 0.3 and a time constant of 2 s, and the median
follows it by 10% for each factor of e (100 runs). Identical bursts are half sines that fill 70% of
their period, for 60 s, at 20 periods from 0.6 to 10 s.
"""

import numpy as np
import scipy

from benchmarks.harness import Row
from compute.emg import synthetic_emg, track_fatigue
from compute.signal import Signal

TIME_S = np.arange(30_000) / 1000


def with_median(median_hz, seed):
    """Playing an EMG faster raises its whole spectrum in proportion."""
    source = synthetic_emg(100 / 3.503, 40, 4000, seed=seed)
    return np.interp(4 * np.cumsum(median_hz / 100), np.arange(source.size), source)


def is_fatigue(values):
    return track_fatigue(Signal(values, 1000)).verdict == "fatigue"


def wandering(seed):
    keep = np.exp(-0.1 / 2)
    noise = np.random.default_rng([1, seed]).standard_normal(401)
    level = 0.3 * scipy.signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)[100:]
    level = np.interp(TIME_S, np.arange(301) / 10, level)
    return np.exp(level) * with_median(90 * (1 + 0.1 * level), seed)


def rms_change(period_s, seed):
    phase = np.arange(60_000) / 1000 % period_s / (0.7 * period_s)
    values = np.where(phase < 1, np.sin(np.pi * phase), 0) * synthetic_emg(25, 60, 1000, seed=seed)
    values += np.random.default_rng([1, seed]).normal(0, 0.02, values.size)
    return track_fatigue(Signal(values, 1000)).rms.change_percent


def run():
    falls = [
        is_fatigue(with_median(65 + 40 * np.exp(-TIME_S / (3, 6, 12)[seed % 3]), seed))
        for seed in range(60)
    ]
    yield Row("Exponential falls found", f"{sum(falls)} of 60", "95%", sum(falls) >= 57)
    claims = sum(is_fatigue(wandering(seed)) for seed in range(100))
    yield Row("Fatigue claimed under wandering force", f"{claims} of 100", "5%", claims <= 5)
    changes = [
        rms_change(period_s, seed) for seed, period_s in enumerate(np.geomspace(0.6, 10, 20))
    ]
    worst = max(changes, key=abs)
    yield Row(
        "Worst change of RMS in identical bursts", f"{worst:+.1f}%", "within 10", abs(worst) <= 10
    )
