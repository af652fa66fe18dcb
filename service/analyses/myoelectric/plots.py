"""The plots of the myoelectric signal-to-noise ratio: in closed form, simulated and measured."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from api_schemas.myoelectric import (
    MyoelectricMeasureResult,
    MyoelectricSimulateResult,
    MyoelectricSnrResult,
)
from api_schemas.myoelectric.snr import SnrPoint
from compute.myoelectric.snr import GAUSSIAN_SNR
from compute.signal import thinned
from service.analyses import style
from service.analyses.emg.signal_plots import (
    Column,
    draw_signal,
    plot_channels,
    shade_left_out,
    signal_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SNR_LABELS = {
    "current_na": "Current (nA)",
    "firing_rate_hz": "Firing rate (Hz)",
    "shape_factor_per_s": "Shape factor b (1/s)",
    "membrane_resistance_megaohm": "Membrane resistance (MΩ)",
    "n_units": "Number of units",
    "muap_duration_ms": "MUAP duration (ms)",
    "time_ms": "Time (ms)",
    "potential_mv": "Membrane potential (mV)",
    "muap": "MUAP (peak = 1)",
    "snr": "SNR",
}
_SNR_LEGENDS = {
    "current_na": "{:g} nA",
    "firing_rate_hz": "{:g} Hz",
    "shape_factor_per_s": "b = {:g}/s",
    "membrane_resistance_megaohm": "{:g} MΩ",
    "n_units": "N = {}",
}
_SNR_PANELS = {
    "3a": ("B", "Membrane"),
    "3b": ("C", "Firing rate"),
    "5": ("D", "Current"),
    "6": ("E", "Shape factor"),
    "7": ("F", "Resistance"),
    "8a": ("G", "MUAP"),
    "8b": ("H", "MUAP duration"),
    "9": ("I", "Duration"),
    "10": ("J", "Unit type"),
}
_MOST_LINES = 50

_MOST_TRACE_POINTS = 6000

PROCESSOR_LABELS = {"square": "Square", "absolute": "Absolute-value", "rms": "RMS"}


def plot_snr(figure: "Figure", result: MyoelectricSnrResult) -> None:
    axes = style.panels(figure, "AAA;BCD;EFG;HIJ", 8.8)
    _requested_points(axes["A"], result.points)
    for curve in result.curves:
        key, title = _SNR_PANELS[curve.figure]
        axes[key].plot(curve.x, curve.y, label=curve.label)
        axes[key].set(
            title=f"{key}  {title} (Fig. {curve.figure})",
            xlabel=_SNR_LABELS[curve.x_name],
            ylabel=_SNR_LABELS[curve.y_name],
        )
    for key in "BF":  # Room for the legend.
        axes[key].set_ylim(top=1.3 * axes[key].get_ylim()[1])
    for key, _ in _SNR_PANELS.values():
        axes[key].legend(loc="best", handlelength=1.2)


def _requested_points(axes: "Axes", points: list[SnrPoint]) -> None:
    """SNR against the parameter with the most values, with a line for each mix of the others."""
    unused = "current_na" if points[0].current_na is None else "firing_rate_hz"
    counts = {
        name: len({getattr(point, name) for point in points})
        for name in _SNR_LEGENDS
        if name != unused
    }
    x = max(counts, key=counts.__getitem__)
    others = [name for name, count in counts.items() if name != x and count > 1]
    lines: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for point in points:
        label = ", ".join(_legend(point, name) for name in others)
        lines[label].append((getattr(point, x), point.snr))
    for label in list(lines)[:_MOST_LINES]:
        xs, ratios = zip(*sorted(lines[label]), strict=True)
        axes.plot(xs, ratios, marker="o" if len(xs) <= 50 else "", ms=3, label=label)
    shown = f" (the first {_MOST_LINES} of {len(lines)} lines)" if len(lines) > _MOST_LINES else ""
    axes.set(
        title=f"A  The requested points{shown}", xlabel=_SNR_LABELS[x], ylabel="SNR", ylim=(0, None)
    )
    if x == "n_units" and counts[x] > 1:
        axes.set_xscale("log")
    if 1 < len(lines) <= len(style.SERIES):
        axes.legend(loc="best")


def _legend(point: SnrPoint, name: str) -> str:
    if name == "membrane_resistance_megaohm" and point.unit_type:
        return point.unit_type
    return _SNR_LEGENDS[name].format(getattr(point, name))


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
        axes[key].plot(*thinned(time_ms, values, _MOST_TRACE_POINTS), color=style.DATA, lw=0.7)
        axes[key].set(ylabel=label, title=f"{key}  {title}")
    axes["A"].axhline(result.threshold_mv, color=style.CONTRAST, lw=0.8, ls="--", label="Threshold")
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


def plot_measurement(figure: "Figure", result: MyoelectricMeasureResult) -> None:
    if result.channels:
        columns = (
            Column("Square processor", "SNR (mean² / variance)", "snr_square"),
            Column("Contraction over rest", "dB", "contraction_to_rest_db"),
        )
        plot_channels(figure, "AB", result.channels, columns)
        return
    axes = style.panels(figure, "A;B", 4.6)
    time_s = result.trace.time_s
    draw_signal(axes["A"], result.trace, result.unit)
    decibels = result.contraction_to_rest_db
    contrast = "no rest found" if decibels is None else f"contraction {decibels:.1f} dB over rest"
    axes["A"].set_title(f"A  {signal_title(result.channel, result.is_raw_emg)}: {contrast}")
    _measured_ratios(axes["B"], result)
    for panel in axes.values():
        style.shade_rest(panel, [(one.start_s, one.end_s) for one in result.rest_periods], "Rest")
        shade_left_out(panel, result.left_out, "artefact", "gap", "heartbeat")
        panel.set_xlim(result.windows[0].start_s, max(time_s[-1], result.windows[-1].end_s))
    figure.legend(*axes["B"].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _measured_ratios(axes: "Axes", result: MyoelectricMeasureResult) -> None:
    used = [window for window in result.windows if window.used]
    time_s = [(window.start_s + window.end_s) / 2 for window in used]
    for index, (each, marker) in enumerate(zip(result.processors, "os+", strict=True)):
        ratios = [getattr(window, f"snr_{each.processor}") or math.nan for window in used]
        overall = "" if each.snr is None else f": {each.snr:#.3g} overall"
        label = PROCESSOR_LABELS[each.processor] + overall
        axes.plot(time_s, ratios, marker, ms=3, color=style.colour(index), label=label)
    smoothing = f"smoothed over {result.smoothing_ms:g} ms"
    if not result.smoothing_ms:
        smoothing = "unsmoothed"
        label = "Square of Gaussian noise"
        axes.axhline(GAUSSIAN_SNR, color=style.MUTED, lw=0.8, ls="--", label=label)
    axes.set(
        title=f"B  Each window, {smoothing}",
        xlabel="Time (s)",
        ylabel="SNR (mean² / variance)",
        ylim=(0, None),
    )
