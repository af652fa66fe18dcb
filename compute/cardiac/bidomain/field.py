"""The tuned elliptic solver: exact, yet it transforms only one layer of Vm in each step.

Both domains are isotropic, so with k = σi / (σi + σe) the potential u = Ve + k Vm has no source
inside undisturbed tissue. Its sources are a dipole g k Vm across the tissue's surface (g being
those faces' conductance), the electrodes' corrections c, and the stimulus s. With L the sum of
differences from neighbours, and f = g (Ve below the surface - Ve above it), equation 4 gives

    σi L (Vm + Ve) = σi (1 - k) L Vm + k (s + c - f)

for the current that leaves a cell in equation 3. So a step needs f and c, and no more of Ve.

The electrodes change the matrix A0 of the layered medium in a few cells, to A = A0 + Δ. The
solution of A Ve = b is then Ve0 + A0⁻¹ c, where Ve0 = A0⁻¹ b and

    (I + Δ A0⁻¹) c = -Δ Ve0
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import DTypeLike

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.bidomain.layers import LayeredMedium, PlaneTransform, Real, SubgridTransform
from compute.errors import DivergenceError

MOST_DENSE_UNKNOWNS = 4000
"""The dense inverse then takes 64 MB, all of which is read in every step."""
_TOLERANCE = 1e-6
"""The relative residual that ends conjugate gradients: near the precision in which Vm is held."""
_MOST_ITERATIONS = 2000
"""Ends a solve that has stalled, so that a job fails and does not hang."""
_NEGLIGIBLE = 1e-15
"""The product of two numbers above this is still a normal number in single precision."""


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
        on_iteration: Callable[[], None] = lambda: None,
    ) -> None:
        grid = experiment.grid
        layers, delta = LayeredMedium(experiment), medium.perturbation(experiment, discs)
        self._experiment, self._layers, self._rows = experiment, layers, delta.rows
        self._plane = PlaneTransform(grid.ny, grid.nx, dtype)
        self._sources = SubgridTransform(grid.shape, delta.rows, dtype)
        self._targets = SubgridTransform(grid.shape, delta.columns, dtype)
        self._difference = delta.matrix.astype(np.dtype(dtype))
        self._share = experiment.intracellular_share
        self._seen_tissue = delta.columns[delta.columns < grid.tissue_cells]
        self.changed_tissue = delta.rows[delta.rows < grid.tissue_cells]
        self.is_direct = delta.rows.size <= most_dense_unknowns
        self._correct: Callable[[Real], Real] = (
            _CapacitanceMatrix(layers, delta, dtype)
            if self.is_direct
            else _ConjugateGradients(layers, delta, on_iteration)
        )
        self._prepare_responses(dtype)
        self._prepare_stimulus(delta, dtype)

    def _prepare_responses(self, dtype: DTypeLike) -> None:
        """Mode by mode, what the surface's Vm and the corrections each contribute."""
        layers, bath = self._layers, self._experiment.grid.tissue_layers
        g, every = layers.surface_conductance, np.arange(layers.shape[0])
        unit = np.ones((1, *layers.shape[1:]))
        from_bath = layers.respond(unit, every[[bath]], every)
        dipole = layers.respond(unit, every[[bath - 1]], every) - from_bath
        strength = g * self._share
        self._targets_per_vm = _stored_as(strength * dipole[self._targets.layers], dtype)
        self._bath_per_vm = _stored_as(strength * dipole[bath], dtype)
        self._outflow_per_vm = _stored_as(
            strength * (g * (dipole[bath - 1] - dipole[bath]) - 1), dtype
        )
        # A0 is symmetric, so a source's effect across the surface is the dipole's at the source.
        self._outflow_per_correction = _stored_as(g * dipole[self._sources.layers], dtype)
        self._bath_per_correction = _stored_as(from_bath[self._sources.layers], dtype)

    def _prepare_stimulus(self, delta: medium.Perturbation, dtype: DTypeLike) -> None:
        layers, bath = self._layers, self._experiment.grid.tissue_layers
        injected = medium.injected_current(self._experiment)
        potential = layers.solve(injected) if injected.any() else injected
        outflow = layers.surface_conductance * (potential[bath - 1] - potential[bath])
        self._stimulus_residual = _stored_as(delta.matrix @ potential.flat[delta.columns], dtype)
        self._stimulus_outflow = _stored_as(outflow, dtype)
        self._stimulus_bath = _stored_as(potential[bath], dtype)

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


def _stored_as(values: Real, dtype: DTypeLike) -> Real:
    """In the working precision, without the subnormal numbers that slow a processor down."""
    stored: Real = values.astype(dtype, order="C")
    stored[np.abs(stored) < _NEGLIGIBLE] = 0
    return stored


class _CapacitanceMatrix:
    """c from Δ Ve0, exactly, by the dense inverse: Woodbury's capacitance matrix."""

    def __init__(self, layers: LayeredMedium, delta: medium.Perturbation, dtype: DTypeLike) -> None:
        matrix = np.zeros((delta.rows.size,) * 2, order="F")
        for batch, green in layers.green(delta.columns, delta.rows):
            matrix[:, batch] = -(delta.matrix @ green)
            matrix[batch, batch] -= 1
        self._inverse = _stored_as(np.linalg.inv(matrix), dtype)

    def __call__(self, residual: Real) -> Real:
        return self._inverse @ residual


class _ConjugateGradients:
    """For too many changed cells to invert: conjugate gradients on A, preconditioned by A0.

    Every residual is zero outside the changed cells, so the iteration needs only those. A
    potential is carried together with the currents c of which it is A0⁻¹ c. It starts from the
    last step's answer. `on_iteration` may raise to stop it.
    """

    def __init__(
        self, layers: LayeredMedium, delta: medium.Perturbation, on_iteration: Callable[[], None]
    ) -> None:
        self._layers, self._matrix, self._on_iteration = layers, delta.matrix, on_iteration
        self._sources = SubgridTransform(layers.shape, delta.rows, np.float64)
        self._targets = SubgridTransform(layers.shape, delta.columns, np.float64)
        self._rows = np.searchsorted(delta.columns, delta.rows)
        self._currents = np.zeros(delta.rows.size)
        self._balanced = np.zeros(delta.rows.size)
        """(I + Δ A0⁻¹) c, for the c in `_currents`."""

    def __call__(self, residual: Real) -> Real:
        wanted = -residual.astype(np.float64)
        goal = _TOLERANCE * max(float(np.linalg.norm(wanted)), _TOLERANCE)
        direction, potential, last_energy = 0.0 * wanted, np.zeros(self._matrix.shape[1]), 1.0
        for _ in range(_MOST_ITERATIONS):
            left = wanted - self._balanced
            if not np.linalg.norm(left) > goal:
                return self._currents.astype(residual.dtype)
            self._on_iteration()
            preconditioned = self._potential(left)
            energy = float(left @ preconditioned[self._rows])
            direction = left + energy / last_energy * direction
            potential = preconditioned + energy / last_energy * potential
            image = direction + self._matrix @ potential
            distance = energy / (potential[self._rows] @ image)
            self._currents += distance * direction
            self._balanced += distance * image
            last_energy = energy
        raise DivergenceError(
            f"The extracellular potential did not converge in {_MOST_ITERATIONS} iterations. "
            "Bring compressed_ratio and junction_ratio nearer to 1."
        )

    def _potential(self, currents: FloatArray) -> FloatArray:
        sources, targets = self._sources, self._targets
        modes = self._layers.respond(sources.to_modes(currents), sources.layers, targets.layers)
        return np.asarray(targets.from_modes(modes), dtype=np.float64)
