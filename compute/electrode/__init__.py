"""The recording electrode: its equivalent circuit, and what it does to a signal.

Equation numbers are those of Iravanian, Uzelac, Herndon, Langberg and Fenton (2020), "Generation
of monophasic action potentials and intermediate forms", doi:10.1016/j.bpj.2020.05.039.
"""

from compute.electrode.circuit import PRESETS, Circuit
from compute.electrode.dual import dual_check
from compute.electrode.filtering import apply_electrode, correct_electrode
from compute.electrode.fit import POOR_FIT_PERCENT, FittedCircuit, fit_circuit, fit_sweep
from compute.electrode.kramers_kronig import kramers_kronig
from compute.electrode.sweep import ImpedanceSweep
from compute.electrode.transfer import (
    Electrode,
    Wiring,
    bootstrapped,
    dc_gain,
    exact_ring_ratio,
    ring_ratio,
    transfer,
    wired_transfer,
)

Sweep = ImpedanceSweep
"""Another name for `ImpedanceSweep`."""

__all__ = [
    "POOR_FIT_PERCENT",
    "PRESETS",
    "Circuit",
    "Electrode",
    "FittedCircuit",
    "ImpedanceSweep",
    "Sweep",
    "Wiring",
    "apply_electrode",
    "bootstrapped",
    "correct_electrode",
    "dc_gain",
    "dual_check",
    "exact_ring_ratio",
    "fit_circuit",
    "fit_sweep",
    "kramers_kronig",
    "ring_ratio",
    "transfer",
    "wired_transfer",
]
