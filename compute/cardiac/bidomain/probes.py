"""Sampling the potentials at the electrodes while the tissue runs."""

from typing import NamedTuple

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field
from compute.cardiac.bidomain.layers import Real
from compute.cardiac.timing import sample_times

UNDISTURBED_DEPTH_MM = 2.0


class Traces(NamedTuple):
    """One electrode's potentials, each a mean over cells."""

    junction_mv: FloatArray
    """Ve in the first layer of bath under the disc."""
    ring_mv: FloatArray
    """Ve in the same layer, around the disc."""
    intracellular_mv: FloatArray
    transmembrane_mv: FloatArray
    """Vi and Vm in the top layer of tissue under the disc."""
    undisturbed_mv: FloatArray
    """Vm 2 mm further down, or in the deepest layer: out of the reach of the pressure."""


class _Means:
    """The means over several sets of cells in a layer."""

    def __init__(self, sets: list[IntArray]) -> None:
        self._cells = np.concatenate([np.zeros(0, dtype=np.int64), *sets])
        self._sizes = np.array([cells.size for cells in sets], dtype=np.int64)
        self._starts = np.cumsum(self._sizes) - self._sizes

    def __call__(self, layer: Real) -> FloatArray:
        sums = np.add.reduceat(layer.take(self._cells), self._starts, dtype=np.float64)
        return np.asarray(sums / self._sizes)


class Probes:
    """A sample that falls between two steps is interpolated from both."""

    def __init__(self, experiment: Experiment) -> None:
        grid, discs = experiment.grid, experiment.electrodes
        self.time_ms = sample_times(experiment.duration_ms, experiment.output_interval_ms)
        self._wanted = np.minimum(
            np.round(self.time_ms / experiment.dt_ms, 6), experiment.steps - 1
        )
        self._steps = np.union1d(np.floor(self._wanted), np.ceil(self._wanted))
        self._rows = {int(step): row for row, step in enumerate(self._steps)}
        self._under = _Means([medium.cells_near(grid, disc) for disc in discs])
        self._around = _Means([medium.ring_cells(grid, disc) for disc in discs])
        self._deep = max(grid.tissue_layers - 1 - grid.layers_in(UNDISTURBED_DEPTH_MM), 0)
        self._values = np.zeros((self._steps.size, len(Traces._fields), len(discs)))

    def sample(self, step: int, vm: Real, field: Field) -> None:
        """Note the potentials, if this step is wanted. `field` has been solved for `vm`."""
        if step in self._rows:
            tissue, bath = field.surface_potentials()
            under, transmembrane = self._under, self._under(vm[-1])
            self._values[self._rows[step]] = Traces(
                junction_mv=under(bath),
                ring_mv=self._around(bath),
                intracellular_mv=transmembrane + under(tissue),
                transmembrane_mv=transmembrane,
                undisturbed_mv=under(vm[self._deep]),
            )

    def traces(self) -> list[Traces]:
        return [
            Traces._make(np.interp(self._wanted, self._steps, trace) for trace in electrode)
            for electrode in self._values.T
        ]
