"""The electrode analyses."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.electrode.dual_check import DUAL_CHECK
from service.analyses.electrode.filtering import FILTER
from service.analyses.electrode.fit import FIT
from service.analyses.electrode.response import RESPONSE

ANALYSES: tuple[AnyAnalysis, ...] = (FIT, RESPONSE, DUAL_CHECK, FILTER)
