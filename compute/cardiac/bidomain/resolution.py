"""Whether the grid is fine enough for the conductivities.

A plane wave along an axis obeys the cable equation, with D = σi σe / ((σi + σe) β Cm). Its true
velocity is a constant of the cell model times √D, and the grid's error depends on Δx / √D and Δt
alone. That error is found by timing a wave along a strand one cell wide, at the run's own spacing
and step, for the axis that conducts worst.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.cardiac.bidomain import activation, medium
from compute.cardiac.bidomain.checks import smooth_step_ms
from compute.cardiac.bidomain.experiment import Experiment, Stimulus
from compute.cardiac.cells.models import CellName
from compute.cardiac.timing import first_step_at, rounded_down
from compute.notices import Notice


class Convergence(NamedTuple):
    """How a cell model's wave converges, in lengths of √(D · 1 ms). The tests derive these."""

    velocity_per_ms: float
    """Extrapolated to no spacing and no step."""
    spacing: float
    step_ms: float
    """With these two, or less, the wave is within `TOLERATED_SLOWING` of that velocity."""


CONVERGENCE: dict[CellName, Convergence] = {
    "mahajan": Convergence(1.737, 0.5, 0.02),
    "beeler_reuter": Convergence(1.519, 0.6, 0.02),
    "ten_tusscher": Convergence(1.985, 0.55, 0.01),
}
TOLERATED_SLOWING = 0.1
"""About how far measured velocities differ from heart to heart, and the codes of Niederer et al.
(2011) from one another on their finest grid."""
_SERIOUS_SLOWING = 0.5
"""Beyond this a wave jumps from cell to cell, and is close to being blocked by the grid alone."""
_STRAND_LENGTH, _STIMULUS_LENGTH = 48.0, 6.0
"""In lengths of √(D · 1 ms): the wave is steady after a quarter of the strand."""
_FEWEST_CELLS = 16
_BLOCKED_MS = 20.0
"""A wave that has fired no cell for this long has stopped."""


def grid_warnings(experiment: Experiment) -> list[Notice]:
    """`grid_coarse`, with a spacing and a step that would do, if waves are over 10% too slow."""
    coupling = np.where(
        np.array(experiment.grid.tissue_shape) > 1, experiment.coupling_per_ms, np.inf
    )
    axis, enough = int(coupling.argmin()), CONVERGENCE[experiment.cell_model]
    spacing = float(coupling[axis]) ** -0.5
    if not spacing or (spacing <= enough.spacing and experiment.dt_ms <= enough.step_ms):
        return []
    velocity = strand_velocity(experiment.cell_model, spacing, experiment.dt_ms)
    slowing = 1 - velocity / enough.velocity_per_ms
    if slowing <= TOLERATED_SLOWING:
        return []
    dx_mm = min(rounded_down(experiment.dx_mm * enough.spacing / spacing), experiment.dx_mm)
    dt_ms = rounded_down(min(enough.step_ms, smooth_step_ms(replace(experiment, dx_mm=dx_mm))))
    axes = [
        name for name, each in zip("xyz", coupling[::-1], strict=True) if each == coupling[axis]
    ]
    along = "" if len(axes) == 3 else f" along {' and '.join(axes)}"
    effect = f"conducts about {slowing:.0%} too slowly" if velocity else "blocks a wave"
    message = (
        f"The grid is too coarse for these conductivities: it {effect}{along}, which distorts "
        f"velocities, activation times and upstrokes. Use dx_mm of {dx_mm:g} or less, with dt_ms "
        f"of {dt_ms:g} or less, to be within {TOLERATED_SLOWING:.0%}."
    )
    return [Notice("grid_coarse", message, "serious" if slowing > _SERIOUS_SLOWING else "caution")]


def strand_velocity(cell_model: CellName, spacing: float, dt_ms: float) -> float:
    """A wave's velocity per ms, or 0 if it is blocked. Lengths are in √(D · 1 ms)."""
    from compute.cardiac.bidomain.tissue import Tissue

    cells = max(math.ceil(_STRAND_LENGTH / spacing), _FEWEST_CELLS)
    # These conductivities give D = 1 mm²/ms, so that the unit of length is the millimetre.
    strand = Experiment(
        tissue_mm=(spacing, cells * spacing, spacing),
        bath_mm=0,
        dx_mm=spacing,
        sigma_i_s_per_m=2,
        sigma_e_s_per_m=2,
        surface_to_volume_per_cm=1000,
        cell_model=cell_model,
        stimulus=Stimulus(width_mm=max(_STIMULUS_LENGTH, spacing)),
        electrodes=(),
    )
    strand = replace(strand, dt_ms=min(dt_ms, smooth_step_ms(strand)))
    pulse = first_step_at(strand.stimulus.duration_ms, strand.dt_ms)
    with Tissue(strand, threads=1) as tissue:
        fired = tissue.watch(np.arange(cells), activation.ACTIVATION_MV)
        waiting, last_step = cells, 0
        while waiting > cells // 4:
            if (tissue.steps - last_step) * strand.dt_ms > _BLOCKED_MS:
                return 0.0
            tissue.step(None, tissue.steps < pulse)
            fired.note()
            if fired.waiting < waiting:
                waiting, last_step = fired.waiting, tissue.steps
    timed = slice(cells // 3, cells - cells // 4)
    return float(
        1 / np.polyfit(medium.centres_mm(cells, spacing)[timed], fired.times_ms[timed], 1)[0]
    )
