"""The tuned elliptic solvers, which are exact.

Let k = σi / (σi + σe) along z, and u = Ve + k Vm. Where the tissue has that same share along x and
y, u has no source inside undisturbed tissue. Its sources are a dipole g k Vm across the tissue's
surface (g being those faces' conductance), the electrodes' corrections c, and the stimulus s. With
L the sum of differences from neighbours along an axis, and f = g (Ve below the surface - Ve above
it), equation 4 gives

    Σ σi L (Vm + Ve) = Σ σi σe / (σi + σe) L Vm + k (s + c - f)

for the current that leaves a cell in equation 3. So a step needs f and c and no more of Ve, and
`SurfaceField` transforms only one layer of Vm. Without a bath f, c and s are zero: the monodomain.

Where the share along an axis is k + δ, u has the further source -δ (σi + σe) L Vm throughout the
tissue, and the current that leaves a cell has the further term δ L ((σi + σe) Ve + σi Vm).
`VolumeField` transforms every layer to find them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.corrections import CapacitanceMatrix, ConjugateGradients
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.bidomain.layers import (
    LayeredMedium,
    PlaneTransform,
    Real,
    SubgridTransform,
    stored_as,
)

MOST_DENSE_UNKNOWNS = 4000
"""The dense inverse then takes 64 MB, all of which is read in every step."""


def make_field(
    experiment: Experiment,
    discs: Sequence[Disc],
    *,
    dtype: DTypeLike = np.float32,
    most_dense_unknowns: int = MOST_DENSE_UNKNOWNS,
    on_iteration: Callable[[], None] = lambda: None,
) -> "Field | None":
    """The quickest solver that is exact for a medium. None for a monodomain, which needs none."""
    if experiment.has_equal_anisotropy and not experiment.grid.bath_layers:
        return None
    kind = SurfaceField if experiment.has_equal_anisotropy else VolumeField
    return kind(experiment, discs, dtype, most_dense_unknowns, on_iteration)


class Field(ABC):
    """`solve` sets `outflow` and `corrections`; the potentials can then be asked for."""

    outflow: Real
    """f, in each cell of the surface; or, in every cell, f less the further term over k."""
    corrections: Real
    """c, in each changed cell. Those of `changed_tissue` come first."""

    def __init__(
        self,
        experiment: Experiment,
        discs: Sequence[Disc],
        dtype: DTypeLike,
        most_dense_unknowns: int,
        on_iteration: Callable[[], None],
    ) -> None:
        grid = experiment.grid
        layers, delta = LayeredMedium(experiment), medium.perturbation(experiment, discs)
        self._experiment, self._layers, self._rows = experiment, layers, delta.rows
        self._plane = PlaneTransform(grid.ny, grid.nx, dtype)
        self._sources = SubgridTransform(grid.shape, delta.rows, dtype)
        self._targets = SubgridTransform(grid.shape, delta.columns, dtype)
        self._difference = delta.matrix.astype(np.dtype(dtype))
        self._share, self._bath = experiment.intracellular_share, grid.tissue_layers
        self._excess = experiment.shares - self._share
        self._unequal = layers.sideways(self._excess * (experiment.sigma_i + experiment.sigma_e))
        """δ (σi + σe) L, in each mode."""
        self._seen_tissue = delta.columns[delta.columns < grid.tissue_cells]
        self.changed_tissue = delta.rows[delta.rows < grid.tissue_cells]
        self.is_direct = delta.rows.size <= most_dense_unknowns
        self._correct: Callable[[Real], Real] = (
            CapacitanceMatrix(layers, delta, dtype)
            if self.is_direct
            else ConjugateGradients(layers, delta, on_iteration)
        )
        self._prepare(dtype)

    @abstractmethod
    def _prepare(self, dtype: DTypeLike) -> None:
        """Work out what is the same in every step."""

    @abstractmethod
    def _solve(self, vm: Real, level: float, stimulating: bool) -> None:
        """Solve for Vm less a level."""

    @abstractmethod
    def surface_potentials(self) -> tuple[Real, Real]:
        """Ve in the top layer of the tissue, and in the first of the bath."""

    def solve(self, vm: Real, stimulating: bool) -> None:
        """Solve for Vm over the tissue, which must stay as it is until the next call."""
        self._vm, self._stimulating = vm, stimulating
        # A uniform Vm drives nothing, and leaving it out keeps single precision's digits.
        self._solve(vm, vm[-1, 0, 0], stimulating)

    def potential(self) -> FloatArray:
        """Ve in every cell. It means nothing inside an electrode's body."""
        plane = PlaneTransform(*self._layers.shape[1:], np.float64)
        currents = self._stimulating * medium.injected_current(self._experiment)
        currents.flat[self._rows] += self.corrections
        modes = self._membrane_source(plane.to_modes(self._vm)) + plane.to_modes(currents)
        potential = np.asarray(plane.from_modes(self._layers.invert(modes)), dtype=np.float64)
        potential[: self._bath] -= self._share * self._vm
        return potential if len(potential) > self._bath else potential - potential.mean()

    def _membrane_source(self, vm_modes: Real) -> FloatArray:
        """The modes of the sources of u that Vm makes."""
        source, bath = np.zeros(self._layers.shape), self._bath
        np.multiply(-self._unequal, vm_modes, out=source[:bath])
        dipole = self._layers.surface_conductance * self._share * vm_modes[-1]
        source[bath - 1] += dipole
        source[bath : bath + 1] -= dipole
        return source

    def _residual(self, u_modes: Real, vm: Real, level: float) -> Real:
        """Δ Ve0, from the modes of u in the layers that the electrodes reach."""
        layered = self._targets.from_modes(u_modes)
        layered[: self._seen_tissue.size] -= self._share * (vm.take(self._seen_tissue) - level)
        return np.asarray(self._difference @ layered)

    def _stimulus_modes(self) -> FloatArray:
        """The modes of the potential that the stimulus makes in the layered medium."""
        injected = medium.injected_current(self._experiment)
        if not injected.any():
            return injected
        plane = PlaneTransform(*self._layers.shape[1:], np.float64)
        return self._layers.invert(np.asarray(plane.to_modes(injected), dtype=np.float64))


