"""The request and result of `emg/planck-cohort`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from api_schemas.common import Id, Input, Many, Measured, Output, Text
from api_schemas.emg.spectrum import (
    Frequency,
    PlanckConstants,
    PlanckRequest,
    Temperature,
    Velocity,
)

_SIZE = Field(min_length=3, max_length=1000)
Positive = Annotated[float, Field(ge=1e-30, le=1e30)]


class CohortRowInput(Input):
    """One subject. A column is used only if every row has it."""

    subject: Text | None = None
    """A code for the row. Never a name."""
    temperature_c: Temperature
    """dT."""
    median_frequency_hz: Frequency
    peak_frequency_hz: Frequency | None = None
    conduction_velocity_m_per_s: Velocity | None = None
    """c."""
    a_hz_per_c: Positive | None = None
    """The subject's own a."""
    emitting_area_m2: Positive | None = None
    """S."""
    irradiance_v2_per_m2: Positive | None = None


class PlanckCohortRequest(PlanckRequest):
    """A request to test the predictions of Planck's law across a group of subjects.

    Give `rows` or `job_ids`. The constants set the theory that the cohort is compared with.
    """

    rows: Annotated[Many[CohortRowInput], _SIZE] | None = None
    job_ids: Annotated[Many[Id], _SIZE] | None = None
    """Jobs of emg/planck-fit, one for each subject."""
    reference_median_hz: Frequency | None = None
    """The median that counts as 100%. By default the cohort's highest."""
    reference_temperature_c: Temperature | None = None
    """Its temperature. By default that subject's, or the one that the law implies."""

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        if self.job_ids and len(set(self.job_ids)) < len(self.job_ids):
            raise ValueError("job_ids names a job twice. Each subject may count only once.")
        return self.require_one_of("rows", "job_ids")


class CohortRow(Output):
    """One subject's figures, as they entered the statistics."""

    subject: str | None
    """The row's code, or its job's id."""
    temperature_c: float
    median_frequency_hz: float
    median_of_reference_percent: float
    peak_frequency_hz: Measured
    conduction_velocity_m_per_s: Measured
    a_hz_per_c: Measured
    emitting_area_m2: Measured
    irradiance_v2_per_m2: Measured


class CohortCorrelation(Output):
    """Pearson's correlation of two columns."""

    x: str
    y: str
    r: float
    p_value: float


class CohortWeight(Output):
    """One predictor's coefficient in a multiple regression."""

    predictor: str
    beta: float
    """The standardised weight."""
    standard_error: float
    p_value: float


class CohortRegression(Output):
    """A multiple regression on standard scores, and its F test."""

    name: str
    response: str
    weights: list[CohortWeight]
    r_squared: float
    f_statistic: Measured
    """Null where the fit is exact."""
    model_degrees_of_freedom: int
    residual_degrees_of_freedom: int
    p_value: float


class CohortSlope(Output):
    """A line through the origin, in the unit that ends its name."""

    name: str
    x: str
    y: str
    slope: float
    standard_error: float
    low: float
    """The lower end of the 95% interval."""
    high: float
    theory: float
    """The slope that Planck's law predicts."""


class IrradianceLaw(Output):
    """Irradiance in V²/m² = coefficient × (temperature in °C) ^ exponent."""

    coefficient: Measured
    coefficient_standard_error: Measured
    exponent: float
    exponent_standard_error: Measured
    exponent_low: Measured
    """The lower end of the 95% interval."""
    exponent_high: Measured
    r_squared: float
    theory_coefficient: float
    theory_exponent: float


class PlanckCohortResult(Output):
    """The result of `emg/planck-cohort`: the statistics of Lugo, Doti and Faubert (2015).

    They relate the subjects' frequencies and irradiance to temperature and conduction velocity.
    Each slope stands beside the one that Planck's law predicts.
    """

    n_subjects: int
    reference_median_hz: float
    reference_temperature_c: float
    constants: PlanckConstants
    slopes: list[CohortSlope]
    regressions: list[CohortRegression]
    correlations: list[CohortCorrelation]
    irradiance_law: IrradianceLaw | None
    rows: list[CohortRow]
