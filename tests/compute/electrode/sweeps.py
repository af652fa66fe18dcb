"""Sweeps whose truth is known, and the real ones with their optimum costs."""

import json
from dataclasses import replace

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


def disturbed_sweep(circuit, seed, correlation=0.0, drift=0.0, noise=0.01, n_points=20):
    """Noise that is AR(1) along frequency, on an impedance that grows by `drift` during the sweep.

    The sweep runs downwards. Even seeds give each point the same time, and odd ones a cycle.
    """
    frequency_hz = np.geomspace(2, 2000, n_points)
    errors = noise * np.random.default_rng(seed).normal(size=(n_points, 2)) @ [1, 1j]
    for point in range(1, n_points):
        errors[point] = (
            correlation * errors[point - 1] + (1 - correlation**2) ** 0.5 * errors[point]
        )
    elapsed = (frequency_hz[::-1] ** -float(seed % 2)).cumsum()[::-1]
    impedance = circuit.impedance(frequency_hz) * (1 + drift * elapsed / elapsed[0])
    return ImpedanceSweep.checked(frequency_hz, impedance * (1 + errors))


def with_faradaic_share(circuit, share):
    """The circuit with an Rf that carries `share` of the double layer's current at 2 Hz."""
    resistance_ohm = 1 / (share * circuit.q * (4 * np.pi) ** circuit.alpha)
    return replace(circuit, faradaic_resistance_ohm=resistance_ohm)


def coverage(circuit, sweeps):
    """For each parameter, the share of sweeps whose 95% interval holds the truth."""
    name = "faradaic" if circuit.faradaic_resistance_ohm else "cpe"
    fits = [fit_circuit(sweep, name) for sweep in sweeps]

    def holds(estimate, truth):
        return (estimate.low or 0) <= truth <= (estimate.high or np.inf)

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
