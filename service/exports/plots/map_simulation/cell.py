"""A paced cell's last beat, and the duration of each."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.map_simulation import MapCellResult
from compute.cardiac.cells import MODELS
from service.exports.plots import style
from service.exports.plots.map_simulation.common import plot_trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_cell(figure: "Figure", result: MapCellResult) -> None:
    axes = style.panels(figure, "VC;VA", 3.6)
    plot_trace(axes["V"], result.time_ms, result.transmembrane_mv, color=style.MODEL)
    title = f"{MODELS[result.cell_model].title} cell, beat {len(result.beats)}"
    if result.apd90_ms is not None:
        title += f": APD90 {result.apd90_ms:.1f} ms"
    axes["V"].set(title=title, xlabel="Time (ms)", ylabel="$V_m$ (mV)")
    plot_trace(axes["C"], result.time_ms, result.calcium_umol_per_l, color=style.RIVAL)
    axes["C"].set(xlabel="Time (ms)", ylabel="Free calcium (µM)")
    numbers = np.arange(1, len(result.beats) + 1)
    for name, colour in (("apd90_ms", style.MODEL), ("apd50_ms", style.MUTED)):
        durations = np.array([getattr(beat, name) for beat in result.beats], dtype=float)
        axes["A"].plot(numbers, durations, ".-", color=colour, label=name[:5].upper())
    axes["A"].set(xlabel="Beat", ylabel="Duration (ms)", xlim=(0.5, numbers[-1] + 0.5))
    axes["A"].locator_params(axis="x", integer=True, min_n_ticks=1)
    axes["A"].legend()
