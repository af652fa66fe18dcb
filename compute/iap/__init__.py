"""Intracellular action potentials (IAPs) of muscle fibres, and the potentials they cause outside.

After Kim, Ferdjallah and McKenzie (2013), "An empirical muscle intracellular action potential
model with multiple Erlang probability density functions based on a modified Newton method",
doi:10.4137/BECB.S11646. The copy used here lacks its equations, so the model's form is inferred:
it is the reading under which the printed parameters give a spike of real size from rest.
"""

from compute.iap.conductor import Fibre
from compute.iap.detection import Detection, find_spikes
from compute.iap.fitting import FitSettings, compare_optimisers, fit_spike, fit_spikes
from compute.iap.general import mean_spike
from compute.iap.model import PUBLISHED_FIT, PUBLISHED_START, Component, ErlangModel, rosenfalck
from compute.iap.sfap import IapSource, compute_sfaps

Source = IapSource
"""Another name for `IapSource`."""

__all__ = [
    "PUBLISHED_FIT",
    "PUBLISHED_START",
    "Component",
    "Detection",
    "ErlangModel",
    "Fibre",
    "FitSettings",
    "IapSource",
    "Source",
    "compare_optimisers",
    "compute_sfaps",
    "find_spikes",
    "fit_spike",
    "fit_spikes",
    "mean_spike",
    "rosenfalck",
]
