"""The electrodes' effect on the layered solution, as currents in the few cells that they change.

With A = A0 + Δ, the solution of A Ve = b is Ve0 + A0⁻¹ c, where Ve0 = A0⁻¹ b and

    (I + Δ A0⁻¹) c = -Δ Ve0
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from compute.arrays import FloatArray
from compute.cardiac.bidomain.layers import Layers, Patch, Real
from compute.cardiac.bidomain.medium import Changes
from compute.errors import DivergenceError

MOST_DENSE_UNKNOWNS = 4000
TOLERANCE = 1e-6
_MOST_ITERATIONS = 2000
_NEGLIGIBLE = 1e-15


class Correction(Protocol):
    def __call__(self, residual: Real) -> Real:
        """c, from Δ Ve0."""


def stored_as(values: Real, dtype: DTypeLike) -> Real:
    """In the working precision, without the subnormal numbers that slow a processor down."""
    stored: Real = values.astype(dtype, order="C")
    stored[np.abs(stored) < _NEGLIGIBLE] = 0
    return stored


class Capacitance:
    """The exact answer, from the dense inverse: Woodbury's capacitance matrix."""

    def __init__(self, layers: Layers, changes: Changes, dtype: DTypeLike) -> None:
        matrix = np.zeros((changes.rows.size,) * 2, order="F")
        for lot, green in layers.green(changes.columns, changes.rows):
            matrix[:, lot] = -(changes.matrix @ green)
            matrix[lot, lot] -= 1
        self._inverse = stored_as(np.linalg.inv(matrix), dtype)

    def __call__(self, residual: Real) -> Real:
        return self._inverse @ residual


class ConjugateGradients:
    """For too many changed cells to invert: conjugate gradients on A, preconditioned by A0.

    Every residual is zero outside the changed cells, so the iteration needs only those. A
    potential is carried together with the currents c of which it is A0⁻¹ c. It starts from the
    last step's answer. `pulse` is called at each iteration, and may raise to stop it.
    """

    def __init__(self, layers: Layers, changes: Changes, pulse: Callable[[], None]) -> None:
        self._layers, self._matrix, self._pulse = layers, changes.matrix, pulse
        self._sources = Patch(layers.shape, changes.rows, np.float64)
        self._targets = Patch(layers.shape, changes.columns, np.float64)
        self._rows = np.searchsorted(changes.columns, changes.rows)
        self._currents = np.zeros(changes.rows.size)
        self._balanced = np.zeros(changes.rows.size)
        """(I + Δ A0⁻¹) c, for the c in `_currents`."""

    def __call__(self, residual: Real) -> Real:
        wanted = -residual.astype(np.float64)
        goal = TOLERANCE * max(float(np.linalg.norm(wanted)), TOLERANCE)
        direction, potential, last_energy = 0.0 * wanted, np.zeros(self._matrix.shape[1]), 1.0
        for _ in range(_MOST_ITERATIONS):
            left = wanted - self._balanced
            if not np.linalg.norm(left) > goal:
                return self._currents.astype(residual.dtype)
            self._pulse()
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
