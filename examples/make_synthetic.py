"""Write the synthetic_*.csv files. Nobody was recorded.

Usage: python examples/make_synthetic.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from scipy.special import expit

from compute.electrode import PRESETS
from compute.emg import synthetic_emg
from compute.iap import PUBLISHED_FIT, ErlangModel
from compute.motor_units import Wait, simulate_units

HEADING = "# Synthetic data, written by make_synthetic.py"


def emg():
    """Noise with a Planck spectrum that slows, as a tiring muscle's does."""
    first_hz, final_hz, rate_hz = 30, 20, 1000
    values = synthetic_emg(first_hz, 20, rate_hz, final_f0_hz=final_hz, rms=0.2)
    yield HEADING
    yield f"# Noise with a Planck spectrum whose f0 falls from {first_hz} Hz to {final_hz} Hz."
    yield f"# Sampling rate (Hz): {rate_hz}"
    yield "EMG (mV)"
    yield from (f"{value:z.3f}" for value in values)


def discharges(k):
    """Eight motor units of stage index k, recruited over a 4 s ramp, held for 16 s and released."""
    clock_s = np.arange(0, 25, 0.005)
    drive = np.interp(clock_s, [0, 4, 20, 24], [0, 1, 1, 0])
    units = simulate_units(
        Wait.erlang(k, 20), 0.045, 8, 400, t0_spread=0.4, wait_spread=0.2, seed=k
    )
    yield f"# Synthetic motor-unit discharges, true k = {k}. Not a recording."
    yield "unit,time_s"
    for unit, threshold in zip(units, np.linspace(0.1, 0.6, len(units)), strict=True):
        # A unit's own clock stands still below its threshold, and runs true at full drive.
        own_clock_s = 0.005 * np.where(threshold < drive, 0.4 + 0.6 * drive, 1e-9).cumsum()
        reached_s = unit.train.times_s[unit.train.times_s < own_clock_s[-1]]
        yield from (
            f"{unit.train.id},{at:.4f}" for at in np.interp(reached_s, own_clock_s, clock_s)
        )


def spikes():
    """Five stimulated muscle spikes at 20 kHz, each after its artefact."""
    time_ms = np.arange(3000) * 1e3 / 20_000
    values = np.random.default_rng(0).normal(-80, 0.1, time_ms.size)
    for stimulus_ms in (5, 35, 65, 95, 125):
        values += ErlangModel(PUBLISHED_FIT, onset_ms=stimulus_ms + 1.2).potential_mv(time_ms)
        values += 60 * (np.abs(time_ms - stimulus_ms) < 0.07)
    yield HEADING
    yield "time (s),Vm (mV)"
    yield from (f"{at / 1e3:.5f},{value:.2f}" for at, value in zip(time_ms, values, strict=True))


def impedance():
    """The paper's Ag/AgCl electrode on tissue, with 1% noise."""
    frequency_hz = np.geomspace(2000, 2, 20)
    noise = 0.01 * np.random.default_rng(0).normal(size=(2, frequency_hz.size))
    ohm = PRESETS["agcl_on_tissue"].impedance(frequency_hz) * (1 + noise[0] + 1j * noise[1])
    yield "# Synthetic, not measured: Rs 254 ohm; Q 71e-6; alpha 0.675; Rf 16258 ohm; 1% noise."
    yield "frequency_hz,real_ohm,imaginary_ohm"
    for at_hz, value in zip(frequency_hz, ohm, strict=True):
        yield f"{at_hz:.6g},{value.real:.5g},{value.imag:.5g}"


def beat_mv(since_ms, fall_at_ms):
    """A 14 mV plateau with a spike and a notch, 30 ms after a stimulus artefact."""
    plateau = 14 - since_ms / 120 + 9 * np.exp(-np.abs(since_ms) / 4)
    notch = 2.5 * np.exp(-(((since_ms - 20) / 8) ** 2))
    artefact = 25 * (np.abs(since_ms + 30) < 1)
    return expit(since_ms) * expit((fall_at_ms - since_ms) / 14) * plateau - notch + artefact


def beats():
    """A monophasic action potential at 1 kHz, paced faster and faster."""
    cycles_ms = [700, 700, 600, 520, 460, 410, 370, 340, 320, 700]
    time_ms = np.arange(sum(cycles_ms) + 150.0)
    values = 0.6 * np.sin(time_ms / 1100) + np.random.default_rng(0).normal(0, 0.05, time_ms.size)
    start_ms, interval_ms = 150, 450
    for cycle_ms in cycles_ms:
        fall_at_ms = 250 - 110 * np.exp(-interval_ms / 110)
        values += beat_mv(time_ms - start_ms, fall_at_ms)
        start_ms, interval_ms = start_ms + cycle_ms, cycle_ms - fall_at_ms - 30
    yield HEADING
    yield "time (s),MAP (mV)"
    yield from (f"{at / 1e3:.3f},{value:.2f}" for at, value in zip(time_ms, values, strict=True))


def main(folder):
    files = {
        "emg": emg(),
        "discharges_before": discharges(4),
        "discharges_after": discharges(12),
        "iap": spikes(),
        "impedance": impedance(),
        "map": beats(),
    }
    for name, lines in files.items():
        text = "\n".join(lines) + "\n"
        (folder / f"synthetic_{name}.csv").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
