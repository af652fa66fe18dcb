"""The cardiac analyses, whose routes begin ``map/``: measuring beats, and simulating them."""

from service.analyses.cardiac.cell import CELL
from service.analyses.cardiac.measure import MEASURE
from service.analyses.cardiac.slab import SIMULATE
from service.analyses.declaration import AnyAnalysis

ANALYSES: tuple[AnyAnalysis, ...] = (MEASURE, SIMULATE, CELL)
