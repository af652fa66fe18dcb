"""Ve in a vertical plane through one tip, at rest and on the plateau.

This is the paper's explanation of the MAP. The pressed cells stay near E_press whatever their
neighbours do. At rest they are the more positive, and draw current in from under the tip, which
is therefore negative. On the plateau they are the more negative, and the current reverses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Disc, Experiment
from compute.cardiac.bidomain.recording import undisturbed_layer

if TYPE_CHECKING:
    from compute.cardiac.bidomain.tissue import Crossings

_PLATEAU_DELAY_MS = 40.0
"""After the cells under the tip fire: the front is then far away, and no model has repolarised."""
_MARGIN_MM = 3.0
"""Shown beyond the rim, and above and below the surface. The tip's field has faded by there."""
_MOST_POINTS = 128
"""Along each axis: enough to draw, and it keeps the result small."""


@dataclass(frozen=True)
class Section:
    """Potentials are [z, x], and NaN inside an electrode's body. Heights are from the surface."""

    electrode: str
    y_mm: float
    x_mm: FloatArray
    height_mm: FloatArray
    rest_ms: float
    rest_mv: FloatArray
    plateau_ms: float | None
    plateau_mv: FloatArray | None
    """These two are None if the run ended first."""


def sectioned_disc(experiment: Experiment) -> Disc | None:
    """The last pressed disc that has a reference, or else the last that is pressed."""
    pressed = [disc for disc in experiment.electrodes if disc.pressed]
    return max(reversed(pressed), key=lambda disc: disc.reference is not None, default=None)


class SectionWatch:
    """Takes the section at rest when it is made, and on the plateau. Call `note` after each step.

    `potential` and `time_ms` give Ve over the grid and the time, as they are when called. `watch`
    starts to time some cells' firing.
    """

    def __init__(
        self,
        experiment: Experiment,
        disc: Disc,
        potential: Callable[[], FloatArray],
        time_ms: Callable[[], float],
        watch: Callable[[IntArray], "Crossings"],
    ) -> None:
        grid = experiment.grid
        self._disc, self._potential, self._time_ms = disc, potential, time_ms
        under = medium.cells_near(grid, disc)
        self._fired = watch(undisturbed_layer(grid) * grid.nx * grid.ny + under[[under.size // 2]])
        self._x_mm = medium.centres_mm(grid.nx, grid.dx_mm)
        self._height_mm = (
            medium.centres_mm(grid.shape[0], grid.dx_mm) - grid.tissue_layers * grid.dx_mm
        )
        self._x = _within(self._x_mm - disc.x_mm, disc.diameter_mm / 2 + _MARGIN_MM)
        self._z = _within(self._height_mm, _MARGIN_MM)
        row = min(int(disc.y_mm / grid.dx_mm), grid.ny - 1)
        self._y_mm, self._plane = (row + 0.5) * grid.dx_mm, (self._z, row, self._x)
        sigma = medium.extracellular_conductivity(experiment, experiment.electrodes)
        self._conducts = sigma[self._plane] > 0
        self._rest = self._take()
        self._plateau: tuple[float, FloatArray] | None = None

    def note(self) -> None:
        if self._fired.waiting:
            self._fired.note()
        elif not self._plateau and self._time_ms() >= self._fired.times_ms[0] + _PLATEAU_DELAY_MS:
            self._plateau = self._take()

    def section(self) -> Section:
        x_mm, height_mm = self._x_mm[self._x], self._height_mm[self._z]
        plateau_ms, plateau_mv = self._plateau or (None, None)
        return Section(
            self._disc.name, self._y_mm, x_mm, height_mm, *self._rest, plateau_ms, plateau_mv
        )

    def _take(self) -> tuple[float, FloatArray]:
        return self._time_ms(), np.where(self._conducts, self._potential()[self._plane], np.nan)


def _within(distances_mm: FloatArray, reach_mm: float) -> slice:
    near = np.flatnonzero(np.abs(distances_mm) <= reach_mm)
    return slice(near[0], near[-1] + 1, -(-near.size // _MOST_POINTS))
