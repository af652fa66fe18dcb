"""The surface EMG and force of a whole muscle, with known truth.

An intracellular action potential (`compute.iap`) travels along fibres under fat and skin (Farina
and Rainoldi 1999). The fibres belong to a pool of motor units (Fuglevand, Winter and Patla 1993),
which fire with Erlang intervals (`compute.motor_units`). Both papers are cited second-hand.
"""

from compute.emg.simulation.anatomy import MuscleAnatomy, SingleFibre
from compute.emg.simulation.conductor import Electrodes, TissueLayers
from compute.emg.simulation.experiment import EmgExperiment
from compute.emg.simulation.firing import Drive, Pool
from compute.emg.simulation.simulate import SimulatedEmg, simulate_emg

__all__ = [
    "Drive",
    "Electrodes",
    "EmgExperiment",
    "MuscleAnatomy",
    "Pool",
    "SimulatedEmg",
    "SingleFibre",
    "TissueLayers",
    "simulate_emg",
]
