"""The request and result of `emg/simulate`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Id,
    Index,
    Input,
    Many,
    Measured,
    Output,
    Samples,
    Seed,
    Span,
)
from api_schemas.iap.sfap import Conductivity
from api_schemas.iap.spikes import IapComponentInput

Percent = Annotated[float, Field(ge=0, le=100)]
Position = Annotated[float, Field(ge=-500, le=500)]


class DrivePoint(Input):
    """The drive at one moment. Straight lines join the points."""

    time_s: Annotated[float, Field(ge=0, le=1e5)]
    percent: Percent


class FibreLayout(Input):
    """Where the fibres start their waves and where they end, as z coordinates."""

    end_plate_mm: Position = 0.0
    ends_mm: Span = Field(default=[-65.0, 65.0])


class SingleFibreInput(FibreLayout):
    """One fibre, fired at time 0, in place of the muscle."""

    depth_mm: Annotated[float, Field(ge=0, le=100)] = 3.0
    """Below the top of the muscle."""
    lateral_mm: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """To the side of the electrodes."""


class MuscleInput(FibreLayout):
    """Parallel fibres with an elliptical cross-section. The defaults are a biceps."""

    width_mm: Annotated[float, Field(ge=1, le=200)] = 40.0
    thickness_mm: Annotated[float, Field(ge=1, le=100)] = 20.0
    n_fibres: Annotated[int, Field(ge=1, le=3_000_000)] = 253_000
    scatter_mm: Annotated[float, Field(ge=0, le=50)] = 5.0
    """The length over which the fibres' end-plates, and their ends, are spread."""
    unit_fibres_per_mm2: Annotated[float, Field(ge=1, le=1000)] = 20.0
    """The density of one unit's fibres, which sets the size of its territory."""


class PoolInput(Input):
    """The motor units, from the first recruited and smallest to the last."""

    n_units: Annotated[int, Field(ge=1, le=1000)] = 120
    recruitment_range: Annotated[float, Field(ge=1, le=1000)] = 30.0
    """The last unit's threshold over the first's."""
    twitch_range: Annotated[float, Field(ge=1, le=1000)] = 100.0
    """The last unit's twitch force, and number of fibres, over the first's."""
    k: Annotated[float, Field(ge=1, le=1e6)] = 16.0
    """The stage index of the intervals. A higher one is more regular."""
    t0_ms: Annotated[float, Field(ge=0, le=25)] = 20.0
    """The refractory time."""
    velocity_cv_percent: Annotated[float, Field(ge=0, le=25)] = 8.75
    """The SD of the units' conduction velocities over their mean: 0.35 m/s at 4 m/s."""


class TissueInput(Input):
    """The flat layers between the fibres and the electrodes."""

    fat_mm: Annotated[float, Field(ge=0, le=100)] = 3.0
    skin_mm: Annotated[float, Field(ge=0, le=10)] = 1.0
    fat_conductivity_s_per_m: Conductivity = 0.05
    skin_conductivity_s_per_m: Conductivity = 1.0
    radial_conductivity_s_per_m: Conductivity = 0.063
    """The muscle's, across its fibres."""
    anisotropy_ratio: Annotated[float, Field(ge=0.1, le=100)] = 5.24
    """The muscle's conductivity along its fibres over that across them."""


class SurfaceElectrodesInput(Input):
    """A row of discs on the skin, along the fibres and above the muscle's middle."""

    positions_mm: Many[Position] = Field(default=[20.0, 40.0], min_length=1, max_length=130)
    """Each disc's z coordinate."""
    diameter_mm: Annotated[float, Field(ge=0, le=50)] = 10.0
    """0 is a point."""
    montage: Literal["monopolar", "bipolar", "double_differential"] = "bipolar"
    """Each disc alone, each minus the next, or each such difference minus the next."""

    @model_validator(mode="after")
    def _are_apart(self) -> Self:
        if len(set(self.positions_mm)) < len(self.positions_mm):
            raise ValueError("Two electrodes have the same position. Give each its own.")
        return self


def _boxed_point(value: Any) -> Any:
    """MATLAB drops the brackets around a single point."""
    return [value] if isinstance(value, dict) else value


