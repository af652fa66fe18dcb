"""The myoelectric analyses, a module for each."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.myoelectric.measure import MEASURE
from service.analyses.myoelectric.simulate import SIMULATE
from service.analyses.myoelectric.snr import SNR

ANALYSES: tuple[AnyAnalysis, ...] = (SNR, SIMULATE, MEASURE)
