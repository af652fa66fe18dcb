"""A folder of recordings, as a laboratory would have it."""

import numpy as np

from compute.emg import synthetic_emg

PATTERN = "{subject}_{condition}.csv"
MEASURE = "initial_median_frequency_hz"
RATE_HZ = 1000


def write_emg(path, duration_s=4, **channels):
    """Each channel is given as its samples."""
    table = np.column_stack([np.arange(duration_s * RATE_HZ) / RATE_HZ, *channels.values()])
    header = ",".join(["time (s)", *(f"{name} (mV)" for name in channels)])
    np.savetxt(path, table, "%.5f", ",", header=header, comments="")
    return path


def emg(f0_hz, seed, duration_s=4):
    return synthetic_emg(f0_hz, duration_s, RATE_HZ, rms=0.2, seed=seed)


def before_and_after(folder, n_subjects):
    """Every subject's spectrum is slower afterwards. One more file is empty."""
    folder.mkdir()
    for subject in range(n_subjects):
        for index, (condition, f0_hz) in enumerate({"before": 26, "after": 20}.items()):
            path = folder / f"S{subject:02}_{condition}.csv"
            write_emg(path, Biceps=emg(f0_hz + subject / 2, 2 * subject + index))
    (folder / "S99_before.csv").touch()
    return folder