class SurfaceField(Field):
    """For tissue under a bath, whose σe / σi is the same along every axis."""

    def _prepare(self, dtype: DTypeLike) -> None:
        """Mode by mode, what the surface's Vm, the corrections and the stimulus each contribute."""
        layers, bath, g = self._layers, self._bath, self._layers.surface_conductance
        from_bath = layers.respond(1.0, bath)
        dipole = layers.respond(1.0, bath - 1) - from_bath
        strength = g * self._share
        self._targets_per_vm = stored_as(strength * dipole[self._targets.layers], dtype)
        self._bath_per_vm = stored_as(strength * dipole[bath], dtype)
        self._outflow_per_vm = stored_as(
            strength * (g * (dipole[bath - 1] - dipole[bath]) - 1), dtype
        )
        # A0 is symmetric, so a source's effect across the surface is the dipole's at the source.
        self._outflow_per_correction = stored_as(g * dipole[self._sources.layers], dtype)
        self._bath_per_correction = stored_as(from_bath[self._sources.layers], dtype)
        stimulus = self._stimulus_modes()
        self._stimulus_residual = stored_as(
            self._difference @ self._targets.from_modes(stimulus[self._targets.layers]), dtype
        )
        below, above = self._plane.from_modes(stimulus[bath - 1 : bath + 1])
        self._stimulus_outflow = stored_as(g * (below - above), dtype)
        self._stimulus_bath = stored_as(above, dtype)

    def _solve(self, vm: Real, level: float, stimulating: bool) -> None:
        self._modes = self._plane.to_modes(vm[-1] - level)
        residual = self._residual(self._targets_per_vm * self._modes, vm, level)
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
        bath = self._gather(self._bath_per_vm, self._bath_per_correction)
        if self._stimulating:
            bath += self._stimulus_bath
        return bath + self.outflow / self._layers.surface_conductance, bath


class VolumeField(Field):
    """For any conductivities, with a bath or without."""

    def _prepare(self, dtype: DTypeLike) -> None:
        self._stimulus = self._stimulus_modes()
        inside = self._layers.sideways(self._excess * self._experiment.sigma_i)
        self._outflow_per_ve = stored_as(-self._unequal / self._share, dtype)
        self._outflow_per_vm = stored_as(-inside / self._share, dtype)

    def _solve(self, vm: Real, level: float, stimulating: bool) -> None:
        layers, bath, vm_modes = self._layers, self._bath, self._plane.to_modes(vm - level)
        u = layers.invert(self._membrane_source(vm_modes))
        if stimulating:
            u += self._stimulus
        seen = u[self._targets.layers].astype(vm.dtype)
        self.corrections = self._correct(self._residual(seen, vm, level))
        if self.corrections.size:
            u += layers.respond(self._sources.to_modes(self.corrections), self._sources.layers)
        self._modes = ve = u[: bath + 1].astype(vm.dtype)
        ve[:bath] -= self._share * vm_modes
        outflow = self._outflow_per_ve * ve[:bath] + self._outflow_per_vm * vm_modes
        outflow[-1] += layers.surface_conductance * (ve[bath - 1] - ve[-1])
        self.outflow = self._plane.from_modes(outflow)

    def surface_potentials(self) -> tuple[Real, Real]:
        tissue, bath = self._plane.from_modes(self._modes[-2:])
        return tissue, bath
