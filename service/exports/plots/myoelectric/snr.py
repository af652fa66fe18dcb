"""The requested points, above Figures 3 and 5 to 10 of Ma and Zhang (2007)."""

from collections import defaultdict
from typing import TYPE_CHECKING

from api_schemas.myoelectric import MyoelectricSnrResult
from api_schemas.myoelectric.snr import SnrPoint
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {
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
_LEGENDS = {
    "current_na": "{:g} nA",
    "firing_rate_hz": "{:g} Hz",
    "shape_factor_per_s": "b = {:g}/s",
    "membrane_resistance_megaohm": "{:g} MΩ",
    "n_units": "N = {}",
}
_PANELS = {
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


def plot_snr(figure: "Figure", result: MyoelectricSnrResult) -> None:
    axes = style.panels(figure, "AAA;BCD;EFG;HIJ", 8.8)
    _requested(axes["A"], result.points)
    for curve in result.curves:
        key, title = _PANELS[curve.figure]
        axes[key].plot(curve.x, curve.y, label=curve.label)
        axes[key].set(
            title=f"{key}  {title} (Fig. {curve.figure})",
            xlabel=_LABELS[curve.x_name],
            ylabel=_LABELS[curve.y_name],
        )
    for key in "BF":  # Room for the legend.
        axes[key].set_ylim(top=1.3 * axes[key].get_ylim()[1])
    for key, _ in _PANELS.values():
        axes[key].legend(loc="best", handlelength=1.2)


def _requested(axes: "Axes", points: list[SnrPoint]) -> None:
    """SNR against the parameter with the most values, with a line for each mix of the others."""
    unused = "current_na" if points[0].current_na is None else "firing_rate_hz"
    counts = {
        name: len({getattr(point, name) for point in points}) for name in _LEGENDS if name != unused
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
        title=f"A  The requested points{shown}", xlabel=_LABELS[x], ylabel="SNR", ylim=(0, None)
    )
    if x == "n_units" and counts[x] > 1:
        axes.set_xscale("log")
    if 1 < len(lines) <= len(style.SERIES):
        axes.legend(loc="best")


def _legend(point: SnrPoint, name: str) -> str:
    if name == "membrane_resistance_megaohm" and point.unit_type:
        return point.unit_type
    return _LEGENDS[name].format(getattr(point, name))
