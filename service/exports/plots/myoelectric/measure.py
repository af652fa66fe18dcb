"""A recorded EMG with its rest, above the SNR of each window."""

import math
from typing import TYPE_CHECKING

from api_schemas.myoelectric import MyoelectricMeasureResult
from compute.myoelectric.snr import GAUSSIAN_SNR
from service.exports.plots import style
from service.exports.plots.emg.rest import shade_rest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PROCESSOR_LABELS = {"square": "Square", "absolute": "Absolute-value", "rms": "RMS"}


def plot_measurement(figure: "Figure", result: MyoelectricMeasureResult) -> None:
    axes = style.panels(figure, "A;B", 4.6)
    time_s = result.trace.time_s
    axes["A"].plot(time_s, result.trace.values, color=style.DATA, lw=0.4)
    decibels = result.contraction_to_rest_db
    contrast = "no rest found" if decibels is None else f"contraction {decibels:.1f} dB over rest"
    axes["A"].set(
        title=f"A  {style.literal(result.channel or 'Signal')}: {contrast}",
        ylabel=f"EMG ({style.unit_name(result.unit)})",
    )
    _ratios(axes["B"], result)
    for panel in axes.values():
        shade_rest(panel, [(rest.start_s, rest.end_s) for rest in result.rest_periods], "Rest")
        panel.set_xlim(result.windows[0].start_s, max(time_s[-1], result.windows[-1].end_s))
    figure.legend(*axes["B"].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _ratios(axes: "Axes", result: MyoelectricMeasureResult) -> None:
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
