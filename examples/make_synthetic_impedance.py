"""Write synthetic_impedance.csv: the paper's Ag/AgCl electrode on tissue, with 1% noise."""

from pathlib import Path

import numpy as np

from compute.electrode import PRESETS

frequency_hz = np.geomspace(2000, 2, 20)
noise = 0.01 * np.random.default_rng(0).normal(size=(2, frequency_hz.size))
impedance = PRESETS["agcl_on_tissue"].impedance(frequency_hz) * (1 + noise[0] + 1j * noise[1])
lines = [
    "# Synthetic, not measured: Rs 254 ohm; Q 71e-6; alpha 0.675; Rf 16258 ohm; 1% noise.",
    "frequency_hz,real_ohm,imaginary_ohm",
    *(f"{f:.6g},{z.real:.5g},{z.imag:.5g}" for f, z in zip(frequency_hz, impedance, strict=True)),
]
Path(__file__).with_name("synthetic_impedance.csv").write_text("\n".join(lines) + "\n", "utf-8")
