"""The bidomain equations, solved plainly: slow, and the standard that the tuned solver is held to.

    ∇·((σi + σe) ∇Ve) = -∇·(σi ∇Vm) - I_stim                      (the paper's equation 4)
    β Cm ∂Vm/∂t = ∇·(σi ∇(Vm + Ve)) - β (I_ion + I_press)         (its equation 3)

Each step solves the first exactly, then advances the second and the cells from the old state.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.cells.models import MODELS


class PlainField:
    """Equation 4 as a sparse linear system.

    Ve is zero inside an electrode's body. Without a bath nothing is grounded, and its mean is zero.
    """

    def __init__(self, experiment: Experiment, discs: Sequence[Disc]) -> None:
        grid = experiment.grid
        self.intracellular = medium.conductance_matrix(grid, medium.intracellular_faces(experiment))
        outside = medium.conductance_matrix(grid, medium.extracellular_faces(experiment, discs))
        self._floats = grid.bath_layers == 0
        held_at_zero = (medium.extracellular_conductivity(experiment, discs).ravel() == 0) * 1.0
        held_at_zero[0] = self._floats
        self.matrix = (
            self.intracellular + outside + scipy.sparse.diags_array(held_at_zero)
        ).tocsr()
        self._injected = medium.injected_current(experiment)

    def source(self, vm: FloatArray, stimulating: bool) -> FloatArray:
        """The right-hand side, for Vm over the tissue."""
        everywhere = np.pad(vm.ravel().astype(float), (0, self._injected.size - vm.size))
        return np.asarray(stimulating * self._injected.ravel() - self.intracellular @ everywhere)

    def potential(self, vm: FloatArray, stimulating: bool) -> FloatArray:
        """Ve over the tissue and the bath."""
        ve = self._factors.solve(self.source(vm, stimulating)).reshape(self._injected.shape)
        return ve - ve.mean() if self._floats else ve

    @cached_property
    def _factors(self) -> "scipy.sparse.linalg.SuperLU[np.float64]":
        return scipy.sparse.linalg.splu(self.matrix.tocsc(), permc_spec="MMD_AT_PLUS_A")


class PlainTissue:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._model = MODELS[experiment.cell_model]
        shape, initial = experiment.grid.tissue_shape, self._model.initial
        self.state = initial._make(np.full(shape, value) for value in initial)
        self.field = PlainField(experiment, experiment.discs_at(0))
        self._pressed = medium.pressed_cells(experiment)
        crosses = experiment.stimulus.kind == "transmembrane"
        self._paced = crosses * experiment.stimulus_ua_per_cm2 * medium.stimulated_cells(experiment)

    def step(self, stimulating: bool) -> FloatArray:
        """Advance the state, and return Ve as it was before."""
        experiment, vm = self._experiment, self.state.v
        ve = self.field.potential(vm, stimulating)
        vi = ve.copy()
        vi[: len(vm)] += vm
        leaving = (self.field.intracellular @ vi.ravel())[: vm.size].reshape(vm.shape)
        i_press = self._pressed * experiment.press_per_ms * (vm - experiment.press_reversal_mv)
        applied = stimulating * self._paced - leaving / experiment.cell_capacitance - i_press
        self.state = self._model.step(self.state, applied, experiment.dt_ms)
        return ve
