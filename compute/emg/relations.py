"""What Planck's law predicts of temperature, acidity, ageing and fatigue (Lugo 2015, Table 2)."""

import math
from dataclasses import dataclass

from compute.emg import planck
from compute.emg.planck import PUBLISHED, Constants


@dataclass(frozen=True)
class Prediction:
    """A muscle's figures at one temperature."""

    temperature_c: float
    characteristic_frequency_hz: float
    peak_frequency_hz: float
    median_frequency_hz: float
    mean_frequency_hz: float
    conduction_velocity_m_per_s: float
    irradiance_v2_per_m2: float
    median_of_reference_percent: float


@dataclass(frozen=True)
class Slopes:
    """The law's constants of proportionality."""

    peak_hz_per_c: float
    median_hz_per_c: float
    median_percent_per_c: float
    median_hz_per_m_per_s: float
    velocity_m_per_s_per_c: float
    irradiance_v2_per_m2_per_c2: float


@dataclass(frozen=True)
class Acidity:
    ph: float
    ratio: float
    median_frequency_hz: float
    conduction_velocity_m_per_s: float


@dataclass(frozen=True)
class Body:
    metabolic_rate_w_per_m2: float
    mass_kg: float
    height_cm: float

    @property
    def area_cm2(self) -> float:
        """Du Bois's formula: 71.84 kg^0.425 cm^0.725."""
        return 71.84 * math.pow(self.mass_kg, 0.425) * math.pow(self.height_cm, 0.725)


@dataclass(frozen=True)
class Ageing:
    """Each decline is a fraction of the young value."""

    young_body_area_cm2: float
    old_body_area_cm2: float
    metabolic_rate_decline: float
    body_area_decline: float
    total_decline: float
    median_frequency_hz: float | None
    conduction_velocity_m_per_s: float | None


@dataclass(frozen=True)
class MuscleState:
    """A median frequency, and a velocity that was measured rather than derived from it."""

    median_frequency_hz: float
    conduction_velocity_m_per_s: float


@dataclass(frozen=True)
class FatigueStep:
    from_median_frequency_hz: float
    to_median_frequency_hz: float
    from_velocity_m_per_s: float
    to_velocity_m_per_s: float
    median_term: float
    velocity_term: float
    holds: bool


def predict(
    temperature_c: float, reference_temperature_c: float = 37.0, constants: Constants = PUBLISHED
) -> Prediction:
    """Everything that follows from f0 = a dT; the percentage is 100 dT / dT_ref."""
    f0_hz = constants.a_hz_per_c * temperature_c
    return Prediction(
        temperature_c=temperature_c,
        characteristic_frequency_hz=f0_hz,
        peak_frequency_hz=planck.PEAK_PER_F0 * f0_hz,
        median_frequency_hz=planck.MEDIAN_PER_F0 * f0_hz,
        mean_frequency_hz=planck.MEAN_PER_F0 * f0_hz,
        conduction_velocity_m_per_s=planck.conduction_velocity(f0_hz, constants),
        irradiance_v2_per_m2=planck.irradiance(f0_hz, constants),
        median_of_reference_percent=100 * temperature_c / reference_temperature_c,
    )


def slopes(reference_temperature_c: float = 37.0, constants: Constants = PUBLISHED) -> Slopes:
    """Every figure is proportional to a power of dT, so its value at 1 °C is its slope."""
    per_degree = predict(1.0, reference_temperature_c, constants)
    return Slopes(
        peak_hz_per_c=per_degree.peak_frequency_hz,
        median_hz_per_c=per_degree.median_frequency_hz,
        median_percent_per_c=per_degree.median_of_reference_percent,
        median_hz_per_m_per_s=planck.MEDIAN_PER_F0 / constants.wavelength_m,
        velocity_m_per_s_per_c=per_degree.conduction_velocity_m_per_s,
        irradiance_v2_per_m2_per_c2=per_degree.irradiance_v2_per_m2,
    )


def acidity(muscle: Prediction, ph: float, reference_ph: float) -> Acidity:
    """The median and the velocity both scale by pH / pH_ref."""
    ratio = ph / reference_ph
    return Acidity(
        ph, ratio, ratio * muscle.median_frequency_hz, ratio * muscle.conduction_velocity_m_per_s
    )


def ageing(muscle: Prediction, young: Body, old: Body) -> Ageing:
    """δmedian / median = δc / c = δBMRS / BMRS + δBSA / BSA.

    BMRS is the basal metabolic rate per area and BSA the body's area. The sum is a first-order
    one: where it reaches 1, it predicts no median and no velocity.
    """
    metabolic = 1 - old.metabolic_rate_w_per_m2 / young.metabolic_rate_w_per_m2
    area = 1 - old.area_cm2 / young.area_cm2
    left = 1 - metabolic - area
    return Ageing(
        young_body_area_cm2=young.area_cm2,
        old_body_area_cm2=old.area_cm2,
        metabolic_rate_decline=metabolic,
        body_area_decline=area,
        total_decline=metabolic + area,
        median_frequency_hz=left * muscle.median_frequency_hz if left > 0 else None,
        conduction_velocity_m_per_s=left * muscle.conduction_velocity_m_per_s if left > 0 else None,
    )


def fatigue_step(before: MuscleState, after: MuscleState) -> FatigueStep:
    """Fatigue: the median and c both fall, and 3 |ln(median2 / median1)| <= -2 ln(c2 / c1).

    The inequality says that the power at the median, which goes as median³ / c², does not fall.
    It is the integral of the paper's 3 |δmedian / median| <= -2 δc / c.
    """
    median_ratio = after.median_frequency_hz / before.median_frequency_hz
    velocity_ratio = after.conduction_velocity_m_per_s / before.conduction_velocity_m_per_s
    median_term = 3 * abs(math.log(median_ratio))
    velocity_term = -2 * math.log(velocity_ratio)
    return FatigueStep(
        from_median_frequency_hz=before.median_frequency_hz,
        to_median_frequency_hz=after.median_frequency_hz,
        from_velocity_m_per_s=before.conduction_velocity_m_per_s,
        to_velocity_m_per_s=after.conduction_velocity_m_per_s,
        median_term=median_term,
        velocity_term=velocity_term,
        holds=median_ratio < 1 and velocity_ratio < 1 and median_term <= velocity_term,
    )
