"""The request and result of `map/simulate`."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.cardiac.cell import (
    Amplitude,
    Beats,
    CellModelName,
    CycleLength,
    OutputInterval,
    PulseDuration,
)
from api_schemas.cardiac.measure import MapBeat, MapForm, MapSummary
from api_schemas.common import AnalysisRequest, Input, Many, Measured, Output, Samples, Text
from api_schemas.electrode import ElectrodeInput, ElectrodeParameters

Length = Annotated[float, Field(ge=0.01, le=500)]
Position = Annotated[float, Field(ge=-1e6, le=1e6)]
Conductivity = Annotated[float, Field(ge=1e-3, le=100)]
Ratio = Annotated[float, Field(ge=1e-3, le=1)]


class SlabElectrodeInput(Input):
    """A disc on the tissue's surface, with a ring 0.25 mm wide around it."""

    name: Text
    x_mm: Position
    y_mm: Position
    """The centre. The whole disc must lie on the slab."""
    diameter_mm: Annotated[float, Field(ge=0.01, le=20)] = 1
    pressed: bool = True
    """A pressed disc makes the cells beneath it leak and displaces the bath above it. A floating
    one only listens, and its two ratios do nothing."""
    compressed_ratio: Ratio = 0.25
    """Scales σe in the 1 mm of tissue beneath the disc."""
    junction_ratio: Ratio = 0.25
    """Scales the bath's conductivity in the 0.25 mm between the tissue and the disc."""
    ring_weight: float = Field(default=0, ge=0, le=1)
    """The ring's share of the composite signal. The junction has the rest."""
    electrode: ElectrodeInput = ElectrodeInput(preset="crd2_platinum")
    """The circuit that turns the composite signal into the recorded one."""


_PUBLISHED_ELECTRODES = [
    SlabElectrodeInput(
        name=name,
        x_mm=x_mm,
        y_mm=6.25,
        pressed=name != "A",
        compressed_ratio=0.25 if name in "CE" else 1,
        junction_ratio=0.25 if name in "DE" else 1,
    )
    for name, x_mm in zip("ABCDE", (4, 8, 12, 16, 20), strict=True)
]


class SlabStimulusInput(Input):
    """The pulse that starts each beat, along the edge y = 0."""

    kind: Literal["transmembrane", "extracellular"] = "transmembrane"
    """`transmembrane` crosses the membrane at every depth. `extracellular` is a cathode in the
    deepest `width_mm` of tissue, whose current returns through the ground."""
    amplitude_ua_per_cm2: Amplitude | None = None
    """Per area of membrane. Left out, 50 if transmembrane, and 50 (σi + σe) / σi otherwise."""
    duration_ms: PulseDuration = 2
    width_mm: Length = 1
    """How far from the edge it reaches."""


class PressureRampInput(Input):
    """Replaces both ratios of every pressed electrode, in equal steps from beat to beat."""

    start_ratio: Ratio = 1
    end_ratio: Ratio = 0.1


class MapSimulateRequest(AnalysisRequest):
    """A request to simulate electrodes on a slab of cardiac tissue under a bath.

    Left empty, it is the published experiment for one beat.
    """

    tissue_mm: list[Length] = Field(default=[24, 12.5, 5], min_length=3, max_length=3)
    """The slab's size along x, along y (the way the wave goes) and in depth."""
    bath_mm: Length = 2.5
    """The depth of the bath over the tissue. Its top is grounded."""
    dx_mm: float = Field(default=0.25, ge=0.01, le=2)
    """The spacing of the grid."""
    dt_ms: float = Field(default=0.1, ge=1e-3, le=100)
    """The time step. Half the spacing needs a quarter of the longest stable step."""
    sigma_i_s_per_m: Conductivity = 0.1
    """The intracellular conductivity."""
    sigma_e_s_per_m: Conductivity = 0.3
    """The extracellular conductivity."""
    sigma_bath_s_per_m: Conductivity = 1
    surface_to_volume_per_cm: float = Field(default=2000, ge=100, le=20_000)
    """β, the area of membrane in a volume of tissue."""
    press_conductance_s_per_m2: float = Field(default=10, ge=0, le=1000)
    """The leak of the membrane in the top layer of cells under a pressed electrode."""
    press_reversal_mv: float = Field(default=-6, ge=-100, le=60)
    """The voltage that the leak pulls towards."""
    cell_model: CellModelName = "mahajan"
    beats: Beats = 1
    cycle_length_ms: CycleLength = 400
    settle_ms: float = Field(default=50, ge=0, le=60_000)
    """From the pressure's onset, at time zero, to the first stimulus."""
    output_interval_ms: OutputInterval = 0.5
    stimulus: SlabStimulusInput = SlabStimulusInput()
    pressure_ramp: PressureRampInput | None = None
    """Needs 2 beats or more."""
    electrodes: Many[SlabElectrodeInput] = Field(default=_PUBLISHED_ELECTRODES, max_length=32)
    """Left out, the paper's A to E."""


