"""The equivalent circuit of a recording electrode (Iravanian et al. 2020, equations 5 to 9)."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from compute.errors import InputError


@dataclass(frozen=True)
class Circuit:
    """An electrode's equivalent circuit (Iravanian et al. 2020, equation 8).

        Z = Rs + 1 / (1/Rf + Q (jω)^α)

    Without Rf the electrode is polarising (equation 7). If also α = 1, Q is a capacitance.

    Attributes
    ----------
    series_resistance_ohm : float
        Rs, the resistance of the solution and leads, in Ω. 0 or more.
    q : float
        Q, the size of the constant phase element (the double layer), in F s^(α-1). Above 0.
    alpha : float
        α, its exponent, without unit. Above 0 and at most 1, which is an ideal capacitor.
    faradaic_resistance_ohm : float or None
        Rf, the resistance to charge transfer, in Ω. None for a polarising electrode.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> circuit = Circuit(series_resistance_ohm=100, q=1e-6)
    >>> circuit.impedance(np.array([1000.0])).round(1)
    array([100.-159.2j])
    """

    series_resistance_ohm: float
    q: float
    alpha: float = 1.0
    faradaic_resistance_ohm: float | None = None

    def __post_init__(self) -> None:
        faradaic_ohm = self.faradaic_resistance_ohm
        for name, right, allowed in (
            ("series_resistance_ohm", 0 <= self.series_resistance_ohm < math.inf, "0 or more"),
            ("q", 0 < self.q < math.inf, "above 0"),
            ("alpha", 0 < self.alpha <= 1, "above 0 and at most 1"),
            ("faradaic_resistance_ohm", faradaic_ohm is None or faradaic_ohm > 0, "above 0"),
        ):
            if not right:
                raise InputError(f"{name} must be {allowed}; received {getattr(self, name)}.", name)

    def interface_admittance(self, frequency_hz: FloatArray) -> ComplexArray:
        """Y = 1/Rf + Q (jω)^α = 1 / (Z - Rs), in siemens. Unlike Z, it is finite at 0 Hz."""
        conductance = 1 / (self.faradaic_resistance_ohm or math.inf)
        return conductance + self.q * constant_phase(2 * np.pi * frequency_hz, self.alpha)

    def impedance(self, frequency_hz: FloatArray) -> ComplexArray:
        """Z = Rs + 1/Y, in ohms. It is NaN where no current passes: at 0 Hz, if polarising."""
        admittance = self.interface_admittance(frequency_hz)
        unknown = np.full_like(admittance, complex(math.nan, math.nan))
        interface: ComplexArray = np.divide(1, admittance, out=unknown, where=admittance != 0)
        return self.series_resistance_ohm + interface


def constant_phase(angular_frequency: FloatArray, alpha: float) -> ComplexArray:
    """(jω)^α = ω^α (cos(πα/2) + j sin(πα/2))."""
    turn = complex(math.cos(math.pi * alpha / 2), math.sin(math.pi * alpha / 2))
    return np.asarray(angular_frequency**alpha * turn, dtype=np.complex128)


PRESETS = {
    "crd2_platinum": Circuit(158.0, 21e-6, 0.778),
    "agcl_in_bath": Circuit(113.0, 48e-6, 0.709, 8800.0),
    "agcl_on_tissue": Circuit(254.0, 71e-6, 0.675, 16258.0),
}
"""The electrodes of the paper's figure 5: platinum, and Ag/AgCl in the bath and on tissue."""
