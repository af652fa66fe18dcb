"""Where the electrodes and the stimulus lie on the grid, and the conductor that results.

The equations are discretised by cell-centred finite volumes. Multiplied by Δx², -∇·(σ ∇V) in a
cell becomes Σ g (V - V_neighbour) over its faces, where g is the harmonic mean of σ on the two
sides. The bath's top face is grounded, half a cell from the centre, so there g = 2σ. A face
takes the σ along the axis that crosses it; axes are numbered as the grid's are, z, y, x.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, IntArray
from compute.cardiac.bidomain.experiment import Disc, Experiment, Grid, Triple

if TYPE_CHECKING:
    from scipy.sparse import csr_array

COMPRESSED_MM = 1.0
"""The depth of tissue whose extracellular space a pressed disc compresses."""
JUNCTION_MM = 0.25
"""The film of bath between the tissue and a pressed disc: one layer of the published grid."""
RING_MM = 0.25
"""The width of the ring around a disc: one cell of the published grid."""
ROUNDING_MM = 1e-9
"""Lengths this close are equal, so that floating-point error does not move a cell off a rim."""


def centres_mm(count: int, dx_mm: float) -> FloatArray:
    return (np.arange(count, dtype=np.float64) + 0.5) * dx_mm


def cells_near(grid: Grid, disc: Disc, margin_mm: float = 0.0) -> IntArray:
    """The cells of a layer, as y nx + x, whose centres lie within a disc widened by a margin."""
    radius = disc.diameter_mm / 2 + margin_mm + ROUNDING_MM
    x = centres_mm(grid.nx, grid.dx_mm) - disc.x_mm
    y = centres_mm(grid.ny, grid.dx_mm) - disc.y_mm
    columns, rows = np.flatnonzero(np.abs(x) <= radius), np.flatnonzero(np.abs(y) <= radius)
    inside = np.hypot(x[columns], y[rows, None]) <= radius
    return np.asarray((rows[:, None] * grid.nx + columns)[inside], dtype=np.int64)


def ring_cells(grid: Grid, disc: Disc) -> IntArray:
    """The cells in the next 0.25 mm of radius or, if a coarse grid has none, in the next Δx."""
    under = cells_near(grid, disc)
    ring = np.setdiff1d(cells_near(grid, disc, RING_MM), under)
    return ring if ring.size else np.setdiff1d(cells_near(grid, disc, grid.dx_mm), under)


def pressed_cells(experiment: Experiment) -> BoolArray:
    """The tissue cells that carry I_press: the top layer under each pressed electrode."""
    grid = experiment.grid
    pressed = np.zeros(grid.tissue_shape, dtype=np.bool_)
    for disc in experiment.electrodes:
        pressed[-1].flat[cells_near(grid, disc)] |= disc.pressed
    return pressed


def cells_touching(grid: Grid, point_mm: Triple) -> IntArray:
    """The tissue cell that holds a point (x, y, z), or those on whose common boundary it lies."""
    along = [
        np.unique(np.clip((at + np.array([-1, 1]) * ROUNDING_MM) // grid.dx_mm, 0, count - 1))
        for at, count in zip(point_mm[::-1], grid.tissue_shape, strict=True)
    ]
    z, y, x = np.ix_(*(each.astype(np.int64) for each in along))
    return np.asarray((z * grid.ny + y) * grid.nx + x).ravel()


def stimulated_shape(experiment: Experiment) -> tuple[int, ...]:
    """How many cells from the origin the stimulus covers, along z, y and x."""
    grid = experiment.grid
    return tuple(
        int(np.sum(centres_mm(count, grid.dx_mm) <= reach + ROUNDING_MM))
        for count, reach in zip(grid.tissue_shape, experiment.stimulus.reach_mm[::-1], strict=True)
    )


def stimulated_cells(experiment: Experiment) -> BoolArray:
    stimulated = np.zeros(experiment.grid.tissue_shape, dtype=np.bool_)
    stimulated[tuple(map(slice, stimulated_shape(experiment)))] = True
    return stimulated


def injected_current(experiment: Experiment) -> FloatArray:
    """I_stim Δx² in every cell while the stimulus is on, in mV S/m."""
    grid = experiment.grid
    current = np.zeros(grid.shape)
    if experiment.stimulus.kind == "extracellular":
        drawn = experiment.stimulus_ua_per_cm2 * experiment.cell_capacitance
        current[: grid.tissue_layers] = -drawn * stimulated_cells(experiment)
    return current


def intracellular_conductivity(experiment: Experiment, axis: int) -> FloatArray:
    sigma = np.zeros(experiment.grid.shape)
    sigma[: experiment.grid.tissue_layers] = experiment.sigma_i[axis]
    return sigma


def extracellular_conductivity(
    experiment: Experiment, discs: Iterable[Disc], axis: int = 0
) -> FloatArray:
    """σe and σb, with each pressed disc's compressed zone, junction and insulating body."""
    grid = experiment.grid
    surface = grid.tissue_layers
    deepest = max(surface - grid.layers_in(COMPRESSED_MM), 0)
    body = surface + grid.layers_in(JUNCTION_MM)
    sigma = np.full((grid.shape[0], grid.ny * grid.nx), experiment.sigma_bath[axis])
    sigma[:surface] = experiment.sigma_e[axis]
    for disc in discs:
        if disc.pressed:
            under = cells_near(grid, disc)
            sigma[deepest:surface, under] = experiment.sigma_e[axis] * disc.compressed_ratio
            sigma[surface:body, under] = experiment.sigma_bath[axis] * disc.junction_ratio
            sigma[body:, under] = 0
    return sigma.reshape(grid.shape)


