"""emg/planck-fit: Planck's law fitted to a signal, to trials, to a spectrum or to every channel."""

from dataclasses import replace
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.emg import PlanckFitRequest, PlanckFitResult
from api_schemas.emg.fit import FittedSpectrum, PlanckChannelFit, PlanckFigures
from api_schemas.emg.screening import LeftOutPeriod, SignalContent
from compute import emg
from compute.emg import planck
from compute.emg.fit import PlanckFit
from compute.emg.spectrum import Periodograms
from compute.errors import InputError
from compute.notices import Notice
from compute.signal import Signal
from service.analyses.context import Context
from service.analyses.declaration import Analysis, Uploads
from service.analyses.emg.channels import (
    IDENTITY,
    channel_findings,
    each_channel,
    emg_channels,
    emg_signal,
)
from service.analyses.emg.inputs import (
    CITATION,
    constants_of,
    content_of,
    drawing_of,
    example_signal,
    settings_of,
)
from service.analyses.emg.plots import plot_fit
from service.analyses.reporting import Table, finding, from_records

MOST_TRIAL_POINTS = 30_000_000


def run(request: PlanckFitRequest, context: Context) -> PlanckFitResult:
    muscle = emg.Muscle(constants_of(request, context), request.temperature_c)
    known = {"constants": muscle.constants, "measured_temperature_c": muscle.temperature_c}
    if request.all_channels:
        rows = _fit_channels(request, muscle, context)
        return PlanckFitResult.model_validate(known | {"channels": rows})
    segments, channel = _periodograms(request, context)
    fit = emg.fit_periodograms(segments, settings_of(request), muscle, request.seed)
    context.warn(fit.warnings)
    figures = _figures(fit, segments)
    if request.spectrum:
        figures |= {"n_segments": None, "n_rest_segments": None}
    else:
        figures["n_trials"] = len(request.trials or [request.signal])
    context.choices["band_hz"] = figures["band_hz"] = fit.frequency_hz[[0, -1]].tolist()
    if request.mains_hz == "auto":
        context.choices["mains_hz"] = fit.hum.detected_hz
    figures |= drawing_of(segments.screening, request.exclude_rest)
    return PlanckFitResult.model_validate(known | figures | _curves(fit) | {"channel": channel})


def _periodograms(request: PlanckFitRequest, context: Context) -> tuple[Periodograms, str | None]:
    """The segments to fit, and the name of the channel if they all come from one."""
    settings = settings_of(request)
    if given := request.spectrum:
        frequency_hz, power = np.array(given.frequency_hz), np.array(given.power)
        return emg.ready_spectrum(frequency_hz, power, given.unit, settings.band_hz), None
    if request.signal:
        signal = emg_signal(context, request.signal)
        return emg.periodograms_of(signal, settings), signal.name
    assert request.trials
    trials, names = [], set()
    for index, trial in enumerate(request.trials):
        context.progress(index / len(request.trials))
        signal = emg_signal(context, trial, f"trials/{index}")
        names.add(signal.name)
        try:
            trials.append(replace(emg.periodograms_of(signal, settings), screening=None))
        except InputError as error:
            at = f"trials/{index}" if error.parameter == "signal" else error.parameter
            raise InputError(f"Trial {index + 1}: {error}", at) from error
        if sum(each.power.size for each in trials) > MOST_TRIAL_POINTS:
            message = (
                f"The first {index + 1} trials already make over {MOST_TRIAL_POINTS:,} points of "
                "spectra. Use fewer or shorter trials."
            )
            raise InputError(message, "trials")
    return emg.pool(trials), names.pop() if len(names) == 1 else None


def _figures(fit: PlanckFit, segments: Periodograms) -> dict[str, Any]:
    f0_hz, implied = fit.characteristic_frequency_hz, fit.implied
    return {
        **content_of(segments.screening),
        "unit": segments.unit,
        "characteristic_frequency_hz": f0_hz,
        "characteristic_frequency_low_hz": fit.interval_hz[0],
        "characteristic_frequency_high_hz": fit.interval_hz[1],
        "amplitude": fit.amplitude,
        **vars(fit.goodness),
        **vars(fit.measured),
        "model_median_frequency_hz": planck.MEDIAN_PER_F0 * f0_hz,
        "model_mean_frequency_hz": planck.MEAN_PER_F0 * f0_hz,
        "model_peak_frequency_hz": planck.PEAK_PER_F0 * f0_hz,
        "implied_temperature_c": implied.temperature_c,
        "implied_a_hz_per_c": implied.a_hz_per_c,
        "implied_conduction_velocity_m_per_s": implied.conduction_velocity_m_per_s,
        "implied_emitting_area_m2": implied.emitting_area_m2,
        "implied_irradiance_v2_per_m2": implied.irradiance_v2_per_m2,
        "model_irradiance_v2_per_m2": implied.model_irradiance_v2_per_m2,
        "preferred_model": "band_pass"
        if fit.band_pass_goodness.aic < fit.goodness.aic
        else "planck",
        "detected_mains_hz": fit.hum.detected_hz,
        "n_segments": len(segments.power),
        "n_rest_segments": segments.n_rest_segments,
    }


