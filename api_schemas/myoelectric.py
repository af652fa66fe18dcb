"""Requests and results of the myoelectric analyses. Every SNR is a plain ratio, not decibels."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Input,
    Many,
    Measured,
    Output,
    Samples,
    Seed,
    SignalInput,
)

DEFAULT_CURRENTS_NA = [6.5 + 0.5 * step for step in range(20)]
MOST_POINTS = 10_000
MOST_SIMULATED_UNITS = 2000
MOST_TRACE_SAMPLES = 200_000

Current = Annotated[float, Field(ge=0, le=1000)]
FiringRate = Annotated[float, Field(ge=0.1, le=1000)]
ShapeFactor = Annotated[float, Field(ge=10, le=20_000)]
Resistance = Annotated[float, Field(ge=0.05, le=1000)]
Amplitude = Annotated[float, Field(ge=1e-6, le=1000)]
UnitType = Literal["S", "FR", "FF"]
_LIST = Field(min_length=1, max_length=1000)


def _at_most_one(request: Input, first: str, second: str) -> None:
    if getattr(request, first) is not None and getattr(request, second) is not None:
        raise ValueError(f"Give {first} or {second}, not both.")


class MotoneuronRequest(AnalysisRequest):
    """What all the neurons of a request have in common."""

    membrane_capacitance_nf: Annotated[float, Field(ge=0.1, le=1000)] = 10.0
    """Cm."""
    refractory_period_ms: Annotated[float, Field(ge=1, le=100)] = 10.0
    """The absolute refractory period."""
    threshold_mv: Annotated[float, Field(ge=1, le=100)] = 16.0
    """The firing threshold, above the resting potential."""


class MyoelectricSnrRequest(MotoneuronRequest):
    """The result has a point for each combination of the lists."""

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
        _at_most_one(self, "current_na", "firing_rate_hz")
        _at_most_one(self, "membrane_resistance_megaohm", "unit_type")
        drives = self.current_na or self.firing_rate_hz or DEFAULT_CURRENTS_NA
        neurons = self.membrane_resistance_megaohm or self.unit_type
        lists = (drives, self.shape_factor_per_s, neurons, self.n_units)
        if (count := math.prod(len(each) for each in lists if each)) > MOST_POINTS:
            raise ValueError(f"The lists make {count} combinations; the most is {MOST_POINTS}.")
        return self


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


class SnrPoint(MotorUnitFigures):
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
    points: list[SnrPoint]
    """The current or rate varies fastest, then the shape factor, the neuron and the count."""
    duration_threshold_percent: float
    curves: list[SnrCurve]
    """The paper's Figures 3 and 5 to 10, for the first neuron of the request."""


class PoolGroupInput(Input):
    """Equal motor units. What is left out follows the unit type, or the paper's Table 1."""

    unit_type: UnitType | None = None
    """Slow, fast fatigue-resistant or fast fatigable. Sets Rm and the peak rate."""
    membrane_resistance_megaohm: Resistance | None = None
    """Rm, by default 2.5. A smaller neuron has a higher one, and is recruited earlier."""
    peak_rate_hz: FiringRate | None = None
    """A cap on the firing rate, in place of the unit type's."""
    shape_factor_per_s: ShapeFactor | None = None
    """b: the larger, the briefer the MUAP. By default 1000, or 1200 with a unit type."""
    amplitude_mv: Amplitude = 0.1
    """The peak of the MUAP."""
    n_units: Annotated[int, Field(ge=1, le=MOST_SIMULATED_UNITS)] = 1

    @model_validator(mode="after")
    def _has_one_neuron(self) -> Self:
        _at_most_one(self, "membrane_resistance_megaohm", "unit_type")
        return self


