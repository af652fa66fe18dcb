"""What the closed form and the simulation share: the neuron and its motor units."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import (
    AnalysisRequest,
    Output,
)

Current = Annotated[float, Field(ge=0, le=1000)]
FiringRate = Annotated[float, Field(ge=0.1, le=1000)]
ShapeFactor = Annotated[float, Field(ge=10, le=20_000)]
Resistance = Annotated[float, Field(ge=0.05, le=1000)]
UnitType = Literal["S", "FR", "FF"]


class MotoneuronRequest(AnalysisRequest):
    """What all the neurons of a request have in common."""

    membrane_capacitance_nf: Annotated[float, Field(ge=0.1, le=1000)] = 10.0
    """Cm."""
    refractory_period_ms: Annotated[float, Field(ge=1, le=100)] = 10.0
    """The absolute refractory period."""
    threshold_mv: Annotated[float, Field(ge=1, le=100)] = 16.0
    """The firing threshold, above the resting potential."""


class MotorUnitFigures(Output):
    """Equal motor units under one drive."""

    unit_type: UnitType | None
    n_units: int
    membrane_resistance_megaohm: float
    threshold_current_na: float
    peak_rate_hz: float | None
    shape_factor_per_s: float
    current_na: float | None
    """Null if the rate was given."""
    firing_rate_hz: float
    """0 at or below the threshold current."""
    muap_duration_ms: float
    muaps_overlap: bool
    """Whether a MUAP, to 1% of its peak, outlasts the interval."""
