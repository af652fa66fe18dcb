"""The EMG's power spectrum as Planck's law (Lugo, Doti and Faubert 2015), and its fatigue."""

from compute.emg.activity import find_activity
from compute.emg.bursts import find_bursts
from compute.emg.cohort import Subject, analyse_cohort
from compute.emg.fatigue import track_fatigue
from compute.emg.fit import Muscle, fit_periodograms, fit_signal, ready_spectrum
from compute.emg.planck import Constants, planck_shape
from compute.emg.relations import Body, MuscleState, acidity, ageing, fatigue_step, predict, slopes
from compute.emg.screening import screen
from compute.emg.spectrum import SpectrumSettings, periodograms_of, pool
from compute.emg.synthetic import synthetic_emg

__all__ = [
    "Body",
    "Constants",
    "Muscle",
    "MuscleState",
    "SpectrumSettings",
    "Subject",
    "acidity",
    "ageing",
    "analyse_cohort",
    "fatigue_step",
    "find_activity",
    "find_bursts",
    "fit_periodograms",
    "fit_signal",
    "periodograms_of",
    "planck_shape",
    "pool",
    "predict",
    "ready_spectrum",
    "screen",
    "slopes",
    "synthetic_emg",
    "track_fatigue",
]
