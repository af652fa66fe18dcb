"""The request and result of `emg/planck-predict`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from api_schemas.common import Input, Many, Measured, Output, Samples
from api_schemas.emg.spectrum import (
    Band,
    Frequency,
    PlanckConstants,
    PlanckRequest,
    Temperature,
    Velocity,
)

Ph = Annotated[float, Field(ge=5, le=9)]


class BodyInput(Input):
    """A body's size and basal metabolic rate."""

    metabolic_rate_w_per_m2: Annotated[float, Field(ge=1, le=1000)]
    """The basal metabolic rate per area of body surface."""
    mass_kg: Annotated[float, Field(ge=1, le=500)]
    height_cm: Annotated[float, Field(ge=30, le=300)]


class AgeingInput(Input):
    """Two ages of one body, or two groups. The defaults are the paper's case."""

    young: BodyInput = BodyInput(metabolic_rate_w_per_m2=41.1, mass_kg=79.1, height_cm=176.4)
    old: BodyInput = BodyInput(metabolic_rate_w_per_m2=35.9, mass_kg=76.8, height_cm=174.1)


class FatigueStateInput(Input):
    """The state of a muscle at one moment of a contraction."""

    characteristic_frequency_hz: Frequency
    conduction_velocity_m_per_s: Velocity
    """Measured, or otherwise independent of f0."""


_FIGURE_8 = [
    FatigueStateInput(characteristic_frequency_hz=f0_hz, conduction_velocity_m_per_s=velocity)
    for f0_hz, velocity in ((36.6, 4.539), (23.87, 2.179), (16.47, 1.226))
]


class PlanckPredictRequest(PlanckRequest):
    """A request for the EMG spectrum that Planck's law predicts for a muscle.

    Give one of the temperature, f0 and the velocity, or none for the reference temperature.
    """

    temperature_c: Temperature | None = None
    """dT, the muscle's temperature."""
    characteristic_frequency_hz: Frequency | None = None
    """f0."""
    conduction_velocity_m_per_s: Velocity | None = None
    """c."""
    emitting_area_m2: Annotated[float, Field(ge=1e-12, le=1e6)] = 2.83e-4
    """S, which scales the spectrum. The default is the paper's average."""
    reference_temperature_c: Temperature = 37.0
    """The temperature at which the median frequency counts as 100%."""
    ph: Annotated[Many[Ph], Field(max_length=100)] = Field(default=[7.4, 7.0, 6.6])
    """The acidities at which to predict the median and the velocity."""
    reference_ph: Ph = 7.4
    """The acidity at which the other figures hold."""
    ageing: AgeingInput = AgeingInput()
    fatigue: Annotated[list[FatigueStateInput], Field(min_length=2, max_length=20)] = _FIGURE_8
    """Successive states of a contraction. The default is the paper's Figure 8."""
    band_hz: Band = Field(default=[0.0, 500.0])
    """The frequencies that the spectrum spans."""
    n_points: Annotated[int, Field(ge=2, le=10_000)] = 101
    """How many points the spectrum has."""

    @model_validator(mode="after")
    def _has_one_state(self) -> Self:
        names = ("temperature_c", "characteristic_frequency_hz", "conduction_velocity_m_per_s")
        is_given = any(getattr(self, name) is not None for name in names)
        return self.require_one_of(*names) if is_given else self


class PlanckSlopes(Output):
    """The law's constants of proportionality."""

    peak_hz_per_c: float
    median_hz_per_c: float
    median_percent_per_c: float
    median_hz_per_m_per_s: float
    velocity_m_per_s_per_c: float
    irradiance_v2_per_m2_per_c2: float


class AcidityPrediction(Output):
    """The median frequency and the conduction velocity that the model predicts at one pH."""

    ph: float
    ratio: float
    """pH over the reference pH."""
    median_frequency_hz: float
    conduction_velocity_m_per_s: float


class AgeingPrediction(Output):
    """The predicted effect of ageing. Each decline is a fraction of the young value."""

    young_body_area_cm2: float
    old_body_area_cm2: float
    metabolic_rate_decline: float
    body_area_decline: float
    total_decline: float
    """The sum of the two, by which the median and the velocity decline."""
    median_frequency_hz: Measured
    """In old age."""
    conduction_velocity_m_per_s: Measured


class FatigueInequality(Output):
    """The model's condition for fatigue, between two states."""

    from_median_frequency_hz: float
    to_median_frequency_hz: float
    from_velocity_m_per_s: float
    to_velocity_m_per_s: float
    median_term: float
    """3 |ln(median2 / median1)|."""
    velocity_term: float
    """-2 ln(c2 / c1)."""
    holds: bool
    """Whether both fall, and the median's term is no larger than the velocity's."""


class PredictedSpectrum(Output):
    """The power spectral density that the model predicts."""

    frequency_hz: Samples
    power_v2_per_hz: Samples


class FatigueSpectrum(Output):
    """The spectrum of one state of fatigue, whose velocity is independent of its f0."""

    characteristic_frequency_hz: float
    conduction_velocity_m_per_s: float
    power_v2_per_hz: Samples
    """At the frequencies of `spectrum`."""


class PlanckPredictResult(Output):
    """The result of `emg/planck-predict`: a spectrum, and the figures that follow from it.

    The spectrum is P(f) = (π S h / c²) f³ / (exp(f / f0) - 1), with f0 = a dT and c = 2 l f0 (Lugo,
    Doti and Faubert 2015). Every figure is a prediction, not a measurement.
    """

    temperature_c: float
    characteristic_frequency_hz: float
    peak_frequency_hz: float
    median_frequency_hz: float
    mean_frequency_hz: float
    conduction_velocity_m_per_s: float
    irradiance_v2_per_m2: float
    median_of_reference_percent: float
    constants: PlanckConstants
    slopes: PlanckSlopes
    acidity: list[AcidityPrediction]
    ageing: AgeingPrediction
    fatigue: list[FatigueInequality]
    """One for each step from a state to the next."""
    spectrum: PredictedSpectrum
    fatigue_spectra: list[FatigueSpectrum] = Field(default=[])
    """One for each state. By default, those of the paper's Figure 8."""