def _curves(fit: PlanckFit) -> dict[str, Any]:
    band_pass = fit.band_pass
    return {
        "band_pass": {
            "gain": band_pass.gain
            if band_pass.low_is_identifiable and band_pass.high_is_identifiable
            else None,
            "low_corner_hz": band_pass.low_corner_hz if band_pass.low_is_identifiable else None,
            "high_corner_hz": band_pass.high_corner_hz if band_pass.high_is_identifiable else None,
            **vars(fit.band_pass_goodness),
        },
        "spectrum": {
            "frequency_hz": fit.frequency_hz,
            "power": fit.power,
            "planck_power": fit.planck_power,
            "band_pass_power": band_pass.at(fit.frequency_hz),
            "excluded": fit.hum.excluded.tolist(),
        },
    }


def _fit_channels(
    request: PlanckFitRequest, muscle: emg.Muscle, context: Context
) -> list[dict[str, Any]]:
    settings = settings_of(request)

    def analyse(signal: Signal) -> tuple[dict[str, Any], tuple[Notice, ...]]:
        segments = emg.periodograms_of(signal, settings)
        fit = emg.fit_periodograms(segments, settings, muscle, request.seed)
        return _figures(fit, segments), fit.warnings

    assert request.signal
    return each_channel(context, request.signal, analyse)


def findings(result: PlanckFitResult) -> list[Finding]:
    f0, label = "characteristic_frequency_hz", "Characteristic frequency"
    if result.channels:
        by_name = channel_findings(
            result.channels,
            lambda row: [
                finding(row, f0, label, "Hz"),
                finding(row, "median_frequency_hz", "Median frequency", "Hz"),
            ],
        )
        by_position = [
            finding(
                row, f0, f"{label} of channel {row.index}", "Hz", prefix=f"channel_{row.index}_"
            )
            for row in result.channels
            if not row.problem
        ]
        return by_name + by_position
    return [
        finding(result, f0, label, "Hz"),
        finding(result, "r_squared", "R² of the Planck fit"),
        finding(result, "median_frequency_hz", "Median frequency", "Hz"),
        finding(result, "mean_frequency_hz", "Mean frequency", "Hz"),
        finding(result, "peak_frequency_hz", "Peak frequency", "Hz"),
        finding(result, "implied_temperature_c", "Model-implied temperature", "°C")
        if result.measured_temperature_c is None
        else finding(result, "implied_a_hz_per_c", "Model-implied constant a", "Hz/°C"),
        finding(
            result,
            "implied_conduction_velocity_m_per_s",
            "Model-implied conduction velocity",
            "m/s",
        ),
        finding(result, "preferred_model", "Model with the lower AIC"),
    ]


def _spectrum_table(result: PlanckFitResult) -> Table:
    return {name: getattr(result.spectrum, name, []) for name in FittedSpectrum.model_fields}


def _content_last(table: Table) -> Table:
    return dict(sorted(table.items(), key=lambda column: column[0] in SignalContent.model_fields))


def _channels_table(result: PlanckFitResult) -> Table:
    """A row for each channel, or the one row of a single fit."""
    if not result.channels:
        return {"name": [result.channel], **_content_last(from_records(PlanckFigures, [result]))}
    table = _content_last(from_records(PlanckChannelFit, result.channels))
    return {**{name: table[name] for name in IDENTITY}, **table}


PLANCK_FIT = Analysis(
    name="emg/planck-fit",
    title="Planck fit of the EMG spectrum",
    method=(
        "Checks that the signal is raw EMG, and estimates its power spectrum by Welch's method, by "
        "default without rest, loud artefacts, heartbeats and mains hum. It then "
        "fits A f³ / (exp(f / f0) - 1) by unweighted least squares. The 95% interval of f0 "
        "comes from a block bootstrap of the segments. The classic band-pass spectrum is fitted "
        "beside it and compared by AIC. Temperature, velocity and area are implied by the model "
        "and its constants; they are not measurements."
    ),
    citation=CITATION,
    request=PlanckFitRequest,
    result=PlanckFitResult,
    run=run,
    findings=findings,
    plot=plot_fit,
    tables={
        "spectrum": _spectrum_table,
        "channels": _channels_table,
        "left_out": lambda result: from_records(LeftOutPeriod, result.left_out),
    },
    example=lambda: {"signal": example_signal(3), "band_hz": [20, 240], "segment_s": 0.25},
    uploads=Uploads("channels", ("signal",), list_field="trials", suitable_channels=emg_channels),
)
