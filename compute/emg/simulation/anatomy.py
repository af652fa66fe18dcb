"""Where the fibres of each motor unit lie, and a grid on which to tabulate their potentials."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.emg.simulation.conductor import TissueLayers

_GRID_STEP = 0.05
"""Grid points are this share of their distance from the skin apart: w is then right to 0.3%."""


@dataclass(frozen=True)
class MuscleAnatomy:
    """A bundle of parallel fibres with an elliptical cross-section. The defaults are a biceps.

    Attributes
    ----------
    width_mm, thickness_mm : float
        The ellipse's axes, in mm. Its top touches the fat, beneath the electrodes.
    n_fibres : int
        The number of fibres in all units.
    end_plate_mm : float
        z0, the middle of the end-plate zone, in mm.
    ends_mm : tuple of float
        z1 and z2, where the fibres meet the tendons, in mm.
    scatter_mm : float
        Each fibre's z0, z1 and z2 are uniform over this length, in mm.
    unit_fibres_per_mm2 : float
        The density of one unit's fibres, which sets the size of its round territory.
    """

    width_mm: float = 40.0
    thickness_mm: float = 20.0
    n_fibres: int = 253_000
    end_plate_mm: float = 0.0
    ends_mm: tuple[float, float] = (-65.0, 65.0)
    scatter_mm: float = 5.0
    unit_fibres_per_mm2: float = 20.0


@dataclass(frozen=True)
class SingleFibre:
    """One fibre, in place of a muscle.

    Attributes
    ----------
    depth_mm : float
        d, below the muscle's top, in mm.
    lateral_mm : float
        x, to the side of the electrodes, in mm.
    end_plate_mm : float
        z0, in mm.
    ends_mm : tuple of float
        z1 and z2, in mm.
    """

    depth_mm: float = 3.0
    lateral_mm: float = 0.0
    end_plate_mm: float = MuscleAnatomy.end_plate_mm
    ends_mm: tuple[float, float] = MuscleAnatomy.ends_mm

    @property
    def scatter_mm(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Territory:
    """A motor unit's disc in the cross-section, and a row of (x, depth) for each of its fibres."""

    lateral_mm: float
    depth_mm: float
    radius_mm: float
    fibres_mm: FloatArray

    @classmethod
    def of_fibre(cls, fibre: SingleFibre) -> Self:
        place = fibre.lateral_mm, fibre.depth_mm
        return cls(*place, 0.0, np.array([place]))


def place_units(
    muscle: MuscleAnatomy, sizes: FloatArray, random: np.random.Generator
) -> list[Territory]:
    """Share the fibres in proportion to `sizes`, at least one to a unit.

    Centres are uniform in the muscle, and fibres in the part of their disc that is inside it.
    """
    counts = np.maximum(np.round(muscle.n_fibres * sizes / sizes.sum()), 1).astype(np.int64)
    radii_mm = np.sqrt(counts / (np.pi * muscle.unit_fibres_per_mm2))
    centres_mm = _uniform_points(muscle, np.zeros(2), np.inf, counts.size, random)
    return [
        Territory(centre[0], centre[1], radius, _uniform_points(muscle, centre, radius, n, random))
        for centre, radius, n in zip(centres_mm, radii_mm, counts, strict=True)
    ]


def _uniform_points(
    muscle: MuscleAnatomy,
    centre: FloatArray,
    radius_mm: float,
    count: int,
    random: np.random.Generator,
) -> FloatArray:
    """Points of both the muscle and a disc, by rejection from the box that the two share."""
    half_axes = np.array([muscle.width_mm, muscle.thickness_mm]) / 2
    middle = np.array([0, half_axes[1]])
    low = np.maximum(middle - half_axes, centre - radius_mm)
    high = np.minimum(middle + half_axes, centre + radius_mm)
    found = np.empty((0, 2))
    while len(found) < count:
        points = random.uniform(low, high, (2 * (count - len(found)), 2))
        inside = np.square(points - middle) @ half_axes**-2 <= 1
        inside &= np.square(points - centre) @ np.ones(2) <= radius_mm**2
        found = np.vstack([found, points[inside]])
    return found[:count]


@dataclass(frozen=True)
class SectionGrid:
    """Depths and distances to the side, closest together near the electrodes."""

    depths_mm: FloatArray
    sides_mm: FloatArray

    @classmethod
    def around(cls, territories: list[Territory], tissue: TissueLayers) -> Self:
        x, depth = np.abs(np.vstack([one.fibres_mm for one in territories])).T
        nearest_mm = tissue.reach_mm(depth.min())
        return cls(_graded(depth, nearest_mm), _graded(x, nearest_mm))

    def neighbours(self, fibres_mm: FloatArray) -> tuple[IntArray, FloatArray]:
        """The four grid points around each fibre, numbered by depth then x, with their weights."""
        row, down = _cell(self.depths_mm, fibres_mm[:, 1])
        column, aside = _cell(self.sides_mm, np.abs(fibres_mm[:, 0]))
        width = self.sides_mm.size
        points = row * width + column + np.array([[0], [1], [width], [width + 1]])
        weights = [(1 - down) * (1 - aside), (1 - down) * aside, down * (1 - aside), down * aside]
        return points, np.array(weights)


def _graded(values: FloatArray, nearest_mm: float) -> FloatArray:
    count = int(np.log1p(np.ptp(values) / nearest_mm) / _GRID_STEP) + 2
    return np.asarray(values.min() + nearest_mm * np.expm1(_GRID_STEP * np.arange(count)))


def _cell(edges: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    """The interval that holds each value, and how far into it the value lies."""
    index = np.clip(edges.searchsorted(values, "right") - 1, 0, edges.size - 2)
    return index, (values - edges[index]) / np.diff(edges)[index]
