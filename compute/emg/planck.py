"""Planck's law as the power spectrum of the EMG.

Lugo, Doti and Faubert (2015), PLoS ONE 10(7): e0131798, equations 1 and 2:

    P(f) = (π S h / c²) f³ / (exp(f / f0) - 1),    f0 = a dT,    c = 2 l f0

    f0  characteristic_frequency_hz     dT  temperature_c, above 0 °C
    S   emitting_area_m2                c   conduction_velocity_m_per_s
    a   a_hz_per_c                      h   h_v2_per_hz2
    l   fibre_length_cm
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice, Severity

PEAK_PER_F0 = 2.821439372122079
"""The root of x = 3 (1 - exp(-x))."""
MEDIAN_PER_F0 = 3.503018825884851
"""The x that halves the area under x³ / (exp(x) - 1)."""
MEAN_PER_F0 = 3.832229496128941
"""360 ζ(5) / π⁴."""

VALID_TEMPERATURE_C = (10.0, 37.0)

FIBRE_LENGTH_CM = {
    "gastrocnemius_medialis": 6.3,
    "tibialis_anterior": 6.8,
    "vastus_medialis": 9.53,
}


@dataclass(frozen=True)
class Constants:
    """The constants of the law, which a spectrum cannot determine.

    The defaults are those of Lugo, Doti and Faubert (2015).

    Attributes
    ----------
    a_hz_per_c : float
        a of f0 = a dT, in Hz per °C.
    h_v2_per_hz2 : float
        h, the counterpart of Planck's constant, in V²/Hz². (The paper prints V²/Hz, with which
        its equation 1 is not a density.)
    fibre_length_cm : float
        l of c = 2 l f0, in cm. The default is that of the medial gastrocnemius.
    """

    a_hz_per_c: float = 1.1891
    h_v2_per_hz2: float = 1.59e-13
    fibre_length_cm: float = FIBRE_LENGTH_CM["gastrocnemius_medialis"]

    @property
    def wavelength_m(self) -> float:
        """2 l: the longest standing wave that a fibre holds."""
        return 2 * self.fibre_length_cm / 100


PUBLISHED = Constants()


def planck_shape(frequency_hz: FloatArray, f0_hz: float | FloatArray) -> FloatArray:
    """The shape of the Planck spectrum, f³ / (exp(f / f0) - 1).

    This is equation 1 of Lugo, Doti and Faubert (2015) without its amplitude, written so that it
    neither overflows nor divides by zero. Its peak is at 2.82 f0 and its median at 3.50 f0.

    Parameters
    ----------
    frequency_hz : FloatArray
        The frequencies f, in Hz, from zero up.
    f0_hz : float | FloatArray
        The characteristic frequency, in Hz, above zero. An array is broadcast against f.

    Returns
    -------
    FloatArray
        The shape at each frequency, in Hz³.

    Examples
    --------
    >>> frequency_hz = np.arange(500.0)
    >>> float(frequency_hz[planck_shape(frequency_hz, f0_hz=30).argmax()])
    85.0
    """
    x = np.maximum(frequency_hz / f0_hz, 1e-100)
    return frequency_hz**3 * np.exp(-x) / -np.expm1(-x)


def conduction_velocity(f0_hz: float, constants: Constants) -> float:
    """c = 2 l f0, in m/s."""
    return constants.wavelength_m * f0_hz


def amplitude_per_area(f0_hz: float, constants: Constants) -> float:
    """π h / c²: the factor of the shape, in V²/Hz⁴, for each m² of emitting area."""
    return math.pi * constants.h_v2_per_hz2 / conduction_velocity(f0_hz, constants) ** 2


def spectrum(
    frequency_hz: FloatArray, f0_hz: float, emitting_area_m2: float, constants: Constants
) -> FloatArray:
    """P(f), in V²/Hz."""
    amplitude = emitting_area_m2 * amplitude_per_area(f0_hz, constants)
    return amplitude * planck_shape(frequency_hz, f0_hz)


def spectrum_at_velocity(
    frequency_hz: FloatArray,
    f0_hz: float,
    velocity_m_per_s: float,
    emitting_area_m2: float,
    constants: Constants,
) -> FloatArray:
    """P(f) where c is not 2 l f0 but given, as in the paper's Figure 8 of fatigue."""
    ratio = conduction_velocity(f0_hz, constants) / velocity_m_per_s
    return ratio**2 * spectrum(frequency_hz, f0_hz, emitting_area_m2, constants)


def irradiance(f0_hz: float, constants: Constants) -> float:
    """I = h π⁵ a² dT² / (60 l²): the whole spectrum's power per emitting area, in V²/m²."""
    length_m = constants.fibre_length_cm / 100
    return constants.h_v2_per_hz2 * math.pi**5 * f0_hz**2 / (60 * length_m**2)


def temperature_warnings(
    temperature_c: float, source: str, severity: Severity = "caution"
) -> tuple[Notice, ...]:
    """Warn of a temperature outside the law's stated range. `source` says whose it is.

    An implied one deserves only a note: it is no measurement, and many sound recordings give one.
    """
    low, high = VALID_TEMPERATURE_C
    if low <= round(temperature_c, 6) <= high:
        return ()
    message = (
        f"The {source} temperature, {temperature_c:.1f} °C, is outside the {low:g} to {high:g} °C "
        "for which the model was proposed."
    )
    return (Notice("temperature_out_of_range", message, severity),)
