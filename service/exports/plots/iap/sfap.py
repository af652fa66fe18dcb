"""The plot of iap/sfap: the source, its potentials outside the fibre, and PPR against distance."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.iap import SfapResult
from api_schemas.iap.sfap import SfapSet
from compute.arrays import FloatArray
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = {
    "published": "Published fit",
    "components": "Given components",
    "fit": "Erlang fit",
    "measured": "Measured",
    "rosenfalck": "Rosenfalck",
}


def plot_sfap(figure: "Figure", result: SfapResult) -> None:
    axes = style.panels(figure, "AC;BB", 5.4)
    sets: list[SfapSet] = [result, *result.comparisons]
    _sources(axes["A"], sets)
    _potentials(axes["B"], result)
    _ratios(axes["C"], sets)


def _sources(axes: "Axes", sets: list[SfapSet]) -> None:
    spans = []
    for index, each in enumerate(sets):
        potential = np.array(each.iap.potential_mv) - each.iap.potential_mv[0]
        time = np.array(each.iap.time_ms) - each.iap.time_ms[potential.argmax()]
        axes.plot(time, potential, color=style.colour(index), label=_NAMES[each.source])
        spans.append((time, potential))
    _zoom(axes, spans)
    axes.set(title="Inside the fibre", xlabel="Time from the peak (ms)", ylabel="Above rest (mV)")
    axes.legend()


def _potentials(axes: "Axes", result: SfapResult) -> None:
    ordered = sorted(result.potentials, key=lambda potential: potential.radial_distance_mm)
    shown = ordered[:: -(-len(ordered) // len(style.SERIES))]
    axes.axhline(0, color=style.MUTED, linewidth=0.6)
    for index, each in enumerate(shown):
        label = f"r = {each.radial_distance_mm:g} mm"
        if each.peak_to_peak_ratio is not None:
            label += f", PPR {each.peak_to_peak_ratio:.3f}"
        axes.plot(each.time_ms, each.potential_mv, color=style.colour(index), label=label)
        peaks_ms = each.positive_peak_ms, each.negative_peak_ms
        axes.plot(
            peaks_ms, (each.positive_peak_mv, each.negative_peak_mv), "o", color=style.colour(index)
        )
    _zoom(axes, [(np.array(each.time_ms), np.array(each.potential_mv)) for each in shown])
    title = f"Outside the fibre: {_NAMES[result.source]}"
    axes.set(title=title, xlabel="Time (ms)", ylabel="SFAP (mV)")
    axes.legend()


def _ratios(axes: "Axes", sets: list[SfapSet]) -> None:
    for index, each in enumerate(sets):
        label, slope = _NAMES[each.source], each.sensitivity.overall_per_mm
        if slope is not None:
            label += f": {slope:.2f}/mm".replace("-", "−")
        ratios = np.array(each.ratio_curve.peak_to_peak_ratio, dtype=float)
        axes.plot(
            each.ratio_curve.radial_distance_mm, ratios, color=style.colour(index), label=label
        )
        asked = [(one.radial_distance_mm, one.peak_to_peak_ratio) for one in each.potentials]
        axes.plot(*np.array(asked, dtype=float).T, "o", color=style.colour(index))
    axes.set(title="Peak-to-peak ratio", xlabel="Radial distance (mm)", ylabel="PPR")
    axes.legend()


def _zoom(axes: "Axes", curves: list[tuple[FloatArray, FloatArray]]) -> None:
    """Show the time in which any curve is over a twentieth of its own size, with a margin."""
    active = np.hstack([time[np.abs(y) >= 0.05 * np.abs(y).max()] for time, y in curves])
    if margin := 0.2 * np.ptp(active):
        axes.set_xlim(active.min() - margin, active.max() + margin)
