"""Write synthetic_map.csv: a made-up MAP, recorded from nobody, paced faster and faster."""

from pathlib import Path

import numpy as np
from scipy.special import expit

RATE_HZ = 1000
CYCLES_MS = [700, 700, 600, 520, 460, 410, 370, 340, 320, 700]


def beat_mv(since_ms, fall_at_ms):
    """A 14 mV plateau with a spike and a notch, 30 ms after a stimulus artefact."""
    plateau = 14 - since_ms / 120 + 9 * np.exp(-np.abs(since_ms) / 4)
    notch = 2.5 * np.exp(-(((since_ms - 20) / 8) ** 2))
    artefact = 25 * (np.abs(since_ms + 30) < 1)
    return expit(since_ms) * expit((fall_at_ms - since_ms) / 14) * plateau - notch + artefact


def main():
    time_ms = np.arange(sum(CYCLES_MS) + 150.0)
    values = 0.6 * np.sin(time_ms / 1100) + np.random.default_rng(0).normal(0, 0.05, time_ms.size)
    start_ms, interval_ms = 150, 450
    for cycle_ms in CYCLES_MS:
        fall_at_ms = 250 - 110 * np.exp(-interval_ms / 110)
        values += beat_mv(time_ms - start_ms, fall_at_ms)
        start_ms, interval_ms = start_ms + cycle_ms, cycle_ms - fall_at_ms - 30
    np.savetxt(
        Path(__file__).with_name("synthetic_map.csv"),
        np.column_stack([time_ms / RATE_HZ, values]),
        fmt=["%.3f", "%.2f"],
        delimiter=",",
        header="# Synthetic data, written by make_synthetic_map.py\ntime (s),MAP (mV)",
        comments="",
    )


if __name__ == "__main__":
    main()
