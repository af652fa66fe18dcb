"""The request and result of `iap/sfap`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    Id,
    Index,
    Many,
    Measured,
    Output,
    Samples,
    SignalInput,
)
from api_schemas.iap.spikes import IapComponent, IapComponentInput, SpikeRequest

Conductivity = Annotated[float, Field(ge=1e-4, le=100)]
IapOrigin = Literal["published", "components", "fit", "measured", "rosenfalck"]


class SfapRequest(SpikeRequest):
    """A request for the single-fibre action potential (SFAP) at distances from a muscle fibre.

    The source is an intracellular action potential. With none named, the paper's published fit is
    used.
    """

    components: Annotated[Many[IapComponentInput], Field(min_length=1, max_length=10)] | None = None
    job_id: Id | None = None
    """An `iap/fit` job: its general model, or its only fit."""
    fit_index: Index | None = None
    """One of that job's fits instead, from 0."""
    model: Literal["published", "rosenfalck"] | None = None
    """The paper's fit, or Rosenfalck's 96 z³ exp(-z) - 90."""
    signal: SignalInput | None = None
    """A measured trace, whose mean spike is the source; or is compared with the one named."""
    compare_with: Many[Literal["published", "rosenfalck"]] = Field(default=[], max_length=2)
    """Further models to compute alongside."""
    radial_distance_mm: Many[Annotated[float, Field(ge=0, le=100)]] = Field(
        default=[0.05, 0.1, 0.2, 0.3], min_length=1, max_length=64
    )
    """r, from the fibre's axis."""
    radius_um: Annotated[float, Field(ge=1, le=1000)] = 25.0
    """a."""
    intracellular_conductivity_s_per_m: Conductivity = 1.01
    """σi."""
    radial_conductivity_s_per_m: Conductivity = 0.063
    """σr."""
    anisotropy_ratio: Annotated[float, Field(ge=0.1, le=100)] = 5.24
    """K, the medium's axial over its radial conductivity."""
    velocity_m_per_s: Annotated[float, Field(ge=0.05, le=150)] = 4.0
    """v."""
    electrode_position_mm: Annotated[float, Field(ge=-1000, le=1000)] = 20.0
    """z0, along the fibre from the end-plate."""
    half_length_mm: Annotated[float, Field(ge=0.1, le=1000)] = 50.0
    """L, from the end-plate to either end."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.fit_index is not None and self.job_id is None:
            raise ValueError("fit_index chooses among the fits of a job: give job_id too.")
        if self.components or self.job_id or self.model:
            self.require_one_of("components", "job_id", "model")
        return self


class SfapPotential(Output):
    """The potential at one distance from the fibre, and its peaks.

    Times count from the start of the action potential at the end-plate.
    """

    radial_distance_mm: float
    peak_to_peak_ratio: Measured
    """PPR: `positive_peak_mv` over the size of `negative_peak_mv`."""
    positive_peak_mv: float
    """The largest value before the negative peak."""
    negative_peak_mv: float
    peak_to_peak_mv: float
    positive_peak_ms: float
    negative_peak_ms: float
    time_ms: Samples
    potential_mv: Samples


class SfapIap(Output):
    """The intracellular action potential. A model without a stated rest starts from 0 mV."""

    components: list[IapComponent]
    """Empty for a measured trace."""
    time_ms: Samples
    potential_mv: Samples


class SfapSensitivity(Output):
    """Regression slopes of PPR on radial distance."""

    overall_per_mm: Measured
    """From 0.047 to 0.3 mm."""
    near_per_mm: Measured
    """From 0.047 to 0.2 mm."""
    far_per_mm: Measured
    """From 0.2 to 0.3 mm."""


class SfapRatioCurve(Output):
    """The points from which the slopes are regressed."""

    radial_distance_mm: Samples
    peak_to_peak_ratio: list[Measured]


class SfapSet(Output):
    """The potentials that one intracellular action potential sets up outside the fibre."""

    source: IapOrigin
    potentials: list[SfapPotential]
    iap: SfapIap
    sensitivity: SfapSensitivity
    ratio_curve: SfapRatioCurve


class SfapComparison(SfapSet):
    """The potentials of a further source, to compare with those of the main one."""

    largest_ratio_difference: Measured
    """The most by which its PPR differs from the main source's, from 0.047 to 0.3 mm."""


class SfapResult(SfapSet):
    """The result of `iap/sfap`: the potentials, and how their peak-to-peak ratio (PPR) varies.

    The fibre is a line source in an anisotropic medium, with two waves that leave the end-plate and
    die out at the ends. The ratio is that of Kim, Ferdjallah and McKenzie (2013).
    """

    channel: str | None
    """That of `signal`, if it is from a recording."""
    comparisons: list[SfapComparison]
    """A fit's measured trace, a measured trace's fit, and those of `compare_with`."""
    published_sensitivity: SfapSensitivity
    """The paper's slopes. It gives neither their unit nor its geometry."""
    sensitivity_minus_published: SfapSensitivity
