"""The simulated channel, stage by stage: membrane, discharges, EMG and its square."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.myoelectric import MyoelectricSimulateResult
from compute.signal import thinned
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 6000


def plot_simulation(figure: "Figure", result: MyoelectricSimulateResult) -> None:
    axes = style.panels(figure, "A;B;C;D", 6.2)
    traces = result.traces
    time_ms = 1000 * np.array(traces.time_s)
    simulated = "no signal" if result.snr is None else f"SNR {result.snr:#.3g}"
    verdict = f"Squarer: {simulated}, against {result.snr_theory:#.3g} in closed form"
    for key, values, label, title in (
        ("A", traces.membrane_potential_mv, "Potential (mV)", "Membrane of the first unit"),
        ("C", traces.emg_mv, "EMG (mV)", "Sum of the MUAPs"),
        ("D", traces.squared_mv2, "Output (mV²)", verdict),
    ):
        axes[key].plot(*thinned(time_ms, values, _MOST_POINTS), color=style.DATA, lw=0.7)
        axes[key].set(ylabel=label, title=f"{key}  {title}")
    axes["A"].axhline(result.threshold_mv, color=style.RIVAL, lw=0.8, ls="--", label="Threshold")
    axes["D"].axhline(result.rms_mv**2, color=style.MODEL, lw=0.8, label="Mean")
    _raster(axes["B"], result)
    for key, panel in axes.items():
        panel.set_xlim(0, time_ms[-1])
        panel.tick_params(labelbottom=key == "D")
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=7, borderaxespad=0)
    axes["D"].set_xlabel("Time (ms)")


def _raster(axes: "Axes", result: MyoelectricSimulateResult) -> None:
    units, time_ms = np.array(result.discharges.unit), 1000 * np.array(result.discharges.time_s)
    types = [group.unit_type for group in result.groups for _ in range(group.n_units)]
    for index, unit_type in enumerate(dict.fromkeys(types)):
        chosen = np.isin(units, [unit for unit, each in enumerate(types) if each == unit_type])
        axes.plot(
            time_ms[chosen],
            units[chosen],
            "|",
            ms=max(1.5, min(12, 70 / result.n_units)),
            color=style.colour(index),
            label=unit_type,
            rasterized=units.size > 5000,
        )
    axes.set(
        title=f"B  Discharges: {result.n_recruited} of {result.n_units} units recruited",
        ylabel="Unit",
        ylim=(-0.7, result.n_units - 0.3),
    )
    axes.locator_params(axis="y", integer=True, min_n_ticks=1, nbins=4)
