"""A trace before and after the electrode, or its correction."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.electrode import ElectrodeFilterResult
from compute.signal import outline
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TRACE_POINTS = 4000


def plot_filter(figure: "Figure", result: ElectrodeFilterResult) -> None:
    """The trace before and after, each on its own scale so that their shapes can be compared."""
    axes = style.panels(figure, "I;O", 4.0)
    positions, values = outline(np.array(result.values), _MOST_TRACE_POINTS)
    given = result.input_trace
    axes["I"].plot(given.time_s, given.values, color=style.DATA, lw=0.8)
    axes["O"].plot(result.start_s + positions / result.sampling_rate_hz, values, lw=0.8)
    axes["O"].sharex(axes["I"])
    label = f"Signal ({style.literal(result.unit)})" if result.unit else "Signal"
    done = "Through the electrode" if result.direction == "apply" else "Corrected for the electrode"
    axes["I"].set(title="As given", ylabel=label)
    axes["O"].set(
        title=f"{done}, η = {result.electrode.coupling:g}", xlabel="Time (s)", ylabel=label
    )
