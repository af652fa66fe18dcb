"""Write synthetic_iap.csv: five stimulated muscle spikes, recorded from no animal."""

from pathlib import Path

import numpy as np

from compute.iap import PUBLISHED_FIT, ErlangModel

RATE_HZ = 20_000
STIMULI_MS = [5, 35, 65, 95, 125]


def main():
    time_ms = np.arange(3000) * 1e3 / RATE_HZ
    values = np.random.default_rng(0).normal(-80, 0.1, time_ms.size)
    for stimulus_ms in STIMULI_MS:
        values += ErlangModel(PUBLISHED_FIT, onset_ms=stimulus_ms + 1.2).potential_mv(time_ms)
        values += 60 * (np.abs(time_ms - stimulus_ms) < 0.07)
    np.savetxt(
        Path(__file__).with_name("synthetic_iap.csv"),
        np.column_stack([time_ms / 1e3, values]),
        fmt=["%.5f", "%.2f"],
        delimiter=",",
        header="# Synthetic data, written by make_synthetic_iap.py\ntime (s),Vm (mV)",
        comments="",
    )


if __name__ == "__main__":
    main()
