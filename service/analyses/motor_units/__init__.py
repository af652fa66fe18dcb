"""The motor-unit analyses."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.motor_units.simulate import SIMULATE
from service.analyses.motor_units.stage_index import STAGE_INDEX

ANALYSES: tuple[AnyAnalysis, ...] = (STAGE_INDEX, SIMULATE)
