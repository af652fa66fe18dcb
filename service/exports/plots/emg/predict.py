"""The predicted spectrum, and the relations that follow from it."""

from typing import TYPE_CHECKING

from api_schemas.emg import PlanckPredictResult
from compute.emg.planck import VALID_TEMPERATURE_C
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_prediction(figure: "Figure", result: PlanckPredictResult) -> None:
    axes = style.panels(figure, "AAA;BCD", 4.8)
    _spectrum(axes["A"], result)
    _temperature(axes["B"], result)
    _acidity(axes["C"], result)
    _fatigue(axes["D"], result)


def _spectrum(axes: "Axes", result: PlanckPredictResult) -> None:
    frequency_hz = result.spectrum.frequency_hz
    axes.plot(frequency_hz, result.spectrum.power_v2_per_hz, color=style.MODEL, lw=1.6)
    for name, at_hz, dashes in (
        ("Peak", result.peak_frequency_hz, ":"),
        ("Median", result.median_frequency_hz, "-"),
        ("Mean", result.mean_frequency_hz, "--"),
    ):
        axes.axvline(at_hz, color=style.DATA, lw=0.8, ls=dashes, label=f"{name}, {at_hz:.1f} Hz")
    axes.set(
        title=f"A  Spectrum at {result.temperature_c:.1f} °C, "
        f"$f_0$ = {result.characteristic_frequency_hz:.1f} Hz",
        xlabel="Frequency (Hz)",
        ylabel="Power density (V²/Hz)",
        xlim=(frequency_hz[0], max(frequency_hz[-1], frequency_hz[0] + 1)),
        ylim=(0, None),
    )
    axes.ticklabel_format(axis="y", useMathText=True)
    axes.legend()


def _temperature(axes: "Axes", result: PlanckPredictResult) -> None:
    for name, slope, value_hz, colour in (
        ("Median", result.slopes.median_hz_per_c, result.median_frequency_hz, style.MODEL),
        ("Peak", result.slopes.peak_hz_per_c, result.peak_frequency_hz, style.RIVAL),
    ):
        ends_hz = [slope * temperature_c for temperature_c in VALID_TEMPERATURE_C]
        axes.plot(VALID_TEMPERATURE_C, ends_hz, color=colour, label=name)
        axes.plot(result.temperature_c, value_hz, "o", color=colour)
    axes.set(title="B  Temperature", xlabel="Temperature (°C)", ylabel="Frequency (Hz)")
    axes.legend()


def _acidity(axes: "Axes", result: PlanckPredictResult) -> None:
    rows = sorted(result.acidity, key=lambda row: row.ph)
    axes.plot([row.ph for row in rows], [row.median_frequency_hz for row in rows], "o-")
    axes.set(title="C  Acidity", xlabel="pH", ylabel="Median frequency (Hz)")


def _fatigue(axes: "Axes", result: PlanckPredictResult) -> None:
    steps = range(1, len(result.fatigue) + 1)
    median_terms = [step.median_term for step in result.fatigue]
    velocity_terms = [step.velocity_term for step in result.fatigue]
    axes.bar([step - 0.2 for step in steps], median_terms, 0.4, label="3 |Δ ln median|")
    axes.bar([step + 0.2 for step in steps], velocity_terms, 0.4, label="−2 Δ ln c")
    axes.set(title="D  Fatigue inequality", xlabel="Step", ylabel="Term")
    axes.set_xticks(steps[:: 1 + len(steps) // 8])
    axes.margins(y=0.35)
    axes.legend(loc="upper right")
