"""The plots of a fitted action potential, and of the potentials that it sets up outside a fibre."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.iap import IapFitResult, SfapResult
from api_schemas.iap.fit import IapModelFit
from api_schemas.iap.sfap import SfapSet
from compute.arrays import FloatArray
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_OVERLAID = 40

_SOURCE_NAMES = {
    "published": "Published fit",
    "components": "Given components",
    "fit": "Erlang fit",
    "measured": "Measured",
    "rosenfalck": "Rosenfalck",
}


def plot_fit(figure: "Figure", result: IapFitResult) -> None:
    several = len(result.fits) > 1
    axes = style.panels(figure, "AB;CD;EF" if several else "AB;CD", 7.2 if several else 5.0)
    fit = result.general_model or result.fits[0]
    general = result.general_model
    _trace(axes["A"], fit, (general.n_spikes_averaged or len(result.fits)) if general else None)
    _terms(axes["B"], fit)
    axes["C"].axhline(0, color=style.MUTED, linewidth=0.6)
    axes["C"].plot(fit.curves.time_ms, fit.curves.residual_mv, color=style.DATA, linewidth=0.8)
    axes["C"].set(title=f"Residual: RMS {fit.rmse_mv:.3g} mV", ylabel="Measured − model (mV)")
    start_ms = fit.onset_ms - 3 * fit.half_width_ms
    for name in "ABC":
        if start_ms > fit.window_start_ms:  # A long baseline would squeeze the spike.
            axes[name].set_xlim(left=start_ms)
        axes[name].set_xlabel("Time from half height (ms)" if result.general_model else "Time (ms)")
    _convergence(axes["D"], result)
    if several:
        _every_spike(axes["E"], result)
        axes["F"].plot(
            [each.r_squared for each in result.fits], "o", color=style.MODEL, markersize=3
        )
        axes["F"].locator_params(axis="x", integer=True)
        axes["F"].ticklabel_format(axis="y", useOffset=False)
        axes["F"].set(title="Fit of each spike", xlabel="Fit index", ylabel="R²")


def _trace(axes: "Axes", fit: IapModelFit, n_averaged: int | None) -> None:
    curves = fit.curves
    measured = f"Mean of {n_averaged} spikes" if n_averaged and n_averaged > 1 else "Measured"
    axes.plot(
        curves.time_ms, curves.measured_mv, ".", color=style.MUTED, markersize=3, label=measured
    )
    axes.plot(curves.time_ms, curves.model_mv, color=style.MODEL, label="Model")
    title = "General model" if n_averaged else "Fit"
    axes.set(title=f"{title}: R² = {fit.r_squared:.4f}", ylabel="Membrane potential (mV)")
    axes.legend()


def _terms(axes: "Axes", fit: IapModelFit) -> None:
    for index, (term, curve) in enumerate(zip(fit.components, fit.curves.terms_mv, strict=True)):
        label = f"α = {term.shape:.3g}, β = {term.rate_per_ms:.3g}/ms"
        axes.plot(fit.curves.time_ms, curve, color=style.colour(index + 1), label=label)
    limits = axes.get_xlim()
    for index, peak in enumerate(fit.terms):
        if peak.time_to_peak_ms is None or peak.time_to_peak_low_ms is None:
            continue
        at_ms, colour = fit.onset_ms + peak.time_to_peak_ms, style.colour(index + 1)
        span_ms = fit.onset_ms + np.array([peak.time_to_peak_low_ms, peak.time_to_peak_high_ms])
        span_mv = np.array([peak.height_low_mv, peak.height_high_mv])
        axes.plot(span_ms, [peak.height_mv] * 2, "|-", color=colour, linewidth=0.7)
        axes.plot([at_ms] * 2, span_mv, "_-", color=colour, linewidth=0.7)
    axes.set_xlim(limits)
    axes.set(title="The terms, with 95% intervals", ylabel="Above rest (mV)")
    _legend_above(axes)


def _convergence(axes: "Axes", result: IapFitResult) -> None:
    first = result.fits[0]
    runs = [(str(run.method), run.history) for run in result.optimisers]
    floor = 1e-12 * first.n_samples  # An exact fit would stretch the axis over thirty decades.
    for index, (method, history) in enumerate(runs or [(result.method, first.history)]):
        name = method.replace("_", " ").capitalize().replace("newton", "Newton")
        axes.plot(np.maximum(history, floor), color=style.colour(index + 1), label=name)
    best = max(first.rmse_mv**2 * first.n_samples, floor)
    axes.axhline(best, color=style.MODEL, linestyle="--", linewidth=0.9, label="Reported fit")
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(0, None), yscale="log", xlabel="Iteration", ylabel="Squared residual (mV²)")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, best / 2), max(high, 5 * best))  # Less than a decade has no round tick.
    axes.set_title("Convergence on the first spike" if len(result.fits) > 1 else "Convergence")
    _legend_above(axes)


def _legend_above(axes: "Axes") -> None:
    """Make room at the top, since these curves may fill any corner."""
    low, high = axes.get_ylim()
    is_log = axes.get_yscale() == "log"
    axes.set_ylim(low, high * (high / low) ** 0.2 if is_log else high + 0.2 * (high - low))
    axes.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1.4, borderaxespad=0)


def _every_spike(axes: "Axes", result: IapFitResult) -> None:
    shown = result.fits[:: -(-len(result.fits) // _MOST_OVERLAID)]
    for fit in shown:
        time_ms = np.array(fit.curves.time_ms) - fit.peak_ms
        axes.plot(time_ms, fit.curves.measured_mv, color=style.MUTED, linewidth=0.6)
        axes.plot(
            time_ms, fit.curves.model_mv, color=style.MODEL, linewidth=0.5, alpha=0.6, zorder=3
        )
    axes.legend(["Measured", "Own fit"])
    axes.set(
        title=f"{len(shown)} of {result.n_spikes_found} spikes",
        xlabel="Time from the peak (ms)",
        ylabel="Membrane potential (mV)",
    )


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
        axes.plot(time, potential, color=style.colour(index), label=_SOURCE_NAMES[each.source])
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
    title = f"Outside the fibre: {_SOURCE_NAMES[result.source]}"
    axes.set(title=title, xlabel="Time (ms)", ylabel="SFAP (mV)")
    axes.legend()


def _ratios(axes: "Axes", sets: list[SfapSet]) -> None:
    for index, each in enumerate(sets):
        label, slope = _SOURCE_NAMES[each.source], each.sensitivity.overall_per_mm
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
