"""The request and result of `motor-units/simulate`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Many,
    Measured,
    Output,
    Seed,
)
from api_schemas.motor_units.stage_index import MOST_UNITS
from api_schemas.recordings import MotorUnitDischarges

MOST_SIMULATED_INTERVALS = 1_000_000
DEFAULT_K = 4.0
DEFAULT_RATE_HZ = 20.0

Percent = Annotated[float, Field(ge=0, le=90)]


class DischargeSimulationRequest(AnalysisRequest):
    """A request for discharge trains whose stage index is known."""

    k: Annotated[float, Field(ge=0.1, le=1e4)] | None = None
    """The number of equal stages, whole or not. Left out, 4."""
    rate_hz: Annotated[float, Field(ge=0.01, le=1e4)] | None = None
    """λ: one over the mean wait that follows t0, and so above the discharge rate. Left out, 20."""
    stage_rates_hz: (
        Annotated[
            Many[Annotated[float, Field(ge=0.01, le=1e6)]], Field(min_length=1, max_length=100)
        ]
        | None
    ) = None
    """The rate μ of each stage, in place of `k` and `rate_hz`."""
    t0_ms: Annotated[float, Field(ge=0, le=1e4)] = 40.0
    """The refractory time."""
    n_units: Annotated[int, Field(ge=1, le=MOST_UNITS)] = 10
    n_intervals: Annotated[int, Field(ge=2, le=MOST_SIMULATED_INTERVALS)] = 300
    """For each unit."""
    t0_spread_percent: Percent = 0.0
    """Each unit's t0 is drawn evenly from this far below to this far above `t0_ms`."""
    wait_spread_percent: Percent = 0.0
    """Likewise for each unit's mean wait."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.stage_rates_hz and (self.k, self.rate_hz) != (None, None):
            raise ValueError("stage_rates_hz set both k and rate_hz; give those or these.")
        if (total := self.n_units * self.n_intervals) > MOST_SIMULATED_INTERVALS:
            raise ValueError(
                f"n_units times n_intervals is {total}; the limit is {MOST_SIMULATED_INTERVALS}."
            )
        return self


class SimulatedUnitSummary(Output):
    """One simulated unit's parameters, and the statistics of the intervals that were drawn."""

    id: str
    t0_ms: float
    rate_hz: float
    """λ."""
    x: float
    cv: float
    """Exact, for this unit's t0 and λ."""
    sample_mean_interval_ms: float
    sample_cv: Measured


class DischargeSimulationResult(Output):
    """The result of `motor-units/simulate`: the trains, and the exact moments of their intervals.

    An interval is a refractory time t0 plus a sum of exponential stages (Murphy 2025). The exact
    figures are those of a unit with the t0 and rate given, before any variation between units.
    """

    k_eff: float
    """(Σ 1/μ)² / Σ 1/μ²; for equal stages, k."""
    mean_interval_ms: float
    variance_ms2: float
    cv: float
    cv_first_order: float
    """(1 - x) / √k."""
    first_order_error_percent: float
    x: float
    """λ t0."""
    discharge_rate_hz: float
    """One over the mean interval."""
    units: list[MotorUnitDischarges]
    """Ready to be the `units` of a stage-index source."""
    unit_summaries: list[SimulatedUnitSummary]
