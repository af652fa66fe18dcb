"""The recording electrode of Iravanian et al. (2020): its circuit, and what it does to a signal."""

from compute.electrode.circuit import PRESETS, Circuit
from compute.electrode.filtering import apply_electrode, correct_electrode
from compute.electrode.transfer import (
    Electrode,
    bootstrapped,
    exact_ring_ratio,
    ring_ratio,
    transfer,
)

__all__ = [
    "PRESETS",
    "Circuit",
    "Electrode",
    "apply_electrode",
    "bootstrapped",
    "correct_electrode",
    "exact_ring_ratio",
    "ring_ratio",
    "transfer",
]
