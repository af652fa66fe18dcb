"""The tuned counterpart of `plain.PlainTissue`, and the threads that share its steps."""

import threading
import time
from collections.abc import Callable
from types import ModuleType
from typing import Self

import numpy as np
from numpy.typing import NDArray

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain import kernels, medium
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field
from compute.cardiac.cells import beeler_reuter_tuned, mahajan_tuned, ten_tusscher_tuned
from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.vector.simd import WIDTH, Float32Array, aligned_zeros
from compute.cardiac.vector.tables import tabulate
from compute.cpus import allowed_cpus

_TUNED: dict[CellName, ModuleType] = {
    "mahajan": mahajan_tuned,
    "beeler_reuter": beeler_reuter_tuned,
    "ten_tusscher": ten_tusscher_tuned,
}

_MOST_THREADS = 8
"""The field is solved on one thread, so beyond a few the cells no longer set the pace."""
_CHUNKS_PER_THREAD = 8
"""With less to do in a step, a thread would spend most of its time waiting for the others."""
_MAX_SPINS = 5_000_000
"""How many times a waiting thread reads a counter before it sleeps: a few milliseconds.

On a virtual machine, waking can take longer than a step, so a thread stays awake between steps.
It yields every few microseconds while it waits, and so keeps no other thread from running.
"""
_SLEEP_S = 2e-5
"""Long enough to hand the processor to a worker that was interrupted in its chunk."""


class Tissue:
    """The cells of a slab, and the threads that advance them. Use it in a `with` block."""

    def __init__(self, experiment: Experiment, threads: int | None = None) -> None:
        grid, model = experiment.grid, _TUNED[experiment.cell_model]
        self._data = data = _lay_out(experiment, model)
        self._flat = list(data.voltages[:, data.margin : data.margin + grid.tissue_cells])
        self._copies: list[Float32Array] = [flat.reshape(grid.tissue_shape) for flat in self._flat]
        self._scale = (
            experiment.dt_ms * experiment.intracellular_share / experiment.cell_capacitance
        )
        self.steps, self.dt_ms = 0, experiment.dt_ms
        self.threads = threads or _useful_threads(data.chunks)
        work = kernels.worker(model.advance, len(model.INITIAL), len(model.Columns._fields))
        self.pool = WorkerPool(work, data, self.threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.pool.close()

    @property
    def vm(self) -> Float32Array:
        """Vm now, as a view that holds through the next step and no longer."""
        return self._copies[self.steps % 2]

    @property
    def has_diverged(self) -> bool:
        return bool(self._data.counters[kernels.DIVERGED])

    def step(self, field: Field | None, stimulating: bool) -> None:
        """Advance one step, leaving `field` solved for the Vm that it started from.

        The cells need no part of Ve until they have been advanced, so both go on at once.
        """
        self.pool.start(stimulating)
        if field:
            field.solve(self.vm, stimulating)
        self.pool.finish()
        self.steps += 1
        if field:
            vm, outflow = self._flat[self.steps % 2], field.outflow.reshape(-1)
            kernels.add_currents(vm, outflow, field.changed_tissue, field.corrections, self._scale)

    def watch(self, cells: IntArray, level_mv: float) -> "Crossings":
        """Start to time when some cells' Vm first rises through a level."""
        return Crossings(self, cells, level_mv)

    def last_step(self) -> tuple[Float32Array, Float32Array]:
        """Vm before and after the last step, by the cells' numbers."""
        return self._flat[(self.steps - 1) % 2], self._flat[self.steps % 2]


class Crossings:
    """When some cells' Vm first rises through a level. Call `note` after every step."""

    def __init__(self, tissue: Tissue, cells: IntArray, level_mv: float) -> None:
        self._tissue, self._level_mv = tissue, float(level_mv)
        self._rows = np.column_stack([cells, np.arange(cells.size)])
        self._steps = np.full(cells.size, np.nan)
        self.waiting = cells.size
        """How many of the cells have yet to cross."""

    def note(self) -> None:
        if self.waiting:
            (before, after), step = self._tissue.last_step(), self._tissue.steps - 1
            self.waiting = kernels.note_crossings(
                before, after, self._level_mv, step, self._rows, self.waiting, self._steps
            )

    @property
    def times_ms(self) -> FloatArray:
        """From the start of the run, interpolated between steps. NaN for a cell that waits."""
        return np.asarray(self._steps * self._tissue.dt_ms)


class WorkerPool:
    """Between `start` and `finish` the worker threads advance cells, and the caller is free.

    `threads` counts the caller, which works too once it calls `finish`.
    """

    def __init__(
        self, work: Callable[[kernels.StepData, int], None], data: kernels.StepData, threads: int
    ) -> None:
        self._work, self._data = work, data
        work(data, 1)  # Compiles it, before any worker calls it.
        self._wake_events = [threading.Event() for _ in range(threads - 1)]
        self._workers = [
            threading.Thread(target=self._run, args=(event,), name="cells", daemon=True)
            for event in self._wake_events
        ]
        for worker in self._workers:
            worker.start()

    def start(self, stimulating: bool) -> None:
        kernels.release(self._data.counters, self._data.chunks, stimulating)
        self._wake()

    def finish(self) -> None:
        """Do what is left of the step, and wait for the chunks that workers have in hand."""
        self._work(self._data, 1)
        while not kernels.all_finished(self._data.counters, _MAX_SPINS):
            time.sleep(_SLEEP_S)

    def close(self) -> None:
        self._data.counters[kernels.CLOSED] = 1
        self._wake()
        for worker in self._workers:
            worker.join()

    def _wake(self) -> None:
        for event in self._wake_events:
            if not event.is_set():
                event.set()

    def _run(self, wake_event: threading.Event) -> None:
        while wake_event.wait():
            wake_event.clear()
            if self._data.counters[kernels.CLOSED]:
                return
            self._work(self._data, _MAX_SPINS)


def _useful_threads(chunks: int) -> int:
    """As many as this process may use, if there is enough for each to do."""
    return max(1, min(allowed_cpus(), _MOST_THREADS, chunks // _CHUNKS_PER_THREAD))


def _lay_out(experiment: Experiment, model: ModuleType) -> kernels.StepData:
    grid, share = experiment.grid, experiment.intracellular_share
    blocks, plane = -(-grid.tissue_cells // WIDTH), grid.nx * grid.ny
    margin = plane + -plane % WIDTH
    voltages = aligned_zeros(2, blocks * WIDTH + 2 * margin)
    voltages[:] = MODELS[experiment.cell_model].initial.v
    states = aligned_zeros(blocks, len(model.INITIAL), WIDTH)
    states[:] = np.array(model.INITIAL)[:, None]
    crossing = share if experiment.stimulus.kind == "extracellular" else 1.0
    return kernels.StepData(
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
        coupling_per_ms=tuple(experiment.coupling_per_ms.tolist()),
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