class EmgSimulationRequest(AnalysisRequest):
    """A request for the surface EMG and force of a muscle. Empty, it is a biceps at half drive."""

    drive_percent: Annotated[
        Percent | Annotated[list[DrivePoint], Field(min_length=1, max_length=2000)],
        BeforeValidator(_boxed_point),
    ] = 50.0
    """The excitation of the pool: steady, or at rising times."""
    duration_s: Annotated[float, Field(gt=0, le=3600)] | None = None
    """By default 10 s, or until the last point of the drive, or 0.1 s for one fibre."""
    sampling_rate_hz: Annotated[float, Field(ge=200, le=1e6)] = 2048.0
    seed: Seed = 0
    noise_rms_mv: Annotated[float, Field(ge=0, le=100)] = 0.0
    """White noise, added to each channel."""
    velocity_m_per_s: Annotated[float, Field(ge=0.5, le=20)] = 4.0
    """The units' mean conduction velocity at the start."""
    velocity_fall_percent_per_s: Percent = 0.0
    """Fatigue: every velocity falls linearly, by this share of its first value."""
    model: Literal["rosenfalck", "published"] | None = None
    """The intracellular action potential: Rosenfalck's by default, or the fit of Kim et al."""
    components: Annotated[Many[IapComponentInput], Field(min_length=1, max_length=10)] | None = None
    """Erlang terms of your own instead, as they are at 4 m/s."""
    job_id: Id | None = None
    """An `iap/fit` job instead: its general model, or its only fit."""
    fit_index: Index | None = None
    """One of that job's fits, from 0."""
    source_fixed_in: Literal["space", "time"] = "space"
    """Whether the action potential keeps its length or its duration as the velocity changes."""
    muscle: MuscleInput = MuscleInput()
    pool: PoolInput = PoolInput()
    fibre: SingleFibreInput | None = None
    radius_um: Annotated[float, Field(ge=1, le=1000)] = 25.0
    """Of each fibre."""
    intracellular_conductivity_s_per_m: Conductivity = 1.01
    tissue: TissueInput = TissueInput()
    electrodes: SurfaceElectrodesInput = SurfaceElectrodesInput()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.fit_index is not None and self.job_id is None:
            raise ValueError("fit_index chooses among the fits of a job: give job_id too.")
        if self.components or self.job_id or self.model:
            self.require_one_of("components", "job_id", "model")
        points = self.drive_percent if isinstance(self.drive_percent, list) else []
        if any(later.time_s <= point.time_s for point, later in pairwise(points)):
            raise ValueError("The times of drive_percent must rise.")
        for name in ("muscle", "pool", "drive_percent") if self.fibre else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"fibre asks for one fibre, fired once, so leave out {name}.")
        return self


class SimulatedEmgChannel(Output):
    """One channel of the montage."""

    name: str
    positions_mm: list[float]
    """Those of its discs."""
    emg_mv: Samples
    rms_mv: float
    peak_to_peak_mv: float
    median_frequency_hz: Measured
    """From 20 to 450 Hz of the whole signal's periodogram. Null for a silent channel."""


class SimulatedMotorUnit(Output):
    """The truth about one motor unit."""

    id: str
    n_fibres: int
    depth_mm: float
    """Of its territory's centre, below the top of the muscle."""
    lateral_mm: float
    territory_radius_mm: float
    threshold_percent: float | None
    """The drive that recruits it."""
    velocity_m_per_s: float
    """At the start."""
    n_discharges: int
    times_s: Samples
    """Empty if it is never recruited."""
    potential_mv: Samples
    """One discharge's, in the first channel and at the sampling rate, before any fatigue."""


class CrossSection(Output):
    """The sizes of what lies beneath the electrodes. One fibre has no width or thickness."""

    width_mm: float | None
    thickness_mm: float | None
    fat_mm: float
    skin_mm: float
    electrode_diameter_mm: float


class EmgSimulationResult(Output):
    """The result of `emg/simulate`: a recording, and the truth behind it. Samples start at 0 s."""

    recording_id: str
    """The stored recording of these channels, force and discharges, for the other analyses."""
    sampling_rate_hz: float
    channels: list[SimulatedEmgChannel]
    force_percent: Samples
    """Of the mean force of regular firing at full drive. Empty for one fibre."""
    mean_force_percent: Measured
    units: list[SimulatedMotorUnit]
    """Every unit, in the order of recruitment."""
    n_active_units: int
    discharges_per_s: float
    """Of all units together."""
    section: CrossSection
