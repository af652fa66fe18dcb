"""The plots of the EMG analyses: a fitted spectrum, fatigue, a prediction and a cohort."""

from typing import TYPE_CHECKING

import numpy as np

from api_schemas.common import Trace
from api_schemas.emg import (
    EmgFatigueResult,
    PlanckCohortResult,
    PlanckFitResult,
    PlanckPredictResult,
)
from api_schemas.emg.cohort import CohortSlope, IrradianceLaw
from api_schemas.emg.fatigue import FatigueTrend
from api_schemas.emg.fit import FittedSpectrum
from compute.emg.planck import VALID_TEMPERATURE_C
from service.analyses import style
from service.analyses.emg.signal_plots import (
    Column,
    draw_signal,
    plot_channels,
    shade_left_out,
    signal_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIT_COLUMNS = (
    Column(
        "Characteristic frequency, 95% CI",
        "$f_0$ (Hz)",
        "characteristic_frequency_hz",
        ("characteristic_frequency_low_hz", "characteristic_frequency_high_hz"),
    ),
    Column("Measured median", "Frequency (Hz)", "median_frequency_hz"),
    Column("Fit", "$R^2$", "r_squared"),
)
_FATIGUE_COLUMNS = (
    Column(
        "Slope of the median, 95% CI",
        "% of the initial median per s",
        "median_slope_percent_per_s",
        ("median_slope_low_percent_per_s", "median_slope_high_percent_per_s"),
    ),
    Column(
        "Initial median",
        "Frequency (Hz)",
        "initial_median_frequency_hz",
        ("initial_median_frequency_low_hz", "initial_median_frequency_high_hz"),
    ),
    Column("Change of the RMS", "%", "rms_change_percent"),
)
_COHORT_LABELS = {
    "temperature_c": "Temperature (°C)",
    "peak_frequency_hz": "Peak frequency (Hz)",
    "median_frequency_hz": "Median frequency (Hz)",
    "median_of_reference_percent": "Median (% of reference)",
    "conduction_velocity_m_per_s": "Conduction velocity (m/s)",
    "irradiance_v2_per_m2": "Irradiance (V²/m²)",
}
_COHORT_LAYOUTS = {2: "AB", 3: "ABC", 4: "AB;CD", 5: "ABC;DE.", 6: "ABC;DEF"}


def plot_fit(figure: "Figure", result: PlanckFitResult) -> None:
    if result.spectrum is None:
        fits = plot_channels(figure, "AABC", result.channels, _FIT_COLUMNS)["C"]
        fits.set_xlim(min(0, fits.get_xlim()[0]), 1)
        return
    axes = style.panels(figure, "AB;AB;CC" if result.trace else "AB", 4.5 if result.trace else 3.0)
    if result.trace:
        signal = axes.pop("C")
        draw_signal(signal, result.trace, result.unit)
        shade_left_out(signal, result.left_out)
        signal.set(title="C  The signal", xlabel="Time (s)")
        if result.left_out:
            figure.legend(*signal.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    unit = style.unit_name(result.unit)
    for panel in axes.values():
        _fitted_spectrum(panel, result, result.spectrum)
        panel.set(xlabel="Frequency (Hz)", ylabel=f"Power density ({unit}²/Hz)")
    power = np.array(result.spectrum.power)
    kept = power[~np.array(result.spectrum.excluded)]
    axes["A"].set(ylim=(0, 1.3 * kept.max()), title=f"A  {_fit_headline(result)}")
    axes["A"].ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
    axes["A"].legend(loc="upper right")
    floor = max(kept.min() / 3, kept.max() * 1e-7)
    axes["B"].set(yscale="log", ylim=(floor, 3 * power.max()), title="B  On a logarithmic scale")
    if result.channel or result.is_raw_emg is False:
        figure.suptitle(
            signal_title(result.channel, result.is_raw_emg), x=0.01, ha="left", fontsize=9
        )


def _fit_headline(result: PlanckFitResult) -> str:
    if result.characteristic_frequency_hz is None:
        return "The spectrum does not determine $f_0$"
    text = f"$f_0$ = {result.characteristic_frequency_hz:.1f} Hz"
    low, high = result.characteristic_frequency_low_hz, result.characteristic_frequency_high_hz
    return text if low is None else f"{text} (95% CI {low:.1f} to {high:.1f})"


def _fitted_spectrum(axes: "Axes", result: PlanckFitResult, spectrum: FittedSpectrum) -> None:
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
    axes.plot(frequency_hz, spectrum.band_pass_power, color=style.CONTRAST, ls="--", label=label)
    if median_hz := result.median_frequency_hz:
        axes.axvline(median_hz, color=style.MUTED, lw=0.8, label=f"Median, {median_hz:.0f} Hz")


def _with_r_squared(name: str, r_squared: float | None) -> str:
    return name if r_squared is None else f"{name}, $R^2$ = {r_squared:.2f}"


def plot_fatigue(figure: "Figure", result: EmgFatigueResult) -> None:
    if result.channels:
        slopes = plot_channels(figure, "AABC", result.channels, _FATIGUE_COLUMNS)["A"]
        slopes.axvline(0, color=style.MUTED, lw=0.8)
        return
    axes = style.panels(figure, "AA;BC;DD" if result.trace else "AA;BC", 6 if result.trace else 4.6)
    median, _, f0, rms = result.trends
    unit = style.unit_name(result.unit)
    verdict = "Fatigue" if result.verdict == "fatigue" else "No evidence of fatigue"
    if result.is_raw_emg is False:
        verdict = "Not raw EMG, so no sign of fatigue or its absence"
    for key, trend, label, title in (
        ("A", median, "Median frequency (Hz)", f"{verdict}: {_slope_text(median, 'Hz')}"),
        ("B", f0, "Planck's $f_0$ (Hz)", _slope_text(f0, "Hz")),
        ("C", rms, f"RMS ({unit})", _change_text(rms)),
    ):
        _fatigue_points(axes[key], result, trend)
        axes[key].set(xlabel="Time (s)", ylabel=label, title=f"{key}  {title}")
    handles, labels = axes["A"].get_legend_handles_labels()
    if result.trace:
        _fatigue_signal(axes["D"], result, result.trace)
        more_handles, more_labels = axes["D"].get_legend_handles_labels()
        handles, labels = handles + more_handles, labels + more_labels
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=7)
    figure.suptitle(signal_title(result.channel, result.is_raw_emg), x=0.01, ha="left", fontsize=9)


def _fatigue_signal(axes: "Axes", result: EmgFatigueResult, trace: Trace) -> None:
    draw_signal(axes, trace, result.unit)
    shade_left_out(axes, result.left_out)
    axes.set(title="D  The signal", xlabel="Time (s)")
    if result.trends_over == "bursts":
        bursts = [burst for burst in result.bursts if burst.used]
        axes.hlines(
            [0.98] * len(bursts),
            [burst.start_s for burst in bursts],
            [burst.end_s for burst in bursts],
            color=style.SERIES[2],
            lw=2.5,
            transform=axes.get_xaxis_transform(),
            label="Onset to offset",
        )


def _slope_text(trend: FatigueTrend, unit: str) -> str:
    if trend.slope_per_s is None:
        return "too few points for a trend"
    interval = f"{trend.slope_low_per_s:.2g} to {trend.slope_high_per_s:.2g}"
    return f"{trend.slope_per_s:+.2g} {unit}/s (95% CI {interval})".replace("-", "−")


def _change_text(trend: FatigueTrend) -> str:
    if trend.change_percent is None:
        return "Amplitude"
    return f"Amplitude {trend.change_percent:+.0f}%".replace("-", "−")


def _fatigue_points(axes: "Axes", result: EmgFatigueResult, trend: FatigueTrend) -> None:
    kind, points = (
        ("Burst", result.bursts) if result.trends_over == "bursts" else ("Window", result.windows)
    )
    known = [one for one in points if one.used and getattr(one, trend.figure) is not None]
    time_s = [window.time_s for window in known]
    values = [getattr(window, trend.figure) for window in known]
    axes.plot(time_s, values, "o", color=style.DATA, ms=3, label=kind)
    if trend.start_value is not None and trend.end_value is not None:
        ends = [trend.start_value, trend.end_value]
        axes.plot([time_s[0], time_s[-1]], ends, color=style.MODEL, lw=1.6, label="Trend")
    if result.trace:
        shade_left_out(axes, result.left_out, "rest", "artefact", "gap")
        axes.set_xlim(result.trace.time_s[0], result.trace.time_s[-1])
    else:
        unused = [(window.start_s, window.end_s) for window in result.windows if not window.used]
        style.shade_rest(axes, unused, "Rest, left out")
        axes.set_xlim(result.windows[0].start_s, result.windows[-1].end_s)


def plot_prediction(figure: "Figure", result: PlanckPredictResult) -> None:
    layout = "AAAAAA;BBCCDD" + ";EEEEEE" * bool(result.fatigue_spectra)
    axes = style.panels(figure, layout, 6.6 if result.fatigue_spectra else 4.8)
    _predicted_spectrum(axes["A"], result)
    _predicted_temperature(axes["B"], result)
    _predicted_acidity(axes["C"], result)
    _predicted_fatigue(axes["D"], result)
    if result.fatigue_spectra:
        _fatigue_spectra(axes["E"], result)


def _fatigue_spectra(axes: "Axes", result: PlanckPredictResult) -> None:
    for state in result.fatigue_spectra:
        f0_hz, velocity = state.characteristic_frequency_hz, state.conduction_velocity_m_per_s
        label = f"$f_0$ = {f0_hz:.4g} Hz, c = {velocity:.4g} m/s"
        axes.plot(result.spectrum.frequency_hz, state.power_v2_per_hz, label=label)
    axes.set(title="E  Successive states of fatigue", xlabel="Frequency (Hz)", ylim=(0, None))
    axes.set_ylabel("Power density (V²/Hz)")
    axes.margins(x=0)
    axes.ticklabel_format(axis="y", useMathText=True)
    axes.legend(ncols=1 + len(result.fatigue_spectra) // 8)


def _predicted_spectrum(axes: "Axes", result: PlanckPredictResult) -> None:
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


def _predicted_temperature(axes: "Axes", result: PlanckPredictResult) -> None:
    for name, slope, value_hz, colour in (
        ("Median", result.slopes.median_hz_per_c, result.median_frequency_hz, style.MODEL),
        ("Peak", result.slopes.peak_hz_per_c, result.peak_frequency_hz, style.CONTRAST),
    ):
        ends_hz = [slope * temperature_c for temperature_c in VALID_TEMPERATURE_C]
        axes.plot(VALID_TEMPERATURE_C, ends_hz, color=colour, label=name)
        axes.plot(result.temperature_c, value_hz, "o", color=colour)
    axes.set(title="B  Temperature", xlabel="Temperature (°C)", ylabel="Frequency (Hz)")
    axes.legend()


def _predicted_acidity(axes: "Axes", result: PlanckPredictResult) -> None:
    rows = sorted(result.acidity, key=lambda row: row.ph)
    axes.plot([row.ph for row in rows], [row.median_frequency_hz for row in rows], "o-")
    axes.set(title="C  Acidity", xlabel="pH", ylabel="Median frequency (Hz)")


def _predicted_fatigue(axes: "Axes", result: PlanckPredictResult) -> None:
    steps = range(1, len(result.fatigue) + 1)
    median_terms = [step.median_term for step in result.fatigue]
    velocity_terms = [step.velocity_term for step in result.fatigue]
    axes.bar([step - 0.2 for step in steps], median_terms, 0.4, label="3 |Δ ln median|")
    axes.bar([step + 0.2 for step in steps], velocity_terms, 0.4, label="−2 Δ ln c")
    axes.set(title="D  Fatigue inequality", xlabel="Step", ylabel="Term")
    axes.set_xticks(steps[:: 1 + len(steps) // 8])
    axes.margins(y=0.35)
    axes.legend(loc="upper right")


def plot_cohort(figure: "Figure", result: PlanckCohortResult) -> None:
    count = len(result.slopes) + (result.irradiance_law is not None)
    axes = style.panels(figure, _COHORT_LAYOUTS[count], 2.6 if count <= 3 else 4.8)
    panels = iter(axes.values())
    for slope in result.slopes:
        _cohort_slope(next(panels), result, slope)
    if result.irradiance_law:
        _power_law(next(panels), result, result.irradiance_law)
    for key, panel in axes.items():
        panel.set(title=key, xlim=(0, None), ylim=(0, None))
        panel.legend(loc="upper left")


def _cohort_points(axes: "Axes", result: PlanckCohortResult, x: str, y: str) -> list[float]:
    """Draw the subjects, and return their x."""
    xs, ys = ([getattr(row, name) for row in result.rows] for name in (x, y))
    axes.plot(xs, ys, "o", color=style.DATA, zorder=3)
    axes.set(xlabel=_COHORT_LABELS[x], ylabel=_COHORT_LABELS[y])
    axes.margins(y=0.2)
    return xs


def _cohort_slope(axes: "Axes", result: PlanckCohortResult, slope: CohortSlope) -> None:
    x = np.array([0, 1.05 * max(_cohort_points(axes, result, slope.x, slope.y))])
    axes.fill_between(x, slope.low * x, slope.high * x, color=style.MODEL, alpha=0.15, lw=0)
    label = f"Slope {slope.slope:#.3g} ± {slope.standard_error:.2g}"
    axes.plot(x, slope.slope * x, color=style.MODEL, label=label)
    axes.plot(x, slope.theory * x, "--", color=style.CONTRAST, label=f"Theory {slope.theory:#.3g}")


def _power_law(axes: "Axes", result: PlanckCohortResult, law: IrradianceLaw) -> None:
    temperatures_c = _cohort_points(axes, result, "temperature_c", "irradiance_v2_per_m2")
    x = np.linspace(0.9 * min(temperatures_c), 1.05 * max(temperatures_c))
    if law.coefficient is not None:
        label = f"Exponent {law.exponent:.2f}"
        axes.plot(x, law.coefficient * x**law.exponent, color=style.MODEL, label=label)
    theory = law.theory_coefficient * x**law.theory_exponent
    axes.plot(x, theory, "--", color=style.CONTRAST, label=f"Theory {law.theory_exponent:g}")
    axes.ticklabel_format(axis="y", useMathText=True)
