"""The median frequency, f0 and RMS of each window, with their trends."""

from typing import TYPE_CHECKING

from api_schemas.emg import EmgFatigueResult
from api_schemas.emg.fatigue import FatigueTrend
from service.exports.plots import style
from service.exports.plots.emg.rest import shade_rest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_fatigue(figure: "Figure", result: EmgFatigueResult) -> None:
    axes = style.panels(figure, "AA;BC", 4.6)
    median, _, f0, rms = result.trends
    unit = style.unit_name(result.unit)
    verdict = "Fatigue" if result.verdict == "fatigue" else "No evidence of fatigue"
    for key, trend, label, title in (
        ("A", median, "Median frequency (Hz)", f"{verdict}: {_slope(median, 'Hz')}"),
        ("B", f0, "Characteristic frequency $f_0$ (Hz)", _slope(f0, "Hz")),
        ("C", rms, f"RMS ({unit})", _change(rms)),
    ):
        _windows(axes[key], result, trend)
        axes[key].set(xlabel="Time (s)", ylabel=label, title=f"{key}  {title}")
    figure.legend(*axes["A"].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _slope(trend: FatigueTrend, unit: str) -> str:
    if trend.slope_per_s is None:
        return "too few windows for a trend"
    interval = f"{trend.slope_low_per_s:.2g} to {trend.slope_high_per_s:.2g}"
    return f"{trend.slope_per_s:+.2g} {unit}/s (95% CI {interval})".replace("-", "−")


def _change(trend: FatigueTrend) -> str:
    if trend.change_percent is None:
        return "Amplitude"
    return f"Amplitude {trend.change_percent:+.0f}%".replace("-", "−")


def _windows(axes: "Axes", result: EmgFatigueResult, trend: FatigueTrend) -> None:
    known = [window for window in result.windows if getattr(window, trend.figure) is not None]
    time_s = [window.time_s for window in known]
    values = [getattr(window, trend.figure) for window in known]
    axes.plot(time_s, values, "o", color=style.DATA, ms=3, label="Window")
    if trend.start_value is not None and trend.end_value is not None:
        ends = [trend.start_value, trend.end_value]
        axes.plot([time_s[0], time_s[-1]], ends, color=style.MODEL, lw=1.6, label="Trend")
    unused = [(window.start_s, window.end_s) for window in result.windows if not window.used]
    shade_rest(axes, unused, "Rest, left out")
    axes.set_xlim(result.windows[0].start_s, result.windows[-1].end_s)
