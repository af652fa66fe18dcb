"""The signal-to-noise ratio of a myoelectric control channel (Ma and Zhang 2007)."""

from compute.myoelectric.figures import paper_curves
from compute.myoelectric.measurement import SnrSettings, measure_snr
from compute.myoelectric.neuron import UNIT_TYPES, Neuron
from compute.myoelectric.simulation import SimulationSettings, check_simulation, simulate_channel
from compute.myoelectric.snr import UnitGroup, channel_snr, pool_snr

MeasureSettings = SnrSettings
"""Another name for `SnrSettings`."""

__all__ = [
    "UNIT_TYPES",
    "MeasureSettings",
    "Neuron",
    "SimulationSettings",
    "SnrSettings",
    "UnitGroup",
    "channel_snr",
    "check_simulation",
    "measure_snr",
    "paper_curves",
    "pool_snr",
    "simulate_channel",
]
