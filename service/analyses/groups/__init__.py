"""The analyses of a study's table."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.groups.compare import COMPARE

ANALYSES: tuple[AnyAnalysis, ...] = (COMPARE,)
