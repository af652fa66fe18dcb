"""The cell models on offer, and what differs between them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from compute.cardiac.cells import beeler_reuter, mahajan, ten_tusscher
from compute.cardiac.cells.kinetics import Value

CellName = Literal["mahajan", "beeler_reuter", "ten_tusscher"]


@dataclass(frozen=True)
class CellModel:
    title: str
    initial: Any
    """A named tuple that begins with the voltage `v` and the free `calcium`."""
    step: Callable[[Any, Value, float], Any]
    longest_step_ms: float
    """Forward Euler on the cell alone is stable up to here, with a margin."""
    cycle_length_ms: float
    stimulus_ua_per_cm2: float
    stimulus_duration_ms: float
    """These three pace a single cell, unless told otherwise."""
    lone_step: Callable[[Any, Value, float], Any]
    """`step` for a cell on its own, where the applied current is all stimulus."""
    calcium_unit_umol_per_l: float = 1.0


MODELS: dict[CellName, CellModel] = {
    "mahajan": CellModel("Mahajan", mahajan.State(), mahajan.step, 0.25, 400, 15, 3, mahajan.step),
    "beeler_reuter": CellModel(
        "Beeler-Reuter",
        beeler_reuter.State(),
        beeler_reuter.step,
        0.25,
        1000,
        25,
        2,
        beeler_reuter.step,
    ),
    "ten_tusscher": CellModel(
        "Ten Tusscher-Panfilov",
        ten_tusscher.State(),
        ten_tusscher.step,
        0.25,
        1000,
        52,
        1,
        ten_tusscher.lone_step,
        1000,
    ),
}
"""Each model by its name, with its initial state, longest stable step and usual pacing."""
