"""A spectrum with its fitted curves, or the fits of many channels."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.emg import PlanckFitResult
from api_schemas.emg.fit import FittedSpectrum
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED_CHANNELS = 48


def plot_fit(figure: "Figure", result: PlanckFitResult) -> None:
    if result.spectrum is None:
        _channels(figure, result)
        return
    axes = style.panels(figure, "AB", 3.0)
    unit = style.unit_name(result.unit)
    for panel in axes.values():
        _spectrum(panel, result, result.spectrum)
        panel.set(xlabel="Frequency (Hz)", ylabel=f"Power density ({unit}²/Hz)")
    power = np.array(result.spectrum.power)
    kept = power[~np.array(result.spectrum.excluded)]
    axes["A"].set(ylim=(0, 1.3 * kept.max()), title=f"A  {_headline(result)}")
    axes["A"].ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
    axes["A"].legend(loc="upper right")
    floor = max(kept.min() / 3, kept.max() * 1e-7)
    axes["B"].set(yscale="log", ylim=(floor, 3 * power.max()), title="B  On a logarithmic scale")
    if result.channel:
        figure.suptitle(style.literal(result.channel), x=0.01, ha="left", fontsize=9)


def _headline(result: PlanckFitResult) -> str:
    if result.characteristic_frequency_hz is None:
        return "The spectrum does not fix $f_0$"
    text = f"$f_0$ = {result.characteristic_frequency_hz:.1f} Hz"
    low, high = result.characteristic_frequency_low_hz, result.characteristic_frequency_high_hz
    return text if low is None else f"{text} (95% CI {low:.1f} to {high:.1f})"


def _spectrum(axes: "Axes", result: PlanckFitResult, spectrum: FittedSpectrum) -> None:
    frequency_hz, power = np.array(spectrum.frequency_hz), np.array(spectrum.power)
    excluded = np.array(spectrum.excluded)
    if excluded.any():
        axes.plot(frequency_hz, power, color=style.MUTED, lw=0.6, ls=":", label="Hum, left out")
    axes.plot(
        frequency_hz, np.where(excluded, np.nan, power), color=style.DATA, lw=0.6, label="Measured"
    )
    label = _with_r_squared("Planck", result.r_squared)
    axes.plot(frequency_hz, spectrum.planck_power, color=style.MODEL, lw=1.6, label=label)
    label = _with_r_squared("Band-pass", result.band_pass.r_squared if result.band_pass else None)
    axes.plot(frequency_hz, spectrum.band_pass_power, color=style.RIVAL, ls="--", label=label)
    if median_hz := result.median_frequency_hz:
        axes.axvline(median_hz, color=style.MUTED, lw=0.8, label=f"Median, {median_hz:.0f} Hz")


def _with_r_squared(name: str, r_squared: float | None) -> str:
    return name if r_squared is None else f"{name}, $R^2$ = {r_squared:.2f}"


def _channels(figure: "Figure", result: PlanckFitResult) -> None:
    rows = [row for row in result.channels if not row.problem]
    axes = style.panels(figure, "AABC", 1.3 + 0.17 * min(len(rows), _MOST_NAMED_CHANNELS))
    places = np.arange(len(rows))

    def column(name: str) -> list[float]:
        return [np.nan if (value := getattr(row, name)) is None else value for row in rows]

    low, high = (
        column("characteristic_frequency_low_hz"),
        column("characteristic_frequency_high_hz"),
    )
    axes["A"].hlines(places, low, high, color=style.MODEL, lw=1)
    axes["A"].plot(column("characteristic_frequency_hz"), places, "o", color=style.MODEL)
    axes["B"].plot(column("median_frequency_hz"), places, "o", color=style.DATA)
    axes["C"].plot(column("r_squared"), places, "o", color=style.MODEL, clip_on=False)
    axes["A"].set(title="A  Characteristic frequency, 95% CI", xlabel="$f_0$ (Hz)")
    axes["B"].set(title="B  Measured median", xlabel="Frequency (Hz)")
    axes["C"].set(title="C  Fit", xlabel="$R^2$", xlim=(min(0, *column("r_squared")), 1))
    step = -(-len(rows) // _MOST_NAMED_CHANNELS)
    names = [
        style.literal(row.name[:30] + ("" if row.sweep is None else f", sweep {row.sweep}"))
        for row in rows
    ]
    for key, panel in axes.items():
        panel.set_yticks(places[::step], names[::step] if key == "A" else [])
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.grid(axis="y", lw=0.3)
