"""A slab of bidomain tissue under a bath, and what electrodes on it record (Iravanian et al. 2020).

`plain` solves the equations directly. `tissue` and `field` are the tuned solver that `simulate`
runs; Numba is imported only then.
"""

from compute.cardiac.bidomain.checks import check_experiment
from compute.cardiac.bidomain.experiment import (
    PUBLISHED_DISCS,
    Disc,
    Experiment,
    PressureRamp,
    Stimulus,
)
from compute.cardiac.bidomain.simulation import Simulation, SlabSimulation, simulate

__all__ = [
    "PUBLISHED_DISCS",
    "Disc",
    "Experiment",
    "PressureRamp",
    "Simulation",
    "SlabSimulation",
    "Stimulus",
    "check_experiment",
    "simulate",
]
