"""Calibration: a simulated muscle

The EMG analyses are tried on `emg/simulate`, whose spectrum is not Planck's, with 10 µV of noise.
Ten muscles, half at 20% drive and half at 50%, each hold a steady contraction for 200 s. Its pieces
of 20 s give the false alarms, and the stage index of the units, whose true k is 16. Its pieces of
10 s give the coverage of f0, with the f0 of the whole as the truth. Each slowing is tried on 20
muscles for 20 s.
"""

import numpy as np

from benchmarks.harness import Row
from compute.emg import fit_signal, track_fatigue
from compute.emg.simulation import Drive, EmgExperiment, simulate_emg
from compute.motor_units import Screen, fit_likelihood
from compute.motor_units.trains import screen_intervals
from compute.signal import Signal

RATE_HZ, TRUE_K = 2048, 16


def simulated(seed, duration_s, fall=0.0):
    drive = Drive.steady((20, 50)[seed % 2])
    return simulate_emg(
        EmgExperiment(
            drive, duration_s, velocity_fall_percent_per_s=fall, noise_rms_mv=0.01, seed=seed
        )
    )


def pieces(emg, count):
    return [Signal(values, RATE_HZ, "mV") for values in np.split(emg.emg_mv[0], count)]


def stage_index(emg, start_s):
    """Of every fourth active unit, about as many as a decomposition finds."""
    trains = [one.times_s[(one.times_s - start_s) // 20 == 0] for one in emg.units[::4]]
    intervals = [screen_intervals(one, Screen()).intervals_s for one in trains if one.size]
    return fit_likelihood(intervals, Screen())


def steady():
    trends, covered, stages, misjudged = [], [], [], []
    for seed in range(10):
        emg = simulated(seed, 200)
        true_hz = fit_signal(pieces(emg, 1)[0]).characteristic_frequency_hz
        fits = [fit_signal(piece) for piece in pieces(emg, 20)]
        covered += [fit.interval_hz[0] <= true_hz <= fit.interval_hz[1] for fit in fits]
        trends += [track_fatigue(piece) for piece in pieces(emg, 10)]
        stages += [stage_index(emg, start_s) for start_s in range(0, 200, 40)]
    for trend in trends:
        misjudged.append(any(one.severity != "note" for one in trend.warnings))
    alarms = np.mean([trend.verdict == "fatigue" for trend in trends])
    yield Row("Fatigue found in a steady muscle", f"{alarms:.0%}", "at most 5%", alarms <= 0.05)
    yield Row("Those runs with a caution or a serious warning", f"{np.mean(misjudged):.0%}")
    yield Row("Intervals of f0 that hold the truth", f"{np.mean(covered):.1%}")
    bias = np.mean([fit.k for fit in stages]) / TRUE_K - 1
    yield Row("Bias of `k_likelihood`", f"{bias:+.1%}", "within 10%", abs(bias) <= 0.1)
    held = np.mean([fit.k_low <= TRUE_K <= fit.k_high for fit in stages])
    yield Row("Intervals of k that hold the truth", f"{held:.0%}")


def slowing(fall):
    trends = [track_fatigue(pieces(simulated(seed, 20, fall), 1)[0]) for seed in range(20)]
    found = np.mean([trend.verdict == "fatigue" for trend in trends])
    slope = np.mean([trend.median.slope_percent_per_s for trend in trends])
    yield Row(f"Fatigue found when velocity falls by {fall}% a second", f"{found:.0%}")
    yield Row("The median's mean slope there", f"{slope:.2f}% a second")


def run():
    yield from steady()
    for fall in (0.25, 0.5, 1):
        yield from slowing(fall)
