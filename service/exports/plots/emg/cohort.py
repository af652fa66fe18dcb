"""A cohort's slopes and power law beside the theory's: the paper's Figures 2 to 6."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.emg import PlanckCohortResult
from api_schemas.emg.cohort import CohortSlope, IrradianceLaw
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {
    "temperature_c": "Temperature (°C)",
    "peak_frequency_hz": "Peak frequency (Hz)",
    "median_frequency_hz": "Median frequency (Hz)",
    "median_of_reference_percent": "Median (% of reference)",
    "conduction_velocity_m_per_s": "Conduction velocity (m/s)",
    "irradiance_v2_per_m2": "Irradiance (V²/m²)",
}
_LAYOUTS = {2: "AB", 3: "ABC", 4: "AB;CD", 5: "ABC;DE.", 6: "ABC;DEF"}


def plot_cohort(figure: "Figure", result: PlanckCohortResult) -> None:
    count = len(result.slopes) + (result.irradiance_law is not None)
    axes = style.panels(figure, _LAYOUTS[count], 2.6 if count <= 3 else 4.8)
    panels = iter(axes.values())
    for slope in result.slopes:
        _slope(next(panels), result, slope)
    if result.irradiance_law:
        _power_law(next(panels), result, result.irradiance_law)
    for key, panel in axes.items():
        panel.set(title=key, xlim=(0, None), ylim=(0, None))
        panel.legend(loc="upper left")


def _points(axes: "Axes", result: PlanckCohortResult, x: str, y: str) -> list[float]:
    """Draw the subjects, and return their x."""
    xs, ys = ([getattr(row, name) for row in result.rows] for name in (x, y))
    axes.plot(xs, ys, "o", color=style.DATA, zorder=3)
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    axes.margins(y=0.2)
    return xs


def _slope(axes: "Axes", result: PlanckCohortResult, slope: CohortSlope) -> None:
    x = np.array([0, 1.05 * max(_points(axes, result, slope.x, slope.y))])
    axes.fill_between(x, slope.low * x, slope.high * x, color=style.MODEL, alpha=0.15, lw=0)
    label = f"Slope {slope.slope:#.3g} ± {slope.standard_error:.2g}"
    axes.plot(x, slope.slope * x, color=style.MODEL, label=label)
    axes.plot(x, slope.theory * x, "--", color=style.RIVAL, label=f"Theory {slope.theory:#.3g}")


def _power_law(axes: "Axes", result: PlanckCohortResult, law: IrradianceLaw) -> None:
    temperatures_c = _points(axes, result, "temperature_c", "irradiance_v2_per_m2")
    x = np.linspace(0.9 * min(temperatures_c), 1.05 * max(temperatures_c))
    if law.coefficient is not None:
        label = f"Exponent {law.exponent:.2f}"
        axes.plot(x, law.coefficient * x**law.exponent, color=style.MODEL, label=label)
    theory = law.theory_coefficient * x**law.theory_exponent
    axes.plot(x, theory, "--", color=style.RIVAL, label=f"Theory {law.theory_exponent:g}")
    axes.ticklabel_format(axis="y", useMathText=True)
