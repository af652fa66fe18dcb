"""What a fitted spectrum implies about the muscle, if the model and its constants are right."""

import math
from dataclasses import dataclass

from compute.emg import planck
from compute.emg.planck import PUBLISHED, Constants
from compute.signal import millivolts_per


@dataclass(frozen=True)
class Muscle:
    """What is known beforehand. A measured temperature takes the place of the constant a."""

    constants: Constants = PUBLISHED
    temperature_c: float | None = None


@dataclass(frozen=True)
class Implied:
    """None of these is a measurement. NaN where it does not follow."""

    temperature_c: float
    a_hz_per_c: float
    conduction_velocity_m_per_s: float
    emitting_area_m2: float
    irradiance_v2_per_m2: float
    model_irradiance_v2_per_m2: float


def implied_by(
    f0_hz: float, amplitude: float, rms: float, unit: str | None, muscle: Muscle
) -> Implied:
    """dT = f0 / a, or a = f0 / dT; c = 2 l f0; S = amplitude c² / (π h).

    The irradiance is the measured power over S, as in the paper's Table 1; the model's own is
    its equation 2. These and S need `unit`, that of the signal, to be a voltage.
    """
    constants, measured_c = muscle.constants, muscle.temperature_c
    volts = (millivolts_per(unit) or math.nan) / 1000
    area_m2 = amplitude * volts**2 / planck.amplitude_per_area(f0_hz, constants)
    has_area = area_m2 > 0
    return Implied(
        temperature_c=f0_hz / constants.a_hz_per_c if measured_c is None else math.nan,
        a_hz_per_c=math.nan if measured_c is None else f0_hz / measured_c,
        conduction_velocity_m_per_s=planck.conduction_velocity(f0_hz, constants),
        emitting_area_m2=area_m2,
        irradiance_v2_per_m2=(rms * volts) ** 2 / area_m2 if has_area else math.nan,
        model_irradiance_v2_per_m2=planck.irradiance(f0_hz, constants) if has_area else math.nan,
    )
