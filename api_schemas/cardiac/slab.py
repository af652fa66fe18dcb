"""The request and result of `map/simulate`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from api_schemas.cardiac.cell import (
    Amplitude,
    Beats,
    CellModelName,
    CycleLength,
    Intervals,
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
_XYZ = Field(min_length=3, max_length=3)
Conductivities = Conductivity | Annotated[list[Conductivity], _XYZ]
"""One value, or one each along x, y and z."""


def _as_points(points: Any) -> Any:
    """MATLAB drops the outer brackets of a single row."""
    points = points.tolist() if hasattr(points, "tolist") else points
    is_one = isinstance(points, list | tuple) and points and isinstance(points[0], int | float)
    return [points] if is_one else points


Points = Annotated[list[Annotated[list[Position], _XYZ]], BeforeValidator(_as_points)]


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
    reference: Text | None = None
    """The name of another electrode, whose signal is subtracted before the circuit, as in a bipolar
    catheter. Left out, the signal is against the ground, and holds the wave's far field."""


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
    """The pulse that starts each beat, along the edge y = 0 or in a box at the origin."""

    kind: Literal["transmembrane", "extracellular"] = "transmembrane"
    """`transmembrane` crosses the membrane at every depth. `extracellular` is a cathode in the
    deepest `width_mm` of tissue, whose current returns through the ground."""
    amplitude_ua_per_cm2: Amplitude | None = None
    """Per area of membrane. Left out, 50 if transmembrane, and 50 (σi + σe) / σi otherwise."""
    duration_ms: PulseDuration = 2
    width_mm: Length = 1
    """How far from the edge it reaches."""
    box_mm: Annotated[list[Length], _XYZ] | None = None
    """In place of that strip, a box that reaches this far along x, y and z from the origin, which
    is a corner of the deepest layer."""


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
    bath_mm: float = Field(default=2.5, ge=0, le=500)
    """The depth of the bath over the tissue. Its top is grounded. With 0 the slab is insulated all
    round, and `electrodes` must be empty."""
    dx_mm: float = Field(default=0.25, ge=0.01, le=2)
    """The spacing of the grid."""
    dt_ms: float = Field(default=0.1, ge=1e-3, le=100)
    """The time step. Half the spacing needs a quarter of the longest stable step."""
    sigma_i_s_per_m: Conductivities = 0.1
    """The intracellular conductivity: one value, or [x, y, z]."""
    sigma_e_s_per_m: Conductivities = 0.3
    """The extracellular conductivity, likewise."""
    sigma_bath_s_per_m: Conductivities = 1.0
    surface_to_volume_per_cm: float = Field(default=2000, ge=100, le=20_000)
    """β, the area of membrane in a volume of tissue."""
    press_conductance_s_per_m2: float = Field(default=10, ge=0, le=1000)
    """The leak of the membrane in the top layer of cells under a pressed electrode."""
    press_reversal_mv: float = Field(default=-6, ge=-100, le=60)
    """The voltage that the leak pulls towards."""
    cell_model: CellModelName = "mahajan"
    beats: Beats = 1
    cycle_length_ms: CycleLength = 400
    intervals_ms: Intervals = Field(default=[])
    """The times from each stimulus to the next, for an S1-S2 or a dynamic protocol. They replace
    `beats`: n intervals give n + 1 beats, and the last has `cycle_length_ms`."""
    settle_ms: Annotated[float, Field(ge=0, le=60_000)] | None = None
    """From the pressure's onset, at time zero, to the first stimulus. Left out, 50 or, if pressing
    fires a wave, until the tissue has recovered; and 0 without a bath."""
    output_interval_ms: OutputInterval = 0.5
    stimulus: SlabStimulusInput = SlabStimulusInput()
    pressure_ramp: PressureRampInput | None = None
    """Needs 2 beats or more."""
    electrodes: Many[SlabElectrodeInput] = Field(default=_PUBLISHED_ELECTRODES, max_length=32)
    """Left out, the paper's A to E."""
    probes_mm: Points = Field(default=[], max_length=1000)
    """Points [x, y, z] at which to time the first beat. The deepest face is z = 0."""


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


class RestitutionPoint(Output):
    """One action potential under an electrode, beside what the electrode makes of it.

    Each diastolic interval is the one before the beat, from the end of that signal's last APD90.
    """

    beat: int
    """Its index in `true_beats`."""
    cycle_length_ms: Measured
    true_diastolic_interval_ms: Measured
    true_apd90_ms: Measured
    recorded_diastolic_interval_ms: Measured
    recorded_apd90_ms: Measured
    corrected_diastolic_interval_ms: Measured
    corrected_apd90_ms: Measured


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
    """Of `recorded_mv`, whose form is judged without the electrode's attenuation. Null if the run
    is too short to measure."""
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
    """The weighted mean of the junction and the ring, less that of any reference."""
    recorded_mv: Samples
    """The composite signal through the electrode's circuit."""
    reference: str | None = None
    compressed_ratio: float | None = None
    junction_ratio: float | None = None
    """As in the request. Null if the electrode floats, or a ramp replaced them."""
    restitution: list[RestitutionPoint] = Field(default=[])
    """A point for each true beat but the first."""


class SimulatedWave(Output):
    """One beat's wave of excitation: whether it crossed the slab, and how fast."""

    index: int
    stimulus_ms: float
    pressure_ratio: float | None
    """The ramp's ratio in this beat. Null without a ramp."""
    captured: bool
    """Whether most of the surface, or of the deepest layer, fired 2 mm beyond the stimulus."""
    crossed: bool
    """Whether most of the far edge fired within the cycle."""
    conduction_velocity_m_per_s: Measured
    """Along `wave_axis` in the deepest layer, over the middle half beyond the stimulus."""
    surface_velocity_m_per_s: Measured
    """The same in the top layer, where the bath speeds the wave."""


class SlabActivationMap(Output):
    """When the surface's cells fired, in the last beat that captured. At most 256 by 256."""

    beat: int
    x_mm: Samples
    y_mm: Samples
    activation_ms: list[list[Measured]]
    """A row for each y: from the stimulus until Vm rose through -20 mV. Null if it did not."""


class SlabProbe(Output):
    """When the first beat reached one point of the tissue."""

    x_mm: float
    y_mm: float
    z_mm: float
    activation_ms: Measured
    """From the stimulus's start until Vm rose through 0 mV, as a mean over the cells that touch
    the point. Null if it did not within the first cycle."""


class SlabSection(Output):
    """Ve in the vertical plane along x through one pressed electrode, near its tip."""

    electrode: str
    y_mm: float
    x_mm: Samples
    height_mm: Samples
    """Above the tissue's surface, and so negative in the tissue."""
    rest_ms: float
    rest_mv: list[list[Measured]]
    """Just before the first stimulus. A row for each height; null in an electrode's body."""
    plateau_ms: float | None
    plateau_mv: list[list[Measured]] | None
    """Likewise, 40 ms after the cells beneath fired. Null if the run ended first."""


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
    wave_axis: Literal["x", "y"] = "y"
    """The axis along which velocities are timed: the one with more tissue beyond the stimulus."""
    probes: list[SlabProbe] = Field(default=[])
    section: SlabSection | None = None
    """Through the last pressed electrode that has a reference, or else the last that is pressed."""