def harmonic_mean(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(2 * first * second / np.maximum(first + second, np.finfo(float).tiny))


def face_conductances(sigma: FloatArray, axis: int, is_grounded: bool = False) -> FloatArray:
    """g of the face that follows each cell along an axis. The last is insulated, or the ground."""
    cells = np.moveaxis(sigma, axis, 0)
    faces = np.zeros_like(cells)
    faces[:-1] = harmonic_mean(cells[:-1], cells[1:])
    if is_grounded:
        faces[-1] = 2 * cells[-1]
    return np.moveaxis(faces, 0, axis)


def intracellular_faces(experiment: Experiment) -> Iterator[FloatArray]:
    """`face_conductances` along each axis in turn."""
    for axis in range(3):
        yield face_conductances(intracellular_conductivity(experiment, axis), axis)


def extracellular_faces(experiment: Experiment, discs: Sequence[Disc]) -> Iterator[FloatArray]:
    for axis in range(3):
        sigma = extracellular_conductivity(experiment, discs, axis)
        yield face_conductances(sigma, axis, axis == 0 and experiment.grid.bath_layers > 0)


def conductance_matrix(grid: Grid, faces: Iterable[FloatArray]) -> "csr_array":
    """The matrix of -Δx² ∇·(σ ∇), from the conductances of the faces along each axis."""
    entries = []
    for stride, along in zip((grid.ny * grid.nx, grid.nx, 1), faces, strict=True):
        g = along.ravel()
        cells = np.flatnonzero(g)
        entries.append((g[cells], cells, cells))
        cells = cells[cells + stride < grid.cells]
        g, neighbours = g[cells], cells + stride
        entries += [(g, neighbours, neighbours), (-g, cells, neighbours), (-g, neighbours, cells)]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.coo_array((values, (rows, columns)), shape=(grid.cells,) * 2).tocsr()


class Perturbation(NamedTuple):
    """Δ: what the electrodes add to the matrix of the layered medium, where that is not zero.

    The rows of the electrodes' bodies are left as they were. No other row refers to those cells
    any longer, so what they hold does not matter, and the system to correct is smaller.
    """

    matrix: "csr_array"
    rows: IntArray
    columns: IntArray


def perturbation(experiment: Experiment, discs: Sequence[Disc]) -> Perturbation:
    sigma = extracellular_conductivity(experiment, discs)
    pressed, layered = extracellular_faces(experiment, discs), extracellular_faces(experiment, ())
    difference = conductance_matrix(experiment.grid, map(np.subtract, pressed, layered))
    rows = np.flatnonzero((np.diff(difference.indptr) > 0) & (sigma.ravel() > 0))
    kept = difference[rows]
    columns = np.unique(kept.indices).astype(np.int64)
    return Perturbation(kept[:, columns], rows, columns)
