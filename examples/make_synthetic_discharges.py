"""Write two SYNTHETIC ramp-and-hold contractions: `python examples/make_synthetic_discharges.py`.

Nobody was recorded. Eight simulated motor units are recruited over a 4 s ramp, held for 16 s and
released. Their true stage index is 4 in the first file and 12 in the second.
"""

from pathlib import Path

import numpy as np

from compute.motor_units import Wait, simulate_units

CLOCK_S = np.arange(0, 25, 0.005)
DRIVE = np.interp(CLOCK_S, [0, 4, 20, 24], [0, 1, 1, 0])


def write(name: str, k: int) -> None:
    units = simulate_units(
        Wait.erlang(k, 20), 0.045, 8, 400, t0_spread=0.4, wait_spread=0.2, seed=k
    )
    lines = [f"# Synthetic motor-unit discharges, true k = {k}. Not a recording.", "unit,time_s"]
    for unit, threshold in zip(units, np.linspace(0.1, 0.6, len(units)), strict=True):
        # A unit's own clock stands still below its threshold, and runs true at full drive.
        own_clock_s = 0.005 * np.where(threshold < DRIVE, 0.4 + 0.6 * DRIVE, 1e-9).cumsum()
        reached_s = unit.train.times_s[unit.train.times_s < own_clock_s[-1]]
        lines += [f"{unit.train.id},{at:.4f}" for at in np.interp(reached_s, own_clock_s, CLOCK_S)]
    Path(__file__).with_name(f"synthetic_discharges_{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write("before", 4)
    write("after", 12)
