"""Simulating MAPs in a slab of tissue, and pacing one cell."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.map_simulation.cell import CELL
from service.analyses.map_simulation.slab import SIMULATE

ANALYSES: tuple[AnyAnalysis, ...] = (SIMULATE, CELL)
