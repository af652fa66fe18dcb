"""Intracellular action potentials of muscle fibres, and the potentials that they cause outside."""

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
