"""The electrode as a leaky high-pass filter (Iravanian et al. 2020, equations 10 to 17)."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from compute.electrode.circuit import Circuit
from compute.errors import InputError

_SLOWEST_RING_HZ = 1e-3
"""Below this, a ring's ratio is held. With a polarising electrode it is undefined at 0 Hz, and its
limit can be 0 or 1 for two nearly equal electrodes, which no recording is long enough to show."""


@dataclass(frozen=True)
class Electrode:
    """An electrode in contact with tissue (Iravanian et al. 2020, figure 6 and equation 10).

    Attributes
    ----------
    circuit : Circuit
        Its impedance Z.
    coupling : float
        η, its capacitance to the source over that to the bath, without unit. Above 0 and at most 1;
        the paper uses 0.2. It depends on the contact, and an impedance sweep does not measure it.

    Raises
    ------
    InputError
        If `coupling` is outside its range.
    """

    circuit: Circuit
    coupling: float = 0.2

    def __post_init__(self) -> None:
        if not 0 < self.coupling <= 1:
            message = f"coupling must be above 0 and at most 1; received {self.coupling}."
            raise InputError(message, "coupling")


@dataclass(frozen=True)
class Wiring:
    """What else is connected to an electrode (Iravanian et al. 2020, figure 9).

    Attributes
    ----------
    ring : Circuit or None
        A second electrode, in the bath, connected to the first.
    bootstrap_gain : float
        β, with which the output is fed back as the ground, without unit. From 0 (none) to 1.
    exact_ring : bool
        Whether the ring acts by equation 14, and not by its approximation, equation 15.

    Raises
    ------
    InputError
        If `bootstrap_gain` is outside its range.
    """

    ring: Circuit | None = None
    bootstrap_gain: float = 0.0
    exact_ring: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.bootstrap_gain <= 1:
            message = f"bootstrap_gain must be from 0 to 1; received {self.bootstrap_gain}."
            raise InputError(message, "bootstrap_gain")


ALONE = Wiring()


def transfer(electrode: Electrode, frequency_hz: FloatArray) -> ComplexArray:
    """The electrode's transfer function (Iravanian et al. 2020, equation 12).

        H = η Z / ((η + 1) Z - Rs)

    It is computed as η (1 + Rs Y) / (1 + η (1 + Rs Y)), with Y = 1 / (Z - Rs), which holds at 0 Hz.

    Parameters
    ----------
    electrode : Electrode
        The circuit and its coupling η.
    frequency_hz : ndarray
        Frequencies f, in Hz, with ω = 2πf.

    Returns
    -------
    ndarray of complex
        H at each frequency: the amplifier's input over the source's potential, without unit.

    Examples
    --------
    >>> from compute.electrode import PRESETS
    >>> platinum = Electrode(PRESETS["crd2_platinum"], coupling=0.2)
    >>> abs(transfer(platinum, np.array([1.0, 10.0, 100.0, 1000.0]))).round(4)
    array([0.1673, 0.1711, 0.2037, 0.4578])
    """
    ratio = _shunt_over_coupling(electrode, frequency_hz)
    return ratio / (1 + ratio)


def dc_gain(electrode: Electrode) -> float:
    """The electrode's gain at 0 Hz: the limit of equation 12 of Iravanian et al. (2020).

        H(0) = η (1 + Rs/Rf) / (1 + η (1 + Rs/Rf))

    Parameters
    ----------
    electrode : Electrode
        The circuit and its coupling η.

    Returns
    -------
    float
        H(0), without unit. It is η / (1 + η) for a polarising electrode.
    """
    return float(transfer(electrode, np.zeros(1))[0].real)


def bootstrapped(electrode: Electrode, frequency_hz: FloatArray, gain: float) -> ComplexArray:
    """The transfer function with the output fed back (Iravanian et al. 2020, equation 17).

        G = H / (1 - β H)

    Parameters
    ----------
    electrode : Electrode
        The circuit and its coupling η.
    frequency_hz : ndarray
        Frequencies f, in Hz, with ω = 2πf.
    gain : float
        β, the gain of the feedback amplifier, without unit. 0 gives H itself.

    Returns
    -------
    ndarray of complex
        G at each frequency, without unit.
    """
    ratio = _shunt_over_coupling(electrode, frequency_hz)
    return ratio / (1 + (1 - gain) * ratio)


def ring_ratio(tip: Circuit, ring: Circuit, frequency_hz: FloatArray) -> ComplexArray:
    """How connecting a ring electrode changes the signal (Iravanian et al. 2020, equation 15).

        H'/H ≈ Z_ring / (Z_tip + Z_ring)

    This needs no η, but holds only where H is small. `exact_ring_ratio` holds everywhere.

    Parameters
    ----------
    tip, ring : Circuit
        The electrode on the tissue, and the one in the bath that is connected to it.
    frequency_hz : ndarray
        Frequencies f, in Hz, with ω = 2πf.

    Returns
    -------
    ndarray of complex
        H'/H at each frequency, without unit. It is NaN at 0 Hz if either electrode is polarising.
    """
    ring_ohm = ring.impedance(frequency_hz)
    with np.errstate(invalid="ignore"):
        return ring_ohm / (tip.impedance(frequency_hz) + ring_ohm)


def exact_ring_ratio(tip: Electrode, ring: Circuit, frequency_hz: FloatArray) -> ComplexArray:
    """H'/H from equations 13 and 14 of Iravanian et al. (2020), with no assumption that H is small.

        H'/H = ρ (Z_w + Z_tip) / (Z_w + ρ Z_tip)

    Z_w is the coupling impedance (equation 10) and ρ is `ring_ratio`: Z_tip ∥ Z_ring = ρ Z_tip.

    Parameters
    ----------
    tip : Electrode
        The electrode on the tissue, with its coupling η.
    ring : Circuit
        The electrode in the bath that is connected to it.
    frequency_hz : ndarray
        Frequencies f, in Hz, with ω = 2πf.

    Returns
    -------
    ndarray of complex
        H'/H at each frequency, without unit. It is NaN at 0 Hz if either electrode is polarising.
    """
    ratio = ring_ratio(tip.circuit, ring, frequency_hz)
    shunt = _shunt_over_coupling(tip, frequency_hz)
    with np.errstate(invalid="ignore"):
        return ratio * (1 + shunt) / (1 + ratio * shunt)


def wired_transfer(electrode: Electrode, wiring: Wiring, frequency_hz: FloatArray) -> ComplexArray:
    """The transfer function with a ring, feedback or both (Iravanian et al. 2020, equations 13-17).

        G = H' / (1 - β H')

    H' is H times `ring_ratio` or `exact_ring_ratio`, or without a ring H itself.

    Parameters
    ----------
    electrode : Electrode
        The tip's circuit and its coupling η.
    wiring : Wiring
        The ring and the feedback.
    frequency_hz : ndarray
        Frequencies f, in Hz. Below 1 mHz, the ring acts as it does at 1 mHz.

    Returns
    -------
    ndarray of complex
        G at each frequency, without unit.
    """
    alone = shunt = _shunt_over_coupling(electrode, frequency_hz)
    if wiring.ring is not None:
        held_hz = np.maximum(frequency_hz, _SLOWEST_RING_HZ)
        shunt = alone * ring_ratio(electrode.circuit, wiring.ring, held_hz)
    return shunt / (1 + ((shunt if wiring.exact_ring else alone) - wiring.bootstrap_gain * shunt))


def _shunt_over_coupling(electrode: Electrode, frequency_hz: FloatArray) -> ComplexArray:
    """Z / Z_w = η (1 + Rs Y), where Z_w = (Z - Rs) / η is the coupling impedance (equation 10)."""
    circuit = electrode.circuit
    admittance = circuit.interface_admittance(frequency_hz)
    return electrode.coupling * (1 + circuit.series_resistance_ohm * admittance)
