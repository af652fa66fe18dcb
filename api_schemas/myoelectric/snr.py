"""The request and result of `myoelectric/snr`, and the motoneuron that the simulation shares."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Many,
    Output,
    Samples,
)

Current = Annotated[float, Field(ge=0, le=1000)]
FiringRate = Annotated[float, Field(ge=0.1, le=1000)]
ShapeFactor = Annotated[float, Field(ge=10, le=20_000)]
Resistance = Annotated[float, Field(ge=0.05, le=1000)]
UnitType = Literal["S", "FR", "FF"]

DEFAULT_CURRENTS_NA = [6.5 + 0.5 * step for step in range(20)]
MOST_POINTS = 10_000
_LIST = Field(min_length=1, max_length=1000)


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


class MyoelectricSnrRequest(MotoneuronRequest):
    """A request for the signal-to-noise ratio (SNR) of a myoelectric channel, in closed form.

    The result has a point for each combination of the lists.
    """

    current_na: Annotated[Many[Current], _LIST] | None = None
    """The driving current. By default 6.5 to 16 nA, in steps of 0.5."""
    firing_rate_hz: Annotated[Many[FiringRate], _LIST] | None = None
    """The firing rate, in place of the current."""
    shape_factor_per_s: Annotated[Many[ShapeFactor], _LIST] | None = None
    """b: the larger, the briefer the MUAP. By default 1000, or 1200 with a unit type."""
    membrane_resistance_megaohm: Annotated[Many[Resistance], _LIST] | None = None
    """Rm. By default 2.5."""
    unit_type: Annotated[Many[UnitType], _LIST] | None = None
    """Slow, fast fatigue-resistant or fast fatigable. Sets Rm and the peak rate."""
    n_units: Annotated[Many[Annotated[int, Field(ge=1, le=10**6)]], _LIST] = Field(default=[1])
    """How many equal, independent units the channel holds."""
    peak_rate_hz: FiringRate | None = None
    """A cap on the firing rate, in place of the unit type's."""
    duration_threshold_percent: Annotated[float, Field(ge=0.01, le=30)] = 1.0
    """The MUAP lasts from first to last reaching this share of its peak."""

    @model_validator(mode="after")
    def _is_one_grid(self) -> Self:
        self.require_at_most_one("current_na", "firing_rate_hz")
        self.require_at_most_one("membrane_resistance_megaohm", "unit_type")
        drives = self.current_na or self.firing_rate_hz or DEFAULT_CURRENTS_NA
        neurons = self.membrane_resistance_megaohm or self.unit_type
        lists = (drives, self.shape_factor_per_s, neurons, self.n_units)
        if (count := math.prod(len(each) for each in lists if each)) > MOST_POINTS:
            raise ValueError(f"The lists make {count} combinations; the most is {MOST_POINTS}.")
        return self


class SnrPoint(MotorUnitFigures):
    """The SNR at one combination of the request's parameters."""

    snr: float
    """E[y]² / Var[y] of the squared signal y."""


class SnrCurve(Output):
    """A curve of one of the paper's figures, for a single unit."""

    figure: str
    """The paper's number for it."""
    label: str
    x_name: str
    y_name: str
    x: Samples
    y: Samples


class MyoelectricSnrResult(Output):
    """The result of `myoelectric/snr`: the SNR at each point, and the paper's curves.

    The SNR is E[y]² / Var[y], where y is the squared sum of the motor-unit action potentials
    (MUAPs). It is a plain ratio, not in decibels (Ma and Zhang 2007).
    """

    points: list[SnrPoint]
    """The current or rate varies fastest, then the shape factor, the neuron and the count."""
    duration_threshold_percent: float
    curves: list[SnrCurve]
    """The paper's Figures 3 and 5 to 10, for the first neuron of the request."""
