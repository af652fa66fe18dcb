"""Sweeps whose truth is known, and the real ones with their optimum costs."""

import json

import numpy as np

from compute.electrode import ImpedanceSweep, fit_circuit
from tests.service.readers.support import read

PAPER_FREQUENCIES_HZ = np.geomspace(2, 2000, 20)
EXPECTED_NAMES = {"capacitor": "Rs+C", "cpe": "Rs+CPE", "faradaic": "Rs+(Rf||CPE)"}


def noisy_sweep(circuit, seed=0, noise=0.01, frequency_hz=PAPER_FREQUENCIES_HZ, by_part=False):
    """Noise in proportion to |Z| or, `by_part`, to the real and imaginary parts themselves."""
    impedance = circuit.impedance(frequency_hz)
    first, second = noise * np.random.default_rng(seed).normal(size=(2, frequency_hz.size))
    if by_part:
        return ImpedanceSweep.checked(
            frequency_hz, impedance.real * (1 + first) + 1j * impedance.imag * (1 + second)
        )
    return ImpedanceSweep.checked(frequency_hz, impedance * (1 + first + 1j * second))


def coverage(circuit, n_seeds, by_part=False):
    """For each parameter, the share of seeds whose 95% interval holds the truth."""
    name = "faradaic" if circuit.faradaic_resistance_ohm else "cpe"
    fits = [fit_circuit(noisy_sweep(circuit, s, by_part=by_part), name) for s in range(n_seeds)]

    def holds(estimate, truth):
        return estimate.low <= truth <= (estimate.high or np.inf)

    return {
        key: np.mean([holds(fit.estimates[key], getattr(circuit, key)) for fit in fits])
        for key in fits[0].estimates
    }


def real_sweeps(real_data):
    """Each file's name, its first sweep, and the reference fit of each circuit."""
    folder = real_data / "impedance"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        if fits := expected.get("fits"):
            first = read(folder / name).spectra[0]
            sweep = ImpedanceSweep.checked(first.frequency_hz, first.impedance_ohm)
            yield name, sweep, {ours: fits[theirs] for ours, theirs in EXPECTED_NAMES.items()}
