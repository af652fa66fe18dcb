"""The exact inverse of A0, the elliptic operator without electrodes, where σ depends on z alone.

Cosines in x and y are eigenvectors of the sideways differences, with eigenvalue μ. What is left
in z is T + μ diag(σ), with T tridiagonal. One generalised eigenproblem, T φ = ν diag(σ) φ,
inverts it for every μ:

    A0⁻¹ = Σ over modes of (cos_x cos_y φ) (cos_x cos_y φ)ᵀ / (μ + ν)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import DTypeLike, NDArray

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.medium import conductance_matrix, harmonic_mean

Real = NDArray[np.floating[Any]]

_LONGEST_DENSE_TRANSFORM = 400
"""A matrix product costs n² along an axis of n cells, and the FFT n log n: long axes take that."""
_GREEN_COLUMNS = 256
"""Columns of A0⁻¹ built at once, which bounds the memory that their indices take."""


def cosines(count: int, cells: IntArray) -> FloatArray:
    """The orthonormal cosine modes of an axis at some of its cells: [cell, mode]."""
    angles = np.outer(cells + 0.5, np.arange(count) * np.pi / count)
    return np.asarray(np.cos(angles) * np.sqrt(_weights(count)))


def _weights(count: int) -> FloatArray:
    return np.where(np.arange(count) == 0, 1.0, 2.0) / count


def _eigenvalues(count: int) -> FloatArray:
    return np.asarray(2 - 2 * np.cos(np.arange(count) * np.pi / count))


class PlaneTransform:
    """Cosine transforms of a whole layer: matrix products, which beat the FFT on short axes."""

    def __init__(self, ny: int, nx: int, dtype: DTypeLike) -> None:
        self._dense = max(ny, nx) <= _LONGEST_DENSE_TRANSFORM
        if self._dense:
            self._y, self._x = (cosines(n, np.arange(n)).astype(dtype) for n in (ny, nx))
            self._y_back, self._x_back = self._y.T.copy(), self._x.T.copy()

    def to_modes(self, values: Real) -> Real:
        if self._dense:
            return np.asarray(self._y_back @ values @ self._x)
        return np.asarray(scipy.fft.dctn(values, axes=(-2, -1), norm="ortho"))

    def from_modes(self, modes: Real) -> Real:
        if self._dense:
            return np.asarray(self._y @ modes @ self._x_back)
        return np.asarray(scipy.fft.idctn(modes, axes=(-2, -1), norm="ortho"))


class SubgridTransform:
    """Cosine transforms for a few cells, over only the layers, rows and columns that hold any."""

    def __init__(self, shape: tuple[int, int, int], cells: IntArray, dtype: DTypeLike) -> None:
        z, y, x = (np.unique(at, return_inverse=True) for at in np.unravel_index(cells, shape))
        self.layers = z[0]
        self._box = np.zeros((len(z[0]), len(y[0]), len(x[0])), dtype)
        self._places = np.ravel_multi_index((z[1], y[1], x[1]), self._box.shape)
        self._y, self._x = (
            cosines(n, at).astype(dtype) for n, at in ((shape[1], y[0]), (shape[2], x[0]))
        )
        self._y_back, self._x_back = self._y.T.copy(), self._x.T.copy()

    def to_modes(self, values: Real) -> Real:
        """The modes, in each of `layers`, of a field that is zero outside the cells."""
        self._box.reshape(-1)[self._places] = values
        return np.asarray(self._y_back @ (self._box @ self._x))

    def from_modes(self, modes: Real) -> Real:
        """The values at the cells, from the modes in each of `layers`."""
        return np.asarray(self._y @ modes @ self._x_back).take(self._places)


class LayeredMedium:
    def __init__(self, experiment: Experiment) -> None:
        grid = experiment.grid
        self.shape = grid.shape
        in_tissue = np.arange(grid.shape[0]) < grid.tissue_layers
        inside = np.where(in_tissue, experiment.sigma_i_s_per_m, 0.0)
        outside = np.where(in_tissue, experiment.sigma_e_s_per_m, experiment.sigma_bath_s_per_m)
        self.surface_conductance = float(harmonic_mean(outside[0], outside[-1]))
        """g of the faces between the tissue and the bath."""
        vertical = conductance_matrix(inside[:, None, None]) + conductance_matrix(
            outside[:, None, None]
        )
        nu, self._phi = scipy.linalg.eigh(vertical.toarray(), np.diag(inside + outside))
        mu = _eigenvalues(grid.ny)[:, None] + _eigenvalues(grid.nx)
        self._gain = 1 / (nu[:, None, None] + mu)

    def solve(self, source: FloatArray) -> FloatArray:
        """A0⁻¹ source, over the whole grid."""
        plane, every = PlaneTransform(*self.shape[1:], np.float64), np.arange(self.shape[0])
        modes = self.respond(plane.to_modes(source), every, every)
        return np.asarray(plane.from_modes(modes), dtype=np.float64)

    def respond(self, modes: Real, sources: IntArray, targets: IntArray) -> FloatArray:
        """The modes of the potential in some layers, from the modes of currents in others."""
        vertical = np.tensordot(self._phi[sources].T, modes, axes=1) * self._gain
        return np.asarray(np.tensordot(self._phi[targets], vertical, axes=1))

    def green(self, targets: IntArray, sources: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """A0⁻¹[targets, sources], a few columns at a time, each batch with its places in `sources`.

        As cos a cos b = (cos(a - b) + cos(a + b)) / 2, an entry is the sum of one function of
        distance over a source and its three mirror images, and that function is tabulated.
        """
        z, y, x = np.unravel_index(targets, self.shape)
        source_z, source_y, source_x = np.unravel_index(sources, self.shape)
        y_sums, y_places = _distances(self.shape[1], y, source_y)
        x_sums, x_places = _distances(self.shape[2], x, source_x)
        by_distance = y_sums @ self._gain @ x_sums.T
        layers, z_places = np.unique(z[:, None], return_inverse=True)
        for layer in np.unique(source_z):
            table = np.tensordot(self._phi[layers] * self._phi[layer], by_distance, axes=1)
            members = np.flatnonzero(source_z == layer)
            for batch in np.array_split(members, -(-members.size // _GREEN_COLUMNS)):
                images = (
                    table[z_places, y_places[along_y], x_places[along_x]]
                    for along_y in _images(y, source_y[batch])
                    for along_x in _images(x, source_x[batch])
                )
                yield batch, np.asarray(sum(images))


def _images(targets: IntArray, sources: IntArray) -> tuple[IntArray, IntArray]:
    """Along an axis, each target's distance from each source and from its mirror image."""
    return np.abs(targets[:, None] - sources), targets[:, None] + sources + 1


def _distances(count: int, targets: IntArray, sources: IntArray) -> tuple[FloatArray, IntArray]:
    """Each mode's weight at each distance that occurs, and the row that each distance has."""
    occurring = np.unique(_images(np.unique(targets), np.unique(sources)))
    places = np.zeros(2 * count, dtype=np.int64)
    places[occurring] = np.arange(occurring.size)
    angles = np.outer(occurring, np.arange(count) * np.pi / count)
    return np.cos(angles) * _weights(count) / 2, places
