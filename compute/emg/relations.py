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
    """A person's size and metabolism, for `ageing`.

    Attributes
    ----------
    metabolic_rate_w_per_m2 : float
        The basal metabolic rate per area of skin, in W/m².
    mass_kg : float
        Body mass, in kg.
    height_cm : float
        Height, in cm.
    """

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
    """A muscle at one moment of a contraction, for `fatigue_step`.

    Attributes
    ----------
    median_frequency_hz : float
        The median frequency of its spectrum, in Hz.
    conduction_velocity_m_per_s : float
        Its conduction velocity, in m/s. This must be measured: with a velocity derived from the
        spectrum, the test of fatigue can never hold.
    """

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
    """The frequencies, conduction velocity and irradiance that the law gives at a temperature.

    From equations 1 and 2 of Lugo, Doti and Faubert (2015):

        f0 = a dT      peak = 2.821 f0     median = 3.503 f0     mean = 3.832 f0
        c = 2 l f0     irradiance = h π⁵ f0² / (60 l²)           percent = 100 dT / dT_ref

    Parameters
    ----------
    temperature_c : float
        dT, the muscle's temperature, in °C. The law was proposed for 10 to 37 °C.
    reference_temperature_c : float
        dT_ref, at which the median counts as 100%, in °C.
    constants : Constants
        a, h and the fibre length l.

    Returns
    -------
    Prediction
        The frequencies in Hz, the velocity in m/s and the irradiance in V²/m².

    Examples
    --------
    >>> muscle = predict(37)
    >>> round(muscle.median_frequency_hz), round(muscle.conduction_velocity_m_per_s, 1)
    (154, 5.5)
    """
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
    """The law's constants of proportionality, as in Table 2 of Lugo, Doti and Faubert (2015).

    Each quantity of `predict` is proportional to a power of the temperature, so its value at 1 °C
    is its slope. The slope of the median against the conduction velocity is 3.503 / (2 l).

    Parameters
    ----------
    reference_temperature_c : float
        The temperature at which the median counts as 100%, in °C.
    constants : Constants
        a, h and the fibre length l.

    Returns
    -------
    Slopes
        Each slope, in the unit that its name gives.

    Examples
    --------
    >>> round(slopes().median_hz_per_m_per_s, 1)
    27.8
    """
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
    """The median frequency and the conduction velocity at another pH.

    Both scale by pH / pH_ref (Lugo, Doti and Faubert 2015, Table 2).

    Parameters
    ----------
    muscle : Prediction
        The muscle at the reference pH, from `predict`.
    ph : float
        The pH at which to predict.
    reference_ph : float
        pH_ref, such as 7.4.

    Returns
    -------
    Acidity
        The ratio, the median in Hz and the velocity in m/s.

    Examples
    --------
    >>> round(acidity(predict(37), ph=7.0, reference_ph=7.4).ratio, 3)
    0.946
    """
    ratio = ph / reference_ph
    return Acidity(
        ph, ratio, ratio * muscle.median_frequency_hz, ratio * muscle.conduction_velocity_m_per_s
    )


def ageing(muscle: Prediction, young: Body, old: Body) -> Ageing:
    """The fall of the median frequency and the conduction velocity with age.

        δmedian / median = δc / c = δBMRS / BMRS + δBSA / BSA

    BMRS is the basal metabolic rate per area, and BSA the body's surface area (Lugo, Doti and
    Faubert 2015, Table 2).

    Parameters
    ----------
    muscle : Prediction
        The young muscle, from `predict`.
    young, old : Body
        The body at each age.

    Returns
    -------
    Ageing
        Each decline as a fraction of the young value, and the old muscle's median in Hz and
        velocity in m/s. The sum is a first-order one: where it reaches 1, those two are None.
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
    """Test the law's condition for fatigue between two moments of a contraction.

    The condition is that the median frequency and the conduction velocity c both fall, and

        3 |ln(median2 / median1)| <= -2 ln(c2 / c1).

    This says that the power at the median, which goes as median³ / c², does not fall. It is the
    integral of 3 |δmedian / median| <= -2 δc / c in Lugo, Doti and Faubert (2015).

    Parameters
    ----------
    before, after : MuscleState
        The earlier and the later state. Their values must be positive.

    Returns
    -------
    FatigueStep
        Both sides of the inequality, and whether the whole condition holds.

    Examples
    --------
    >>> fatigue_step(MuscleState(100, 4.5), MuscleState(90, 3.6)).holds
    True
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
