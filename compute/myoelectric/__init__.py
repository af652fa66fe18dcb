"""The signal-to-noise ratio of a myoelectric control channel (Ma and Zhang 2007)."""

from compute.myoelectric.figures import paper_curves
from compute.myoelectric.measurement import MeasureSettings, measure_snr
from compute.myoelectric.neuron import UNIT_TYPES, Neuron
from compute.myoelectric.simulation import SimulationSettings, check_simulation, simulate_channel
from compute.myoelectric.snr import UnitGroup, channel_snr, pool_snr

__all__ = [
    "UNIT_TYPES",
    "MeasureSettings",
    "Neuron",
    "SimulationSettings",
    "UnitGroup",
    "channel_snr",
    "check_simulation",
    "measure_snr",
    "paper_curves",
    "pool_snr",
    "simulate_channel",
]