class MyoelectricSimulateRequest(PoolGroupInput, MotoneuronRequest):
    """Describe one unit or `n_units` equal ones here, or a mixed pool in `pool`."""

    current_na: Current | None = None
    """The current that drives every neuron. By default 10 nA."""
    firing_rate_hz: FiringRate | None = None
    """The firing rate of every unit, in place of the current."""
    pool: Annotated[Many[PoolGroupInput], Field(min_length=1, max_length=500)] | None = None
    """Groups of units. The current recruits those whose threshold it exceeds."""
    jitter_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    """The intervals' coefficient of variation. By default 10 in a pool, and 0 for one unit."""
    noise_rms_mv: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """White Gaussian noise, added before the squarer."""
    duration_s: Annotated[float, Field(ge=0.1, le=1000)] | None = None
    """By default 20 s for one unit. For a pool, 4,000 s over the count, from 20 to 300 s."""
    sampling_rate_hz: Annotated[float, Field(ge=1000, le=100_000)] = 10_000.0
    trace_s: Annotated[float, Field(ge=0.01, le=200)] = 0.3
    """How much of the start to return as traces."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _is_one_channel(self) -> Self:
        _at_most_one(self, "current_na", "firing_rate_hz")
        fields = PoolGroupInput.model_fields
        beside = [name for name, field in fields.items() if getattr(self, name) != field.default]
        if self.pool and beside:
            raise ValueError(f"With a pool, give {', '.join(beside)} in each of its groups.")
        if (count := sum(group.n_units for group in self.pool or [])) > MOST_SIMULATED_UNITS:
            raise ValueError(f"The pool has {count} units; the most is {MOST_SIMULATED_UNITS}.")
        if (
            min(self.trace_s, self.duration_s or math.inf) * self.sampling_rate_hz
            > MOST_TRACE_SAMPLES
        ):
            longest_s = MOST_TRACE_SAMPLES / self.sampling_rate_hz
            raise ValueError(
                f"At this rate trace_s may be {longest_s:g}; received {self.trace_s:g}."
            )
        return self


class SimulatedGroup(MotorUnitFigures):
    amplitude_mv: float


class ChannelTraces(Output):
    """The start of the simulation, sample by sample."""

    time_s: Samples
    membrane_potential_mv: Samples
    """That of the first unit, without its spikes."""
    emg_mv: Samples
    squared_mv2: Samples


class ChannelDischarges(Output):
    """The discharges within the traces. Units count from 0, in the order of `groups`."""

    unit: list[int]
    time_s: Samples


class MyoelectricSimulateResult(Output):
    snr: Measured
    """E[y]² / Var[y] of the squared signal y. Null if there is no signal."""
    snr_theory: float
    """The closed form for the same units and noise."""
    difference_percent: Measured
    """Of the simulation from the theory."""
    n_units: int
    n_recruited: int
    n_discharges: int
    rms_mv: float
    duration_s: float
    jitter_percent: float
    threshold_mv: float
    groups: list[SimulatedGroup]
    """In the order of recruitment."""
    traces: ChannelTraces
    discharges: ChannelDischarges


class MyoelectricMeasureRequest(AnalysisRequest):
    signal: SignalInput
    """An EMG. With no channel named, one called EMG is preferred, then one in volts."""
    window_s: Annotated[float, Field(ge=0.01, le=100_000)] = 1.0
    """The length of the windows, which do not overlap."""
    smoothing_ms: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    """The length of a moving mean after the rectifier. The paper has none."""
    high_pass_hz: Annotated[float, Field(ge=0.1, le=1000)] | None = None
    """The corner of a zero-phase filter against drift. Without it only the mean is removed."""
    exclude_rest: bool = True
    """Whether the SNR is taken over contraction alone."""


class ProcessorFigures(Output):
    processor: Literal["square", "absolute", "rms"]
    snr: Measured
    """Over all of the contraction."""
    median_window_snr: Measured
    """The median of the windows used, which slow changes of force do not lower."""


class SnrWindow(Output):
    start_s: float
    end_s: float
    used: bool
    """False if rest is excluded and fills over three quarters of it. Its ratios are then null."""
    rms: float
    """Of the whole window, in the signal's unit."""
    snr_square: Measured
    snr_absolute: Measured
    snr_rms: Measured


class RestPeriod(Output):
    start_s: float
    end_s: float


class EmgOutline(Output):
    """The signal without its offset, thinned for drawing."""

    time_s: Samples
    values: Samples


class MyoelectricMeasureResult(Output):
    snr: Measured
    """E[y]² / Var[y] for the square processor. Unsmoothed Gaussian noise gives 0.5."""
    processors: list[ProcessorFigures]
    contraction_to_rest_db: Measured
    """The power of contraction over that of rest: the recording's quality, not the SNR above."""
    contraction_rms: float
    rest_rms: Measured
    channel: str | None
    unit: str | None
    smoothing_ms: float
    windows: list[SnrWindow]
    rest_periods: list[RestPeriod]
    signal: EmgOutline
