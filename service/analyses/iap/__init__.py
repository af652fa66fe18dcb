"""The analyses of intracellular action potentials."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.iap.fit import FIT
from service.analyses.iap.sfap import SFAP

ANALYSES: tuple[AnyAnalysis, ...] = (FIT, SFAP)
