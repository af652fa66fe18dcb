"""The exact inverse of A0, the elliptic operator without electrodes, where σ depends on z alone.

Cosines in x and y are eigenvectors of the sideways differences, with eigenvalues μx and μy. For
each pair of them, what is left is a tridiagonal system in z,

    (T + μx diag(σx) + μy diag(σy)) V = I

which Gaussian elimination solves, for all the pairs at once. Without a bath the uniform pair has
no ground, and is given one: no current flows to it, so it only sets the level of the potential.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import DTypeLike, NDArray

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.medium import face_conductances

Real = NDArray[np.floating[Any]]

_LONGEST_DENSE_TRANSFORM = 400
"""A matrix product costs n² along an axis of n cells, and the FFT n log n: long axes take that."""
_GREEN_COLUMNS = 256
"""Columns of A0⁻¹ built at once, which bounds the memory that their indices take."""
_NEGLIGIBLE = 1e-15
"""The product of two numbers above this is still a normal number in single precision."""


def stored_as(values: Real, dtype: DTypeLike) -> Real:
    """In the working precision, without the subnormal numbers that slow a processor down."""
    stored: Real = values.astype(dtype, order="C")
    stored[np.abs(stored) < _NEGLIGIBLE] = 0
    return stored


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
    """A0, factorised. Arrays of modes are indexed [z, mode along y, mode along x]."""

    def __init__(self, experiment: Experiment) -> None:
        grid = experiment.grid
        self.shape = grid.shape
        in_tissue = (np.arange(grid.shape[0]) < grid.tissue_layers)[:, None]
        inside = np.where(in_tissue, experiment.sigma_i, 0.0)
        outside = np.where(in_tissue, experiment.sigma_e, experiment.sigma_bath)
        outer_faces = face_conductances(outside[:, 0], 0, grid.bath_layers > 0)
        self.surface_conductance = float(outer_faces[grid.tissue_layers - 1])
        """g of the faces between the tissue and the bath."""
        above = outer_faces + face_conductances(inside[:, 0], 0)
        pivots = np.array([self.sideways(sigma) for sigma in inside + outside])
        pivots += (above + np.append(0, above[:-1]))[:, None, None]
        if not grid.bath_layers:
            pivots[-1, 0, 0] += outside[-1, 0]
        for z in range(1, len(pivots)):
            pivots[z] -= above[z - 1] ** 2 / pivots[z - 1]
        self._gains = np.reciprocal(pivots, out=pivots)
        self._ratios = list(above[:-1, None, None] * self._gains[:-1])

    def sideways(self, sigma: FloatArray) -> FloatArray:
        """σy μy + σx μx in each mode, for a conductivity along z, y and x."""
        _, ny, nx = self.shape
        return np.asarray(sigma[1] * _eigenvalues(ny)[:, None] + sigma[2] * _eigenvalues(nx))

    def invert(self, modes: FloatArray) -> FloatArray:
        """Turn the modes of the currents in every layer into those of the potential, in place."""
        layers, carried = list(modes), np.empty(self.shape[1:])
        faces = list(zip(layers[:-1], layers[1:], self._ratios, strict=True))
        for lower, upper, ratio in faces:
            upper += np.multiply(ratio, lower, out=carried)
        modes *= self._gains
        for lower, upper, ratio in reversed(faces):
            lower += np.multiply(ratio, upper, out=carried)
        return modes

    def respond(self, modes: Real | float, sources: IntArray | int) -> FloatArray:
        """The modes of the potential in every layer, from the modes of currents in some."""
        currents = np.zeros(self.shape)
        currents[sources] = modes
        return self.invert(currents)

    def green(self, targets: IntArray, sources: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """A0⁻¹[targets, sources], a few columns at a time, each batch with its places in `sources`.

        As cos a cos b = (cos(a - b) + cos(a + b)) / 2, an entry is the sum of one function of
        distance over a source and its three mirror images, and that function is tabulated.
        """
        z, y, x = np.unravel_index(targets, self.shape)
        source_z, source_y, source_x = np.unravel_index(sources, self.shape)
        y_sums, y_places = _distances(self.shape[1], y, source_y)
        x_sums, x_places = _distances(self.shape[2], x, source_x)
        layers, z_places = np.unique(z[:, None], return_inverse=True)
        for layer in np.unique(source_z):
            table = y_sums @ self.respond(1.0, layer)[layers] @ x_sums.T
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
