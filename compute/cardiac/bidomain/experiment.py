"""What is simulated. The defaults are the experiment of Iravanian et al. (2020)."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac import protocol
from compute.cardiac.cells.models import CellName
from compute.cardiac.timing import first_step_at
from compute.electrode import PRESETS, Electrode

StimulusKind = Literal["transmembrane", "extracellular"]
Triple = tuple[float, float, float]
"""Along x, y and z."""

CAPACITANCE_F_PER_M2 = 0.01
"""Cm, 1 µF/cm², which every cell model assumes."""
TRANSMEMBRANE_UA_PER_CM2 = 50.0
"""The default stimulus: its 2 ms carry the charge of 100 mV, well above threshold."""
_SAME_RATIO = 1e-4
"""Ratios this close, relatively, come from proportional conductivities typed to five figures."""
_PLATINUM = Electrode(PRESETS["crd2_platinum"], coupling=0.2)


@dataclass(frozen=True)
class Disc:
    """A disc electrode on the tissue's surface, with a ring 0.25 mm wide around it.

    Attributes
    ----------
    name : str
        Names the electrode in results and messages. No two may share one.
    x_mm, y_mm : float
        The centre, in mm from the slab's corner. The whole disc must lie on the slab.
    diameter_mm : float
        The diameter, in mm.
    pressed : bool
        A pressed disc makes the top layer of cells beneath it leak, and displaces the bath above
        it. A floating one changes nothing, and its two ratios do not apply.
    compressed_ratio : float
        Multiplies σe in the 1 mm of tissue beneath the disc.
    junction_ratio : float
        Multiplies σb in the junction, the 0.25 mm of bath between the tissue and the disc.
    ring_weight : float
        w, from 0 to 1, in the composite signal (1 - w) V_junction + w V_ring.
    electrode : Electrode
        The circuit that turns the composite signal into the recorded one.
    reference : str or None
        The name of another disc, whose signal is subtracted before the circuit, as in a bipolar
        catheter. None records against the ground.
    """

    name: str
    x_mm: float
    y_mm: float
    diameter_mm: float = 1.0
    pressed: bool = True
    compressed_ratio: float = 0.25
    junction_ratio: float = 0.25
    ring_weight: float = 0.0
    electrode: Electrode = _PLATINUM
    reference: str | None = None


PUBLISHED_DISCS = (
    Disc("A", 4, 6.25, pressed=False, compressed_ratio=1, junction_ratio=1),
    Disc("B", 8, 6.25, compressed_ratio=1, junction_ratio=1),
    Disc("C", 12, 6.25, junction_ratio=1),
    Disc("D", 16, 6.25, compressed_ratio=1),
    Disc("E", 20, 6.25),
)
"""The paper's electrodes. A floats; the others are pressed, with each mix of the two ratios."""


@dataclass(frozen=True)
class Stimulus:
    """The pulse that starts each beat, along the edge y = 0 or in a box at the origin.

    A transmembrane pulse crosses the membrane of every cell within `width_mm` of that edge. An
    extracellular pulse is the paper's I_stim = -β amplitude: a cathode, whose current returns
    through the ground. It is confined to the deepest `width_mm` of tissue, because current drawn
    from the whole depth would hyperpolarise the surface above it by hundreds of millivolts.

    Attributes
    ----------
    kind : {"transmembrane", "extracellular"}
        Where the current enters.
    amplitude_ua_per_cm2 : float or None
        The current, in µA per cm² of membrane. None gives 50 for a transmembrane pulse, and
        50 (σi + σe) / σi for an extracellular one.
    duration_ms : float
        The length of the pulse, in ms.
    width_mm : float
        How far it reaches from the edge, in mm.
    box_mm : tuple of float or None
        In place of that strip, a box that reaches this far along x, y and z, in mm, from the
        origin, which is a corner of the deepest layer.
    """

    kind: StimulusKind = "transmembrane"
    amplitude_ua_per_cm2: float | None = None
    duration_ms: float = 2.0
    width_mm: float = 1.0
    box_mm: Triple | None = None

    @property
    def reach_mm(self) -> Triple:
        """The cells whose centres lie within this of the origin are stimulated."""
        depth_mm = self.width_mm if self.kind == "extracellular" else math.inf
        return self.box_mm or (math.inf, self.width_mm, depth_mm)


