"""Write synthetic_emg.csv: noise with a Planck spectrum that slows, as a tiring muscle's does.

Usage: python examples/make_synthetic_emg.py [OUTPUT]
"""

import sys
from pathlib import Path

from compute.emg import synthetic_emg

FIRST_F0_HZ, FINAL_F0_HZ = 30, 20
DURATION_S, SAMPLING_RATE_HZ = 20, 1000
RMS_MV = 0.2


def main(output: Path) -> None:
    values = synthetic_emg(
        FIRST_F0_HZ, DURATION_S, SAMPLING_RATE_HZ, final_f0_hz=FINAL_F0_HZ, rms=RMS_MV
    )
    lines = [
        "# Synthetic EMG, recorded from nobody. Written by make_synthetic_emg.py.",
        f"# Noise with a Planck spectrum whose f0 falls from {FIRST_F0_HZ} Hz to {FINAL_F0_HZ} Hz.",
        f"# Sampling rate (Hz): {SAMPLING_RATE_HZ}",
        "EMG (mV)",
        *(f"{value:z.3f}" for value in values),
    ]
    output.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic_emg.csv"))
