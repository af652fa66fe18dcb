"""Simulated discharge trains beside their exact figures."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.motor_units import DischargeSimulationResult
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RASTER_UNITS = 20
_RASTER_INTERVALS = 40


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