@dataclass(frozen=True)
class PressureRamp:
    """Pressure that changes in equal steps from the first beat to the last.

    It replaces `compressed_ratio` and `junction_ratio` of every pressed disc, an eighth of a cycle
    before each stimulus. The experiment needs at least two beats.

    Attributes
    ----------
    start_ratio, end_ratio : float
        The factor on both conductivities in the first beat and in the last. 1 is no compression.
    """

    start_ratio: float = 1.0
    end_ratio: float = 0.1


@dataclass(frozen=True)
class Grid:
    """Cubic cells, indexed [z, y, x]. The tissue's layers come first, from its deepest."""

    nx: int
    ny: int
    tissue_layers: int
    bath_layers: int
    dx_mm: float

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.tissue_layers + self.bath_layers, self.ny, self.nx

    @property
    def tissue_shape(self) -> tuple[int, int, int]:
        return self.tissue_layers, self.ny, self.nx

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def tissue_cells(self) -> int:
        return math.prod(self.tissue_shape)

    def layers_in(self, thickness_mm: float) -> int:
        return max(1, round(thickness_mm / self.dx_mm))


@dataclass(frozen=True)
class Experiment:
    """A slab of cardiac tissue under a bath, its electrodes, and how it is paced.

    The defaults are one beat of the experiment of Iravanian et al. (2020), Biophys J,
    doi:10.1016/j.bpj.2020.05.039. `simulate` gives the equations in which the symbols stand.

    Attributes
    ----------
    tissue_mm : tuple of float
        The slab's size along x, along y (the way the wave travels) and in depth, in mm.
    bath_mm : float
        The depth of the bath, in mm. Its top is grounded. With 0 the slab is insulated all round,
        and can have no electrodes.
    dx_mm : float
        Δx, the side of the grid's cubic cells, in mm. Sizes are rounded to whole cells.
    dt_ms : float
        Δt, the time step, in ms.
    sigma_i_s_per_m, sigma_e_s_per_m, sigma_bath_s_per_m : float or tuple of float
        σi, σe and σb, the intracellular, extracellular and bath conductivities, in S/m: one
        value, or one each along x, y and z.
    surface_to_volume_per_cm : float
        β, the area of membrane in a volume of tissue, in 1/cm.
    press_conductance_s_per_m2 : float
        g_press, the leak of the membrane under a pressed disc, in S/m².
    press_reversal_mv : float
        E_press, the reversal potential of that leak, in mV.
    cell_model : {"mahajan", "beeler_reuter", "ten_tusscher"}
        The model that gives I_ion.
    beats : int
        The number of stimuli.
    cycle_length_ms : float
        The time from one stimulus to the next, and from the last to the end, in ms.
    settle_ms : float
        The time from the pressure's onset, at time zero, to the first stimulus, in ms.
    output_interval_ms : float
        The time between samples of the traces, in ms.
    stimulus : Stimulus
        The pulse that starts each beat.
    pressure_ramp : PressureRamp or None
        How the pressure changes from beat to beat. None keeps each disc's own ratios.
    electrodes : tuple of Disc
        By default `PUBLISHED_DISCS`, the paper's A to E.
    intervals_ms : tuple of float
        The times from each stimulus to the next, in ms, for an S1-S2 or a dynamic protocol. They
        replace `beats`: n intervals give n + 1 beats, and the last has `cycle_length_ms`.
    probes_mm : tuple of tuple of float
        Points (x, y, z) in the tissue, in mm, at which to time the first beat.
    waits_for_recovery : bool
        Whether to go on past `settle_ms`, if the pressure has fired a wave, until the tissue is at
        rest again.
    """

    tissue_mm: Triple = (24.0, 12.5, 5.0)
    bath_mm: float = 2.5
    dx_mm: float = 0.25
    dt_ms: float = 0.1
    sigma_i_s_per_m: float | Triple = 0.1
    sigma_e_s_per_m: float | Triple = 0.3
    sigma_bath_s_per_m: float | Triple = 1.0
    surface_to_volume_per_cm: float = 2000.0
    press_conductance_s_per_m2: float = 10.0
    press_reversal_mv: float = -6.0
    cell_model: CellName = "mahajan"
    beats: int = 1
    cycle_length_ms: float = 400.0
    settle_ms: float = 50.0
    output_interval_ms: float = 0.5
    stimulus: Stimulus = Stimulus()
    pressure_ramp: PressureRamp | None = None
    electrodes: tuple[Disc, ...] = PUBLISHED_DISCS
    intervals_ms: tuple[float, ...] = ()
    probes_mm: tuple[Triple, ...] = ()
    waits_for_recovery: bool = False

    @property
    def grid(self) -> Grid:
        nx, ny, tissue, bath = (round(mm / self.dx_mm) for mm in (*self.tissue_mm, self.bath_mm))
        return Grid(nx, ny, tissue, bath, self.dx_mm)

    @property
    def cycles_ms(self) -> tuple[float, ...]:
        """The time from each stimulus to the next, or to the end."""
        return protocol.cycles_ms(self.beats, self.cycle_length_ms, self.intervals_ms)

    @property
    def duration_ms(self) -> float:
        return self.settle_ms + math.fsum(self.cycles_ms)

    @property
    def steps(self) -> int:
        return first_step_at(self.duration_ms, self.dt_ms)

    @property
    def stimulus_times_ms(self) -> list[float]:
        return protocol.stimulus_times_ms(self.settle_ms, self.cycles_ms)

    @property
    def sigma_i(self) -> FloatArray:
        """σi along the grid's axes, which are z, y and x in that order."""
        return _along_grid_axes(self.sigma_i_s_per_m)

    @property
    def sigma_e(self) -> FloatArray:
        return _along_grid_axes(self.sigma_e_s_per_m)

    @property
    def sigma_bath(self) -> FloatArray:
        return _along_grid_axes(self.sigma_bath_s_per_m)

    @property
    def shares(self) -> FloatArray:
        """σi / (σi + σe) along the grid's axes."""
        return self.sigma_i / (self.sigma_i + self.sigma_e)

    @property
    def intracellular_share(self) -> float:
        """k = σi / (σi + σe), along z."""
        return float(self.shares[0])

    @property
    def has_equal_anisotropy(self) -> bool:
        """Whether σe / σi is the same along every axis, as it is in isotropic tissue."""
        ratios = self.sigma_e / self.sigma_i
        return bool(np.ptp(ratios) <= _SAME_RATIO * ratios[0])

    @property
    def coupling_per_ms(self) -> FloatArray:
        """σi and σe in series, over β Cm Δx², along the grid's axes."""
        return self.sigma_i * (1 - self.shares) / self.cell_capacitance

    @property
    def cell_capacitance(self) -> float:
        """β Cm Δx², in ms S/m: a face's conductivity divided by this is a rate per ms."""
        per_m3 = 100 * self.surface_to_volume_per_cm * CAPACITANCE_F_PER_M2
        return 1000 * per_m3 * (self.dx_mm / 1000) ** 2

    @property
    def press_per_ms(self) -> float:
        """g_press / Cm."""
        return self.press_conductance_s_per_m2 / CAPACITANCE_F_PER_M2 / 1000

    @property
    def stimulus_ua_per_cm2(self) -> float:
        """The amplitude. Only the share k of an extracellular current crosses the membrane."""
        if self.stimulus.amplitude_ua_per_cm2 is not None:
            return self.stimulus.amplitude_ua_per_cm2
        if self.stimulus.kind == "extracellular":
            return TRANSMEMBRANE_UA_PER_CM2 / self.intracellular_share
        return TRANSMEMBRANE_UA_PER_CM2

    def ramp_ratio(self, beat: int) -> float | None:
        if self.pressure_ramp is None:
            return None
        start, end = self.pressure_ramp.start_ratio, self.pressure_ramp.end_ratio
        return round(start + (end - start) * beat / max(len(self.cycles_ms) - 1, 1), 12)

    def discs_at(self, beat: int) -> tuple[Disc, ...]:
        """The electrodes, pressed as hard as they are in a beat, counted from 0."""
        ratio = self.ramp_ratio(beat)
        if ratio is None:
            return self.electrodes
        return tuple(
            replace(disc, compressed_ratio=ratio, junction_ratio=ratio) for disc in self.electrodes
        )


def _along_grid_axes(sigma: float | Triple) -> FloatArray:
    return np.broadcast_to(np.asarray(sigma, dtype=np.float64), 3)[::-1]
