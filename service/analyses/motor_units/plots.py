"""The plots of the stage index and of simulated discharges."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.motor_units import DischargeSimulationResult, StageIndexResult
from api_schemas.motor_units.stage_index import AnalysedSource, StageIndexGroup
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SOURCE_PANELS = "CDEFGH"
_MOST_IN_LEGEND = len(style.SERIES)

_RASTER_UNITS = 20
_RASTER_INTERVALS = 40


def plot_stage_index(figure: "Figure", result: StageIndexResult) -> None:
    """CV against x, the interval histograms, and the epochs of the first few sources."""
    shown = result.sources[: len(_SOURCE_PANELS)]
    letters = _SOURCE_PANELS[: len(shown)]
    rows = [letters[start : start + 2].ljust(2, letters[-1]) for start in range(0, len(shown), 2)]
    axes = style.panels(figure, ";".join(["AB", "AB", *rows]), 3.2 + 1.5 * len(rows))
    for index, group in enumerate(result.groups):
        _draw_regression(axes["A"], result, group, index)
        _draw_histogram(axes["B"], group, index)
    axes["A"].set(title="Regularity of each unit", xlabel="x = λ t₀", ylabel="CV of the intervals")
    axes["B"].set(title="Intervals and the likelihood fit", xlabel="Interval (ms)")
    axes["B"].set_ylabel("Intervals (% per ms)")
    for panel in (axes["A"], axes["B"]):
        panel.set_ylim(0, panel.get_ylim()[1] * (1.1 + 0.07 * min(len(result.groups), 7)))
        panel.legend(loc="upper right")
    names = [group.name for group in result.groups]
    for letter, source in zip(letters, shown, strict=True):
        _draw_epoch(axes[letter], source, style.colour(names.index(source.group)))
    if len(result.comparisons) == 1:
        figure.suptitle(_headline(result), fontsize=9)
    if len(shown) < len(result.sources):
        figure.supxlabel(f"The first {len(shown)} of {len(result.sources)} sources", fontsize=8)


def _draw_regression(
    axes: "Axes", result: StageIndexResult, group: StageIndexGroup, index: int
) -> None:
    colour = style.colour(index)
    every_x = [unit.x for unit in result.units]
    x = np.linspace(max(0, min(every_x) - 0.1), max(every_x) + 0.1, 100)
    label = _label(group.name, group.k, group.k_low, group.k_high, index)
    axes.plot(x, group.a / (1 + x), color=colour, label=label)
    if group.a_low is not None and group.a_high is not None:
        low, high = group.a_low / (1 + x), group.a_high / (1 + x)
        axes.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
    points = [(unit.x, unit.cv) for unit in result.units if unit.group == group.name]
    axes.plot(*np.array(points).T, "os^Dv"[index % 5], color=colour, alpha=0.8, markeredgewidth=0)


def _draw_histogram(axes: "Axes", group: StageIndexGroup, index: int) -> None:
    colour, edges_ms = style.colour(index), np.array(group.histogram.edges_ms)
    scale = 100 / (group.n_intervals * np.diff(edges_ms))
    axes.stairs(scale * group.histogram.counts, edges_ms, fill=True, color=colour, alpha=0.25)
    k, low, high = group.k_likelihood, group.k_likelihood_low, group.k_likelihood_high
    centres_ms = (edges_ms[1:] + edges_ms[:-1]) / 2
    label = _label(group.name, k, low, high, index)
    axes.plot(centres_ms, scale * group.histogram.fitted_counts, color=colour, label=label)


def _draw_epoch(axes: "Axes", source: AnalysedSource, colour: str) -> None:
    trace, (start_s, end_s) = source.trace, source.epoch_s
    axes.plot(trace.time_s, trace.values, color=style.DATA, linewidth=0.8)
    axes.set_xlim(axes.get_xlim())
    for hold_s in source.holds_s:
        if hold_s != source.epoch_s:
            axes.axvspan(hold_s[0], hold_s[1], color=style.MUTED, alpha=0.15, linewidth=0)
    axes.axvspan(start_s, end_s, color=colour, alpha=0.2, linewidth=0)
    quantity = "Force" if trace.quantity == "force" else "Pooled rate"
    if trace.quantity == "pooled_rate":
        axes.set_ylim(0, 1.15 * max(trace.values) or 1)
    name = ", ".join(_name(one) for one in (source.subject, source.group) if one)
    axes.set(
        title=f"{name}: {start_s:.1f} to {end_s:.1f} s, n = {source.n_units}",
        xlabel="Time (s)",
        ylabel=f"{quantity} ({_name(trace.unit)})" if trace.unit else quantity,
    )


def _headline(result: StageIndexResult) -> str:
    (test,) = result.comparisons
    over = f"{test.n_subjects} subjects" if test.n_subjects else test.tested_over
    p_value = "" if test.p_value is None else f", p = {test.p_value:.2g} over {over}"
    pair = f"{_name(test.group)} against {_name(test.reference)}"
    return f"Firing in {pair}: {test.verdict} (b = {test.b:.3f}{p_value})"


def _label(
    name: str, k: float | None, low: float | None, high: float | None, index: int
) -> str | None:
    if index >= _MOST_IN_LEGEND:
        return None
    k_text, low_text, high_text = ("?" if one is None else f"{one:.3g}" for one in (k, low, high))
    interval = "" if low is None and high is None else f" ({low_text} to {high_text})"
    return f"k = {k_text}{interval}, {_name(name)}"


def _name(text: str) -> str:
    return style.shortened(text, 24)


def plot_simulated_discharges(figure: "Figure", result: DischargeSimulationResult) -> None:
    """The start of the trains, their intervals, and each unit's CV beside the exact curve."""
    axes = style.panels(figure, "AA;BC", 4.8)
    shown = result.units[:_RASTER_UNITS]
    starts = [unit.times_s[: _RASTER_INTERVALS + 1] for unit in shown]
    axes["A"].eventplot(starts, colors=style.DATA, linewidths=0.7, linelengths=0.7)
    axes["A"].set_yticks(range(len(shown)), [unit.id for unit in shown])
    axes["A"].set(title="The first discharges", xlabel="Time (s)", ylabel="Motor unit")
    axes["A"].set_xlim(0, max(min(times_s[-1] for times_s in starts), 1e-9))

    intervals_ms = 1e3 * np.concatenate([np.diff(unit.times_s) for unit in result.units])
    axes["B"].hist(intervals_ms, bins=50, range=(0, 1.05 * intervals_ms.max()), color=style.MUTED)
    axes["B"].axvline(result.mean_interval_ms, color=style.MODEL, label="Exact mean")
    axes["B"].set(title="Intervals of all units", xlabel="Interval (ms)", ylabel="Count")
    axes["B"].legend()

    units = result.unit_summaries
    x = np.linspace(0, max(1, 1.15 * max(unit.x for unit in units)), 200)
    exact = f"Exact, k = {result.k_eff:.3g}"
    axes["C"].plot(x, 1 / (result.k_eff**0.5 * (1 + x)), color=style.MODEL, label=exact)
    cv = [np.nan if unit.sample_cv is None else unit.sample_cv for unit in units]
    axes["C"].plot([unit.x for unit in units], cv, "o", color=style.DATA, label="Simulated")
    axes["C"].set(title="Regularity of each unit", xlabel="x = λ t₀", ylabel="CV of the intervals")
    axes["C"].set_ylim(bottom=0)
    axes["C"].legend()
