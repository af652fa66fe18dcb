"""The tuned counterpart of `plain.PlainTissue`."""

from types import ModuleType
from typing import Self

import numpy as np
from numpy.typing import NDArray

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain import sweep as kernels
from compute.cardiac.bidomain.crew import Crew, useful_threads
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field
from compute.cardiac.cells import beeler_reuter_tuned, mahajan_tuned
from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.vector.lanes import WIDTH, Singles, aligned_zeros
from compute.cardiac.vector.tables import tabulate

_TUNED: dict[CellName, ModuleType] = {
    "mahajan": mahajan_tuned,
    "beeler_reuter": beeler_reuter_tuned,
}


class Tissue:
    """The cells of a slab, and the threads that advance them. Use it in a `with` block."""

    def __init__(self, experiment: Experiment, threads: int | None = None) -> None:
        grid, model = experiment.grid, _TUNED[experiment.cell_model]
        self._sweep = sweep = _lay_out(experiment, model)
        self._flat = list(sweep.voltages[:, sweep.margin : sweep.margin + grid.tissue_cells])
        self._copies: list[Singles] = [flat.reshape(grid.tissue_shape) for flat in self._flat]
        self._scale = (
            experiment.dt_ms * experiment.intracellular_share / experiment.cell_capacitance
        )
        self.steps = 0
        self.threads = threads or useful_threads(sweep.chunks)
        work = kernels.worker(model.advance, len(model.INITIAL), len(model.Columns._fields))
        self.crew = Crew(work, sweep, self.threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.crew.close()

    @property
    def vm(self) -> Singles:
        """Vm now, as a view that holds through the next step and no longer."""
        return self._copies[self.steps % 2]

    @property
    def has_diverged(self) -> bool:
        return bool(self._sweep.counters[kernels.DIVERGED])

    def step(self, field: Field, stimulating: bool) -> None:
        """Advance one step, leaving `field` solved for the Vm that it started from.

        The cells need no part of Ve until they have been advanced, so both go on at once.
        """
        self.crew.start(stimulating)
        field.solve(self.vm, stimulating)
        self.crew.finish()
        self.steps += 1
        vm, outflow = self._flat[self.steps % 2], field.outflow.reshape(-1)
        kernels.add_currents(vm, outflow, field.changed_tissue, field.corrections, self._scale)

    def note_crossings(self, level_mv: float, crossings: FloatArray) -> None:
        """Note, in steps, when Vm first rose through a level in the deepest and top layers."""
        before, after = self._flat[(self.steps - 1) % 2], self._flat[self.steps % 2]
        kernels.note_crossings(before, after, level_mv, self.steps - 1, crossings)


def _lay_out(experiment: Experiment, model: ModuleType) -> kernels.Sweep:
    grid, share = experiment.grid, experiment.intracellular_share
    blocks, plane = -(-grid.tissue_cells // WIDTH), grid.nx * grid.ny
    margin = plane + -plane % WIDTH
    voltages = aligned_zeros(2, blocks * WIDTH + 2 * margin)
    voltages[:] = MODELS[experiment.cell_model].initial.v
    states = aligned_zeros(blocks, len(model.INITIAL), WIDTH)
    states[:] = np.array(model.INITIAL)[:, None]
    crossing = share if experiment.stimulus.kind == "extracellular" else 1.0
    return kernels.Sweep(
        voltages=voltages,
        states=states,
        table=tabulate(lambda v: model.columns(v, experiment.dt_ms)),
        flags=np.pad(_flags(experiment).ravel(), (0, -grid.tissue_cells % WIDTH)),
        counters=np.zeros(kernels.COUNTERS, dtype=np.int64),
        margin=margin,
        row=grid.nx,
        plane=plane,
        chunks=-(-blocks // kernels.BLOCKS_PER_CHUNK),
        dt_ms=float(experiment.dt_ms),
        coupling_per_ms=experiment.sigma_i_s_per_m * (1 - share) / experiment.cell_capacitance,
        press_per_ms=experiment.press_per_ms,
        press_reversal_mv=float(experiment.press_reversal_mv),
        stimulus_mv_per_ms=crossing * experiment.stimulus_ua_per_cm2,
    )


def _flags(experiment: Experiment) -> NDArray[np.uint8]:
    flags = np.zeros(experiment.grid.tissue_shape, dtype=np.uint8)
    flags[:, :, 1:] |= kernels.LEFT
    flags[:, :, :-1] |= kernels.RIGHT
    flags[:, 1:] |= kernels.FRONT
    flags[:, :-1] |= kernels.BACK
    flags[1:] |= kernels.BELOW
    flags[:-1] |= kernels.ABOVE
    flags[medium.pressed_cells(experiment)] |= kernels.PRESSED
    flags[medium.stimulated_cells(experiment)] |= kernels.STIMULATED
    return flags