class SimulatedMeasurement(Output):
    """What `map/measure` finds in a simulated signal, in mV and from the plateau."""

    form: MapForm
    summary: MapSummary
    beats: list[MapBeat]
    apd50_error_ms: Measured
    apd90_error_ms: Measured
    """The median APD less the true one."""
    activation_error_ms: Measured
    """The median delay of the steepest upstroke after the true one. A beat that is timed too
    early seems longer by as much."""


class SimulatedElectrode(Output):
    """What one electrode senses and records, beside the action potential of the cells below it."""

    name: str
    x_mm: float
    y_mm: float
    diameter_mm: float
    pressed: bool
    ring_weight: float
    electrode: ElectrodeParameters
    resting_junction_mv: float
    resting_intracellular_mv: float
    """Both just before the first stimulus."""
    true_apd50_ms: Measured
    true_apd90_ms: Measured
    """The medians over the beats of `undisturbed_mv`, from its peak."""
    true_beats: list[MapBeat]
    recorded: SimulatedMeasurement | None
    """Of `recorded_mv`. Null if the run is too short to measure."""
    corrected: SimulatedMeasurement | None
    """Of `composite_mv`, which is what correcting `recorded_mv` for the electrode gives."""
    junction_mv: Samples
    """Ve under the disc, in the first layer of the bath."""
    ring_mv: Samples
    """Ve under the ring, in the same layer."""
    intracellular_mv: Samples
    transmembrane_mv: Samples
    """Vi and Vm in the top layer of tissue under the disc."""
    undisturbed_mv: Samples
    """Vm 2 mm further down, or in the deepest layer of a thinner slab."""
    composite_mv: Samples
    """The weighted mean of the junction and the ring."""
    recorded_mv: Samples
    """The composite signal through the electrode's circuit."""


class SimulatedWave(Output):
    """One beat's wave of excitation: whether it crossed the slab, and how fast."""

    index: int
    stimulus_ms: float
    pressure_ratio: float | None
    """The ramp's ratio in this beat. Null without a ramp."""
    captured: bool
    """Whether most of the surface fired 2 mm beyond the stimulus."""
    crossed: bool
    """Whether most of the far edge fired within the cycle."""
    conduction_velocity_m_per_s: Measured
    """Along y in the deepest layer, over the middle half of the slab beyond the stimulus."""
    surface_velocity_m_per_s: Measured
    """The same in the top layer, where the bath speeds the wave."""


class SlabActivationMap(Output):
    """When the surface's cells fired, in the last beat that captured. At most 256 by 256."""

    beat: int
    x_mm: Samples
    y_mm: Samples
    activation_ms: list[list[Measured]]
    """A row for each y: from the stimulus until Vm rose through -20 mV. Null if it did not."""


class SlabGrid(Output):
    """The number of grid cells along each axis, and their spacing."""

    nx: int
    ny: int
    tissue_layers: int
    bath_layers: int
    dx_mm: float


class MapSimulateResult(Output):
    """The result of `map/simulate`: each electrode's signals, and the spread of each beat.

    The tissue follows the bidomain equations, as in Iravanian et al. (2020). Vi and Ve are the
    intracellular and extracellular potentials, and Vm = Vi - Ve.
    """

    cell_model: CellModelName
    grid: SlabGrid
    solver: Literal["direct", "conjugate_gradients"]
    """How Ve was found, in the last beat. The second is for electrodes that change many cells."""
    conduction_velocity_m_per_s: Measured
    """In the deepest layer, in the beat of `activation_map`."""
    beats: list[SimulatedWave]
    stimulus_kind: Literal["transmembrane", "extracellular"]
    stimulus_duration_ms: float
    time_ms: Samples
    """From the pressure's onset."""
    electrodes: list[SimulatedElectrode]
    activation_map: SlabActivationMap
