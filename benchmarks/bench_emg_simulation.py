"""Simulated muscle

The default biceps at 50% drive and 2048 Hz, timed in CPU seconds, the best of three. The array has
17 discs of 2 mm, 3 mm apart. The plain version, which goes fibre by fibre and discharge by
discharge, runs once. The amplitudes and medians are means over 20 seeds, from 1 to 11 s, beside
those of an independent implementation of the same model.
"""

import time
from dataclasses import replace

import numpy as np
import scipy

from benchmarks.harness import Row, best_seconds, peak_bytes
from compute.emg.simulation import Drive, Electrodes, EmgExperiment, simulate_emg
from compute.emg.spectrum import summarise

USUAL = EmgExperiment(duration_s=30)
ARRAY = replace(USUAL, electrodes=Electrodes(tuple(8 + 3.0 * np.arange(17)), 2))
LONG = replace(USUAL, duration_s=120)


def speed():
    calls = [lambda one=one: simulate_emg(one) for one in (USUAL, ARRAY, LONG)]
    usual_s, array_s, long_s = best_seconds(*calls, repeats=3, clock=time.process_time)
    yield Row("30 s, one channel", f"{usual_s:.2f} s", "at most 1.5 s", usual_s <= 1.5)
    yield Row("30 s, 16 channels", f"{array_s:.2f} s", "at most 3 s", array_s <= 3)
    for what, ratio in (
        ("Time", long_s / usual_s),
        ("Memory", peak_bytes(calls[2]) / peak_bytes(calls[0])),
    ):
        yield Row(f"{what} for four times as long", f"{ratio:.1f} times", "at most 4", ratio <= 4)
    start = time.process_time()
    plain = simulate_emg(USUAL, fibre_by_fibre=True).emg_mv
    ratio = (time.process_time() - start) / usual_s
    yield Row("Faster than the plain version", f"{ratio:.0f} times", "at least 5", ratio >= 5)
    difference = np.std(simulate_emg(USUAL).emg_mv - plain) / np.std(plain)
    yield Row("RMS of their difference", f"{difference:.1%}")


def agreement(drive, rms_mv, median_hz):
    found = []
    for seed in range(20):
        (emg_mv,) = simulate_emg(EmgExperiment(Drive.steady(drive), 11, seed=seed)).emg_mv[:, 2048:]
        frequency_hz, power = scipy.signal.periodogram(emg_mv, 2048)
        band = (frequency_hz >= 20) & (frequency_hz <= 450)
        found.append((emg_mv.std(), summarise(frequency_hz[band], power[band]).median_frequency_hz))
    rms, median = np.mean(found, axis=0)
    met = abs(rms / rms_mv - 1) <= 0.15
    yield Row(f"RMS at {drive}% drive", f"{rms:.3f} mV", f"{rms_mv} mV ± 15%", met)
    met = abs(median - median_hz) <= 4
    yield Row(f"Median at {drive}% drive", f"{median:.1f} Hz", f"{median_hz} ± 4 Hz", met)


def run():
    yield from speed()
    yield from agreement(20, 0.272, 82.4)
    yield from agreement(50, 0.886, 83.5)
