"""The tuned elliptic solver: exact, yet it transforms only one layer of Vm in each step.

Both domains are isotropic, so with k = σi / (σi + σe) the potential u = Ve + k Vm has no source
inside undisturbed tissue. Its sources are a dipole g k Vm across the tissue's surface (g being
those faces' conductance), the electrodes' corrections c, and the stimulus s. With L the sum of
differences from neighbours, and f = g (Ve below the surface - Ve above it), equation 4 gives

    σi L (Vm + Ve) = σi (1 - k) L Vm + k (s + c - f)

for the current that leaves a cell in equation 3. So a step needs f and c, and no more of Ve.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import DTypeLike

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.correction import (
    MOST_DENSE_UNKNOWNS,
    Capacitance,
    ConjugateGradients,
    Correction,
    stored_as,
)
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.bidomain.layers import Layers, Patch, Plane, Real


class Field:
    """`solve` sets `outflow` and `corrections`; the potentials can then be asked for."""

    outflow: Real
    """f, in each cell of the surface."""
    corrections: Real
    """c, in each changed cell. Those of `changed_tissue` come first."""

    def __init__(
        self,
        experiment: Experiment,
        discs: Iterable[Disc],
        *,
        dtype: DTypeLike = np.float32,
        most_dense_unknowns: int = MOST_DENSE_UNKNOWNS,
        pulse: Callable[[], None] = lambda: None,
    ) -> None:
        grid = experiment.grid
        layers, changes = Layers(experiment), medium.changes(experiment, discs)
        self._experiment, self._layers, self._rows = experiment, layers, changes.rows
        self._plane = Plane(grid.ny, grid.nx, dtype)
        self._sources = Patch(grid.shape, changes.rows, dtype)
        self._targets = Patch(grid.shape, changes.columns, dtype)
        self._difference = changes.matrix.astype(np.dtype(dtype))
        self._share = experiment.intracellular_share
        self._seen_tissue = changes.columns[changes.columns < grid.tissue_cells]
        self.changed_tissue = changes.rows[changes.rows < grid.tissue_cells]
        self.is_direct = changes.rows.size <= most_dense_unknowns
        self._correct: Correction = (
            Capacitance(layers, changes, dtype)
            if self.is_direct
            else ConjugateGradients(layers, changes, pulse)
        )
        self._prepare_responses(dtype)
        self._prepare_stimulus(changes, dtype)

    def _prepare_responses(self, dtype: DTypeLike) -> None:
        """Mode by mode, what the surface's Vm and the corrections each contribute."""
        layers, bath = self._layers, self._experiment.grid.tissue_layers
        g, every = layers.surface_conductance, np.arange(layers.shape[0])
        unit = np.ones((1, *layers.shape[1:]))
        from_bath = layers.respond(unit, every[[bath]], every)
        dipole = layers.respond(unit, every[[bath - 1]], every) - from_bath
        strength = g * self._share
        self._targets_per_vm = stored_as(strength * dipole[self._targets.layers], dtype)
        self._bath_per_vm = stored_as(strength * dipole[bath], dtype)
        self._outflow_per_vm = stored_as(
            strength * (g * (dipole[bath - 1] - dipole[bath]) - 1), dtype
        )
        # A0 is symmetric, so a source's effect across the surface is the dipole's at the source.
        self._outflow_per_correction = stored_as(g * dipole[self._sources.layers], dtype)
        self._bath_per_correction = stored_as(from_bath[self._sources.layers], dtype)

    def _prepare_stimulus(self, changes: medium.Changes, dtype: DTypeLike) -> None:
        layers, bath = self._layers, self._experiment.grid.tissue_layers
        injected = medium.injected_current(self._experiment)
        potential = layers.solve(injected) if injected.any() else injected
        outflow = layers.surface_conductance * (potential[bath - 1] - potential[bath])
        self._stimulus_residual = stored_as(changes.matrix @ potential.flat[changes.columns], dtype)
        self._stimulus_outflow = stored_as(outflow, dtype)
        self._stimulus_bath = stored_as(potential[bath], dtype)

    def solve(self, vm: Real, stimulating: bool) -> None:
        """Solve for Vm over the tissue, which must stay as it is until the next call."""
        self._vm, self._stimulating = vm, stimulating
        # A uniform Vm drives nothing, and leaving it out keeps single precision's digits.
        level = vm[-1, 0, 0]
        self._modes = self._plane.to_modes(vm[-1] - level)
        layered = self._targets.from_modes(self._targets_per_vm * self._modes)
        layered[: self._seen_tissue.size] -= self._share * (vm.take(self._seen_tissue) - level)
        residual = self._difference @ layered
        if stimulating:
            residual += self._stimulus_residual
        self.corrections = self._correct(residual)
        self._correction_modes = self._sources.to_modes(self.corrections)
        self.outflow = self._gather(self._outflow_per_vm, self._outflow_per_correction)
        if stimulating:
            self.outflow += self._stimulus_outflow

    def _gather(self, per_vm: Real, per_correction: Real) -> Real:
        corrected = np.einsum("zyx,zyx->yx", per_correction, self._correction_modes)
        return self._plane.from_modes(per_vm * self._modes + corrected)

    def surface_potentials(self) -> tuple[Real, Real]:
        """Ve in the top layer of the tissue, and in the first of the bath."""
        bath = self._gather(self._bath_per_vm, self._bath_per_correction)
        if self._stimulating:
            bath += self._stimulus_bath
        return bath + self.outflow / self._layers.surface_conductance, bath

    def potential(self) -> FloatArray:
        """Ve in every cell. It means nothing inside an electrode's body."""
        vm, bath = self._vm, self._experiment.grid.tissue_layers
        source = self._stimulating * medium.injected_current(self._experiment)
        dipole = self._layers.surface_conductance * self._share * vm[-1]
        source[bath - 1] += dipole
        source[bath] -= dipole
        source.flat[self._rows] += self.corrections
        potential = self._layers.solve(source)
        potential[:bath] -= self._share * vm
        return potential
