"""The electrode as a leaky high-pass filter (Iravanian et al. 2020, equations 10 to 17)."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from compute.electrode.circuit import Circuit
from compute.errors import InputError


@dataclass(frozen=True)
class Electrode:
    """A circuit on tissue. `coupling` is η, its capacitance to the source over that to the bath."""

    circuit: Circuit
    coupling: float = 0.2

    def __post_init__(self) -> None:
        if not 0 < self.coupling <= 1:
            message = f"coupling must be above 0 and at most 1; received {self.coupling}."
            raise InputError(message, "coupling")


def transfer(electrode: Electrode, frequency_hz: FloatArray) -> ComplexArray:
    """H = η Z / ((η + 1) Z - Rs), equation 12.

    Multiplied through by Y = 1 / (Z - Rs) so that it holds at 0 Hz too, this is
    H = η (1 + Rs Y) / (1 + η (1 + Rs Y)).
    """
    ratio = _shunt_over_coupling(electrode, frequency_hz)
    return ratio / (1 + ratio)


def dc_gain(electrode: Electrode) -> float:
    """H at 0 Hz, which is η / (1 + η) for a polarising electrode."""
    return float(transfer(electrode, np.zeros(1))[0].real)


def bootstrapped(electrode: Electrode, frequency_hz: FloatArray, gain: float) -> ComplexArray:
    """G = H / (1 - β H), equation 17, where β is the `gain` of the amplifier that is fed back."""
    ratio = _shunt_over_coupling(electrode, frequency_hz)
    return ratio / (1 + (1 - gain) * ratio)


def ring_ratio(tip: Circuit, ring: Circuit, frequency_hz: FloatArray) -> ComplexArray:
    """H'/H ≈ Z_ring / (Z_tip + Z_ring), equation 15. It needs no η, and holds for small H."""
    ring_ohm = ring.impedance(frequency_hz)
    with np.errstate(invalid="ignore"):
        return ring_ohm / (tip.impedance(frequency_hz) + ring_ohm)


def exact_ring_ratio(tip: Electrode, ring: Circuit, frequency_hz: FloatArray) -> ComplexArray:
    """H'/H from equations 13 and 14, without assuming that Z_w is much larger than Z_tip.

    With ρ from equation 15, Z_tip ∥ Z_ring = ρ Z_tip, so H'/H = ρ (Z_w + Z_tip) / (Z_w + ρ Z_tip).
    """
    ratio = ring_ratio(tip.circuit, ring, frequency_hz)
    shunt = _shunt_over_coupling(tip, frequency_hz)
    with np.errstate(invalid="ignore"):
        return ratio * (1 + shunt) / (1 + ratio * shunt)


def _shunt_over_coupling(electrode: Electrode, frequency_hz: FloatArray) -> ComplexArray:
    """Z / Z_w = η (1 + Rs Y), where Z_w = (Z - Rs) / η is the coupling impedance (equation 10)."""
    circuit = electrode.circuit
    admittance = circuit.interface_admittance(frequency_hz)
    return electrode.coupling * (1 + circuit.series_resistance_ohm * admittance)
