"""The EMG analyses, a module for each."""

from service.analyses.declaration import AnyAnalysis
from service.analyses.emg.cohort import PLANCK_COHORT
from service.analyses.emg.fatigue import FATIGUE
from service.analyses.emg.fit import PLANCK_FIT
from service.analyses.emg.predict import PLANCK_PREDICT
from service.analyses.emg.simulate import SIMULATE

ANALYSES: tuple[AnyAnalysis, ...] = (PLANCK_FIT, FATIGUE, PLANCK_PREDICT, PLANCK_COHORT, SIMULATE)
