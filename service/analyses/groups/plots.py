"""Each subject's values in two groups, beside the difference and its interval."""

import math
from typing import TYPE_CHECKING

import numpy as np

from api_schemas.groups.compare import GroupComparison, GroupsCompareResult
from service.analyses.style import CONTRAST, DATA, MODEL, MUTED, WIDTH_INCHES, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWN = 12
_ROW_INCHES = 2.5
_SPREAD = 0.12
"""How far to either side points are spread, so that equal values can be told apart."""


def title_of(comparison: GroupComparison) -> str:
    pair = f"{comparison.group} against {comparison.reference}"
    return f"{comparison.channel}, {pair}" if comparison.channel else pair


def plot_comparisons(figure: "Figure", result: GroupsCompareResult) -> None:
    """Two panels for each comparison. Of very many, those with the smallest p are drawn."""
    drawn = result.comparisons
    if len(drawn) > _MOST_DRAWN:
        drawn = sorted(drawn, key=lambda one: 2 if one.p_value is None else one.p_value)
        drawn = drawn[:_MOST_DRAWN]
        note = f"The {len(drawn)} of {len(result.comparisons)} comparisons with the smallest p"
        figure.supxlabel(note, fontsize="medium")
    columns = min(len(drawn), 2)
    rows = math.ceil(len(drawn) / columns)
    figure.set_size_inches(WIDTH_INCHES, rows * _ROW_INCHES + 0.6)
    grid = figure.add_gridspec(rows, 2 * columns, width_ratios=[2, 1] * columns)
    for index, comparison in enumerate(drawn):
        left, right = figure.add_subplot(grid[2 * index]), figure.add_subplot(grid[2 * index + 1])
        before, after = (
            {
                one.subject: one.value
                for one in result.subjects
                if (one.channel, one.group) == (comparison.channel, group)
            }
            for group in (comparison.reference, comparison.group)
        )
        _draw_subjects(left, comparison, before, after)
        left.set_ylabel(shortened(result.measure, 42))
        changes = [after[one] - before[one] for one in after if comparison.paired and one in before]
        _draw_effect(right, comparison, changes)


def _draw_subjects(
    axes: "Axes", comparison: GroupComparison, before: dict[str, float], after: dict[str, float]
) -> None:
    """A line joins each subject's pair. A subject who was left out is hollow."""
    shared = [subject for subject in before if subject in after]
    if comparison.paired:
        pairs = [[side[subject] for subject in shared] for side in (before, after)]
        axes.plot([0, 1], pairs, color=MUTED, linewidth=0.8)
    means = comparison.reference_mean, comparison.group_mean
    for place, (side, mean) in enumerate(zip((before, after), means, strict=True)):
        used = np.array([(subject in shared) == comparison.paired for subject in side], dtype=bool)
        x = place + (0 if comparison.paired else 1) * _spread(len(side))
        y = np.array(list(side.values()))
        axes.plot(x[used], y[used], "o", color=DATA, markersize=3)
        axes.plot(x[~used], y[~used], "o", color=MUTED, markerfacecolor="none")
        if mean is not None:
            axes.plot([place - 0.2, place + 0.2], [mean, mean], color=MODEL, linewidth=2)
    names = [shortened(name, 16) for name in (comparison.reference, comparison.group)]
    axes.set_xticks([0, 1], names)
    axes.set_xlim(-0.45, 1.45)
    test = "pairs" if comparison.paired else "subjects, unpaired"
    channel = f"{shortened(comparison.channel, 24)}\n" if comparison.channel else ""
    axes.set_title(f"{channel}{comparison.n_subjects} {test}")


def _draw_effect(axes: "Axes", comparison: GroupComparison, changes: list[float]) -> None:
    axes.axhline(0, color=MUTED, linewidth=0.8, linestyle="--")
    axes.plot(_spread(len(changes)) - 0.2, changes, "o", color=MUTED, markersize=2.5)
    shade = CONTRAST if comparison.verdict in ("higher", "lower") else MODEL
    place = 0.2 if changes else 0
    if comparison.difference is not None:
        axes.plot(place, comparison.difference, "D", color=shade, markersize=5)
    low, high = comparison.difference_low, comparison.difference_high
    if low is not None and high is not None:
        axes.plot([place, place], [low, high], color=shade, linewidth=2)
    axes.set_xticks([0], ["Difference,\n95% interval"])
    axes.set_xlim(-0.5, 0.5)
    p = comparison.p_adjusted
    axes.set_title("Not tested" if p is None else f"Adjusted\np = {p:.2g}")


def _spread(count: int) -> np.ndarray:
    return np.linspace(-_SPREAD, _SPREAD, count + 2)[1:-1]
