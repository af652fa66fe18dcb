"""The currents c that stand in for the electrodes, so that the medium can be solved as layered.

The electrodes change the matrix A0 of the layered medium in a few cells, to A = A0 + Δ. The
solution of A Ve = b is then Ve0 + A0⁻¹ c, where Ve0 = A0⁻¹ b and

    (I + Δ A0⁻¹) c = -Δ Ve0
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.layers import LayeredMedium, Real, SubgridTransform, stored_as
from compute.errors import DivergenceError

_TOLERANCE = 1e-6
"""The relative residual that ends conjugate gradients: near the precision in which Vm is held."""
_MOST_ITERATIONS = 2000
"""Ends a solve that has stalled, so that a job fails and does not hang."""


class CapacitanceMatrix:
    """c from Δ Ve0, exactly, by the dense inverse: Woodbury's capacitance matrix."""

    def __init__(self, layers: LayeredMedium, delta: medium.Perturbation, dtype: DTypeLike) -> None:
        matrix = np.zeros((delta.rows.size,) * 2, order="F")
        for batch, green in layers.green(delta.columns, delta.rows):
            matrix[:, batch] = -(delta.matrix @ green)
            matrix[batch, batch] -= 1
        self._inverse = stored_as(np.linalg.inv(matrix), dtype)

    def __call__(self, residual: Real) -> Real:
        return self._inverse @ residual


class ConjugateGradients:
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
        modes = self._layers.respond(sources.to_modes(currents), sources.layers)[targets.layers]
        return np.asarray(targets.from_modes(modes), dtype=np.float64)
