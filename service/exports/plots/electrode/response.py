"""An electrode's impedance and transfer function."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from api_schemas.electrode import (
    ElectrodeResponseResult,
)
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MARKED_POINTS = 30


def plot_response(figure: "Figure", result: ElectrodeResponseResult) -> None:
    """The impedance on the left, and the transfer function on the right."""
    axes = style.panels(figure, "ZH;zh", 4.8)
    frequency_hz = np.array(result.frequency_hz)
    order = np.argsort(frequency_hz)
    marker = "o" if order.size <= _MOST_MARKED_POINTS else ""

    def draw(panel: str, values: Sequence[float | None], colour: str, label: str = "") -> None:
        ordered = np.array(values, dtype=np.float64)[order]
        axes[panel].plot(frequency_hz[order], ordered, color=colour, marker=marker, label=label)

    draw("Z", result.impedance.magnitude_ohm, style.DATA)
    draw("z", result.impedance.phase_deg, style.DATA)
    curves = {"alone": result, "with the ring": result.ring, "bootstrapped": result.bootstrap}
    for index, (label, curve) in enumerate(curves.items()):
        if curve is not None:
            draw("H", curve.gain, style.colour(index), label)
            draw("h", curve.phase_deg, style.colour(index))
    for panel in axes.values():
        panel.set_xlabel("Frequency (Hz)")
        if frequency_hz.min() >= 1e-9:
            panel.set_xscale("log")
        else:
            panel.set_xscale("symlog", linthresh=frequency_hz[frequency_hz >= 1e-9].min(initial=1))
    if any(result.impedance.magnitude_ohm):
        axes["Z"].set_yscale("log")
    axes["Z"].set(title="Impedance", ylabel="|Z| (Ω)")
    axes["z"].set(ylabel="Phase of Z (°)")
    title = f"Transfer function, η = {result.electrode.coupling:g}"
    axes["H"].set(title=title, ylabel="Gain", yscale="log")
    axes["h"].set(ylabel="Phase (°)")
    if result.ring or result.bootstrap:
        axes["H"].legend()
