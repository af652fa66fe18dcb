"""The request and result of `myoelectric/simulate`."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    Input,
    Many,
    Measured,
    Output,
    Samples,
    Seed,
)
from api_schemas.myoelectric.snr import (
    Current,
    FiringRate,
    MotoneuronRequest,
    MotorUnitFigures,
    Resistance,
    ShapeFactor,
    UnitType,
)

MOST_SIMULATED_UNITS = 2000
MOST_TRACE_SAMPLES = 200_000
Amplitude = Annotated[float, Field(ge=1e-6, le=1000)]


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
        self.require_at_most_one("membrane_resistance_megaohm", "unit_type")
        return self


class MyoelectricSimulateRequest(PoolGroupInput, MotoneuronRequest):
    """A request to simulate the EMG of motor units in time, and to measure its SNR.

    Describe one unit or `n_units` equal ones here, or a mixed pool in `pool`.
    """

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
        self.require_at_most_one("current_na", "firing_rate_hz")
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
    """A group of equal motor units, as it was simulated."""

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
    """The result of `myoelectric/simulate`: the simulated SNR beside the closed form.

    The SNR is a plain ratio, not in decibels (Ma and Zhang 2007).
    """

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
